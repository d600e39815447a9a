"""A whole day of repeated visits, planned as it would be flown: one sortie at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace

from uav_planner.model import Cause, InputError, Plan, Problem, Status, Unserved
from uav_planner.model.limits import MAX_USERS
from uav_planner.model.request import round_of, visit_id
from uav_planner.model.rounds import DAY, Round, horizon, make_way, open_visits, round_fault
from uav_planner.model.sorties import after_sorties, is_parked, joined, shifted, sortie_problem
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.day.chain import Search, begun
from uav_planner.solve.day.outlines import hopeless, plan_sorties
from uav_planner.solve.options import WarmStart
from uav_planner.solve.orders import way_home

MAX_VISITS = 20_000
_FOR_THE_FIRST = 0.3  # of the budget; the later rounds go on from its route


def plan_rounds(
    problem: Problem, search: Search, budget: Budget, warm_start: Sequence[WarmStart]
) -> Plan:
    """The problem must have its structures among its zones."""
    day = _Day(problem, search, warm_start)
    while day.renew():
        with budget.part(day.share) as part:
            day.fly_next(part)
    if not any(sortie.order for sortie in day.flown):
        home = way_home(sortie_problem(problem, ()), [])
        return replace(home, status=Status.INFEASIBLE, unserved=tuple(day.unserved))
    status = Status.PARTIAL if day.unserved else Status.FEASIBLE
    return replace(joined(begun(problem, day.flown)), status=status, unserved=tuple(day.unserved))


class _Day:
    def __init__(self, problem: Problem, search: Search, warm_start: Sequence[WarmStart]) -> None:
        self._search = search
        self._warm = list(warm_start)
        self.flown: list[Plan] = []
        self.unserved: list[Unserved] = []
        self._open = {user.id: user for user in problem.requests if not user.every}
        self._rounds: dict[str, Round] = {}
        self._pinned: set[str] = set()  # the rounds, since the last sortie
        self._now = replace(problem, requests=(), land_to_wait=True)  # after what has been flown
        begins = problem.initial_state.time
        ends = problem.return_by if math.isfinite(problem.return_by) else begins + DAY
        for user in problem.requests:
            if user.every:
                last = ends if math.isinf(user.deadline) else problem.return_by
                self._begin(problem, Round.of(user, begins, last))
        count = sum(_visits_from(begins, each) for each in self._rounds.values())
        if count > MAX_VISITS:
            raise InputError(
                f"the rounds take over {count:,.0f} visits, and a plan holds {MAX_VISITS:,}: "
                "give an earlier return_by"
            )

    def _begin(self, problem: Problem, own: Round) -> None:
        once = replace(own.user, earliest=0.0, deadline=math.inf, every=None)
        alone = replace(problem, requests=[once])
        faults = hopeless(alone) or hopeless(alone.in_open_air())  # which has a bound on energy
        if not faults and (reason := round_fault(problem, own.user)):
            faults = [Unserved(own.user.id, Cause.DEADLINE, reason)]
        self.unserved += faults
        if not faults:
            self._rounds[own.user.id] = own

    @property
    def share(self) -> float:
        """Of what is left of the budget, for the next sortie."""
        now = self._now.initial_state.time
        to_come = max((_visits_from(now, each) for each in self._rounds.values()), default=0.0)
        return max(1.0 / (1.0 + 2.0 * to_come), 0.0 if self.flown else _FOR_THE_FIRST)

    @property
    def _others_from(self) -> float | None:
        has_others = any(round_of(name) not in self._rounds for name in self._open)
        return self._now.initial_state.time if has_others else None

    def renew(self) -> bool:
        """Brings the visits up to date. Returns whether anything is left to do."""
        rounds, room = self._rounds.values(), MAX_USERS["optimal"] - len(self._open)
        open_visits(rounds, self._now.vehicle, self._others_from, room)
        self._open |= {name: own.visit(name) for own in rounds for name in own.visits}
        return bool(self._open)

    def fly_next(self, budget: Budget) -> None:
        """Or find out what has to be known first."""
        problem = replace(self._now, requests=list(self._open.values()))
        plan = plan_sorties(problem, self._search, budget, self._warm or [[]])
        sorties = list(plan.sorties)
        first = next((at for at, sortie in enumerate(sorties) if sortie.order), None)
        self._warm = [sortie for sortie in sorties if sortie.order or not is_parked(problem)]
        if not is_parked(problem):
            first = 0
        # Its next visit may be due before that sortie has landed.
        lands = math.inf if first is None else sorties[first].landing
        missed = [each for each in plan.unserved if self._open[each.id].deadline <= lands]
        free = [own for name, own in self._rounds.items() if name not in self._pinned]
        if make_way(free, {entry.id: entry.cause for entry in plan.unserved}):
            return
        for entry in missed:
            self._leave_out(entry)
        if first is None or any(map(self._is_visit, missed)) or self._pin(sorties[first]):
            return
        sortie = sorties[first] if first else replace(sorties[0], keeps_battery=is_parked(problem))
        self.flown.append(sortie)
        self._pinned.clear()
        self._now = replace(
            self._now,
            start=after_sorties(problem, sorties[: first + 1]),
            batteries=problem.batteries - (first > 0 and not sortie.keeps_battery),
        )
        self._warm = [*sorties[first + 1 :], *self._once_more(sortie)]

    def _is_visit(self, entry: Unserved) -> bool:
        return round_of(entry.id) in self._rounds

    def _leave_out(self, entry: Unserved) -> None:
        due = self._open.pop(entry.id).deadline
        if own := self._rounds.get(round_of(entry.id) or ""):
            own.note_end(entry.id, None)
            reason = f"its gap will be over {own.every:g} s: {entry.reason}"
            entry = replace(entry, reason=reason, due=due)
        self.unserved.append(entry)

    def _pin(self, sortie: Plan) -> bool:
        """Those of its visits whose next one the search should have known of."""
        until = horizon(self._rounds.values(), self._now.vehicle, self._others_from)
        has_pinned = False
        for service in sortie.services:
            own = self._rounds.get(round_of(service.id) or "")
            is_last = own and own.due is None and service.id == visit_id(own.user.id, own.count)
            if own and is_last and service.finish + own.every < min(until, own.user.deadline):
                own.pin(service.id, service.start, service.finish)
                self._pinned.add(own.user.id)
                has_pinned = True
        return has_pinned

    def _once_more(self, sortie: Plan) -> list[Plan]:
        """Ends its requests. Returns it as a guide for their next visits, if they have any."""
        names, gaps = {}, []
        for service in sortie.services:
            del self._open[service.id]
            if own := self._rounds.get(round_of(service.id) or ""):
                own.note_end(service.id, service.finish)
                if own.has_next and not own.visits:
                    visit = own.open_next(self._now.vehicle)
                    self._open[visit.id], names[service.id] = visit, visit.id
                    gaps.append(visit.earliest - service.start)
        return [_renamed(shifted(sortie, max(gaps)), names)] if names else []


def _visits_from(time: float, own: Round) -> float:
    return max(own.user.deadline - max(own.user.earliest, time), 0.0) / own.every


def _renamed(sortie: Plan, names: dict[str, str]) -> Plan:
    stops = []
    for stop in sortie.waypoints:
        name = names.get(stop.request_id or "", stop.request_id)
        service = stop.service and replace(stop.service, id=name or "")
        stops.append(replace(stop, request_id=name, service=service))
    return replace(sortie, waypoints=tuple(stops))
