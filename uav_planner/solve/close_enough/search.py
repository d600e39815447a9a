"""The search for a job with ranges, in rounds.

The search over routes shares and orders the users. Each sortie's path is then refined by flying
it, and the next round learns from that what the sorties really take.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Plan
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import below, random_state
from uav_planner.solve.close_enough.best import TOLERANCE, Best
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.outline import EXACT, outline, with_what_holds
from uav_planner.solve.close_enough.refining import HOT, WARM, Refiner
from uav_planner.solve.close_enough.sketch import Lesson, Sketch
from uav_planner.solve.close_enough.world import Field, Guide
from uav_planner.solve.ranking import Rank, outranks
from uav_planner.solve.routes.sharing import Sharing
from uav_planner.solve.speeds.prices import top_price

# Shares of what is left of the budget.
_FOR_A_FIRST_ORDER, _FOR_A_FIRST_FLIGHT = 0.2, 0.1
_FOR_AN_ORDER, _FOR_A_FLIGHT, _FOR_MENDING = 0.35, 0.45, 0.5
_FOR_AS_MANY = 0.75  # of the time for an order; the rest tries to do with one sortie fewer
_STRETCH = 1.02  # of the allowances, with which that is tried
_PATHS_STAND_BY, _LAST_ROUND_BY = 0.5, 0.8  # of the budget
_MOST_ROUNDS, _MOST_MENDINGS, _USERS_PER_ROUND = 12, 3, 12
_TO_LEARN = 3.5  # iterations for each user, with fewer of which there is no good second flight
_FOR_A_KNOWN_PATH = 0.2  # of the time that a new one gets
_POLISH = 0.02  # the heat for a path that has been flown before
# Changes for each user of a path. It needs the fewest to keep the rules, whatever the clock says.
_FEWEST_CHANGES, _FIRST_CHANGES, _CHANGES, _LAST_CHANGES = 80, 400, 2000, 3000
_FITTING_CHANGES, _MOST_FITTING_CHANGES = 1500, 40_000
_FEWEST_USERS = 4  # that a sortie's changes are counted for, if it may take others in
# Shares of the energy that are allowed for beyond what was learnt. The first grows whenever
# someone did not fit after all.
_CAUTION, _MOST_CAUTION, _AFTER_A_ROUGH_FLIGHT, _DARING = 0.005, 0.04, 0.007, -0.012


class Sortie(NamedTuple):
    users: list[int]
    land_by: float = math.inf
    path: np.ndarray | None = None  # to start from
    takeoff: float = 0.0  # if it is worth waiting for

    @property
    def need(self) -> float:
        """Its claim on the time for refining."""
        return (len(self.users) + 1) * (1.0 if self.path is None else _FOR_A_KNOWN_PATH)


class Flown(NamedTuple):
    """A sortie that keeps every rule."""

    users: list[int]
    path: np.ndarray
    delay: float
    rank: Rank
    takeoff: float
    landing: float
    slack: float  # s by which it could be later
    lesson: Lesson


def rank_of(flown: Sequence[Flown]) -> Rank:
    return math.fsum(each.rank[0] for each in flown), math.fsum(each.rank[1] for each in flown)


class Search:
    def __init__(self, field: Field, home: Plan, budget: Budget, seed: int) -> None:
        """`home` is the first sortie, should that serve nobody."""
        self._field = field
        self._home = home
        self._budget = budget
        self._sketch = sketch = Sketch(field, is_hurried=budget.iterations < _TO_LEARN * field.size)
        self._random = random_state(seed)
        self._sharing = Sharing(sketch.network, sketch.landscape, seed)
        self._caution = _CAUTION
        self._last: list[Flown] = []
        self._best: list[Flown] = []

    def run(self, warm_start: list[Sortie], rivals: list[Sortie]) -> list[Flown]:
        """No sorties, if it serves nobody. Each of the `rivals` is a plan for the first battery."""
        budget, users = self._budget, self._field.size
        if not warm_start:
            with budget.part(_FOR_A_FIRST_ORDER) as part:
                self._sharing.begin(part)
                self._sharing.improve(part, rounds=1)
        with budget.part(_FOR_A_FIRST_FLIGHT) as part:
            for rival in rivals:
                self._fly([rival], part, _FIRST_CHANGES)
            first = self._fly(warm_start or self._proposal(), part, _FIRST_CHANGES)
        self._learn(first, self._caution if warm_start else _AFTER_A_ROUGH_FLIGHT)
        for number in range(min(1 + users // _USERS_PER_ROUND, _MOST_ROUNDS)):
            self._round(may_dare=bool(number or warm_start))
            if budget.used > _LAST_ROUND_BY:
                break
        self._add_sorties()
        if budget.used < 1.0:
            self._fly(self._as_flown(self._best), budget, _LAST_CHANGES)
        return self._best

    def _add_sorties(self) -> None:
        """A spare battery may serve those who did not fit after all, or whom the sketch gave up."""
        users, tries = self._field.users, _MOST_MENDINGS
        planned = [user for route in self._sharing.search.routes for user in route]
        each_alone = np.lexsort((-users.due, -users.priority))[:-2, None].tolist()
        for group in (planned, *each_alone):
            while tries and (waiting := self._for_a_spare_battery(group)):
                best = self._best
                with self._budget.part(_FOR_A_FIRST_FLIGHT) as part:
                    self._fly([*self._as_flown(best), Sortie(waiting)], part, _FIRST_CHANGES)
                if self._best is best:
                    tries -= 1
                    break

    def _for_a_spare_battery(self, group: list[int]) -> list[int]:
        """Those of them who are left out, and whom one more sortie could still be in time for."""
        best, field = self._best, self._field
        if len(best) >= field.problem.batteries or self._budget.is_called_off:
            return []
        landing = best[-1].landing - field.epoch if best else -math.inf
        left_out = [user for user in group if not any(user in each.users for each in best)]
        return [user for user in left_out if field.users.due[user] > landing]

    def _round(self, *, may_dare: bool) -> None:
        """One that dares counts on a little less than was needed, which may save a sortie."""
        budget, sharing = self._budget, self._sharing
        is_whole = sum(len(each.users) for each in self._best) == self._field.size
        if dares := may_dare and is_whole and below(self._random, 2):
            self._learn(self._best, _DARING)
        with budget.part(_FOR_AN_ORDER) as part:
            sharing.settle(part)
            with part.part(_FOR_AS_MANY) as own:
                sharing.improve(own, rounds=1)
            sharing.try_one_fewer(part, _STRETCH)
        for attempt in range(1 + _MOST_MENDINGS if budget.used < 1.0 else _MOST_MENDINGS - 1):
            hoped = sharing.search.rank[0], math.inf
            is_needed = outranks(hoped, rank_of(self._best)) and not budget.is_called_off
            if budget.used >= 1.0 and not is_needed:
                return
            with budget.part(_FOR_MENDING if attempt else _FOR_A_FLIGHT) as part:
                flown = self._fly(self._proposal(), part, _CHANGES, WARM if attempt else HOT)
            # Whoever did not fit after all needs another place.
            is_short = outranks(hoped, rank_of(flown)) and not dares
            self._caution = min(4.0 * self._caution, _MOST_CAUTION) if is_short else self._caution
            self._learn(flown, self._caution)
            if not is_short:
                return
            if not sharing.search.serves_all:
                with budget.part(_FOR_MENDING) as part:
                    sharing.tidy(part)

    def _learn(self, flown: list[Flown], caution: float) -> None:
        lessons, seen = [], set[int]()
        for lesson in (each.lesson for each in flown):
            lessons.append(
                lesson._replace(users=[user for user in lesson.users if user not in seen])
            )
            seen.update(lesson.users)
        if seen:
            self._sketch.learn(lessons, caution)
        self._sharing.take([lesson.users for lesson in lessons])

    def _proposal(self) -> list[Sortie]:
        """The search's routes. A sortie that cannot go slower need not be told when to land."""
        search, job = self._sharing.search, self._sketch.job
        may_dawdle = top_price(self._field.world.physics) or search.network.has_openings
        routes, land_by = search.routes, job.latest_landings(search)
        known = {tuple(each.users): each for each in self._last}
        sorties = []
        for number, users in enumerate(routes):
            has_limit = may_dawdle and any(routes[number + 1 :])
            sortie = Sortie(users, land_by[number] if has_limit else math.inf)
            if (same := known.get(tuple(users))) and self._budget.used > _PATHS_STAND_BY:
                sortie = sortie._replace(path=same.path, takeoff=same.takeoff)
            sorties.append(sortie)
        return sorties

    def _as_flown(self, flown: list[Flown]) -> list[Sortie]:
        sorties, slack = list[Sortie](), math.inf
        for each in reversed(flown):
            land_by = each.landing + slack + TOLERANCE
            sorties.insert(0, Sortie(each.users, land_by, each.path, each.takeoff))
            slack = min(slack, each.slack)
        return sorties

    def _fly(
        self, sorties: Sequence[Sortie], budget: Budget, changes: float, heat: float = HOT
    ) -> list[Flown]:
        """One after another. Each may take in whoever is left out so far."""
        flown: list[Flown] = []
        is_free = np.ones(self._field.depot + 1, bool)
        is_free[[site for sortie in sorties for site in sortie.users]] = False
        needs = [sortie.need for sortie in sorties]
        for number, sortie in enumerate(sorties):
            if number and not sortie.users:
                continue
            is_free[sortie.users] = True
            field = self._field.for_sortie(flown[-1].landing if flown else None, sortie.land_by)
            with budget.part(needs[number] / sum(needs[number:])) as part:
                best, (meant, needed) = self._refined(field, sortie, is_free, part, (changes, heat))
            is_free[best.users] = False
            rank = best.priority, float(best.energy + field.climb[1] + field.descent[1])
            lesson = Lesson(meant, needed + field.climb[1] + field.descent[1], meant == best.users)
            landing, slack = best.timing()
            if not best.users:
                rank, landing = (0.0, float(self._home.energy)), self._home.landing
            if best.users or not (number or self._sketch.job.is_fresh):
                takeoff = field.start.time + best.delay
                flown.append(
                    Flown(best.users, best.path, best.delay, rank, takeoff, landing, slack, lesson)
                )
        self._last = flown
        if outranks(rank_of(flown), rank_of(self._best)):
            self._best = flown
        return flown

    def _refined(
        self,
        field: Field,
        sortie: Sortie,
        is_free: np.ndarray,
        budget: Budget,
        effort: tuple[float, float],
    ) -> tuple[Best, tuple[list[int], float]]:
        """And what all who were meant for it take. `effort` is changes per user, and a heat."""
        best, (most, heat) = Best(field), effort
        if sortie.path is not None:
            path, heat = np.vstack((field.path([])[:1], sortie.path[1:])), min(heat, _POLISH)
            may_wait = field.start.on_ground and field.users.earliest.max() > 0.0
            guide = path, max(sortie.takeoff - field.start.time, 0.0) * may_wait
            best.offer(*guide)
        elif self._sketch.is_length:
            best.offer(*(guide := outline(field, sortie.users, EXACT)))
        else:
            path, delay = outline(field, sortie.users)
            guide = with_what_holds(path, [each.path for each in self._last], field.depot), delay
        count = max(len(sortie.users), min(int(is_free.sum()) - 2, _FEWEST_USERS), 1)
        least = _FEWEST_CHANGES * count * (best.users != sortie.users)
        lesson: tuple[list[int], float] = [], 0.0
        if least or budget.used < 1.0:
            near = self._sketch.landscape.neighbours
            near = np.where(is_free[near], near, -1)
            lesson = Refiner(best, guide, near, self._random).run(heat, budget, least, most * count)
        best.leave_soonest()
        return best, lesson if len(lesson[0]) > len(best.users) else (best.users, best.energy)


def fit(field: Field, guide: Guide | None, seconds: float) -> Best:
    """The points and speeds for the field's users in their order. With no limit it repeats."""
    best = Best(field)
    first = guide or outline(field, list(range(1, field.depot)), EXACT)
    if not field.size:
        best.path = routed(field, first[0])
        return best
    changes: float = min(_FITTING_CHANGES * field.size, _MOST_FITTING_CHANGES)
    best.offer(*first)
    heat, changes = (
        (WARM, changes / 4) if guide and len(best.users) == field.size else (HOT, changes)
    )
    nobody, budget = np.empty((0, 0), np.int64), Budget(seconds, None, None)
    Refiner(best, first, nobody, random_state(0)).run(heat, budget, 0.0, changes)
    best.leave_soonest()
    return best
