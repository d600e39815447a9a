"""Runs the searches in turn, each for its share of the budget."""

import math
from dataclasses import dataclass

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.landscape import Scale, neighbours_of
from uav_planner.solve.annealing.rng import below, random_state
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.construction import Builder
from uav_planner.solve.overhead.draft import LENGTH, draft_of, shed_users
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.labels import SEARCH_LEVELS, tables_for
from uav_planner.solve.overhead.pool import Pool
from uav_planner.solve.overhead.reordering import anneal
from uav_planner.solve.overhead.selection import Terms, reselect, selection_from
from uav_planner.solve.overhead.tour import tour_of
from uav_planner.solve.speeds.prices import price_grid, top_price


@dataclass(frozen=True)
class Tuning:
    run_length: float = 0.05
    """Iterations in one annealing run, per user to the power 1.5."""
    fewest_runs: float = 5.0
    """Several short runs beat one long one, down to a third of the length that they would like."""

    hot: float = 2.5
    warm: float = 0.4
    cold: float = 0.05
    """Temperatures for the order, as shares of the scale on which routes differ."""
    full_heat_from: float = 2 / 3
    least_hot: float = 0.15
    """With time for less than that share of one run, it starts cooler, but no cooler than this."""

    least_fine: float = 1.2
    most_fine: float = 20.0
    """For a second's lateness, as multiples of the top price."""
    first_fine: float = 1.5
    urgent_fine: float = 8.0
    """At the start of a run, as multiples of the least; the second while someone is left out."""
    first_fine_in_hovers: float = 0.8
    """Nor does it start below this share of the hover power, where the top price is 0."""
    on_time_share: float = 0.3
    fine_rise: float = 1.2
    fine_fall: float = 0.9
    """The fine moves so that the search spends this share of its moves on time."""

    selection_hot: float = 3.0
    selection_warm: float = 1.0
    selection_cold: float = 0.05
    """Temperatures for whom to serve, as shares of a usual priority."""
    scarce_joule: float = 0.6
    spare_joule: float = 0.2
    """A joule's worth as a share of what the route gets for one, by whether the battery binds."""
    fresh_starts: int = 3
    """Runs that begin around a random user. Annealing rarely moves a route to another region."""


TUNING = Tuning()
# An iteration's worth of work. One unit is a label extended by one hop.
_WORK_PER_ITERATION = 90_000
_WORK_PER_MOVE = 7
_WORK_PER_ROUND, _WORK_PER_PLACE, _WORK_PER_TIMED_PLACE = 180, 1.0, 5.0
_MOST_MOVES = 5000  # between two looks at the clock
_PRIORITY_SPREAD = 4.0  # times the lower quartile; a few higher ones must not set the scale
_BATTERY_BINDS = 0.9  # the share of it that a plan uses
_HOPELESS = 1.1  # a route through everyone that takes this many batteries will not come to fit
_SHORTEST_SHARE = 0.05  # of the budget; a run is not cut below this to leave time for another


def _search_prices(instance: Instance) -> np.ndarray:
    """All the levels but the fine, shared between the prices below 0 and above as each matters."""
    physics, spare = instance.physics, SEARCH_LEVELS - 2
    falling = 0
    if instance.has_openings:
        falling = spare // 2 if top_price(physics) else spare
    prices = price_grid(physics, rising=spare - falling, falling=falling)
    filler = np.arange(1, SEARCH_LEVELS - len(prices)) * 1e-3 * physics.blade_profile_power
    return np.append(prices, prices[-1] + filler)


