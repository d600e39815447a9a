"""Joins a new route on to the one under way.

With nothing in the way and no ranges, a plan is published as bare stops, and a vehicle turns for
the first of them as soon as it has the plan. All that follows from that is here.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.model.approach import Place, crossing_speed, legs_along, way_back
from uav_planner.model.cutting import ROUNDING, steady_moments, track_until
from uav_planner.model.hops import has_inertia, hop_in_motion, physics_of, speed_limit
from uav_planner.model.plan import Kind, Plan, TrackPoint, Waypoint, as_corner, with_services
from uav_planner.model.problem import Problem, Start

_SAME_CORNER = 0.5  # m
_NO_LENGTH = 2.0  # m


class Branch(NamedTuple):
    """Where a new route leaves the old one, and how the vehicle gets there."""

    start: Start
    track: tuple[TrackPoint, ...]  # from now until then
    waypoints: tuple[Waypoint, ...] = ()  # that come before it
    heading_for: Waypoint | None = None  # the end of the segment that it is on
    breaks_off: bool = False  # a service

    @property
    def spent(self) -> float:
        """Joules from now until then."""
        return max(self.track[-1].energy, 0.0) if self.track else 0.0


def turned_back(problem: Problem, branch: Branch, base: Place) -> Branch:
    """One from within an approach goes on to the base, and the new route leaves from there."""
    last, power = branch.track[-1], problem.vehicle.holding_power(problem.wind_speed)
    here = last.x, last.y, last.z
    x, y, z = base
    end = Waypoint(None, x, y, crossing_speed(problem), 0.0, 0.0, passes=True, z=z)
    corners = way_back(replace(end, in_approach=True), here)
    places = [here, *((corner.x, corner.y, corner.z or 0.0) for corner in corners)]
    track, waypoints = list(branch.track), list(branch.waypoints)
    time, energy = last.time, last.energy
    for corner, leg in zip(corners, legs_along(problem, places), strict=True):
        time += leg.seconds
        energy += leg.joules + leg.seconds * power
        track.append(TrackPoint(time, corner.x, corner.y, 0.0, 0.0, leg.end[2], 0.0, energy, True))
        waypoints.append(replace(corner, arrival=time, departure=time, energy=energy))
    return Branch(Start(x, y, time, z=z), tuple(track), tuple(waypoints), None, branch.breaks_off)


def _needs_path(problem: Problem) -> bool:
    return problem.airspace is not None or problem.has_ranges


def turning_moments(problem: Problem, plan: Plan, soonest: float) -> Iterator[float]:
    """When a new route can leave this plan.

    A path is left only at a steady moment, so that it is flown as planned whenever it arrives.
    """
    if not _needs_path(problem):
        has_climbed = track_until(plan, soonest)[-1].z >= problem.vehicle.altitude - ROUNDING
        if has_climbed:
            yield soonest
    yield from steady_moments(plan, soonest)


def can_change_speeds_alone(problem: Problem) -> bool:
    """Whether the leg under way stays the same leg when it is timed afresh."""
    return not _needs_path(problem)


def serving_only(
    problem: Problem, stops: Sequence[Waypoint], wanted: Collection[str | None], left_before: float
) -> list[Waypoint]:
    """The same route with only those services. A stop that is behind draws no vehicle back."""
    if not _needs_path(problem):
        return [stop for stop in stops if not stop.passes and stop.request_id in wanted]
    kept: list[Waypoint] = []
    for stop, following in zip(with_services(stops), [*stops[1:], None], strict=False):
        is_shared = any(
            other and other.kind is Kind.STOP and (other.x, other.y) == (stop.x, stop.y)
            for other in (following, kept[-1] if kept else None)
        )
        is_behind = stop.request_id and stop.departure < left_before
        if stop.request_id in wanted:
            kept.append(replace(stop, passes=True, is_mark=True) if is_behind else stop)
        elif not (stop.is_mark or is_shared or is_behind):
            kept.append(as_corner(stop))
    return kept


def joined(problem: Problem, branch: Branch, plan: Plan, now: float) -> Plan:
    """A plan for `problem`, which starts at the branch, with what comes before it."""
    if branch.start.on_ground:
        return replace(plan, start_time=now)
    stops = [replace(stop, energy=stop.energy + branch.spent) for stop in plan.waypoints]
    track = [point._replace(energy=point.energy + branch.spent) for point in plan.track]
    if _needs_path(problem):
        stops = _leaving(problem, branch, with_services(stops))
        stops = _without_crawls(stops, branch.start, (branch.heading_for or stops[-1]).speed)
    else:
        stops[0] = _unhindered(problem, stops[0])
    return replace(
        plan,
        waypoints=(*branch.waypoints, *stops),
        track=(*branch.track, *track),
        start_time=now,
        takeoff=now,
    )


def _leaving(problem: Problem, branch: Branch, stops: list[Waypoint]) -> list[Waypoint]:
    """Up to its first corner, the vehicle is still on the old route's segment."""
    old = branch.heading_for
    if not any(branch.start.velocity):
        is_needed = _needs_corner(problem, branch, stops)
        return [_corner(problem, branch, stops[0]), *stops] if is_needed else stops
    if old is None:
        return stops
    if not has_inertia(physics_of(problem)):  # it turns at the branch point itself
        return [_corner(problem, branch, old), *stops]
    for number, stop in enumerate(stops):
        apart = math.dist((old.x, old.y, old.z or 0.0), (stop.x, stop.y, stop.z or 0.0))
        if stop.passes:
            at = old if apart < _SAME_CORNER else stop
            stops[number] = replace(stop, x=at.x, y=at.y, z=at.z, speed=old.speed)
        if not stop.is_mark:
            break
    return stops


