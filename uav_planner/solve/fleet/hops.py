"""What each hop takes for each aircraft, roughly.

Aircraft that differ only in their heights, depots and batteries are of one kind. They share one
table, in which their starts and depots stand among the users.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model import Problem, Request, Zone
from uav_planner.model.levelling import level_request
from uav_planner.model.request import MAX_SERVICE, MAX_TIME
from uav_planner.model.separation import is_made_by_us
from uav_planner.solve.close_enough.sketch import Sketch
from uav_planner.solve.close_enough.world import Field
from uav_planner.solve.instance import Instance
from uav_planner.solve.routes.job import Job
from uav_planner.solve.routes.network import ENERGY, TIME
from uav_planner.solve.routing.reachable import out_of_reach
from uav_planner.solve.routing.router import router_for


class Hops(NamedTuple):
    """One aircraft's, with no climb or descent. Site 0 is its start, and the last is its depot."""

    table: np.ndarray  # [from, to, column]
    is_allowed: np.ndarray  # these are per user
    seconds: np.ndarray  # of its service
    points: np.ndarray  # complex
    radii: np.ndarray
    pace: float  # as in a network's vehicles
    cruise_power: float


def hops_of(
    members: Sequence[Problem], users: Sequence[Request], *, has_points: bool, is_timed: bool
) -> Iterator[tuple[int, Hops]]:
    """With the number of each. A member's requests are those of the users that it may serve."""
    for kind in _kinds(members):
        own = [members[number] for number in kind]
        yield from zip(kind, _of_one_kind(own, users, has_points, is_timed), strict=True)


def _kinds(members: Sequence[Problem]) -> list[list[int]]:
    kinds: list[list[int]] = []
    for number, member in enumerate(members):
        depot = Request("depot", *member.depot, range=0.0)
        for kind in kinds:
            first = members[kind[0]]
            if _traits(first) == _traits(member) and not out_of_reach(_shared(first), [depot]):
                kind.append(number)
                break
        else:
            kinds.append([number])
    return kinds


def _traits(member: Problem) -> Hashable:
    vehicle = replace(
        member.vehicle, altitude=1.0, min_height=0.0, max_height=1.0, battery_energy=1.0
    )
    return vehicle, member.wind, _wide_zones(member)


def _wide_zones(member: Problem) -> tuple[Zone, ...]:
    """Columns and masts differ from band to band, and make only short detours."""
    closed = member.airspace.zones if member.airspace else ()
    return tuple(zone for zone in closed if not is_made_by_us(zone))


def _shared(member: Problem) -> Problem:
    return replace(member, requests=(), zones=_wide_zones(member), start=None, always_a_path=False)


def _of_one_kind(
    kind: Sequence[Problem], users: Sequence[Request], has_points: bool, is_timed: bool
) -> Iterator[Hops]:
    shared, count = _shared(kind[0]), len(users)
    services = np.array([_services(member, users) for member in kind])
    seconds, joules, reaches = services.transpose(2, 0, 1)
    least = np.fmin.reduce(seconds)
    stand_ins = [
        Request(f"{at}", user.x, user.y, service_time=min(time, MAX_SERVICE), range=reach)
        if time >= 0.0
        else Request(f"{at}", *shared.depot, range=0.0)
        for at, (user, time, reach) in enumerate(
            zip(users, least.tolist(), np.fmin.reduce(reaches).tolist(), strict=True)
        )
    ]
    ends = _ends(shared, kind)
    stand_ins += [Request(f"end {at}", x, y, range=0.0) for at, (x, y) in enumerate(ends)]
    problem = replace(
        shared, requests=stand_ins, batteries=2, return_by=MAX_TIME if is_timed else np.inf
    )
    if has_points:
        network = Sketch(Field(problem, stand_ins), is_hurried=False).network
    else:
        network, _ = Job(Instance(problem, stand_ins)).overhead
    sites, (vehicle,) = network.sites, network.vehicles
    points = (sites["x"] + 1j * sites["y"])[1 : count + 1]
    for number, extra in enumerate(np.nan_to_num(seconds - least)):
        rows = np.array([count + 1 + 2 * number, *range(1, count + 1), count + 2 + 2 * number])
        table = network.hops[0].take(rows, axis=0).take(rows, axis=1)
        table[:, :, TIME] += sites["seconds"][rows] + np.pad(extra, 1)
        own = extra * vehicle.holding_power + np.nan_to_num(joules[number])
        table[:, :, ENERGY] += sites["joules"][rows] + np.pad(own, 1)
        yield Hops(
            table=table,
            is_allowed=~np.isnan(seconds[number]),
            seconds=seconds[number],
            points=points,
            radii=sites["radius"][1 : count + 1],
            pace=vehicle.pace,
            cruise_power=vehicle.cruise_power,
        )


def _services(member: Problem, users: Sequence[Request]) -> list[tuple[float, float, float]]:
    """The seconds, the extra joules and the range of each; NaN where it may not serve one."""
    own, vehicle = {user.id: user for user in member.requests}, member.vehicle
    levels = (level_request(member, own[user.id]) if user.id in own else None for user in users)
    return [
        (user.duration(vehicle), user.extra_energy, user.reach(vehicle)) if user else (np.nan,) * 3
        for user in levels
    ]


def _ends(shared: Problem, kind: Sequence[Problem]) -> list[list[float]]:
    """The start and the depot of each, or the nearest free places."""
    starts = ((member.initial_state, member.depot) for member in kind)
    places = np.array([place for start, depot in starts for place in ((start.x, start.y), depot)])
    places = places.astype(float)
    return list((router_for(shared).space.gates(places) if shared.airspace else places).tolist())
