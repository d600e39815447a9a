"""A fleet's plan. The users are shared out by estimates, and each share is then planned in full.

Whoever does not fit after all is offered to the other aircraft.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from uav_planner.model import Cause, FleetPlan, Plan, Problem, Request, Status, Unserved
from uav_planner.model.aircraft import said_by
from uav_planner.model.fleet import members_of
from uav_planner.model.request import round_of
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.fleet.assignment import Shares, assigned, within_reach
from uav_planner.solve.multi_trip.flights import nearest_others
from uav_planner.solve.options import WarmStart
from uav_planner.solve.ranking import outranks
from uav_planner.solve.soonest import Alone, finder, soonest

# Shares of what is left of the budget. Paths and rounds need more of it than an order does.
_FOR_SHARING, _BESIDE_PATHS, _FOR_A_PASS, _BEFORE_HURRYING = 0.85, 0.3, 0.85, 0.5
_MOST_PASSES = 3
_TOO_HURRIED = 0.99  # of the fleet's finish
_LASTING = Cause.UNSUPPORTED, Cause.LINK, Cause.AIRSPACE


def plan_fleet(
    fleet: Problem, alone: Alone, budget: Budget, seed: int, warm_start: Shares
) -> FleetPlan:
    job = _Job(fleet, alone)
    has_paths = fleet.has_rounds or any(each.has_ranges for each in job.members.values())
    is_timed = fleet.objective == "time"
    once = {name: _first_visits(member) for name, member in job.members.items()}
    with budget.part(_BESIDE_PATHS if has_paths else _FOR_SHARING) as part:
        # The aircraft that would finish one turn of the rounds together are loaded evenly.
        shares = assigned(once, part, seed, warm_start, is_timed=is_timed or fleet.has_rounds)
    with budget.part(_BEFORE_HURRYING if is_timed else 1.0) as part:
        job.plan_each(shares, part)
    if is_timed:
        job.hurry(budget)
    return job.result()


def _first_visits(member: Problem) -> Problem:
    users = (
        replace(user, every=None, earliest=0.0, deadline=math.inf) if user.every else user
        for user in member.requests
    )
    return replace(member, requests=list(users), land_to_wait=member.may_land)


class _Job:
    def __init__(self, fleet: Problem, alone: Alone) -> None:
        self._fleet, self._alone = fleet, alone
        self._users = {user.id: user for user in fleet.requests}
        self._refusals: dict[str, dict[str, Unserved]] = {name: {} for name in self._users}
        self._plans: dict[str, Plan] = {}
        self._held: dict[str, list[Request]] = {}  # by each aircraft
        self.members: dict[str, Problem] = {}
        for name, member in members_of(replace(fleet, objective="energy")).items():
            self.members[name], unserved = within_reach(name, member)
            self._note(name, unserved)

    def _note(self, aircraft: str, unserved: Sequence[Unserved]) -> None:
        for entry in unserved:
            self._refusals.get(entry.id, {})[aircraft] = entry

    def _left_out(self) -> set[str]:
        return self._users.keys() - {user.id for own in self._held.values() for user in own}

    def plan_each(self, shares: Shares, budget: Budget) -> None:
        for name, sorties in shares.items():
            self._held[name] = [self._users[each] for sortie in sorties for each in sortie]
        waiting = sorted(shares, key=lambda name: len(self._held[name]))
        for number in range(_MOST_PASSES):
            with budget.part(_FOR_A_PASS) as own:
                for at, name in enumerate(waiting):
                    needs = [len(self._held[each]) + 1 for each in waiting[at:]]
                    with own.part(needs[0] / sum(needs)) as part:
                        warm = self._plans[name].sorties if number else shares[name]
                        self._plan(name, warm, part)
            waiting = [name for name in shares if self._newcomers(name)]

    def _newcomers(self, aircraft: str) -> list[Request]:
        """Those that are left out, and that this one has yet to be offered."""
        member, left_out = self.members[aircraft], self._left_out()
        users = (user for user in member.requests if user.id in left_out)
        new = [user for user in users if aircraft not in self._refusals[user.id]]
        return nearest_others(new, self._held[aircraft], member)

    def _plan(self, aircraft: str, warm: Sequence[WarmStart], budget: Budget) -> None:
        users = [*self._held[aircraft], *self._newcomers(aircraft)]
        plan = self._alone(replace(self.members[aircraft], requests=users), budget, warm)
        before = self._plans.get(aircraft)
        if before and not outranks(self._rank(plan), self._rank(before)):
            reason = "no way to serve it was found in time"
            self._note(aircraft, [Unserved(user.id, Cause.NOT_FOUND, reason) for user in users])
            self._note(aircraft, plan.unserved)
            return
        self._note(aircraft, plan.unserved)
        gone = {entry.id for entry in plan.unserved}
        visited = set(map(round_of, (*gone, *plan.order)))
        self._held[aircraft] = [u for u in users if u.id not in gone or u.id in visited]
        missed = tuple(entry for entry in plan.unserved if entry.id not in self._users)
        status = Status.PARTIAL if missed else Status.FEASIBLE
        self._plans[aircraft] = replace(
            plan, status=status, unserved=missed, proven=False, lower_bound=None
        )

    def _rank(self, plan: Plan) -> tuple[float, float]:
        users = (self._users.get(name) or self._users[round_of(name) or ""] for name in plan.order)
        return math.fsum(user.priority for user in users), plan.energy

    def hurry(self, budget: Budget) -> None:
        """The last to land first. The others need only be back by then."""
        thrifty, finish = dict(self._plans), 0.0
        waiting = sorted(thrifty, key=lambda name: -thrifty[name].landing)
        for _ in range(2):
            for at, name in enumerate(waiting):
                own = replace(self.members[name], requests=self._held[name])
                with budget.part(1.0 / (len(waiting) - at + 1)) as part:
                    find, may_go_on = finder(self._alone, part)
                    plan = soonest(own, thrifty[name], find, may_go_on=may_go_on, enough=finish)
                if plan.landing <= max(finish + 1.0, self._plans[name].landing):
                    self._plans[name] = plan
                finish = max(finish, self._plans[name].landing)
            waiting = [
                name
                for name, plan in self._plans.items()
                if plan.landing < _TOO_HURRIED * min(finish, thrifty[name].landing)
            ]

    def result(self) -> FleetPlan:
        plans, left_out = {name: self._plans[name] for name in self.members}, self._left_out()
        unserved = [
            _in_one(name, self._refusals[name], len(plans))
            for name in self._users
            if name in left_out
        ]
        unserved += [entry for plan in plans.values() for entry in plan.unserved]
        flown = [plan for plan in plans.values() if plan.order]
        status = Status.PARTIAL if flown else Status.INFEASIBLE
        return FleetPlan(
            status=status if unserved else Status.FEASIBLE,
            waypoints=(),
            start_time=0.0,
            takeoff=min((plan.takeoff for plan in flown), default=0.0),
            unserved=tuple(unserved),
            aircraft=plans,
        )


def _in_one(name: str, refusals: Mapping[str, Unserved], fleet_size: int) -> Unserved:
    """Why no aircraft serves it. What another day or battery could change comes first."""
    if not refusals:
        return Unserved(name, Cause.NOT_FOUND, "no way to serve it was found in time")
    ranked = sorted(refusals.items(), key=lambda pair: pair[1].cause in _LASTING)
    reasons = {aircraft: entry.reason for aircraft, entry in ranked}
    return Unserved(name, ranked[0][1].cause, said_by(reasons, fleet_size))
