"""Annealing over a path's points, speeds, order and users, judged by flying it.

A path may break the rules, for a fine that rises for as long as it does. Most changes are made in
a short window of the path, and only that window is flown for them.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED, inner_kernel, kernel, nested_kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Fine, allowed_rise, anneal
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.close_enough.best import TOLERANCE, Best
from uav_planner.solve.close_enough.changes import Draft, Scope, change, copy_rows
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.flying import Flight, Part, Score, count_blocked, fly
from uav_planner.solve.close_enough.windows import Window, knock_on, next_short, window_at
from uav_planner.solve.close_enough.world import SITE, Field, Guide, World
from uav_planner.solve.ranking import PRIORITY_TOLERANCE, outranks

HOT, WARM, _COLD = 0.07, 0.01, 0.0005  # temperatures, as shares of the energy per user
_IN_ONE_PLACE = 6  # changes in a row; undoing one then shares its work with trying the next
_IN_A_WINDOW = 30  # changes
_WHOLE_CHANCE = 24  # one window in so many is the whole path, along which users can move far
_LEAST_FINE, _MOST_FINE = 1.5, 1e13  # for a second of shortfall or lateness, in seconds of flight
_KEPT_SHARE = 0.15  # of the windows, after which the path should keep the rules
_PRIZE = 12.0  # for a usual priority, in energies per user
# A hot path is long and late. Until it has cooled to so many times the last temperature, the fine
# for that stays too low to drive a user out.
_NEARLY_COLD, _MOST_FINE_WHILE_HOT = 3.0, 5.0
_SURPRISE = 3.0  # temperatures by which a window may cost more than it seemed to
CHANGES_PER_ITERATION = 360


class Terms(NamedTuple):
    temperature: float
    short_fine: float  # J for a second
    late_fine: float
    battery_fine: float  # J for a joule
    prize: float  # J for a unit of priority
    allowance: float
    whole_chance: int


class Drafts(NamedTuple):
    kept: Draft  # as it was before the window
    current: Draft
    trial: Draft
    best: Draft
    record: np.ndarray  # the rank to beat


def _draft_of(field: Field, path: np.ndarray, delay: float) -> Draft:
    room = np.zeros((field.size + 2 + (path[:, SITE] > field.depot).sum(), path.shape[1]))
    room[: len(path)] = path
    return Draft(room, np.array([len(path), delay]))


@nested_kernel
def _copy(source: Draft, target: Draft, first: int, after: int) -> None:
    """All but the rows before `first`, and so many at the end."""
    copy_rows(source.path[first:], target.path[first:], int(source.rest[0]) - first - after)
    target.rest[0], target.rest[1] = source.rest[0], source.rest[1]


@inner_kernel
def _cost(score: Score, terms: Terms, outside: float) -> float:
    """Less the prizes, which are too large to add to it without loss."""
    excess = max(outside + score.energy - terms.allowance, 0.0)
    fines = terms.short_fine * score.shortfall + terms.late_fine * score.lateness
    return score.energy + fines + terms.battery_fine * excess


@inner_kernel
def _prizes(new: Score, old: Score, terms: Terms) -> float:
    gain = new.priority - old.priority
    return terms.prize * gain if abs(gain) > PRIORITY_TOLERANCE * old.priority else 0.0


@inner_kernel
def _keeps_the_rules(score: Score, terms: Terms) -> bool:
    return score.shortfall + score.lateness <= TOLERANCE and score.energy <= terms.allowance


@inner_kernel
def _part_of(draft: Draft, window: Window) -> Part:
    if window.first:
        return Part(window.time, window.free, False, window.after == 0)
    return Part(draft.rest[1], draft.rest[1], True, window.after == 0)


@inner_kernel
def _note(drafts: Drafts, draft: Draft, score: Score, terms: Terms) -> None:
    record = drafts.record
    is_better = outranks((score.priority, score.energy), (record[0], record[1]))
    if is_better and _keeps_the_rules(score, terms):
        _copy(draft, drafts.best, 0, 0)
        record[0], record[1] = score.priority, score.energy


@inner_kernel
def _change_window(
    world: World,
    flight: Flight,
    drafts: Drafts,
    window: Window,
    scope: Scope,
    terms: Terms,
    energy: float,
    random: np.ndarray,
) -> float:
    """`energy` is that of the whole path. Returns by how much the cost seems to have risen."""
    current, trial, is_whole = drafts.current, drafts.trial, window.first + window.after == 0
    first = score = Score(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    cost = total = 0.0
    row = blocked = 0
    for done in range(_IN_A_WINDOW):
        _copy(current, trial, window.first, window.after)
        low, high = window.low, int(current.rest[0]) - window.above
        if done % _IN_ONE_PLACE == 1 or not low <= row < high:
            row = low + below(random, high - low)
        if done and not change(world, trial, scope, (low, high), row, random):
            continue
        rows = trial.path[window.first : int(trial.rest[0]) - window.after]
        new = fly(world, flight, rows, _part_of(trial, window))
        first = new if done == 0 else first
        new_cost = _cost(new, terms, energy - first.energy)
        shortfall, lateness = knock_on(window, new, first)
        new_cost += terms.short_fine * shortfall + terms.late_fine * lateness
        rise = new_cost - cost - _prizes(new, score, terms) if done else 0.0
        is_taken = rise < allowed_rise(terms.temperature, random)
        if not (is_taken or (is_whole and new.priority > drafts.record[0])):
            continue
        new_blocked = count_blocked(world, flight, rows)
        if is_whole and not new_blocked:
            _note(drafts, trial, new, terms)
        if is_taken and (done == 0 or new_blocked <= blocked):
            _copy(trial, current, window.first, window.after)
            score, cost, blocked = new, new_cost, new_blocked
            total += rise
    return total


@kernel
def _refine(
    world: World,
    flight: Flight,
    drafts: Drafts,
    scope: Scope,
    terms: Terms,
    random: np.ndarray,
    windows: int,
) -> tuple[int, int]:
    """Returns how often the services fitted their ranges, and the path its limits."""
    kept, current = drafts.kept, drafts.current
    score, expected = Score(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), math.inf
    in_range = within = 0
    while windows >= 0:
        path, delay = current.path[: int(current.rest[0])], current.rest[1]
        new = fly(world, flight, path, Part(delay, delay, True, True))
        rise = _cost(new, terms, 0.0) - _cost(score, terms, 0.0) - _prizes(new, score, terms)
        if rise > expected + _SURPRISE * terms.temperature:
            _copy(kept, current, 0, 0)
            expected = math.inf
            continue
        _copy(current, kept, 0, 0)
        score = new
        in_range += score.shortfall <= TOLERANCE
        within += score.lateness <= TOLERANCE and score.energy <= terms.allowance
        if not count_blocked(world, flight, path):
            _note(drafts, current, score, terms)
        if windows:
            middle = below(random, len(path))
            if score.shortfall > TOLERANCE and below(random, 2):
                middle = next_short(world, flight, path, middle)
            middle = middle if below(random, terms.whole_chance) else -1
            window = window_at(world, flight, path, middle, score.time)
            expected = _change_window(
                world, flight, drafts, window, scope, terms, score.energy, random
            )
        windows -= 1
    return in_range, within


def refine(
    best: Best,
    guide: Guide,
    near: np.ndarray,
    random: np.ndarray,
    *,
    heat: float,
    budget: Budget,
    changes: float,
) -> None:
    """One run, of that many changes at the most. With no neighbours it keeps the order."""
    field, path, delay = best.field, routed(best.field, guide[0]), guide[1]
    vehicle, users = field.problem.vehicle, field.users
    power = max(
        vehicle.power(0.0), vehicle.power(vehicle.max_speed), field.world.physics.holding_power
    )
    per_user = max(best.fly(path, delay).energy, power) / (len(path) - 1)
    prize = _PRIZE * per_user / float(np.quantile(users.priority[1:-1], 0.25))
    scope = Scope(
        near=near,
        step=max(float(np.ptp(field.centres, axis=0).max()), 1e-3),
        longest_delay=max(float(users.earliest.max()), 0.0) if field.start.on_ground else 0.0,
    )
    # A wait passes a change on in ways that a window cannot foresee.
    whole_chance = 1 if users.earliest.max() > 0.0 else _WHOLE_CHANCE
    record = np.array([best.priority, best.energy])
    kept, current, trial, found = (_draft_of(field, path, delay) for _ in range(4))
    drafts = Drafts(kept, current, trial, found, record)
    windows = min(max(len(path) // 8, 2), 12) if COMPILED else 1
    short, limits = (Fine(_LEAST_FINE, (_LEAST_FINE, _MOST_FINE), _KEPT_SHARE) for _ in range(2))

    def moves(temperature: float) -> float:
        if temperature > _NEARLY_COLD * _COLD * per_user:
            limits.value = min(limits.value, _MOST_FINE_WHILE_HOT)
        terms = Terms(
            temperature=temperature,
            short_fine=short.value * power,
            late_fine=limits.value * power,
            battery_fine=limits.value,
            prize=prize,
            allowance=field.allowance,
            whole_chance=whole_chance,
        )
        in_range, within = _refine(field.world, best.flight, drafts, scope, terms, random, windows)
        short.adapt(in_range / (windows + 1))
        limits.adapt(within / (windows + 1))
        return windows * _IN_A_WINDOW / CHANGES_PER_ITERATION

    anneal(moves, budget, (heat * per_user, _COLD * per_user), changes / CHANGES_PER_ITERATION)
    for draft in (found, current) if record[1] != best.energy else (current,):
        best.offer(draft.path[: int(draft.rest[0])], float(draft.rest[1]))
