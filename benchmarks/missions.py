"""Seeded missions in closed loop with the mock's physics, in one thread each and with no ROS."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import heading, row, use_test_support

from uav_planner.solve import warm_up

use_test_support()
from support import fleet_campaign  # noqa: E402
from support.campaign import Record, fly_mission  # noqa: E402
from support.loop import IN_FLIGHT, IN_RANGE, fly_known_mission  # noqa: E402
from support.site_campaign import fly_site_mission  # noqa: E402

FIRST_SEED = 100_000
VARIANTS = {
    "Full model, replanning": {},
    "Full model, first plan flown as it is": {"replan": False},
    "Full model, replanning, no airspeed to spare": {"airspeed_headroom": 0.0},
    "Serving from within 60 m, at rest": {"radio": IN_RANGE},
    "Serving from within 60 m, in flight": {"radio": IN_FLIGHT},
    "Ideal model, replanning": {"ideal": True},
    "Ideal model, first plan flown as it is": {"ideal": True, "replan": False},
}


def totals(records):
    on_time, planned = (sum(getattr(r, key) for r in records) for key in ("on_time", "planned"))
    return f"{100 * on_time / planned:.2f} % of {planned:,}", sum(r.below_reserve for r in records)


def fly_and_tell(fly, seed, kind=Record):
    try:
        record = fly(seed)
    except Exception as error:  # a crash breaks a rule too, and the other missions go on
        nothing = {key: math.inf if key in ("nearest", "lowest") else 0 for key in kind._fields}
        record = kind(**nothing | {"faults": [repr(error)]})
    if record.faults:
        print(f"seed {seed}: {'; '.join(record.faults)}", flush=True)
    return record


def report_campaign(records):
    def total(key):
        return sum(getattr(record, key) for record in records)

    titles = "Nearest to a zone", "Lowest", "Services on time", "Plans per event"
    heading("Missions", "Sorties", "That break a rule", *titles)
    row(
        f"{len(records):,}",
        f"{total('sorties'):,}",
        sum(bool(record.faults) for record in records),
        f"{min(record.nearest for record in records):.1f} m",
        f"{min(record.lowest for record in records):.1f} m",
        f"{100 * total('on_time') / total('served'):.2f} % of {total('served'):,}",
        f"{total('plans') / total('events'):.2f}",
    )


def report_fleet_campaign(records):
    keys = "requests", "served", "hand_overs"
    heading("Missions", "That break a rule", "Nearest", "Requests", "Served", "Hand-overs")
    row(
        f"{len(records):,}",
        sum(bool(record.faults) for record in records),
        f"{min(record.nearest for record in records):.0%} of the separation",
        *(f"{sum(getattr(record, key) for record in records):,}" for key in keys),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--known", type=int, default=1000)
    parser.add_argument("--campaign", type=int, default=5000)
    parser.add_argument("--site-campaign", type=int, default=500)
    parser.add_argument("--fleet-campaign", type=int, default=1000)
    parser.add_argument("--only", default="", help="those rows whose name has this text")
    arguments = parser.parse_args()
    warm_up()
    with ProcessPoolExecutor() as pool:

        def fly(name, function, count):
            count *= arguments.only in name
            return list(pool.map(function, range(FIRST_SEED, FIRST_SEED + count), chunksize=5))

        heading(
            "Planned with", "Services on time", "Landings below the reserve", "Mean energy error"
        )
        for name, options in VARIANTS.items():
            if records := fly(name, partial(fly_known_mission, **options), arguments.known):
                error = np.nanmean([abs(record.energy_error) for record in records])
                row(name, *totals(records), f"{100 * error:.1f} %")
        for name, mission, count in (
            ("campaign of one job", fly_mission, arguments.campaign),
            ("campaign of site work", fly_site_mission, arguments.site_campaign),
        ):
            if records := fly(name, partial(fly_and_tell, mission), count):
                report_campaign(records)
        mission = partial(
            fly_and_tell, fleet_campaign.fly_fleet_mission, kind=fleet_campaign.Record
        )
        if records := fly("campaign of a fleet", mission, arguments.fleet_campaign):
            report_fleet_campaign(records)


if __name__ == "__main__":
    main()
