"""One state from which a plan may begin, and what the vehicle may still spend from there."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.model import Plan, Problem, Request, Start, Waypoint
from uav_planner.model.hops import hop_in_motion, physics_of, speed_limit
from uav_planner.solve import PlanError, solve_speeds, with_slack_kept

_TIMING_SLACK = 0.25  # s on top of the vehicle's margin, for the delays of the loop itself
_REACTION_TIME = 5.0  # s of hovering kept in hand, to notice a shortfall and turn home
_ENERGY_ROUNDING = 1.0001
# The shares of the energy margin that must be left for a new request, and for an accepted one.
_WHOLE_MARGIN, _PROMISED_MARGIN = 1.0, 0.5


@dataclass(frozen=True, kw_only=True)
class Situation:
    """A snapshot. It is safe to hand to another thread."""

    base: Problem  # with no requests, and with its start's energy cut to what may be planned
    time: float  # now
    spent: float  # J from now until the start
    spare_energy: float  # J beyond the budget, for services that were already promised
    most_energy: float  # J from now, with that spare energy
    kept: Waypoint | None = None  # a stop that the vehicle finishes first; the start is at its end

    @classmethod
    def at(
        cls,
        aircraft: StateEstimate,
        now: float,
        start: Start,
        spent: float,
        kept: Waypoint | None = None,
    ) -> "Situation":
        here = aircraft.present(now)
        vehicle = here.vehicle
        budget, spare = usable_energy(aircraft, _WHOLE_MARGIN) - spent, 0.0
        most = usable_energy(aircraft, _PROMISED_MARGIN)
        if math.isfinite(budget):
            spare = most - spent - budget
            start = replace(start, energy=max(budget + vehicle.reserve_energy, 0.0))
        careful = replace(vehicle, deadline_margin=vehicle.deadline_margin + _TIMING_SLACK)
        return_by = max(min(here.return_by - careful.deadline_margin, aircraft.land_by), 0.0)
        base = replace(here, vehicle=careful, start=start, return_by=return_by)
        return cls(
            base=base, time=now, spent=spent, spare_energy=spare, most_energy=most, kept=kept
        )

    def users(self, requests: Mapping[str, Request], order: Sequence[str]) -> list[Request]:
        """Those of an order that come after the start."""
        first = self.kept.request_id if self.kept else None
        return [requests[name] for name in order if name in requests and name != first]

    def problem(self, requests: Mapping[str, Request], promised: Sequence[str]) -> Problem:
        """The problem for these requests, with as much spare energy as `promised` needs."""
        problem = replace(self.base, requests=self.users(requests, list(requests)))
        order = self.users(requests, promised)
        if not (order and self.spare_energy):
            return problem
        generous = self.with_extra(replace(problem, requests=order), self.spare_energy)
        plan = _speeds(generous)
        short = plan.energy * _ENERGY_ROUNDING - problem.energy_budget if plan else math.inf
        return self.with_extra(problem, min(max(short, 0.0), self.spare_energy))

    @staticmethod
    def with_extra(problem: Problem, joules: float) -> Problem:
        start = replace(problem.initial_state, energy=problem.initial_energy + joules)
        return replace(problem, start=start)

    def fly(
        self, requests: Mapping[str, Request], order: Sequence[str], *, keep_slack: bool = False
    ) -> Plan | None:
        """This order at its best speeds, or None if it does not hold. The empty order does."""
        problem = replace(self.base, requests=self.users(requests, order))
        problem = self.with_extra(problem, self.spare_energy)
        start = problem.initial_state
        if not problem.requests and start.on_ground:
            x, y = problem.depot  # never take off just to move to the depot
            problem = replace(problem, start=replace(start, x=x, y=y))
        plan = _speeds(problem)
        if plan is None and math.isfinite(problem.return_by):
            # The margin is there to be used, and the way home is flown however late it is.
            grace = problem.vehicle.deadline_margin if problem.requests else math.inf
            problem = replace(problem, return_by=problem.return_by + grace)
            plan = _speeds(problem)
        if plan and keep_slack:
            plan = _speeds(with_slack_kept(problem, plan))
        if plan is None:
            return None
        stops = [replace(stop, energy=stop.energy + self.spent) for stop in plan.waypoints]
        if not self.kept:
            stops[0] = self._unhindered(stops[0])
        elif self.kept.request_id in requests:
            stops.insert(0, self.kept)
        takeoff = plan.takeoff if start.on_ground else self.time
        return replace(plan, waypoints=tuple(stops), start_time=self.time, takeoff=takeoff)

    def _unhindered(self, stop: Waypoint) -> Waypoint:
        """The short hop after braking peaks low, which is no reason to command a crawl now."""
        start, physics = self.base.initial_state, physics_of(self.base)
        east, north = float(stop.x - start.x), float(stop.y - start.y)
        hop = hop_in_motion(physics, east, north, *map(float, start.velocity))
        if hop.entry_speed or stop.speed < 0.999 * hop.fastest:
            return stop
        limit = speed_limit(physics, hop.tailwind, hop.crosswind)
        return replace(stop, speed=max(stop.speed, min(math.hypot(*start.velocity), limit)))


def _speeds(problem: Problem) -> Plan | None:
    try:
        return solve_speeds(problem, [user.id for user in problem.requests])
    except PlanError:
        if not problem.requests:
            raise
        return None  # the caller falls back on a plan that does pass the check


def usable_when_fresh(aircraft: StateEstimate) -> tuple[float, float]:
    """Joules of a full battery: for new requests, and for those that were promised."""
    full = aircraft.settings.vehicle.battery_energy
    whole, promised = (usable_energy(aircraft, s, full) for s in (_WHOLE_MARGIN, _PROMISED_MARGIN))
    return whole, promised


def usable_energy(
    aircraft: StateEstimate, margin_share: float, energy: float | None = None
) -> float:
    """Joules, by the model, that fit above the reserve with this share of the energy margin."""
    vehicle, energy = aircraft.settings.vehicle, aircraft.energy if energy is None else energy
    above_reserve = (energy - vehicle.reserve_energy) / aircraft.power_scale
    seconds_in_hand = margin_share * _REACTION_TIME / _PROMISED_MARGIN + aircraft.doubt_on_way_home
    usable = above_reserve / (1.0 + margin_share * aircraft.settings.energy_margin)
    return usable - seconds_in_hand * vehicle.holding_power()
