"""Several batteries, for users who are served overhead."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.model import Plan, Problem, Request
from uav_planner.model.sorties import joined, sortie_problem
from uav_planner.solve.annealing.budget import Budget, side_by_side
from uav_planner.solve.instance import Instance
from uav_planner.solve.multi_trip import proof
from uav_planner.solve.multi_trip.flights import OneBattery, Outline, fly
from uav_planner.solve.multi_trip.speeds import Timer, Timing, UnsettledError
from uav_planner.solve.options import Options, WarmStart
from uav_planner.solve.ranking import GAP, Rank, best_of
from uav_planner.solve.routes.job import Job, Sorties
from uav_planner.solve.routes.sharing import Sharing

# Shares of what is left of the budget.
_FOR_A_GLANCE, _FOR_ONE_BATTERY, _FOR_SHARING, _FOR_SHARING_IN_TIME = 0.3, 0.3, 0.93, 0.8
_NEARLY_ONE = 1.15  # batteries' worth, up to which the search for one may do without a swap
_USERS_PER_ROUND = 6  # so that a small job ends early
_TIMED_HOPS = 6000  # in all the tries for the weights
_CAUTIONS = 0.002, 0.01, 0.03  # shares of each battery that are kept back, if the tables read low


class Found(NamedTuple):
    plan: Plan | None  # if it serves anyone
    serves_the_most: bool = False  # that is proven
    with_one_more: Callable[[], set[str]] = set  # whom a plan for one more battery would serve


def search(
    problem: Problem, requests: list[Request], budget: Budget, options: Options, solver: OneBattery
) -> Found:
    return _Run(Job(Instance(problem, requests)), budget, options, solver).result()


class _Run:
    def __init__(self, job: Job, budget: Budget, options: Options, solver: OneBattery) -> None:
        self._job = job
        self._budget = budget
        self._options = options
        self._solver = solver
        self._requests = list(job.instance.requests)
        self._warm = self._sites_of(options.warm_start[: job.problem.batteries])
        self._timer = Timer(job)

    def result(self) -> Found:
        job, budget = self._job, self._budget
        sharing = self._sharing(self._options.seed)
        # It counts on the clock alone, so that one battery's search is the same with spare ones.
        with budget.twin(bool).part(_FOR_A_GLANCE) as part:
            if not self._warm:
                sharing.begin(part)
            sharing.settle(part)
        if len(self._requests) <= proof.MAX_USERS:
            return self._proven(self._best_of(sharing))
        plans = [self._on_one_battery(sharing)]
        if (
            not (plans[0] and len(plans[0].order) == len(self._requests))
            or job.instance.has_openings
        ):

            def improved(part: Budget, seed: int) -> Sharing:
                own = sharing if seed == self._options.seed else self._sharing(seed)
                own.take(routes)
                own.improve(part, rounds=1 + len(self._requests) // _USERS_PER_ROUND)
                return own

            routes = sharing.search.routes
            with budget.part(_FOR_SHARING_IN_TIME if job.has_deadlines else _FOR_SHARING) as part:
                found = side_by_side(improved, part, self._options.seed, self._options.threads)
            best = self._best_of(best_of(found, lambda each: each.search.rank))
            plans.append(self._flown(best, budget))
        return Found(best_of(plans, self._rank))

    def _sites_of(self, sorties: Sequence[WarmStart]) -> Sorties:
        """Each user once."""
        seen, found = set[int](), list[list[int]]()
        for each in sorties:
            sites = self._job.instance.numbers(each.order if isinstance(each, Plan) else each)
            found.append([site for site in sites if site not in seen])
            seen.update(sites)
        return found if seen else []

    def _sharing(self, seed: int) -> Sharing:
        sharing = Sharing(*self._job.overhead, seed)
        if self._warm:
            sharing.take(self._warm)
        return sharing

    def _rank(self, plan: Plan | None) -> Rank:
        if plan is None:
            return 0.0, math.inf
        return self._job.priority([self._job.instance.numbers(plan.order)]), plan.energy

    def _on_one_battery(self, sharing: Sharing) -> Plan | None:
        """By the search for one, which is stronger, if one may do."""
        search, budget = sharing.search, self._budget
        if search.rank[1] > _NEARLY_ONE * self._job.first_allowance:
            return None
        problem = sortie_problem(self._job.problem, self._requests)
        order = [self._requests[site - 1].id for sortie in self._warm for site in sortie]
        if len(search.network.routes) > 1 or not search.serves_all:
            with budget.part(_FOR_ONE_BATTERY) as part:
                plan = self._solver.search(problem, part, order)
            if plan.unserved or self._job.instance.has_openings:
                return joined([plan]) if plan.order else None
            order = list(plan.order)
        return joined([self._solver.search(problem, budget, order)])

    def _timed(self, sorties: Sorties) -> proof.Best | None:
        """Raises UnsettledError."""
        sorties = self._job.tidied(sorties)
        timing = self._timer.time(sorties, max(_TIMED_HOPS // self._job.depot, 1))
        return timing and proof.Best(sorties, self._job.priority(sorties), timing)

    def _best_of(self, sharing: Sharing) -> proof.Best:
        """The warm start may fit only at its exact speeds, which the tables do not have."""
        found = None
        with contextlib.suppress(UnsettledError):
            for caution in _CAUTIONS:
                if found := self._timed(sharing.search.routes):
                    break
                sharing.keep_back(caution)
        candidates = [found or self._by_the_tables(sharing)]
        with contextlib.suppress(UnsettledError):
            candidates += filter(None, [self._timed(self._warm) if self._warm else None])
        return best_of(candidates, lambda each: each.rank)

    def _by_the_tables(self, sharing: Sharing) -> proof.Best:
        job, search = self._job, sharing.search
        sorties = job.tidied(everyone := search.routes)
        limits = job.latest_landings(search)
        land_by = [
            limits[number]
            for number, sortie in enumerate(everyone)
            if sortie or not (number or job.is_fresh)
        ]
        return proof.Best(
            sorties, job.priority(sorties), Timing(search.rank[1], land_by or [math.inf])
        )

    def _flown(self, best: proof.Best, budget: Budget | None) -> Plan | None:
        outlines = [
            Outline([self._requests[site - 1] for site in sortie], limit)
            for sortie, limit in zip(best.sorties, best.timing.land_by, strict=True)
        ]
        flown = fly(self._job.problem, self._requests, outlines, self._solver, budget)
        return joined(flown) if any(sortie.order for sortie in flown) else None

    def _proven(self, first: proof.Best) -> Found:
        job, budget, batteries = self._job, self._budget, self._job.problem.batteries
        best, is_whole = proof.Proof(job, batteries).run(first, budget)
        plan = self._flown(best, None)
        if not is_whole or len(plan.order if plan else ()) != sum(map(len, best.sorties)):
            return Found(plan)

        def with_one_more() -> set[str]:
            enough = best._replace(timing=Timing(0.0, []))
            better = proof.Proof(job, batteries + 1).run(enough, budget)[0]
            return {self._requests[site - 1].id for sortie in better.sorties for site in sortie}

        if plan:
            bound = min(best.timing.energy, plan.energy) * (1.0 - 0.1 * GAP)
            plan = replace(plan, lower_bound=bound, proven=bound >= plan.energy * (1.0 - GAP))
        return Found(plan, serves_the_most=True, with_one_more=with_one_more)