def _needs_corner(problem: Problem, branch: Branch, stops: Sequence[Waypoint]) -> bool:
    """For a vehicle that has gone on when the plan arrives to come back to, and not cut across.

    A stop will do, if there are corners to show that the plan's points are all to be flown.
    """
    start, before = branch.start, branch.waypoints
    if problem.airspace is None or start.height is not None:
        return False
    is_there = before and math.dist((before[-1].x, before[-1].y), (start.x, start.y)) < _SAME_CORNER
    return not (is_there and any(stop.passes for stop in (*before, *stops)))


def _corner(problem: Problem, branch: Branch, like: Waypoint) -> Waypoint:
    start = branch.start
    place = replace(like, x=start.x, y=start.y, z=problem.start_z)
    return as_corner(replace(place, arrival=start.time, energy=branch.spent))


def _unhindered(problem: Problem, first: Waypoint) -> Waypoint:
    """The short hop after braking peaks low, which is no reason to command a crawl now."""
    start, physics = problem.initial_state, physics_of(problem)
    east, north = float(first.x - start.x), float(first.y - start.y)
    hop = hop_in_motion(physics, east, north, *map(float, start.velocity))
    if hop.entry_speed or first.speed < 0.999 * hop.fastest:
        return first
    limit = speed_limit(physics, hop.tailwind, hop.crosswind)
    return replace(first, speed=max(first.speed, min(math.hypot(*start.velocity), limit)))


def _without_crawls(stops: Sequence[Waypoint], start: Start, speed: float) -> list[Waypoint]:
    """A hop of no length is given no speed. But a vehicle may come to its end from further off."""
    place, quickened = (start.x, start.y), []
    for stop in stops:
        is_there = math.dist(place, (stop.x, stop.y)) < _NO_LENGTH
        is_there &= not stop.in_approach
        quickened.append(replace(stop, speed=max(stop.speed, speed)) if is_there else stop)
        if not stop.is_mark:
            place, speed = (stop.x, stop.y), quickened[-1].speed
    return quickened
