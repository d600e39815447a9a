"""Masts, low hovers and actions, and a second opinion on how near a track comes to a structure."""

import math
import random

import numpy as np

from support.airspace import ground_under
from uav_planner.model import Request


def random_work(rng):
    """The keywords of a request."""
    return rng.choice(
        [
            {},
            {"site_height": rng.uniform(16, 60)},
            {"site_height": rng.uniform(1, 14)},
            {"hover_height": rng.choice([rng.uniform(3, 15), rng.uniform(25, 45)])},
            {"actions": ["photo"]},
            {"site_height": rng.uniform(16, 40), "actions": ["heading 90", "photo"]},
        ]
    )


def random_sites(seed, count, half_side=250.0):
    """They are 30 m apart, and as far from the depot."""
    rng, users = random.Random(seed), []
    while len(users) < count:
        place = rng.uniform(-half_side, half_side), rng.uniform(-half_side, half_side)
        if min(math.dist(place, other) for other in [(0, 0), *((u.x, u.y) for u in users)]) > 30:
            users.append(Request(f"u{len(users)}", *place, service_time=3, **random_work(rng)))
    return users


def nearest_structure(points, users, terrain=None):
    """Metres from the line through some points, each an x, a y and a z, to any mast."""
    points = np.array(points, dtype=float)
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    x, y, z = (np.interp(np.arange(0, along[-1], 0.2), along, column) for column in points.T)
    nearest = math.inf
    for user in users:
        if user.site_height:
            top = ground_under(terrain, [user.x], [user.y])[0] + user.site_height
            gaps = np.maximum(np.hypot(x - user.x, y - user.y), z - top)
            nearest = min(nearest, gaps.min(initial=math.inf))
    return nearest


def assert_acted_at(track, acted, places):
    """Each kind once, at rest at its place from just before until just after."""
    assert sorted(kind for _, kind in acted) == sorted(places)
    for time, kind in acted:
        around = [point for point in track.points if -0.5 <= point.time - time <= 1.0]
        assert max(math.dist(point[1:4], places[kind]) for point in around) < 2.5, (kind, around)
        assert max(point.speed for point in around) < 0.7, (kind, around)
