"""Who serves whom, and in which sortie, by the search over routes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from uav_planner.model import Problem, Unserved
from uav_planner.solve import explain
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.fleet.job import FleetJob
from uav_planner.solve.fleet.search import FleetSearch, tours
from uav_planner.solve.ranking import best_of, outranks
from uav_planner.solve.routes.job import Sorties

Shares = dict[str, list[list[str]]]  # the sorties of each aircraft

# Shares of what is left of the budget.
_FOR_STARTS, _FOR_ONE_FEWER, _BEFORE_THE_TIME, _FOR_THE_TIME = 0.55, 0.25, 0.15, 0.85
_START, _MOST_STARTS = 0.8, 8  # the iterations for each user that one is worth
_TRIES_WITH_FEWER, _TRIES_IN_TIME = 3, 9
_NEARLY_ALL = 0.7  # of the users, in a first plan; with fewer, no search would fit everyone in
_BOLDEST = 1.2  # times the finish that an even sharing would have, for a try
_HOT, _WARM = 0.55, 0.3  # of the full heat


def within_reach(name: str, member: Problem) -> tuple[Problem, list[Unserved]]:
    """With only the requests that this aircraft may serve, and why it cannot serve the others.

    Those that name another aircraft are in neither.
    """
    users = [user for user in member.requests if user.aircraft in (None, name)]
    unserved = explain.ruled_out(member, users)
    gone = {entry.id for entry in unserved}
    return replace(member, requests=[user for user in users if user.id not in gone]), unserved


def assigned(
    members: Mapping[str, Problem],
    budget: Budget,
    seed: int,
    warm_start: Mapping[str, Sequence[Sequence[str]]],
    *,
    is_timed: bool,
) -> Shares:
    """A member's requests are those that it may serve. Whoever seems not to fit is left out."""
    if not any(member.requests for member in members.values()):
        return {name: [[]] for name in members}
    job = FleetJob(list(members.values()), is_timed=is_timed)
    warm = [_allowed(job, n, warm_start.get(name, ())) for n, name in enumerate(members)]
    with budget.part(_BEFORE_THE_TIME if is_timed else _FOR_STARTS) as part:
        best = _best_start(job, _each_once(warm), part, seed)
    if is_timed:
        with budget.part(_FOR_THE_TIME) as part:
            best = _soonest(best, part)
    else:
        best = _with_fewer_sorties(best, budget)
    best = FleetSearch(job, best.seed + 1, best.sorties, due=best.due)
    best = best.improved(budget, _WARM, keeps_all=False)
    return {
        name: [[job.user_at(site).id for site in sortie] for sortie in sorties]
        for name, sorties in zip(members, best.sorties, strict=True)
    }


def _allowed(job: FleetJob, number: int, sorties: Sequence[Sequence[str]]) -> Sorties:
    own = {user.id for user in job.members[number].requests}
    return [job.sites_of([name for name in sortie if name in own]) for sortie in sorties]


def _each_once(fleet: list[Sorties]) -> list[Sorties]:
    seen: set[int] = set()
    for sortie in (sortie for sorties in fleet for sortie in sorties):
        sortie[:] = [site for site in dict.fromkeys(sortie) if site not in seen]
        seen.update(sortie)
    return fleet


def _best_start(job: FleetJob, warm: list[Sorties], budget: Budget, seed: int) -> FleetSearch:
    """Good routes differ widely in shape, and annealing seldom gets from one to another."""
    count = min(max(int(budget.iterations / (_START * len(job.users))), 1), _MOST_STARTS)
    found = []
    for number in range(count):
        with budget.part(1.0 / (count - number)) as part:
            is_given = number % 2 or (not number and any(map(any, warm)))
            fleet = warm if is_given else tours(job, part, seed + 2 * number)
            search = FleetSearch(job, seed + 2 * number, fleet)
            # Every third keeps the limits, in case not everyone can be served.
            keeps_all = search.share_served >= _NEARLY_ALL and number % 3 != 2
            found.append(search.improved(part, _HOT, keeps_all=keeps_all))
    return best_of(found, lambda each: each.rank)


def _with_fewer_sorties(best: FleetSearch, budget: Budget) -> FleetSearch:
    """Tries to do without each of the smallest, whose users never leave it one by one."""
    tried: set[int] = set()
    for number in range(_TRIES_WITH_FEWER):
        fleet = best.sorties
        sorties = [each for own in fleet for each in own if each and tried.isdisjoint(each)]
        if len(sorties) < 2 or best.share_served < 1.0 or not budget.affords(len(best.job.users)):
            break
        smallest = min(sorties, key=len)
        tried.update(smallest)
        fleet = [[each for each in own if each is not smallest] for own in fleet]
        fewer = FleetSearch(best.job, best.seed + 100 + number, fleet, may_add=False)
        with budget.part(_FOR_ONE_FEWER) as part:
            fewer.anneal(part, _HOT, keeps_all=True)
        best = best_of([best, fewer], lambda each: each.rank)
    return best


def _soonest(best: FleetSearch, budget: Budget) -> FleetSearch:
    """Halves the time between a finish that has been reached and one that has not."""
    too_soon = 0.9 * float(best.landings.mean())
    for number in range(_TRIES_IN_TIME):
        due = min(0.5 * (too_soon + best.landings.max()), _BOLDEST * too_soon)
        trial = FleetSearch(best.job, best.seed + 1 + number, best.sorties, due=due)
        with budget.part(1.0 / (_TRIES_IN_TIME - number)) as part:
            trial.anneal(part, _HOT, keeps_all=True)
        is_as_good = not outranks((best.rank[0], math.inf), trial.rank)
        if is_as_good and trial.landings.max() < best.landings.max():
            best = trial
        else:
            too_soon = due
        if budget.used >= 1.0 and best is trial:
            break
    best.due = float(best.landings.max())
    return best
