"""Simulated annealing over a path's points, speeds, order and users, judged by flying it.

A path may break the rules, for a fine that rises for as long as it does.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED, inner_kernel, kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.close_enough import changes
from uav_planner.solve.close_enough.best import TOLERANCE, Best
from uav_planner.solve.close_enough.detours import is_corner, routed
from uav_planner.solve.close_enough.flying import Flight, Score, fly
from uav_planner.solve.close_enough.world import SITE, Field, World
from uav_planner.solve.overhead.incumbent import PRIORITY_TOLERANCE

# Of every 100 changes, those below each number are of that kind, and the rest change the users.
_NUDGE, _SERVE_ANEW, _SPEEDS, _DELAY, _EXCHANGE, _RELOCATE = 52, 66, 76, 78, 84, 92
_IN_ONE_PLACE = 6  # changes in a row; undoing one then shares its work with trying the next
_COLD = 0.0005  # the last temperature, as a share of the energy per user
_LEAST_FINE = 1.5  # for a second of shortfall or lateness, in seconds of flight
_FINE_RISE, _FINE_FALL, _MOST_FINE = 1.3, 0.85, 1e13
_KEPT_SHARE = 0.15  # of the changes, after which the path should keep the rules
_PRIZE = 12.0  # for a usual priority, in energies per user
_CHANGES_PER_ITERATION, _ROWS_PER_CHANGE = 450, 120  # a path of so many rows doubles the work


class Draft(NamedTuple):
    path: np.ndarray  # with room for every user
    rest: np.ndarray  # its count of rows, and the delay of its take-off


class Terms(NamedTuple):
    temperature: float
    fine: float  # J for a second
    battery_fine: float  # J for a joule
    prize: float  # J for a unit of priority
    allowance: float
    scale: float  # m; the greatest step
    longest_delay: float
    keeps_order: bool


def _draft_of(field: Field, path: np.ndarray, delay: float) -> Draft:
    room = np.zeros((field.size + 2 + (path[:, SITE] > field.depot).sum(), path.shape[1]))
    room[: len(path)] = path
    return Draft(room, np.array([len(path), delay]))


@inner_kernel
def _copy(source: Draft, target: Draft) -> None:
    changes.copy_rows(source.path, target.path, int(source.rest[0]))
    target.rest[0], target.rest[1] = source.rest[0], source.rest[1]


@kernel
def _row_of(path: np.ndarray, count: int, site: int) -> int:
    for row in range(count):
        if path[row, SITE] == site:
            return row
    return -1


@inner_kernel
def _reorder(
    world: World, trial: Draft, near: np.ndarray, row: int, kind: int, random: np.ndarray
) -> bool:
    path, count = trial.path, int(trial.rest[0])
    site, is_user = int(path[row, SITE]), row < count - 1
    neighbour = near[site, below(random, 1 + below(random, near.shape[1]))]
    there = _row_of(path, count, neighbour)
    if kind < _EXCHANGE:
        if row >= count - 2:
            return False
        changes.exchange(world, path, row, random)
    elif there >= 0 and not is_user:
        return False
    elif there >= 0:
        changes.take_out(path, count, row)
        trial.rest[0] -= 1
        if kind < _RELOCATE:
            gap = there - (there > row) + below(random, 2)
            changes.put_in(world, path, count - 1, site, min(max(gap, 1), count - 2), random)
            trial.rest[0] += 1
    else:  # the neighbour is left out: it comes in here, perhaps in place of someone
        gap = min(row + below(random, 2), count - 1)
        changes.put_in(world, path, count, neighbour, gap, random)
        if world.users.due[neighbour] < math.inf and below(random, 2):
            trial.rest[1] *= uniform(random) ** 2  # it may need an earlier take-off
        if count > 2 and below(random, 2):
            changes.take_out(path, count + 1, 1 + below(random, count - 1))
        else:
            trial.rest[0] += 1
    return True


@inner_kernel
def _is_beside_corner(world: World, path: np.ndarray, row: int) -> bool:
    return is_corner(world, path[row]) or is_corner(world, path[row + 1])


@inner_kernel
def _change(
    world: World, trial: Draft, near: np.ndarray, terms: Terms, row: int, random: np.ndarray
) -> bool:
    """False if this one cannot be made."""
    path = trial.path[: int(trial.rest[0])]
    kind = below(random, _DELAY if terms.keeps_order else 100)
    if (
        kind >= _SPEEDS
        and row < len(path) - 2
        and _is_beside_corner(world, path, row)
        and below(random, 2)
    ):
        changes.exchange(world, path, row, random)
    elif kind < _NUDGE:
        changes.nudge(world, path, row, terms.scale, random)
    elif kind < _SERVE_ANEW and row < len(path) - 1:
        changes.serve_anew(world, path, row, random)
    elif kind < _SPEEDS:
        changes.change_speeds(world, path, row, random)
    elif kind < _DELAY:
        delay = trial.rest[1] + changes.step(random, terms.longest_delay)
        trial.rest[1] = min(max(delay, 0.0), terms.longest_delay)
        return terms.longest_delay > 0.0
    elif is_corner(world, path[row]):
        return False
    else:
        return _reorder(world, trial, near, row, kind, random)
    return True


@inner_kernel
def _cost(score: Score, terms: Terms) -> float:
    """Less the prizes, which are too large to add to it without loss."""
    fines = terms.fine * (score.shortfall + score.lateness)
    return score.energy + fines + terms.battery_fine * max(score.energy - terms.allowance, 0.0)


@inner_kernel
def _keeps_the_rules(score: Score, terms: Terms) -> bool:
    return score.shortfall + score.lateness <= TOLERANCE and score.energy <= terms.allowance


@kernel
def _anneal(
    world: World,
    flight: Flight,
    drafts: tuple[Draft, Draft, Draft],
    near: np.ndarray,
    terms: Terms,
    record: np.ndarray,
    random: np.ndarray,
    count: int,
) -> float:
    """Keeps the best path that beats the priority and energy in `record`.

    Returns the share of the changes after which the path kept the rules.
    """
    current, trial, best = drafts
    score, kept, row = Score(math.inf, 0.0, 0.0, 0.0, 0), 0, 1
    for done in range(count):
        _copy(current, trial)
        if done % _IN_ONE_PLACE == 0 or row >= current.rest[0]:
            row = 1 + below(random, int(current.rest[0]) - 1)
        kept += _keeps_the_rules(score, terms) and done > 0
        if done == 0 or _change(world, trial, near, terms, row, random):
            new = fly(world, flight, trial.path[: int(trial.rest[0])], trial.rest[1])
            if done and new.blocked > score.blocked:
                continue
            gain = new.priority - score.priority
            gain *= abs(gain) > PRIORITY_TOLERANCE * score.priority
            rise = _cost(new, terms) - _cost(score, terms) - terms.prize * gain
            if done == 0 or rise < -terms.temperature * math.log(uniform(random)):
                _copy(trial, current)
                score = new
            if _keeps_the_rules(new, terms) and not new.blocked:
                lead = new.priority - record[0]
                is_tie = abs(lead) <= PRIORITY_TOLERANCE * record[0]
                if new.energy < record[1] if is_tie else lead > 0.0:
                    _copy(trial, best)
                    record[0], record[1] = new.priority, new.energy
    return (kept + _keeps_the_rules(score, terms)) / count


class Refiner:
    def __init__(self, field: Field, best: Best, near: np.ndarray, random: np.ndarray) -> None:
        """With no neighbours in `near`, it keeps the users and their order."""
        self._field, self._best, self._near, self._random = field, best, near, random
        vehicle, users = field.problem.vehicle, field.users
        self._power = max(
            vehicle.power(0.0), vehicle.power(vehicle.max_speed), field.world.physics.holding_power
        )
        self._scale = max(float(np.ptp(field.centres, axis=0).max()), 1e-3)
        self._longest_delay = max(users.earliest.max(), 0.0) if field.start.on_ground else 0.0

    def refine(
        self, path: np.ndarray, delay: float, *, heat: float, budget: Budget, most_changes: float
    ) -> None:
        """One run. `heat` is the first temperature, as a share of the energy per user."""
        field, best = self._field, self._best
        path = routed(field, path)
        current, trial, found = (_draft_of(field, path, delay) for _ in range(3))
        per_user = max(best.fly(path, delay).energy, self._power) / (len(path) - 1)
        prize = _PRIZE * per_user / float(np.quantile(field.users.priority[1:-1], 0.25))
        record = np.array([best.priority, best.energy])
        work = (1.0 + len(path) / _ROWS_PER_CHANGE) / _CHANGES_PER_ITERATION
        batch = int(min(max(4 * len(path), 40), 1 / work)) if COMPILED else 4
        fine, done = _LEAST_FINE, 0
        while (progress := max(budget.used, done / most_changes)) < 1.0:
            terms = Terms(
                temperature=per_user * heat * (_COLD / heat) ** progress,
                fine=fine * self._power,
                battery_fine=fine,
                prize=prize,
                allowance=field.allowance,
                scale=self._scale,
                longest_delay=float(self._longest_delay),
                keeps_order=not self._near.size,
            )
            drafts = current, trial, found
            kept = _anneal(
                field.world, best.flight, drafts, self._near, terms, record, self._random, batch
            )
            fine *= _FINE_RISE if kept < _KEPT_SHARE else _FINE_FALL
            fine, done = min(max(fine, _LEAST_FINE), _MOST_FINE), done + batch
            budget.spent += batch * work
        for draft in (found, current):
            best.offer(draft.path[: int(draft.rest[0])], float(draft.rest[1]))
