"""Where the vehicle will be when a new plan takes effect, and what it may still spend."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uav_planner.mission.settings import Settings
from uav_planner.mission.tracker import Tracker
from uav_planner.model import Plan, Problem, Request, Start, Waypoint
from uav_planner.model.flight import Phase
from uav_planner.model.hops import (
    Physics,
    has_inertia,
    hop_energy,
    hop_in_motion,
    hop_time,
    physics_of,
    ramp_time,
    speed_limit,
)
from uav_planner.model.problem import Vector
from uav_planner.model.vertical import climb
from uav_planner.solve import PlanError, solve_speeds
from uav_planner.solve.instance import Instance

_TIMING_SLACK = 0.25  # s on top of the vehicle's margin, for the delays of the loop itself
_REACTION_TIME = 5.0  # s of hovering kept in hand, to notice a shortfall and turn home
_AT_ALTITUDE = 2.0  # m


class Approach(NamedTuple):
    """The rest of the way to a waypoint."""

    arrival: float
    departure: float
    energy: float
    imminent: bool  # the vehicle is braking for it, or about to


@dataclass(frozen=True)
class Situation:
    """A snapshot. It is safe to hand to another thread."""

    base: Problem  # with no requests, and with its start's energy cut to what may be planned
    spare_energy: float  # J beyond the budget, for services that were already promised
    kept: Waypoint | None  # a stop that the vehicle finishes first; the start is at its end
    time: float
    too_windy: bool

    def problem(self, requests: Mapping[str, Request], promised: Sequence[str] = ()) -> Problem:
        """The problem for these requests, with the margins spent as far as `promised` needs them.

        Margins are there to be used. Without this, the first gust would cost a request its place.
        """
        requests = dict(requests)
        if self.kept and self.kept.request_id:
            requests.pop(self.kept.request_id, None)
        order = [requests[name] for name in promised if name in requests]
        start, margin = self.base.initial_state, self.base.vehicle.deadline_margin
        if order:
            instance = Instance(self.base, order)
            route = np.arange(len(order) + 2)
            finishes = instance.at_top_speed(route).timeline[:-1, 1] + instance.epoch
            for user, finish in zip(order, finishes.tolist(), strict=True):
                if (needed := finish + 1e-3 + margin - user.deadline) > 0.0:
                    requests[user.id] = replace(user, deadline=user.deadline + min(needed, margin))
            if math.isfinite(self.base.energy_budget):
                eased = Instance(self.base, [requests[user.id] for user in order])
                schedule = eased.schedule(route)
                short = schedule.energy * 1.0001 - self.base.energy_budget if schedule else math.inf
                extra = min(max(short, 0.0), self.spare_energy)
                start = replace(start, energy=self.base.initial_energy + extra)
        return replace(self.base, requests=list(requests.values()), start=start)

    def fly(self, requests: Mapping[str, Request], order: Sequence[str]) -> Plan | None:
        """This order at its best speeds, or None if it no longer holds. The empty order does."""
        problem = self.problem({name: requests[name] for name in order if name in requests}, order)
        if not problem.requests and problem.initial_state.on_ground:
            x, y = problem.depot  # never take off just to move to the depot
            problem = replace(problem, start=replace(problem.initial_state, x=x, y=y))
        try:
            plan = solve_speeds(problem, [user.id for user in problem.requests])
        except PlanError:
            if not problem.requests:
                raise
            plan = None  # the caller falls back on a plan that does pass the check
        if plan is None:
            return None
        spent = self.kept.energy if self.kept else 0.0
        stops = [self.kept] if self.kept and self.kept.request_id in requests else []
        for stop in plan.waypoints:
            deadline = requests[stop.request_id].deadline if stop.request_id else math.inf
            stops.append(replace(stop, energy=stop.energy + spent, deadline=deadline))
        stops[0] = stops[0] if self.kept else self._unhindered(stops[0])
        takeoff = plan.takeoff if problem.initial_state.on_ground else self.time
        return replace(plan, waypoints=tuple(stops), start_time=self.time, takeoff=takeoff)

    def _unhindered(self, stop: Waypoint) -> Waypoint:
        """The short hop after braking peaks low, which is no reason to command a crawl now."""
        start = self.base.initial_state
        east, north = float(stop.x - start.x), float(stop.y - start.y)
        hop = hop_in_motion(physics_of(self.base), east, north, *map(float, start.velocity))
        if hop.entry_speed or stop.speed < 0.999 * hop.fastest:
            return stop
        limit = speed_limit(physics_of(self.base), hop.tailwind, hop.crosswind)
        return replace(stop, speed=max(stop.speed, min(math.hypot(*start.velocity), limit)))


def usable_energy(tracker: Tracker, margin_share: float) -> float:
    """Joules, by the model, that fit above the reserve with this share of the energy margin."""
    vehicle = tracker.settings.vehicle
    above_reserve = (tracker.energy - vehicle.reserve_energy) / tracker.power_scale
    in_hand = margin_share * 2.0 * _REACTION_TIME * vehicle.holding_power()
    return above_reserve / (1.0 + margin_share * tracker.settings.energy_margin) - in_hand


def present(tracker: Tracker, now: float, lead: float = 0.0) -> Problem:
    """An empty problem that starts where the vehicle will be `lead` seconds from now."""
    settings, pose = tracker.settings, tracker.pose
    assert pose is not None
    vehicle, wind = settings.vehicle, tracker.wind
    if (strength := math.hypot(*wind)) > (limit := _wind_limit(settings)):
        wind = (wind[0] * limit / strength, wind[1] * limit / strength)
    if tracker.on_ground(now):
        start = Start(pose.x, pose.y, now + lead, height=0.0)
    else:
        east, north = tracker.velocity if math.hypot(*tracker.velocity) > 0.3 else (0.0, 0.0)
        ahead = now + lead - pose.time
        height = None if pose.z > vehicle.altitude - _AT_ALTITUDE else max(pose.z, 1e-3)
        start = Start(
            pose.x + east * ahead, pose.y + north * ahead, now + lead, (east, north), height
        )
    return Problem((), vehicle, depot=settings.depot, wind=wind, start=start)


def _wind_limit(settings: Settings) -> float:
    return 0.95 * (settings.vehicle.max_speed - settings.vehicle.min_speed)


def _braking_left(physics: Physics, east: float, north: float, velocity: Vector) -> float:
    """Seconds to rest for a vehicle that is on its way down an S-curve; infinite for any other.

    The hop model does not know that the vehicle is already slowing, and would have it overshoot.
    """
    distance, speed = math.hypot(east, north), math.hypot(*velocity)
    if not has_inertia(physics):
        return math.inf
    if distance < 1.0 and speed < 1.5:
        return 0.7 * ramp_time(physics, speed)
    closing = (east * velocity[0] + north * velocity[1]) / max(distance, 1e-9)
    whole = ramp_time(physics, speed)
    # Nearer than a quarter of the stopping distance, no S-curve ends on the spot.
    if closing <= 0.7 * speed or not 0.125 * speed * whole <= distance <= 0.5 * speed * whole:
        return math.inf
    return min(
        whole, 2.6 * distance / closing
    )  # the factor is 2 as braking starts, and 3 at its end


def approach(tracker: Tracker, here: Problem, stop: Waypoint) -> Approach:
    """How the vehicle will finish a stop, flying on from `here` at the stop's speed."""
    start, physics = here.initial_state, physics_of(here)
    report = tracker.fresh_progress(start.time)
    if report and report.phase is Phase.SERVING and report.request_id == stop.request_id:
        end = max(report.time + report.service_left, start.time)
        return Approach(start.time, end, (end - start.time) * physics.holding_power, True)

    east, north = float(stop.x - start.x), float(stop.y - start.y)
    hop = hop_in_motion(physics, east, north, *map(float, start.velocity))
    speed = min(max(stop.speed, hop.slowest), hop.fastest)
    seconds, energy = hop_time(physics, hop, speed), hop_energy(physics, hop, speed)
    braking = ramp_time(physics, float(max(stop.speed, math.hypot(*start.velocity))))
    tail = _braking_left(physics, east, north, start.velocity)
    if report and report.phase is Phase.WAITING and report.request_id == stop.request_id:
        seconds = min(seconds, 0.5 * physics.settling_time)
        energy = seconds * physics.holding_power
    if tail + physics.settling_time < seconds:
        seconds = tail + physics.settling_time
        energy = seconds * physics.holding_power
    rise = climb(here)
    arrival = start.time + rise[0] + seconds
    hover = max(stop.earliest - arrival, 0.0) + stop.service_time
    imminent = not rise[0] and seconds <= braking + physics.settling_time + 1.0
    energy += rise[1] + hover * physics.holding_power
    return Approach(arrival, arrival + hover, energy, imminent and not start.on_ground)


