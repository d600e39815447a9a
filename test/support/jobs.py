"""Seeded jobs with every feature on, for a vehicle that can be flown."""

import math
import random
from dataclasses import replace

from support.airspace import hills, random_zones
from uav_planner.model import Problem, Request, preset

FLYABLE = "quad", "px4", "m100"


def real_job(seed, users=None):
    """Ranges, zones, hills, wind, deadlines for a fifth, and batteries to spare.

    By default it has 50 to 200 users, 100 to 250 m apart. One job in five is served at rest.
    """
    rng = random.Random(seed)
    users = users or rng.randint(50, 200)
    vehicle = replace(
        preset(FLYABLE[seed % 3]),
        altitude=30.0,
        radio_range=rng.uniform(40, 80),
        serve_in_flight=seed % 5 != 4,
    )
    half_side = min(0.5 * rng.uniform(100, 250) * math.sqrt(users), 1500.0)
    zones = random_zones(rng, rng.randint(2, 10), half_side, size=min(0.15 * half_side, 120.0))
    seconds = 1.7 * half_side * math.sqrt(users) / vehicle.max_speed + 120.0
    seconds += 0.0 if vehicle.serve_in_flight else 10.0 * users
    requests = []
    while len(requests) < users:
        x, y = (rng.uniform(-half_side, half_side) for _ in "xy")
        deadline = rng.uniform(0.6, 1.5) * seconds if rng.random() < 0.2 else math.inf
        if all(zone.distance_from(x, y) > 0.0 for zone in zones):
            name = f"u{len(requests)}"
            requests.append(Request(name, x, y, deadline, service_time=rng.choice([3, 5, 8])))
    wind, heading = rng.uniform(1, 4), rng.uniform(0, math.tau)
    return Problem(
        requests,
        vehicle,
        wind=(wind * math.cos(heading), wind * math.sin(heading)),
        zones=zones,
        terrain=hills(seed, half_side + 400.0, relief=rng.uniform(3, 12), spacing=30.0),
        batteries=max(10, users // 20),
        swap_time=rng.uniform(60, 180),
    )
