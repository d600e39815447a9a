"""Every hop's time and energy at a few paces, from the most economical to top speed.

Each entry is a hop that can really be flown, so sorties that fit the tables fit the battery.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel
from uav_planner.model.hops import Physics
from uav_planner.solve.multi_trip.job import Job
from uav_planner.solve.speeds.prices import economical_speed
from uav_planner.solve.speeds.sites import Sites, fly_at, is_mirrored, leg_between

_MOST_PACES = 4
_PACE_STEP = 0.1  # of top speed, at the least
_WIND_SHARE = 0.6  # of a tailwind, by which the best ground speed rises
_NEIGHBOURS = 64
_SWAP_FEE = 1e-9  # of a sortie's energy; it settles a tie against the swap


class Tables(NamedTuple):
    energy: np.ndarray  # [pace, from, to], with the service, the climb and the descent
    energy_into: np.ndarray  # [pace, to, from], which is quicker to read along a route
    time: np.ndarray  # [pace, from, to], from one finish to the next
    opens: np.ndarray
    due: np.ndarray
    priority: np.ndarray
    near: np.ndarray  # per site, the users that are nearest first
    first_allowance: float
    allowance: float
    holding_power: float
    has_windows: bool
    starts_aloft: bool


@kernel
def _fill(
    physics: Physics, sites: Sites, cruise: float, time: np.ndarray, energy: np.ndarray
) -> None:
    mirrored = is_mirrored(physics, sites)
    for origin in range(len(time)):
        for target in range(len(time)):
            if mirrored and 0 < target < origin:
                time[origin, target] = time[target, origin]
                energy[origin, target] = energy[target, origin]
                continue
            leg = leg_between(physics, sites, origin, target)
            speed = min(max(cruise + _WIND_SHARE * leg.hop.tailwind, leg.slowest), leg.fastest)
            time[origin, target], energy[origin, target] = fly_at(physics, sites, leg, speed)


def _paces(job: Job) -> list[float]:
    physics = job.instance.physics
    calm = physics._replace(wind_east=0.0, wind_north=0.0)
    slowest, top = economical_speed(calm), physics.max_speed
    steps = min(int((top - slowest) / (_PACE_STEP * top)), _MOST_PACES - 1)
    paces = [*np.linspace(slowest, top, steps + 1)[:-1].tolist(), math.inf]
    return paces if job.has_deadlines else paces[:1]


def tables_of(job: Job) -> Tables:
    instance, paces = job.instance, _paces(job)
    time, energy = np.empty((2, len(paces), job.depot + 1, job.depot + 1))
    for pace, cruise in enumerate(paces):
        if instance.flat_out is not None and math.isinf(cruise):
            time[pace], energy[pace] = instance.flat_out[:2]
        else:
            _fill(instance.physics, job.sites, cruise, time[pace], energy[pace])
    complete(job, time, energy)
    apart = (energy[0] - job.arriving)[:, 1:-1]
    count = min(_NEIGHBOURS, instance.size)
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
    return Tables(
        energy=energy,
        energy_into=np.ascontiguousarray(energy.transpose(0, 2, 1)),
        time=time,
        opens=job.sites.opens,
        due=job.sites.due,
        priority=instance.priority,
        near=np.take_along_axis(nearest, ranks, axis=1) + 1,
        first_allowance=float(job.first_allowance),
        allowance=float(job.allowance),
        holding_power=float(instance.physics.holding_power),
        has_windows=job.has_deadlines or instance.has_openings,
        starts_aloft=not instance.start.on_ground,
    )


def complete(job: Job, time: np.ndarray, energy: np.ndarray) -> None:
    """Add what the hops begin and end with. A sortie that serves nobody then costs nothing."""
    depot = job.depot
    time += job.sites.service
    energy += job.arriving
    energy += job.leaving[:, None]
    energy[..., depot, :] *= 1.0 + _SWAP_FEE
    time[..., depot, depot] = energy[..., depot, depot] = 0.0
    if job.is_parked:
        time[..., 0, depot], energy[..., 0, depot] = job.idle_time, 0.0


def scaled(job: Job, tables: Tables, time_share: float, energy_share: float) -> Tables:
    """For users who are served from a distance, at such shares of what overhead takes."""
    fixed_time, fixed_energy = np.zeros((2, *tables.time.shape[1:]))
    fixed_time[:, -1], fixed_energy[:, -1] = job.turnaround, job.arriving[-1]
    fixed_energy += job.leaving[:, None]
    time = np.minimum(tables.time, fixed_time + time_share * (tables.time - fixed_time))
    energy = np.minimum(tables.energy, fixed_energy + energy_share * (tables.energy - fixed_energy))
    time[:, 0, -1], energy[:, 0, -1] = tables.time[:, 0, -1], tables.energy[:, 0, -1]
    into = np.ascontiguousarray(energy.transpose(0, 2, 1))
    return tables._replace(time=time, energy=energy, energy_into=into)