def assess(tracker: Tracker, now: float, lead: float, next_stop: Waypoint | None) -> Situation:
    """`next_stop` is the one that the vehicle is flying to or serving, if it is still wanted."""
    settings = tracker.settings
    vehicle, lead = settings.vehicle, lead + settings.plan_latency
    here, kept = present(tracker, now), None
    report = tracker.fresh_progress(now)
    if next_stop and not (report and report.phase is Phase.PAUSED):
        way = approach(tracker, here, next_stop)
        serving = (
            report and report.phase is Phase.SERVING and report.request_id == next_stop.request_id
        )
        soon = way.imminent or (way.arrival <= now + lead and not here.initial_state.on_ground)
        prompt = next_stop.earliest <= way.arrival + settings.reorder_cost
        if serving or (soon and prompt and way.departure <= next_stop.deadline + 1.0):
            kept = replace(
                next_stop, arrival=way.arrival, departure=way.departure, energy=way.energy
            )
    if kept:
        start = Start(kept.x, kept.y, max(kept.departure, now + lead))
    else:
        start = present(tracker, now, lead).initial_state
    if not start.on_ground:
        start = replace(start, time=start.time + settings.change_delay)
    spent = 0.0 if start.on_ground else (start.time - now) * vehicle.holding_power()
    budget, spare = usable_energy(tracker, 1.0) - spent, 0.0
    if math.isfinite(budget):
        spare = usable_energy(tracker, 0.5) - spent - budget
        start = replace(start, energy=max(budget + vehicle.reserve_energy, 0.0))
    careful = replace(vehicle, deadline_margin=vehicle.deadline_margin + _TIMING_SLACK)
    too_windy = math.hypot(*tracker.wind) > _wind_limit(settings)
    return Situation(replace(here, vehicle=careful, start=start), spare, kept, now, too_windy)
