"""Which promises still stand at one moment, and the plans that may be flown beside them.

A margin is there to be used, and a prediction may be wrong. So an accepted request keeps its place
until it is late by more than the uncertainty, and is due when the route under way would serve it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from uav_planner.mission.situation import Situation
from uav_planner.mission.starts import Starts
from uav_planner.model import Cause, Plan, Problem, Request, Waypoint
from uav_planner.solve import ROUNDING, quickest_finishes


class Pledges:
    """The requests, and which of them have been promised."""

    order: list[str]  # the last plan's, less any that are given up
    accepted: frozenset[str]
    is_urgent = False  # whether a plan made from these must break a service off

    def __init__(self, requests: Mapping[str, Request]) -> None:
        self.requests = requests
        self.given_up: dict[str, str] = {}  # with the reasons
        self._eased = dict(requests)  # as a search is given them

    def reasons(self, found: Plan) -> dict[str, str]:
        """Why each request is left out, where the solver's words would quote an eased deadline."""
        reasons = {entry.id: entry.reason for entry in found.unserved}
        for name in (entry.id for entry in found.unserved if entry.cause is not Cause.AIRSPACE):
            if name in self._eased and self._eased[name].deadline > self.requests[name].deadline:
                reasons[name] = "it gave way to the battery's reserve or a higher priority"
        return reasons | self.given_up

    def rank(self, order: Collection[str]) -> tuple[bool, float]:
        """Higher is better. An accepted request may give way only to a higher priority."""
        priorities = {name: self.requests[name].priority for name in order if name in self.requests}
        lost = (self.requests[name].priority for name in self.accepted - priorities.keys())
        gained = (priority for name, priority in priorities.items() if name not in self.accepted)
        highest_lost = max(lost, default=0.0)
        fair = not highest_lost or max(gained, default=0.0) > highest_lost
        return fair, round(sum(priorities.values()), 6)


class Promises(Pledges):
    """A snapshot. It is safe to hand to another thread."""

    def __init__(
        self,
        starts: Starts,
        requests: Mapping[str, Request],
        *,
        under_way: Sequence[Waypoint] | None,
        order: Sequence[str],
        accepted: Collection[str],
        uncertainty: Callable[[float], float],
    ) -> None:
        """`order` is the last plan's, and `under_way` its stops to come, unless they were lost."""
        super().__init__(requests)
        self.starts = starts
        if under_way is None:
            under_way = [self._stop_for(name) for name in order if name in requests]
        self._under_way = under_way
        # A request that has changed must not push one that has not out of time.
        stops = {stop.request_id: stop for stop in under_way}
        changed = {
            n for n in order if n in requests and n in stops and not self._is_as(stops[n], n)
        }
        order = [n for n in order if n in requests and (n in accepted or n not in changed)]
        self.order = self._still_in_time(order, accepted, uncertainty)
        if changed.intersection(order) and self.given_up.keys() - changed:
            self.given_up, self._eased = {}, dict(requests)
            order = [name for name in order if name not in changed]
            self.order = self._still_in_time(order, accepted, uncertainty)
        self.accepted = frozenset(name for name in self.order if name in accepted)

    def _stop_for(self, name: str) -> Waypoint:
        user, vehicle = self.requests[name], self.starts.same_route.base.vehicle
        stop = Waypoint(name, user.x, user.y, speed=0.0, arrival=0.0, departure=0.0)
        return replace(stop, service_time=user.duration(vehicle), earliest=user.earliest)

    def _is_as(self, stop: Waypoint, name: str) -> bool:
        user, vehicle = self.requests[name], self.starts.same_route.base.vehicle
        wanted = name, user.x, user.y, user.earliest, user.duration(vehicle)
        return wanted == (stop.request_id, stop.x, stop.y, stop.earliest, stop.service_time)

    def _still_in_time(
        self, order: list[str], accepted: Collection[str], uncertainty: Callable[[float], float]
    ) -> list[str]:
        def is_worth_it(user: Request, finish: float) -> bool:
            late = finish - user.deadline
            if late <= (uncertainty(finish) if user.id in accepted else 0.0):
                return True
            self.given_up[user.id] = f"at top speed it would finish {late:.1f} s after its deadline"
            return False

        situation = self._situation_for(order)
        kept = situation.kept
        if kept and self.starts.turning:
            if not is_worth_it(self.requests[order[0]], kept.departure):
                return self._still_in_time(order[1:], accepted, uncertainty)
            self._ease({order[0]: kept.departure}, situation)
        users = situation.users(self.requests, order)
        finishes = quickest_finishes(situation.base, users, is_worth_it)
        left = [name for name in order if name not in self.given_up]
        if self._situation_for(left) is not situation:  # changing the route takes time too
            return self._still_in_time(left, accepted, uncertainty)
        self._ease(finishes, situation)
        return left

    def _ease(self, finishes: Mapping[str, float], situation: Situation) -> None:
        margin = situation.base.vehicle.deadline_margin
        for name, finish in finishes.items():
            if (due := finish + margin + ROUNDING) > self.requests[name].deadline:
                self._eased[name] = replace(self.requests[name], deadline=due)

    def _situation_for(self, order: Sequence[str]) -> Situation:
        starts, stops = self.starts, self._under_way
        if len(stops) == len(order) and all(map(self._is_as, stops, order)):
            return starts.same_route
        if starts.turning is None or (stops and order and self._is_as(stops[0], order[0])):
            return starts.same_stop
        return starts.turning

    def problem(self, situation: Situation) -> Problem:
        """What a search from this situation is given."""
        return situation.problem(self._eased, self.order)

    def fly(
        self, order: Sequence[str], *, spend_margins: bool = False, keep_slack: bool = False
    ) -> Plan | None:
        """This order at its best speeds, or None if it does not hold. The empty order does."""
        order = [name for name in order if name in self.requests]
        situation, requests = self._situation_for(order), dict(self._eased)
        if spend_margins:
            margin = situation.base.vehicle.deadline_margin
            finishes = quickest_finishes(situation.base, situation.users(requests, order))
            for name, finish in finishes.items():
                due = min(finish + ROUNDING, self.requests[name].deadline) + margin
                if due > requests[name].deadline:
                    requests[name] = replace(requests[name], deadline=due)
        plan = situation.fly(requests, order, keep_slack=keep_slack)
        if plan is None:
            return None
        if situation.kept and self.starts.turning and plan.energy > situation.most_energy:
            return None  # no search has weighed the kept stop against the battery
        stops = (
            replace(stop, deadline=self.requests[stop.request_id].deadline)
            if stop.request_id
            else stop
            for stop in plan.waypoints
        )
        return replace(plan, waypoints=tuple(stops))
