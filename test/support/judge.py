"""Judges a mission by what really happened. It imports nothing from the package."""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

TURN_WITHIN = 3.0  # s
SPOOL_UP = 5.0  # s
STOPPING = 45.0  # m; a `quad` takes 33 m from top speed
PASSABLE = 9.0  # m to either side that a way needs, with its corners cut
DEPOT = shapely.Point(0, 0)
LANDING = 10.0  # m; a zone this near the depot leaves no clearance, but is not to be entered
MOVED_WITHIN = 50.0  # m; a service still counts for a user who has moved this far meanwhile
APPROACH = 12.0  # m from a site, within which the vehicle may change its height
PLANS_PER_EVENT, FREE_PLANS = 3, 3
SERVED = "SERVED", "LATE"
FINAL = *SERVED, "EXPIRED", "CANCELLED", "REFUSED"


class Closure(NamedTuple):
    name: str
    shape: object  # all that is closed
    begins: float = -math.inf
    ends: float = math.inf


class Command(NamedTuple):
    """The operator's."""

    name: str
    begins: float
    ends: float = math.inf


@dataclass
class User:
    places: list
    reach: float
    earliest: float
    deadline: float
    service_time: float
    states: list = field(default_factory=list)  # by name, as they were announced
    finish: float = math.inf  # by its last status
    sent_at: float = math.inf  # by the payload's own account
    is_confirmed: bool = True  # by the payload, where it is asked
    site_height: float = 0.0
    hover_height: float | None = None
    has_actions: bool = False
    acted: list = field(default_factory=list)  # when its actions ran
    known_at: float = -math.inf  # its last place, to the planner


@dataclass(kw_only=True)
class Flight:
    """The depot is at the origin. Charges are in joules."""

    times: np.ndarray
    places: np.ndarray  # x and y
    heights: np.ndarray  # above the ground
    charges: np.ndarray
    closures: list
    users: dict
    plans: list  # when each was sent, and whom it serves
    events: int
    drops: list  # when the charge fell, or the top speed
    commands: list = field(default_factory=list)
    blackouts: list  # from and until when the planner and the vehicle were out of touch
    delay: float  # s for a reading to get to the planner, and a plan to the vehicle
    clearance: float
    altitude: float
    reserve: float
    top_speed: float
    lowered_speed: float  # the same, by the end of the mission
    powers: tuple  # W in flight: the least and the most
    landing_time: float
    slant_range: float = math.inf
    max_flight_time: float = math.inf
    rounds: dict = field(default_factory=dict)  # the longest gap of each
    ground: object = None  # gives the heights under arrays of x and y

    def index(self, time):
        return min(int(np.searchsorted(self.times, time)), len(self.times) - 1)

    def answered_by(self, time):
        """When the vehicle must have begun to act on what became true at that time."""
        due = time + TURN_WITHIN + self.delay
        for begins, ends in sorted(self.blackouts):
            if begins <= due and ends >= time:
                due = max(due, ends + TURN_WITHIN + self.delay)
        return due

    def sorties(self):
        """The first and the last index of each."""
        changes = np.flatnonzero(np.diff(self.heights > 0.01, prepend=False, append=False))
        return changes.reshape(-1, 2).clip(max=len(self.times) - 1).tolist()


class Verdict(NamedTuple):
    faults: list
    nearest: float  # m from a zone that was known in time
    lowest: float  # m above the ground


def judge(flight):
    nearest, faults = math.inf, []
    for closure in flight.closures:
        gap = _gap(flight, closure)
        if closure.shape.distance(DEPOT) < LANDING:
            is_too_near = gap == 0.0
        else:
            nearest = min(nearest, gap)
            is_too_near = gap < flight.clearance / 2
        if is_too_near:
            faults.append(f"zone: it came within {gap:.1f} m of {closure.name}")
    is_en_route = np.hypot(*flight.places.T) > 6.0
    for user in flight.users.values():
        for place in user.places if user.hover_height else ():
            is_over = np.hypot(*(flight.places - place).T) < APPROACH
            is_en_route &= ~(is_over & (flight.heights > user.hover_height - 1.0))
    lowest = np.min(flight.heights[is_en_route], initial=math.inf)
    if lowest < flight.altitude / 2:
        faults.append(f"ground: it came down to {lowest:.1f} m")
    for first, last in flight.sorties():
        faults += filter(None, (_lingering(flight, first, last), _shortfall(flight, first, last)))
    faults += filter(None, (_misreport(flight, *each) for each in flight.users.items()))
    faults += filter(None, (_disobedience(flight, command) for command in flight.commands))
    if len(flight.plans) > FREE_PLANS + PLANS_PER_EVENT * flight.events:
        faults.append(f"plans: {len(flight.plans)} for {flight.events} events")
    return Verdict(faults, nearest, float(lowest))


