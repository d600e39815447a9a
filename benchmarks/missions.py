"""Seeded missions in closed loop with the mock's physics, in one thread each and with no ROS."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import heading, row, use_test_support

from uav_planner.solve import warm_up

use_test_support()
from support.loop import IN_FLIGHT, IN_RANGE, fly_eventful_mission, fly_known_mission  # noqa: E402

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--known", type=int, default=1000)
    parser.add_argument("--eventful", type=int, default=1000)
    arguments = parser.parse_args()
    warm_up()
    with ProcessPoolExecutor() as pool:

        def fly(function, count):
            return list(pool.map(function, range(FIRST_SEED, FIRST_SEED + count), chunksize=20))

        heading(
            "Planned with", "Services on time", "Landings below the reserve", "Mean energy error"
        )
        for name, options in VARIANTS.items():
            if records := fly(partial(fly_known_mission, **options), arguments.known):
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
            if records := fly(partial(fly_eventful_mission, radio=radio), arguments.eventful):
                faults = sum(len(record.faults) for record in records)
                row(name, f"{len(records):,}", faults, *totals(records))
            for seed, record in enumerate(records, FIRST_SEED):
                if record.faults or record.below_reserve:
                    print(f"seed {seed}: {record}")


if __name__ == "__main__":
    main()
