"""What the benchmarks share: the instance families, timing and tables."""

import math
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_planner.model import Problem, Request, Vehicle, preset

FAMILIES = {"tight": (0.25, 1.7), "medium": (0.5, 2.2), "loose": (1.0, 3.0)}
# One joule per metre at top speed, and free waiting: energy is then the tour's length.
COURIER = Vehicle(
    blade_profile_power=1.0,
    induced_power=0.0,
    tip_speed=math.inf,
    induced_velocity=1.0,
    parasite_coefficient=0.0,
    hover_power=0.0,
    max_speed=1.0,
)


def instance(users, family, seed):
    """zeng2019, a 1 km square, 5 s of service, and deadlines spread about a typical tour's time."""
    rng = np.random.default_rng([users, list(FAMILIES).index(family), seed])
    horizon = (750 * math.sqrt(users) + 500) / 30 + 5 * users
    depot, *places = rng.uniform(0, 1000, (users + 1, 2)).tolist()
    deadlines = (rng.uniform(*FAMILIES[family], users) * horizon).tolist()
    requests = [
        Request(str(number), x, y, deadline, service_time=5.0)
        for number, ((x, y), deadline) in enumerate(zip(places, deadlines, strict=True))
    ]
    return Problem(requests, preset("zeng2019"), depot=tuple(depot))


def flyable_instance(vehicle, users, family, seed):
    """Like `instance`, on a battery with no end. With no family there are no deadlines."""
    rng = np.random.default_rng([users, [*FAMILIES, None].index(family), seed])
    horizon = (750 * math.sqrt(users) + 500) / vehicle.max_speed + 12.3 * users + 15
    depot, *places = rng.uniform(0, 1000, (users + 1, 2)).tolist()
    deadlines = rng.uniform(*FAMILIES[family], users) * horizon if family else [math.inf] * users
    requests = [
        Request(str(number), x, y, float(deadline), service_time=5.0)
        for number, ((x, y), deadline) in enumerate(zip(places, deadlines, strict=True))
    ]
    return Problem(requests, replace(vehicle, battery_energy=math.inf), depot=tuple(depot))


def use_test_support():
    """The closed-loop benchmarks run the tests' own harnesses, at full size."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "test"))


def timed(function, *arguments, **options):
    begun = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - begun


def row(*cells):
    """One line of a Markdown table, printed at once so that a long run shows its progress."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))