def _gap(flight, closure):
    """From a closure, over the time for which keeping out of it was possible."""
    if closure.shape.distance(DEPOT) == 0.0:
        return math.inf  # it has to land there
    first, last = flight.index(closure.begins), flight.index(closure.ends)
    gaps = shapely.distance(shapely.points(flight.places), closure.shape)
    if math.isfinite(closure.begins):
        due = flight.answered_by(closure.begins)
        if gaps[first] < STOPPING + flight.top_speed * (due - closure.begins):
            # It came too late to be sure of, so it counts once the vehicle is well away from it.
            away = np.flatnonzero((gaps > STOPPING) & (flight.times >= due))
            first = away[0] if len(away) else last
    if last - first < 2:
        return math.inf
    steps = shapely.linestrings(np.stack((flight.places[:-1], flight.places[1:]), axis=1))
    gaps = shapely.distance(steps[first:last], closure.shape)
    if closure.shape.distance(DEPOT) < LANDING:
        gaps[shapely.distance(steps[first:last], DEPOT) < LANDING] = math.inf
    if gaps.min() < flight.clearance / 2 and _was_cut_off(flight, first + int(gaps.argmin())):
        return math.inf
    return float(gaps.min())


def _was_cut_off(flight, index):
    """Whether, in this sortie, a closure had left it no way home at all."""
    began = max((first for first, _ in flight.sorties() if first <= index), default=0)
    times = [flight.answered_by(each.begins) for each in flight.closures]
    moments = [flight.index(time) for time in times if time > flight.times[began]]
    return any(math.isinf(_way_home(flight, at)[0]) for at in moments if at <= index + 20)


def _way_home(flight, index):
    """The length and the corners of the shortest, through any closure that it is already in."""
    time, start = flight.times[index], shapely.Point(flight.places[index])
    shapes = [each.shape for each in flight.closures if each.begins <= time < each.ends]
    ends = shapely.MultiPoint([start, (0, 0)])
    solid = [shape for shape in shapes if shape.distance(ends) > 0.0]
    width = min([PASSABLE, *(shape.distance(ends) for shape in solid)])
    closed = shapely.union_all([shape.buffer(0.99 * width, quad_segs=2) for shape in solid])
    corners = shapely.get_coordinates(closed.simplify(0.5).buffer(1.0, join_style="mitre"))
    points = np.vstack((shapely.get_coordinates(ends), corners))
    pairs = np.array(list(itertools.combinations(range(len(points)), 2)))
    lines = shapely.linestrings(points[pairs])
    shapely.prepare(closed)
    is_free, lengths = ~shapely.intersects(closed, lines), np.zeros((len(points), len(points)))
    lengths[tuple(pairs[is_free].T)] = shapely.length(lines[is_free]) + 1e-6
    distances, before = dijkstra(lengths, directed=False, indices=0, return_predecessors=True)
    count, point = 0, 1
    while before[point] > 0:
        count, point = count + 1, before[point]
    # It must leave a closure by the shortest way, and then go round it.
    around = sum(shape.envelope.length / 2 for shape in shapes if shape.distance(start) < STOPPING)
    return distances[1] + min(around, 1e3), count


def seconds_home(flight, time):
    """At most, from when the vehicle must answer a call at that time. It may have to go back."""
    due = flight.answered_by(time)
    length, corners = _way_home(flight, flight.index(due))
    back = 2.0 * (due - time - TURN_WITHIN)
    cruise = 1.25 * length / flight.lowered_speed
    is_at_a_site = any(
        (user.site_height or user.hover_height)
        and math.dist(place, flight.places[index]) < STOPPING
        for index in (flight.index(time), flight.index(due))
        for user in flight.users.values()
        for place in user.places
    )
    back += 50.0 * is_at_a_site  # it crosses slowly, and goes back to its altitude
    return back + cruise + 4.0 * corners + 15.0 + flight.landing_time