class LocalSearch:
    """Improves an incumbent, in stages that the caller can put a proof between."""

    def __init__(
        self,
        instance: Instance,
        builder: Builder,
        best: Incumbent,
        budget: Budget,
        *,
        seed: int,
        is_warm: bool = False,
    ) -> None:
        self._instance, self._builder, self._best, self._budget = instance, builder, best, budget
        self._hops, self._is_warm = builder.hops, is_warm
        self._random, self._pool = random_state(seed), Pool(seed)
        self._runs = self._selections = 0
        self._allowance = float(instance.problem.energy_budget)
        prices = _search_prices(instance)
        costs = np.zeros((instance.size + 2, instance.size + 2, len(prices) + 1))
        instance.estimate_costs(prices, costs)
        # A vehicle that is at top speed anyway has a top price of 0, and still needs a fine.
        power = instance.problem.vehicle.power(0.0)
        self._least_fine = TUNING.least_fine * prices[-1] + 0.1 * power
        self._most_fine = TUNING.most_fine * (prices[-1] + power)
        self._tables = tables_for(instance, np.append(prices, prices[-1]), costs)
        self._set_fine(TUNING.first_fine * self._least_fine)
        self._neighbours, self._scale = neighbours_of(self._hops), Scale(self._hops)
        self._may_serve_all = self._could_serve_all()

    def _set_fine(self, fine: float) -> None:
        """Above the top price every hop is at top speed, so its cost is linear in the fine."""
        prices, costs = self._tables.prices, self._tables.costs
        if fine != prices[-1]:
            prices[-1] = fine
            np.add(costs[:, :, -2], (fine - prices[-2]) * self._hops.quickest, out=costs[:, :, -1])

    def _could_serve_all(self) -> bool:
        """False if a quick count of time or energy rules it out."""
        hops = self._hops
        if self._best.serves_all:
            return True
        others = np.diag(np.full(len(hops.due), math.inf))[:-1, 1:-1]
        order = np.argsort(hops.due[1:-1])
        time = np.cumsum((hops.quickest[:-1, 1:-1] + others).min(axis=0)[order])
        energy = (hops.energy[:-1, 1:-1] + others).min(axis=0).sum()
        return bool((time <= hops.due[1:-1][order] + 1e-6).all() and energy <= self._allowance)

    def warm_up(self) -> None:
        """Call each kernel once."""
        self._reorder(self._with_everyone(), TUNING.warm, iterations=0.01, until=1.0)
        self._reselect(iterations=0.01, until=1.0)
        shed_users(self._hops, draft_of(self._hops, self._best.route), 0.0)

    def improve(self, until: float, iterations: float = math.inf) -> None:
        """Search until that share of the budget is used, or for that many iterations."""
        budget = self._budget
        stop = budget.spent + iterations
        run = TUNING.run_length * self._instance.size**1.5
        # A run that must be cut short has no time to cool down from the full heat.
        hot = TUNING.hot * min(budget.iterations / (TUNING.full_heat_from * run), 1.0)
        hot = max(hot, TUNING.least_hot)
        run = min(run, iterations, max(budget.iterations / TUNING.fewest_runs, run / 3))
        while budget.used < until and budget.spent < stop:
            self._run_once(hot, run, until)

    def _run_once(self, hot: float, run: float, until: float) -> None:
        best, budget, warm = self._best, self._budget, min(TUNING.warm, hot)
        turn, self._runs = self._runs, self._runs + 1
        left = until - budget.used
        halfway = budget.used + max(left / 2, min(left, _SHORTEST_SHARE))
        if self._is_warm and turn == 0 and self._may_serve_all:
            self._reorder(self._with_everyone(), warm, run / 2, halfway)
        elif best.serves_all and (turn < 3 or turn % 4 == 0 or not self._pool):
            self._reorder(best.route, hot, run, until)
        elif best.serves_all:
            self._reorder(self._pool.offspring(), warm, run / 2, until)
        elif (
            turn % 3 == 0 or turn in (1, 4) or (self._is_warm and turn == 2)
        ) and self._may_serve_all:
            self._reorder(self._with_everyone(), hot, run, halfway)
        else:
            self._reselect(run, halfway)
            self._reorder(best.route, warm, run / 8, budget.used + left / 16)
            self._builder.fill(best.route)  # a better order leaves room

    def _with_everyone(self) -> np.ndarray:
        """The best route, with each user that it lacks put in shortly before its deadline."""
        hops, route = self._hops, self._best.route
        draft = draft_of(hops, route)
        missing = np.flatnonzero(draft.place < 0)
        missing = missing[np.argsort(hops.due[missing])]
        places = np.searchsorted(draft.finish[: len(route)], hops.due[missing]) - 1
        return np.insert(route, np.clip(places, 1, len(route) - 1), missing)

    def _progress(self, begun: tuple[float, float], iterations: float, until: float) -> float:
        """How far along a run is, by its own iterations or by the budget, whichever is further."""
        used, spent = begun
        by_budget = (self._budget.used - used) / (until - used) if until > used else math.inf
        return max((self._budget.spent - spent) / iterations, by_budget)

    def _reorder(self, route: np.ndarray, heat: float, iterations: float, until: float) -> None:
        """One annealing run."""
        tables, budget = self._tables, self._budget
        if len(route) < 4:
            budget.spent += 0.1
            return
        tour, found, cost = tour_of(tables, route), route.copy(), math.inf
        begun, scale = (
            (budget.used, budget.spent),
            self._scale.along(route if self._best.schedule is None else self._best.route),
        )
        # Enough steps of cooling in a short run, and none that takes long on a long route.
        moves = int(min(_MOST_MOVES, 800 * iterations + 200, 5e5 / len(route))) if COMPILED else 50
        factor = TUNING.first_fine if self._best.serves_all else TUNING.urgent_fine
        hover = self._instance.problem.vehicle.power(0.0)
        fine = max(factor * self._least_fine, TUNING.first_fine_in_hovers * hover)
        on_time, rounds = 0.0, 0
        self._set_fine(fine)
        # Changing the fine rewrites a table, which must stay cheap beside the moves.
        patience = 1 + len(tables.due) ** 2 // (10 * moves)
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            temperature = scale * heat * (TUNING.cold / heat) ** progress
            cost, share, work = anneal(
                tables, tour, self._neighbours, self._random, moves, temperature, found, cost
            )
            budget.spent += (work + _WORK_PER_MOVE * moves) / _WORK_PER_ITERATION
            on_time, rounds = on_time + share, rounds + 1
            if rounds == patience:
                is_too_late = on_time < TUNING.on_time_share * rounds
                fine *= TUNING.fine_rise if is_too_late else TUNING.fine_fall
                fine = min(max(fine, self._least_fine), self._most_fine)
                self._set_fine(fine)
                on_time, rounds = 0.0, 0
        if cost < math.inf:
            if self._best.outranked_by(tables.priority[found].sum(), cost):
                self._best.offer(found)
            if len(found) == len(tables.due):
                self._may_serve_all = cost < _HOPELESS * self._allowance or self._best.serves_all
                self._pool.add(cost, found)

    def _reselect(self, iterations: float, until: float) -> None:
        """One run of ruin and repair."""
        hops, budget, best = self._hops, self._budget, self._best
        turn, self._selections = self._selections, self._selections + 1
        is_fresh = 0 < turn <= TUNING.fresh_starts or turn % 4 == 3
        seed = 1 + int(below(self._random, self._instance.size))
        state = selection_from(hops, self._builder.around(seed) if is_fresh else best.route)
        heat = TUNING.selection_hot if is_fresh or not turn else TUNING.selection_warm
        priorities = hops.priority[1:-1]
        usual = float(
            np.minimum(priorities, _PRIORITY_SPREAD * np.quantile(priorities, 0.25)).mean()
        )
        per_place = _WORK_PER_TIMED_PLACE if hops.has_windows else _WORK_PER_PLACE
        begun = budget.used, budget.spent
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            if state.best.sums[LENGTH] == len(hops.due):
                break
            length = max(state.current.sums[LENGTH], 3.0)
            work = _WORK_PER_ROUND + per_place * length
            rounds = 1 + (int(_WORK_PER_ITERATION / 4 / work) if COMPILED else 0)
            terms = Terms(
                allowance=self._allowance,
                joule_worth=self._joule_worth(usual, state.best.sums[LENGTH]),
                temperature=usual * heat * (TUNING.selection_cold / heat) ** progress,
            )
            reselect(hops, self._tables, self._neighbours, state, terms, self._random, rounds)
            budget.spent += rounds * work / _WORK_PER_ITERATION
        budget.spent += 0.1
        # The grid reads a little low, so a route may be over the battery after all.
        excess = self._builder.offer(state.best)
        if excess < (1.0 - _BATTERY_BINDS) * self._allowance:
            self._allowance -= excess

    def _joule_worth(self, usual_priority: float, length: float) -> float:
        best = self._best
        served = max(len(best.route), length) - 2
        flown = best.energy - self._hops.vertical_energy
        binds = best.energy > _BATTERY_BINDS * self._allowance
        share = TUNING.scarce_joule if binds else TUNING.spare_joule
        return share * usual_priority * served / flown if flown > 0.0 else 0.0
