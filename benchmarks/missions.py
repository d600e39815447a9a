"""Seeded missions in closed loop with the mock's physics, in one thread each and with no ROS."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import heading, row, use_test_support

from uav_planner.solve import warm_up

use_test_support()
from support.airspace_loop import fly_among_zones  # noqa: E402
from support.loop import IN_FLIGHT, IN_RANGE, fly_eventful_mission, fly_known_mission  # noqa: E402
from support.mixed_loop import fly_mixed_mission  # noqa: E402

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


def report_tracks(records):
    heading(
        "Missions",
        "Sorties",
        "Nearest to a zone",
        "Lowest",
        "Highest",
        "On time",
        "Faults",
        "Below the reserve",
    )
    on_time, served = (sum(getattr(r, key) for r in records) for key in ("on_time", "served"))
    row(
        f"{len(records):,}",
        f"{sum(record.sorties for record in records):,}",
        f"{min(record.nearest for record in records):.1f} m",
        f"{min(record.lowest for record in records):.1f} m",
        f"{max(record.highest for record in records):.1f} m",
        f"{100 * on_time / served:.2f} % of {served:,}",
        sum(len(record.faults) for record in records),
        sum(record.below_reserve for record in records),
    )
    for seed, record in enumerate(records, FIRST_SEED):
        if record.faults or record.below_reserve or record.nearest < 2 or record.lowest < 18:
            print(f"seed {seed}: {record}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--known", type=int, default=1000)
    parser.add_argument("--eventful", type=int, default=1000)
    parser.add_argument("--among-zones", type=int, default=1000)
    parser.add_argument("--mixed", type=int, default=1000)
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
        heading(
            "Serving",
            "Missions",
            "Requests unaccounted for",
            "Services on time",
            "Landings below the reserve",
        )
        for name, radio in (("overhead", None), ("at rest", IN_RANGE), ("in flight", IN_FLIGHT)):
            if records := fly(name, partial(fly_eventful_mission, radio=radio), arguments.eventful):
                faults = sum(len(record.faults) for record in records)
                row(name, f"{len(records):,}", faults, *totals(records))
            for seed, record in enumerate(records, FIRST_SEED):
                if record.faults or record.below_reserve:
                    print(f"seed {seed}: {record}")
        if records := fly("among zones", fly_among_zones, arguments.among_zones):
            report_tracks(records)
        if records := fly("everything mixed", fly_mixed_mission, arguments.mixed):
            report_tracks(records)


if __name__ == "__main__":
    main()
