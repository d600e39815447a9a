"""Makes the sorties of an outline hold, one after another, with the batteries that there are."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.model import Plan, Problem, Request, Start
from uav_planner.model.sorties import (
    after_sorties,
    is_parked,
    latest_landings,
    leaving_at,
    next_start,
    shifted,
    slack_of,
    sortie_problem,
    without_flight_time,
)
from uav_planner.model.vertical import least_flight_time
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.multi_trip.flights import nearest_others
from uav_planner.solve.options import WarmStart
from uav_planner.solve.orders import path_for, way_home

# For a problem with no dock and no max_flight_time.
Search = Callable[[Problem, Budget, Sequence[WarmStart]], Plan]

_ROUNDING = 1e-7  # s
_BEFORE_A_WINDOW = 120.0  # s that a sortie is given to get there
_FOR_A_SORTIE = 0.4  # of what is left of the budget


class _Way(NamedTuple):
    """To begin the next sortie."""

    start: Start
    keeps_battery: bool


def begun(problem: Problem, sorties: list[Plan]) -> list[Plan]:
    """Sorties from the ground, after an empty one if the battery will not do as it is."""
    if not (sorties and is_parked(problem)):
        return sorties
    first = sorties[0]
    if first.keeps_battery and first.energy <= problem.energy_budget:
        start = problem.initial_state.time
        return [replace(first, keeps_battery=False, start_time=start), *sorties[1:]]
    return [way_home(sortie_problem(problem, ()), []), *sorties]


class Chain:
    def __init__(
        self, problem: Problem, users: Sequence[Request], search: Search, budget: Budget
    ) -> None:
        self._problem = problem
        self._users = {user.id: user for user in users}
        self._search = search
        self._budget = budget
        self._flown: list[Plan] = []
        self._left_out: list[Request] = []
        self._energy_to_come = 0.0  # of the outline's sorties that have yet to be added

    def fly(self, imagined: Problem, outline: Plan) -> list[Plan]:
        """The outline is a plan for the `imagined` batteries."""
        drafts = outline.sorties
        self._left_out = [user for user in self._users.values() if user.id not in outline.order]
        for number, land_by in enumerate(latest_landings(imagined, drafts)):
            draft = drafts[number]
            if draft.order and (number or is_parked(self._problem)):
                slack = min(slack_of(imagined, draft), land_by - draft.landing)
                self._energy_to_come = sum(each.energy for each in drafts[number:])
                self._add_others(before=draft.takeoff + max(slack, 0.0))
            if draft.order or not (number or is_parked(self._problem)):
                self._add(draft, land_by + _ROUNDING, drafts[number + 1 :])
        self._add_others(before=math.inf)
        return self._sorties

    @property
    def _sorties(self) -> list[Plan]:
        return begun(self._problem, self._flown)

    def _ways(self, needed: float, later: Sequence[Plan] = (), worth: float = 0.0) -> list[_Way]:
        """The same battery first. The last one keeps back what worthier sorties need."""
        problem, sorties = self._problem, self._sorties
        if not (sorties or is_parked(problem)):
            starts = [_Way(replace(problem.initial_state, energy=problem.initial_energy), False)]
        else:
            landed = after_sorties(problem, sorties)
            may_keep = problem.may_land or not sorties
            choices = [True] * may_keep + [False] * (self._spares > 0)
            starts = [
                _Way(next_start(problem, landed, needed, keeps_battery=keeps), keeps)
                for keeps in choices
            ]
        if self._spares or problem.vehicle.charging_power or not (starts and problem.may_land):
            return starts
        (way,) = starts
        kept = sum(each.energy for each in later if self._worth(each) > worth)
        energy = max((way.start.energy or 0.0) - kept, 0.0)
        return [way._replace(start=replace(way.start, energy=energy))]

    @property
    def _spares(self) -> int:
        return (
            self._problem.batteries - 1 - sum(not each.keeps_battery for each in self._sorties[1:])
        )

    def _worth(self, sortie: Plan) -> float:
        """Its priority for each joule."""
        return sum(self._users[name].priority for name in sortie.order) / max(sortie.energy, 1e-9)

    def _add(self, draft: Plan, land_by: float, later: Sequence[Plan]) -> None:
        own = [self._users[name] for name in draft.order]
        ways = self._ways(draft.energy, later, self._worth(draft))
        # A limit on time was only guessed at, so there may be room for more.
        may_hold_more = self._left_out and math.isfinite(self._problem.vehicle.max_flight_time)
        tries = () if may_hold_more else self._tries(draft, own, ways, land_by)
        found = next(filter(None, tries), None)
        if found is None and ways:
            found = self._searched(own, self._left_out, ways[-1], draft, land_by)
        served = set(found.order if found else ())
        self._left_out = [user for user in (*self._left_out, *own) if user.id not in served]
        if found and (served or not (self._flown or is_parked(self._problem))):
            self._flown.append(found)

    def _tries(
        self, draft: Plan, own: list[Request], ways: list[_Way], land_by: float
    ) -> Iterator[Plan | None]:
        """As it is if that can be, and then for the sake of the later sorties if that can be."""
        for way in ways:
            yield self._as_it_is(draft, way, land_by)
        for limit, way in itertools.product(dict.fromkeys((land_by, math.inf)), ways):
            problem = sortie_problem(self._problem, own, way.start, limit)
            plan = path_for(problem, draft.order, draft)
            yield plan and replace(plan, keeps_battery=way.keeps_battery)

    def _as_it_is(self, draft: Plan, way: _Way, land_by: float) -> Plan | None:
        problem, start = self._problem, way.start
        vehicle, delay = problem.vehicle, max(start.time - draft.takeoff, 0.0)
        is_covered = draft.energy <= (start.energy or 0.0) - vehicle.reserve_energy
        took_off = draft.takeoff if start.took_off is None else start.took_off
        is_short = draft.landing - took_off <= vehicle.max_flight_time
        slack = min(slack_of(problem, draft), min(land_by, problem.return_by) - draft.landing)
        waits = any(stop.earliest > stop.arrival for stop in draft.waypoints)
        if draft.order and not (is_covered and is_short and delay <= max(slack * (not waits), 0.0)):
            return None
        plan = shifted(draft, delay) if delay else draft
        return replace(plan, start_time=start.time, keeps_battery=way.keeps_battery, parts=())

    def _searched(
        self,
        own: list[Request],
        others: list[Request],
        way: _Way,
        draft: Plan | None,
        land_by: float,
    ) -> Plan:
        """With a chance for the nearest of the others."""
        problem, start = self._problem, way.start
        in_time = [user for user in others if user.deadline > start.time]
        users = [*own, *nearest_others(in_time, own, problem)]
        sortie = sortie_problem(problem, users, start, land_by)
        if math.isinf(problem.vehicle.max_flight_time):
            sortie = without_flight_time(sortie)
        elif draft:
            sortie = leaving_at(sortie, max(start.time, draft.takeoff))
        else:
            leaves = (user.earliest - 0.5 * least_flight_time(problem, user) for user in users)
            sortie = leaving_at(sortie, max(start.time, min(leaves, default=0.0)))
        with self._budget.part(_FOR_A_SORTIE) as part:
            plan = self._search(sortie, part, [draft or []])
        return replace(plan, start_time=start.time, keeps_battery=way.keeps_battery)

    def _add_others(self, before: float) -> None:
        """Sorties for those who are left out, and could not wait until after the next one."""
        may_add = self._problem.may_land or math.isinf(before)
        while may_add and self._add_another(before):
            pass

    def _add_another(self, before: float) -> bool:
        landed = self._flown[-1].landing if self._flown else 0.0
        is_last = math.isinf(before)
        users = [
            u for u in self._left_out if u.deadline > landed and (is_last or u.deadline < before)
        ]
        if not (users and (is_last or self._has_plenty(users))):
            return False
        soonest = min(user.earliest for user in users)
        for way in self._ways_for_others(soonest):
            found = self._searched([], users, way, None, before)
            if found.order:
                self._flown.append(self._with_least_charging(found, way, before))
                self._left_out = [user for user in self._left_out if user.id not in found.order]
                return True
        return False

    def _has_plenty(self, users: Sequence[Request]) -> bool:
        """Whether a sortie for them would leave the later ones their energy."""
        if self._problem.vehicle.charging_power:
            return True
        left = after_sorties(self._problem, self._sorties).energy or 0.0
        seconds = max(least_flight_time(self._problem, user) for user in users)
        needed = 2.0 * seconds * self._problem.vehicle.holding_power() + self._energy_to_come
        return left - self._problem.vehicle.reserve_energy > needed

    def _ways_for_others(self, soonest: float) -> list[_Way]:
        """With the charge that there is by their first window, and then with a full one."""
        ways = self._ways(needed=math.inf)
        vehicle = self._problem.vehicle
        if not (ways and vehicle.charging_power):
            return ways
        landed = after_sorties(self._problem, self._sorties)
        time = max(soonest - _BEFORE_A_WINDOW, landed.time)
        energy = vehicle.recharged(landed.energy or 0.0, time - landed.time)
        return [_Way(replace(landed, time=time, energy=energy), True), *ways]

    def _with_least_charging(self, found: Plan, way: _Way, before: float) -> Plan:
        soonest = self._ways(found.energy)[0]
        if not (way.keeps_battery and soonest.start.time < way.start.time):
            return found
        users = [self._users[name] for name in found.order]
        own = sortie_problem(self._problem, users, soonest.start, before)
        sooner = path_for(own, found.order, found)
        return replace(sooner, keeps_battery=True) if sooner else found
