"""Seeded zones and hills, and a second opinion on a plan from shapely and SciPy."""

import math
import random

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator

from uav_planner.model import Terrain, Zone


def box(name, west, south, east, north, **others):
    return Zone(
        name, polygon=[(west, south), (east, south), (east, north), (west, north)], **others
    )


def star(rng, name, x, y, size, corners=20):
    """Concave, as a rule."""
    angles = (math.tau * (k + rng.uniform(0, 0.8)) / corners for k in range(corners))
    polar = [(size * rng.uniform(0.5, 1.0), angle) for angle in angles]
    return Zone(name, polygon=[(x + r * math.cos(a), y + r * math.sin(a)) for r, a in polar])


def random_zones(rng, count, half_side, size=60.0, corners=None):
    """They may overlap, but leave the depot free."""
    zones = []
    while len(zones) < count:
        x, y = (rng.uniform(-half_side, half_side) for _ in "xy")
        name, own_size = f"z{len(zones)}", size * rng.uniform(0.4, 1.0)
        if math.hypot(x, y) < own_size + 30:
            continue
        if corners or rng.random() < 0.7:
            zones.append(star(rng, name, x, y, own_size, corners or rng.randint(3, 12)))
        else:
            zones.append(Zone(name, x, y, own_size))
    return zones


def terrain_of(height, half_side=1000.0, spacing=20.0):
    axis = np.arange(-half_side, half_side + spacing, spacing)
    x, y = np.meshgrid(axis, axis)
    return Terrain.from_grid(500.0 + height(x, y) + 0 * x, -half_side, -half_side, spacing)


def hills(seed, half_side=1000.0, relief=25.0, spacing=20.0):
    rng = random.Random(seed)
    waves = [[rng.uniform(-1, 1) / 110 for _ in "xy"] + [rng.uniform(0, 7)] for _ in range(5)]
    return terrain_of(
        lambda x, y: sum(relief / 2 * np.sin(a * x + b * y + phase) for a, b, phase in waves),
        half_side,
        spacing,
    )


def shape_of(zone):
    if zone.radius:
        return shapely.Point(zone.x, zone.y).buffer(zone.radius, quad_segs=128)
    return shapely.make_valid(shapely.Polygon(zone.polygon, zone.holes))


def gap(points, zones):
    """From the line through some points to the nearest zone."""
    line = shapely.LineString([tuple(point[:2]) for point in points])
    return min((line.distance(shape_of(zone)) for zone in zones), default=math.inf)


def heights_above(terrain, points, step=1.0):
    """Along the line through some points, each an x, a y and a z above the ground at (0, 0)."""
    points = np.array(points, dtype=float)
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    at = np.union1d(along, np.arange(0.0, along[-1], step))
    x, y, z = (np.interp(at, along, column) for column in points.T)
    return z - ground_under(terrain, x, y)


def ground_under(terrain, x, y):
    """Above the ground at (0, 0)."""
    if terrain is None:
        return np.zeros(len(x))
    ground = RegularGridInterpolator(list(map(np.arange, terrain.heights.shape)), terrain.heights)
    return ground(terrain.cell(x, y)[:, ::-1]) - ground(terrain.cell(0, 0)[::-1])


def corners_of(problem, plan):
    start = problem.initial_state
    return [(start.x, start.y, problem.start_z), *((w.x, w.y, w.z) for w in plan.waypoints)]


def track_of(plan):
    """Without the take-off and the landing."""
    return [(point.x, point.y, point.z) for point in plan.track[1:-1]]
