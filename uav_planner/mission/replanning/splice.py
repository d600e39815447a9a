"""Where another route can leave a plan that has a track.

It keeps the old one up to a steady moment that the change can reach the vehicle by. So it is flown
as planned whenever it arrives, and the change itself cuts no service short.
"""

from collections.abc import Iterator
from typing import NamedTuple

from uav_planner.model import Kind, Plan, Start, Waypoint
from uav_planner.model.plan import TrackPoint, as_corner

_WAIT_FOR_A_GAP = 8.0  # s by which a change is put off, so as to begin no service twice
_SOON = 5.0  # s; a service that is reported longer than this before its time is only a brush
_ROUNDING = 1e-6  # s


class Branch(NamedTuple):
    start: Start
    spent: float  # J from now until then
    waypoints: tuple[Waypoint, ...] = ()  # that come before it
    track: tuple[TrackPoint, ...] = ()
    heading_for: Waypoint | None = None  # the end of the segment that it is on


def branch_from(rest: Plan, soonest: float, serving: str | None) -> Branch:
    """From then on, and after the service that is under way."""
    for service in rest.services:
        if service.id == serving and service.start < rest.start_time + _SOON:
            soonest = max(soonest, service.finish)
    for stop in rest.waypoints:  # a vehicle that is at a stop leaves it between two services
        if stop.kind is Kind.STOP and max(stop.arrival, stop.earliest) < soonest:
            soonest = max(soonest, stop.departure)
    first = None
    for time, index, is_free in _steady_moments(rest, soonest):
        first = first or (time, index)
        if time > first[0] + _WAIT_FOR_A_GAP:
            break
        if is_free:
            first = time, index
            break
    return _branch_at(rest, first, soonest)


def first_branch(rest: Plan, soonest: float) -> Branch:
    """From then on, whatever service that cuts short."""
    first = next(_steady_moments(rest, soonest), None)
    return _branch_at(rest, first and first[:2], soonest)


def _branch_at(rest: Plan, moment: tuple[float, int] | None, soonest: float) -> Branch:
    track = rest.track
    time, index = moment or (max(track[-2].time, soonest), len(track) - 2)
    point, later = track[index], track[index + 1]
    gone = time - point.time
    joules = (later.energy - point.energy) * min(
        gone / max(later.time - point.time, _ROUNDING), 1.0
    )
    x, y = point.x + point.east_speed * gone, point.y + point.north_speed * gone
    z, velocity = point.z + point.up_speed * gone, (point.east_speed, point.north_speed)
    last = point._replace(time=time, x=x, y=y, z=z, energy=point.energy + joules, is_steady=False)
    ahead = (stop for stop in rest.waypoints if stop.arrival > time and not stop.is_mark)
    return Branch(
        start=Start(x, y, time, velocity, z=z, climb_rate=point.up_speed),
        spent=max(last.energy, 0.0),
        waypoints=tuple(_before(rest, time)),
        track=(*track[: index + 1], last),
        heading_for=next(ahead, None),
    )


def _steady_moments(plan: Plan, soonest: float) -> Iterator[tuple[float, int, bool]]:
    """Each with its point of the track, and whether no service runs then."""
    services = plan.services
    for index, point in enumerate(plan.track[:-1]):
        time, end = max(point.time, soonest), plan.track[index + 1].time + _ROUNDING
        while point.is_steady and time <= end:
            running = next((each for each in services if each.start < time < each.finish), None)
            yield time, index, running is None
            time = running.finish if running else float("inf")


def _before(rest: Plan, time: float) -> Iterator[Waypoint]:
    """A stop whose service is not over by then is still a place that the path goes by."""
    place = None
    for stop in rest.waypoints[:-1]:
        if stop.departure <= time + _ROUNDING:
            yield stop
        elif stop.arrival <= time and (stop.x, stop.y) != place:
            yield as_corner(stop)
        place = stop.x, stop.y
