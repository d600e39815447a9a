"""Seeded jobs for several aircraft, and a second opinion on how near they come."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from support.jobs import real_job
from uav_planner.model import Aircraft

NAMES = "red", "blue", "green", "amber", "pink", "grey", "teal", "lime", "navy", "plum"


def in_a_row(count, apart=20.0, **own):
    return [Aircraft(name, (apart * at, 0.0), **own) for at, name in enumerate(NAMES[:count])]


def real_fleet_job(seed, users, aircraft, *, is_plain=False):
    """As `real_job`, with the depots in a row and deadlines that one aircraft could not keep."""
    job = real_job(seed, users)
    fleet, vehicle = in_a_row(aircraft), replace(job.vehicle, altitude=20.0, max_height=300.0)
    zones = [z for z in job.zones if all(z.distance_from(*a.depot) > 25 for a in fleet)]
    requests = [replace(u, deadline=120 + u.deadline / aircraft) for u in job.requests]
    job = replace(job, requests=requests, vehicle=vehicle, zones=zones, aircraft=fleet)
    if is_plain:
        return replace(job.in_open_air(), vehicle=replace(vehicle, radio_range=0.0))
    return job


def sampled(points, step=0.5):
    """Along the line through them."""
    points = np.array(points, dtype=float)
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    at = np.union1d(along, np.arange(0.0, along[-1], step))
    return np.column_stack([np.interp(at, along, column) for column in points.T])


def nearest_of(lines):
    """Between any two of them, whatever the timing."""
    clouds = [sampled(line) for line in lines]
    pairs = itertools.combinations(clouds, 2)
    return min((cKDTree(one).query(other)[0].min() for one, other in pairs), default=math.inf)


def nearest_in(problem, plan):
    lines = []
    for aircraft in problem.aircraft:
        ground = float(problem.terrain.height(*aircraft.depot)) if problem.terrain else 0.0
        track = [(p.x, p.y, p.z + ground) for p in plan.aircraft[aircraft.id].track]
        lines.append([(*aircraft.depot, ground), *track])
    return nearest_of(lines)