def _lingering(flight, first, last):
    """Once the charge covers no more than the straight way home, nothing else may be done."""
    span = slice(first, last)
    seconds = np.hypot(*flight.places[span].T) / flight.top_speed
    seconds += flight.landing_time * np.minimum(flight.heights[span] / flight.altitude, 1.0)
    is_short = flight.charges[span] < flight.reserve + seconds * flight.powers[0]
    if not is_short.any():
        return None
    time = flight.times[first + is_short.argmax()]
    due = flight.answered_by(time)
    if due >= flight.times[last]:
        return None
    order = [order for sent, order in flight.plans if sent <= due][-1]
    if left := [name for name in order if flight.users[name].sent_at > due]:
        return (
            f"home: at {due:.0f} s it was still to serve {left}, short of charge since {time:.0f}"
        )
    calls = [time, *(each.begins for each in flight.closures)]
    calls = [call for call in calls if due <= flight.answered_by(call) < flight.times[last]]
    if flight.times[last] > max(flight.answered_by(c) + seconds_home(flight, c) for c in calls):
        return f"home: short of charge at {time:.0f} s, it landed at {flight.times[last]:.0f} s"
    return None


def _shortfall(flight, first, last):
    """Landing below the reserve is excused only by a shock that left too little for the way."""
    short = flight.reserve - flight.charges[first:last].min()
    if short <= 0.0:
        return None
    for time in (*flight.drops, *(each.begins for each in flight.closures)):
        if flight.answered_by(time) < flight.times[first] or time > flight.times[last]:
            continue
        index = min(flight.index(flight.answered_by(time)), last - 1)
        if flight.charges[index] < flight.reserve + seconds_home(flight, time) * flight.powers[1]:
            return None
    return f"reserve: it landed {short:.0f} J below it, at {flight.times[last]:.0f} s"


def _disobedience(flight, command):
    """Once it has been told, it serves nobody and does not take off. Called home, it lands."""
    due = flight.answered_by(command.begins) + SPOOL_UP
    for name, user in flight.users.items():
        if due < user.sent_at < command.ends:
            return f"{command.name}: it served {name} at {user.sent_at:.0f} s"
    calls = [command.begins, *(each.begins for each in flight.closures)]
    for first, last in flight.sorties():
        began, ended = flight.times[first], min(flight.times[last], command.ends)
        if due < began < command.ends:
            return f"{command.name}: it took off at {began:.0f} s"
        if command.name == "return_home" and began < due < ended:
            since = (call for call in calls if command.begins <= call < ended)
            if ended > max(flight.answered_by(c) + seconds_home(flight, c) for c in since):
                return f"{command.name}: it was still aloft at {ended:.0f} s"
    return None


def _misreport(flight, name, user):
    finals = [state in FINAL for state in user.states]
    if finals != [False] * (len(finals) - 1) + [True]:
        return f"request: {name} did not end exactly once: {user.states}"
    state = user.states[-1]
    if state not in SERVED:
        # A cancellation can cross with the start of the service.
        is_wrong = math.isfinite(user.sent_at) and user.is_confirmed and state != "CANCELLED"
        return f"request: {name} is {state}, but was served" if is_wrong else None
    if not user.is_confirmed:
        return f"request: {name} is {state}, but its payload never said so"
    times = np.linspace(user.finish - user.service_time, user.finish, 20)
    x, y = (np.interp(times, flight.times, column) for column in flight.places.T)
    places = [
        place
        for place in user.places
        if math.dist(place, user.places[-1]) <= MOVED_WITHIN + user.reach
    ]
    furthest = min(np.hypot(x - east, y - north).max() for east, north in places)
    # The track is sampled coarsely, and a vehicle that is over a user is not exactly so.
    if furthest > max(user.reach + 0.3, 2.5):
        return f"request: {name} is {state}, but was {furthest:.1f} m away"
    if times[0] < user.earliest - 0.01 or (state == "SERVED") != (
        user.finish <= user.deadline + 1e-5
    ):
        return f"request: {name} is {state}, and finished at {user.finish:.2f} s"
    return None
