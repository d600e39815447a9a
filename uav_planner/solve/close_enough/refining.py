"""Annealing over a path's points, speeds, order and users, judged by flying it.

A path may break the rules, for a fine that rises for as long as it does. Most changes are made in
a short window of the path, and only that window is flown for them.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED, inner_kernel, kernel, nested_kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Fine, Length, allowed_rise, anneal
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.close_enough.best import TOLERANCE, Best
from uav_planner.solve.close_enough.changes import Draft, Scope, change, copy_rows
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.flying import Flight, Part, Score, count_blocked, fly
from uav_planner.solve.close_enough.windows import Window, knock_on, next_short, window_at
from uav_planner.solve.close_enough.world import SITE, Field, Guide, World
from uav_planner.solve.ranking import PRIORITY_TOLERANCE, outranks

HOT, WARM, _COLD = 0.07, 0.01, 0.0005  # temperatures, as shares of the energy per user
_AT_REST = 2.0  # times the heat, since a stop is harder to part or join than a corner
_IN_ONE_PLACE = 6  # changes in a row; undoing one then shares its work with trying the next
_IN_A_WINDOW = 30  # changes
_WHOLE_CHANCE = 24  # one window in so many is the whole path, along which users can move far
_SHORT_PATH = 40  # rows, which take about as long to fly as a window does
_LEAST_FINE, _MOST_FINE = 1.5, 1e13  # for a second of shortfall or lateness, in seconds of flight
_KEPT_SHARE = 0.15  # of the windows, after which the path should keep the rules
_PRIZE = 12.0  # for a usual priority, in energies per user
# While a path may still come to keep its limits, their fine stays too low to drive a user out.
_MOST_LENIENT_FINE = 5.0
_FOR_LENIENCE, _STRICT_HEAT = 0.85, 0.005
_SURPRISE = 3.0  # temperatures by which a window may cost more than it seemed to
_CHANGES_PER_ITERATION = 360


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


class Refiner:
    def __init__(self, best: Best, guide: Guide, near: np.ndarray, random: np.ndarray) -> None:
        """With no neighbours in `near`, it keeps the users and their order."""
        field, path, delay = best.field, routed(best.field, guide[0]), guide[1]
        vehicle, users = field.problem.vehicle, field.users
        self._best = best
        self._random = random
        powers = vehicle.power(0.0), vehicle.power(vehicle.max_speed)
        self._power = max(*powers, field.world.physics.holding_power)
        self._per_user = max(best.fly(path, delay).energy, self._power) / (len(path) - 1)
        self._prize = _PRIZE * self._per_user / float(np.quantile(users.priority[1:-1], 0.25))
        self._scope = Scope(
            near=near,
            step=max(float(np.ptp(field.centres, axis=0).max()), 1e-3),
            longest_delay=max(float(users.earliest.max()), 0.0) if field.start.on_ground else 0.0,
        )
        kept, current, trial, found = (_draft_of(field, path, delay) for _ in range(4))
        self._drafts = Drafts(kept, current, trial, found, np.array([best.priority, best.energy]))

    def run(
        self, heat: float, budget: Budget, least: float, most: float
    ) -> tuple[list[int], float]:
        """For so many changes. Returns users and their joules, within the limits or not."""
        best, drafts = self._best, self._drafts
        least, most = least / _CHANGES_PER_ITERATION, most / _CHANGES_PER_ITERATION
        heat *= 1.0 if best.field.users.in_flight.any() else _AT_REST
        self._anneal(heat, budget, Length(most, _FOR_LENIENCE, least), _MOST_LENIENT_FINE)
        path, delay = _guide_in(drafts.current)
        score, users = best.fly(path, delay), best.field.route_of(path)[1:-1].tolist()
        if score.lateness > TOLERANCE or score.energy > best.field.allowance:
            length = Length((1.0 - _FOR_LENIENCE) * most, least=0.5 * least)
            self._anneal(_STRICT_HEAT, budget, length, _MOST_FINE)
        if outranks((drafts.record[0], drafts.record[1]), (best.priority, best.energy)):
            best.offer(*_guide_in(drafts.best))
        best.offer(*_guide_in(drafts.current))
        return users, score.energy + score.shortfall * self._power

    def _anneal(self, heat: float, budget: Budget, length: Length, most_fine: float) -> None:
        field, drafts = self._best.field, self._drafts
        short = Fine(_LEAST_FINE, (_LEAST_FINE, _MOST_FINE), _KEPT_SHARE)
        limits = Fine(_LEAST_FINE, (_LEAST_FINE, most_fine), _KEPT_SHARE)
        rows, whole_chance = int(drafts.current.rest[0]), _WHOLE_CHANCE
        windows = min(max(rows // 8, 2), 12) if COMPILED else 1
        if field.users.earliest.max() > 0.0:  # a window cannot foresee what a later wait will do
            whole_chance = min(1 + rows // _SHORT_PATH, whole_chance)

        def moves(temperature: float) -> float:
            terms = Terms(
                temperature=temperature,
                # Or it would cut services short to keep its limits.
                short_fine=(short.value + 2.0 * (limits.value - _LEAST_FINE)) * self._power,
                late_fine=limits.value * self._power,
                battery_fine=limits.value,
                prize=self._prize,
                allowance=field.allowance,
                whole_chance=whole_chance,
            )
            flying = field.world, self._best.flight, drafts, self._scope
            in_range, within = _refine(*flying, terms, self._random, windows)
            short.adapt(in_range / (windows + 1))
            limits.adapt(within / (windows + 1))
            return windows * _IN_A_WINDOW / _CHANGES_PER_ITERATION

        anneal(moves, budget, (heat * self._per_user, _COLD * self._per_user), length)


def _guide_in(draft: Draft) -> Guide:
    return draft.path[: int(draft.rest[0])], float(draft.rest[1])
