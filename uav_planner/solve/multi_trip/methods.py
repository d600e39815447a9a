"""What the entry point calls for several batteries."""

import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from uav_planner.model import Plan, Problem, Request, Unserved
from uav_planner.model.sorties import joined, latest_landings
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.close_enough import methods as ranged
from uav_planner.solve.multi_trip import proof, reasons
from uav_planner.solve.multi_trip.flights import OneBattery, Outline, WarmStart, fly
from uav_planner.solve.multi_trip.job import Job, Sorties
from uav_planner.solve.multi_trip.search import Search
from uav_planner.solve.multi_trip.speeds import Timer, Timing, UnsettledError
from uav_planner.solve.multi_trip.tables import Tables, scaled, tables_of
from uav_planner.solve.overhead.optimal import GAP, MOST_THREADS

# Shares of what is left of the budget.
_FOR_A_GLANCE, _FOR_SHARING, _FOR_SHARING_IN_TIME, _FOR_A_ROUND = 0.05, 0.97, 0.8, 0.45
_FOR_ONE_BATTERY, _FOR_SHARING_RANGES = 0.3, 0.25
_NEARLY_ONE = 1.25  # batteries' worth, up to which the search for one may do without a swap
_TIMED_HOPS = 6000  # in all the tries for the weights
_CAUTION = 1.02  # on what ranges saved in the round before


def search(
    problem: Problem,
    requests: list[Request],
    budget: Budget,
    solver: OneBattery,
    *,
    seed: int,
    warm_start: Sequence[WarmStart],
    threads: int,
) -> tuple[Plan | None, list[Unserved]]:
    """The plan, if it serves anyone, and those that it leaves out."""
    impossible = reasons.impossible_alone(problem, requests)
    gone = {entry.id for entry in impossible}
    if not (possible := [user for user in requests if user.id not in gone]):
        return None, impossible
    run = _Run(problem, possible, solver, seed, threads)
    run.search(budget, warm_start[: problem.batteries])
    plan = joined(run.flown) if any(sortie.order for sortie in run.flown) else None
    served = set(plan.order if plan else ())
    left_out, helped = [user for user in possible if user.id not in served], set[str]()
    if plan and left_out and len(run.flown) == problem.batteries:
        helped = reasons.served_by_one_more(problem, plan, left_out) or run.with_one_more(budget)
    is_proven = run.proven is not None and len(served) == sum(map(len, run.proven.sorties))
    if plan and run.proven and is_proven:
        bound = min(run.proven.timing.energy, plan.energy) * (1.0 - 0.1 * GAP)
        plan = replace(plan, lower_bound=bound, proven=bound >= plan.energy * (1.0 - GAP))
    return plan, [*impossible, *reasons.crowded_out(problem, left_out, helped, is_proven)]


class _Run:
    def __init__(
        self, problem: Problem, requests: list[Request], solver: OneBattery, seed: int, threads: int
    ) -> None:
        self._problem, self._requests, self._solver = problem, requests, solver
        self._seed, self._threads = seed, min(threads, MOST_THREADS)
        self._is_ranged = problem.has_ranges
        is_detoured = self._is_ranged and problem.airspace
        self._job = Job(problem, ranged.stand_ins(problem, requests) if is_detoured else requests)
        self._timer = Timer(self._job)
        self.flown: list[Plan] = []
        self.proven: proof.Best | None = None

    def search(self, budget: Budget, warm_start: Sequence[WarmStart]) -> None:
        tables, warm = tables_of(self._job), self._sites_of(warm_start)
        if self._is_ranged:
            self._with_ranges(tables, budget, warm_start)
            return
        with budget.part(_FOR_A_GLANCE) as part:
            found = self._shared(tables, part, warm)
        if len(self._requests) <= proof.MAX_USERS:
            self._prove(found, warm, budget)
            return
        used = [sortie for sortie in found.sorties if sortie]
        is_done = len(used) == 1 and len(used[0]) == len(self._requests)
        if not is_done or self._job.instance.has_openings:
            self._try_one_battery(found.sorties, -found.score[1], budget)
            with budget.part(_FOR_SHARING_IN_TIME if tables.has_windows else _FOR_SHARING) as part:
                found = self._shared(tables, part, found.sorties, found)
        best = self._best_of(found, warm)
        self._offer(self._outlines(best.sorties, best.timing.land_by), budget)

    def _sites_of(self, sorties: Sequence[WarmStart]) -> Sorties:
        """Each user once."""
        seen, found = set[int](), list[list[int]]()
        for each in sorties:
            sites = self._job.instance.numbers(each.order if isinstance(each, Plan) else each)
            found.append([site for site in sites if site not in seen])
            seen.update(sites)
        return found

    def _shared(
        self, tables: Tables, budget: Budget, warm: Sorties, own: Search | None = None
    ) -> Search:
        """The best of as many searches as there are threads. `own` is one to go on with."""

        def run(number: int) -> Search:
            seed = self._seed + (number << 32)
            search = own if own and not number else Search(tables, batteries, seed, warm)
            search.improve(budget.twin(lambda: False) if number else budget)
            return search

        batteries = self._problem.batteries
        with ThreadPoolExecutor(self._threads) as pool:
            others = pool.map(run, range(1, self._threads))
            return max((run(0), *others), key=lambda search: search.score)

    def _timed(self, sorties: Sorties) -> proof.Best | None:
        sorties = self._job.tidied(sorties)
        with contextlib.suppress(UnsettledError):
            if timing := self._timer.time(sorties, max(_TIMED_HOPS // self._job.depot, 1)):
                return proof.Best(sorties, self._job.priority(sorties), timing)
        return None

    def _by_the_tables(self, found: Search) -> proof.Best:
        job, limits = self._job, found.limits()
        sorties = job.tidied(everyone := found.sorties)
        land_by = [
            job.touchdown(limit)
            for number, (sortie, limit) in enumerate(zip(everyone, limits, strict=True))
            if sortie or not (number or job.is_fresh)
        ]
        timing = Timing(-found.score[1], land_by or [math.inf])
        return proof.Best(sorties, job.priority(sorties), timing)

    def _best_of(self, found: Search, warm: Sorties) -> proof.Best:
        """The warm start may fit only at its exact speeds, which the tables do not have."""
        options = [self._timed(warm)] if warm else []
        options.append(self._timed(found.sorties) or self._by_the_tables(found))
        return max(filter(None, options), key=lambda each: _rank(each.priority, each.timing.energy))

    def _prove(self, found: Search, warm: Sorties, budget: Budget) -> None:
        best, is_whole = proof.Proof(self._job, self._problem.batteries).run(
            self._best_of(found, warm), budget
        )
        self.proven = best if is_whole else None
        self._offer(self._outlines(best.sorties, best.timing.land_by), None)

    def with_one_more(self, budget: Budget) -> set[str]:
        """Those who gain from a plan that is made anew for one more battery."""
        if not self.proven:
            return set()
        enough = self.proven._replace(timing=Timing(0.0, []))
        better = proof.Proof(self._job, self._problem.batteries + 1).run(enough, budget)[0]
        return {self._requests[site - 1].id for sortie in better.sorties for site in sortie}

    def _try_one_battery(self, sorties: Sorties, energy: float, budget: Budget) -> None:
        if energy <= _NEARLY_ONE * self._job.first_allowance:
            everyone = dict.fromkeys(site for sortie in sorties for site in sortie)
            everyone |= dict.fromkeys(range(1, self._job.depot))
            with budget.part(_FOR_ONE_BATTERY) as part:
                self._offer(self._outlines([list(everyone)], [math.inf]), part)

    def _outlines(self, sorties: Sorties, land_by: list[float]) -> list[Outline]:
        return [
            Outline([self._requests[site - 1] for site in sortie], limit)
            for sortie, limit in zip(sorties, land_by, strict=True)
        ]

    def _offer(self, outlines: list[Outline], budget: Budget | None) -> list[Plan]:
        priority = {user.id: user.priority for user in self._requests}

        def rank(sorties: list[Plan]) -> tuple[float, float]:
            served = math.fsum(priority[name] for sortie in sorties for name in sortie.order)
            return _rank(served, sum(sortie.energy for sortie in sorties))

        flown = fly(self._problem, self._requests, outlines, self._solver, budget)
        while len(flown) > 1 and not flown[-1].order:
            flown.pop()
        self.flown = max(self.flown, flown, key=rank) if self.flown else flown
        return flown

    def _with_ranges(self, tables: Tables, budget: Budget, warm_start: Sequence[WarmStart]) -> None:
        """First a plan to learn from what the ranges save, and then one that counts on that."""
        with budget.part(_FOR_A_ROUND) as first_round:
            if any(warm := self._sites_of(warm_start)):
                flown = self._offer(self._as_before(warm, warm_start), first_round)
            else:
                flown = self._share_and_fly(tables, first_round, [])
        sorties = self._sites_of(flown)
        if not any(sorties):
            return
        if len(flown) == 1 and len(sorties[0]) == len(self._requests):
            if not self._job.instance.has_openings:
                self._offer(self._as_before(sorties, flown), budget)
                return
        else:
            self._try_one_battery(sorties, sum(sortie.energy for sortie in flown), budget)
        tables = scaled(self._job, tables, *self._shares(tables, sorties, flown))
        self._share_and_fly(tables, budget, sorties)

    def _as_before(self, sorties: Sorties, plans: Sequence[WarmStart]) -> list[Outline]:
        guides = [each if isinstance(each, Plan) else None for each in plans]
        later = [guide for guide in guides[1:] if guide]
        land_by = [math.inf] * len(plans)
        if len(later) == len(plans) - 1 > 0:
            land_by = latest_landings(self._problem, [later[0], *later])
        pairs = zip(self._outlines(sorties, land_by), guides, strict=True)
        return [outline._replace(guide=guide) for outline, guide in pairs]

    def _share_and_fly(self, tables: Tables, budget: Budget, warm: Sorties) -> list[Plan]:
        with budget.part(_FOR_SHARING_RANGES) as part:
            best = self._by_the_tables(self._shared(tables, part, warm))
        return self._offer(self._outlines(best.sorties, best.timing.land_by), budget)

    def _shares(self, tables: Tables, sorties: Sorties, flown: list[Plan]) -> tuple[float, float]:
        """Of the time and energy that serving overhead would take, climbs and descents apart."""
        job, real, overhead = self._job, np.zeros(2), np.zeros(2)
        vertical_time = job.turnaround - self._problem.swap_time
        for number, (sortie, plan) in enumerate(zip(sorties, flown, strict=True)):
            if not sortie:
                continue
            first = job.depot if number else 0
            hops = [first, *sortie], [*sortie, job.depot]
            vertical = job.leaving[first] + job.arriving[job.depot]
            aloft = job.instance.climb[0] + job.instance.descent[0] if not number else vertical_time
            real += plan.landing - plan.takeoff - aloft, plan.energy - vertical
            overhead[0] += tables.time[-1][hops].sum() - job.turnaround
            overhead[1] += tables.energy[0][hops].sum() - vertical
        time, energy = np.clip(_CAUTION * real / np.maximum(overhead, 1e-9), 0.01, 1.0).tolist()
        return time, energy


def _rank(priority: float, energy: float) -> tuple[float, float]:
    """Higher is better."""
    return float(f"{priority:.12g}"), -energy
