"""One step of the proof: extends every label by one user, keeping those that nothing beats."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inline_kernel, inner_kernel, kernel
from uav_planner.solve.overhead.labels import Tables, extend
from uav_planner.solve.overhead.proof.bounds import (
    Goal,
    Lookahead,
    can_outrank,
    energy_to_serve,
    latest_finish,
)
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

_ROUNDS = 3  # of penalty ascent for each state; more prunes no better than it costs


class Layer(NamedTuple):
    """The labels of part routes that have served equally many users."""

    label: np.ndarray
    finish: np.ndarray  # at top speed
    gained: np.ndarray  # priority
    bound: np.ndarray  # on the whole route's energy; infinite once the label is beaten
    waiting: np.ndarray  # the set of users not yet served
    last: np.ndarray
    parent: np.ndarray  # in the layer before
    sibling: np.ndarray  # the next label of the same state, or -1
    penalty: np.ndarray  # of the tree bound, per site; kept only on the way backwards
    sizes: np.ndarray  # how many labels, and how many states


class States(NamedTuple):
    """A hash table of (users waiting, last user)."""

    key: np.ndarray  # 0 is empty
    head: np.ndarray
    rest: np.ndarray  # a bound on the energy still to come
    settled: np.ndarray  # whether that bound is as high as we can make it


def layer_space(capacity: int, levels: int, penalties: int) -> Layer:
    return Layer(
        label=np.empty((capacity, levels)),
        finish=np.empty(capacity),
        gained=np.empty(capacity),
        bound=np.empty(capacity),
        waiting=np.empty(capacity, np.int64),
        last=np.empty(capacity, np.int64),
        parent=np.empty(capacity, np.int32),
        sibling=np.empty(capacity, np.int32),
        penalty=np.empty((capacity, penalties)),
        sizes=np.zeros(2, np.int64),
    )


def state_space(states: int) -> States:
    size = 1 << (2 * states).bit_length()
    return States(
        key=np.zeros(size, np.int64),
        head=np.empty(size, np.int32),
        rest=np.empty(size),
        settled=np.empty(size, np.bool_),
    )


@inline_kernel
def slot_of(states: States, new: Layer, waiting: int, last: int) -> int:
    key = waiting << 6 | last
    mask = len(states.key) - 1
    slot = (((key & 0x7FFFFFFF) * 1540483477 + (key >> 31) * 461845907) >> 20) & mask
    while states.key[slot] != key:
        if states.key[slot] == 0:
            states.key[slot], states.head[slot] = key, -1
            states.rest[slot], states.settled[slot] = 0.0, False
            new.sizes[1] += 1
        else:
            slot = (slot + 1) & mask
    return slot


@inner_kernel
def _beats(layer: Layer, one: int, other: int) -> bool:
    if layer.finish[one] > layer.finish[other]:
        return False
    for level in range(layer.label.shape[1]):
        if layer.label[one, level] > layer.label[other, level]:
            return False
    return True


@inner_kernel
def survives(states: States, slot: int, layer: Layer, fresh: int) -> bool:
    """Compare a fresh label with those of its state, and drop the ones that it beats."""
    previous, other = -1, states.head[slot]
    while other >= 0:
        if _beats(layer, other, fresh):
            return False
        if not _beats(layer, fresh, other):
            previous = other
        else:
            layer.bound[other] = math.inf
            if previous < 0:
                states.head[slot] = layer.sibling[other]
            else:
                layer.sibling[previous] = layer.sibling[other]
        other = layer.sibling[other]
    return True


@inner_kernel
def _try_user(
    tables: Tables,
    ahead: Lookahead,
    goal: Goal,
    old: Layer,
    new: Layer,
    states: States,
    parent: int,
    user: int,
) -> None:
    last, waiting = old.last[parent], old.waiting[parent] ^ 1 << (user - 1)
    time = max(old.finish[parent] + tables.quickest[last, user], tables.opens[user])
    due = tables.due[user]
    if goal.everyone:
        due = min(due, latest_finish(ahead, waiting, user))
    if time > due + TIME_TOLERANCE:
        return
    slot, fresh = slot_of(states, new, waiting, user), new.sizes[0]
    energy = old.label[parent, tables.zero] + tables.costs[last, user, tables.zero]
    if energy + states.rest[slot] >= goal.energy and goal.everyone:
        return
    extend(tables, len(tables.prices), old.label[parent], last, user, due, new.label[fresh])
    energy, gained = new.label[fresh, tables.zero], old.gained[parent] + tables.priority[user]
    new.finish[fresh] = time
    if goal.everyone:
        if not states.settled[slot] and energy + states.rest[slot] < goal.energy:
            rest = energy_to_serve(tables, ahead, waiting, user, _ROUNDS, goal.energy - energy)
            states.rest[slot] = max(states.rest[slot], rest)
            states.settled[slot] = energy + rest < goal.energy
        if energy + states.rest[slot] >= goal.energy:
            return
    elif not can_outrank(tables, ahead, goal, waiting, user, time, energy, gained):
        return
    if survives(states, slot, new, fresh):
        new.gained[fresh], new.bound[fresh] = gained, energy + states.rest[slot]
        new.waiting[fresh], new.last[fresh], new.parent[fresh] = waiting, user, parent
        new.sibling[fresh], states.head[slot] = states.head[slot], fresh
        new.sizes[0] += 1


@kernel
def expand(
    tables: Tables,
    ahead: Lookahead,
    goal: Goal,
    old: Layer,
    new: Layer,
    states: States,
    parents: np.ndarray,
) -> bool:
    """Extend these labels of `old` into `new`. False if there is no room."""
    users = len(tables.due) - 2
    for parent in parents:
        if new.sizes[0] + users > len(new.finish) or 4 * new.sizes[1] > 3 * len(states.key):
            return False
        for user in range(1, users + 1):
            if old.waiting[parent] >> (user - 1) & 1:
                _try_user(tables, ahead, goal, old, new, states, parent, user)
    return True


@kernel
def close(
    tables: Tables, layer: Layer, labels: np.ndarray, home: np.ndarray, out: np.ndarray
) -> None:
    """The energy of each label's route, were it to go home now; infinite if that is too late."""
    depot = len(tables.due) - 1
    for index in range(len(labels)):
        last = layer.last[labels[index]]
        arrival = layer.finish[labels[index]] + tables.quickest[last, depot]
        extend(
            tables,
            len(tables.prices),
            layer.label[labels[index]],
            last,
            depot,
            tables.due[depot],
            home,
        )
        out[index] = (
            home[tables.zero] if arrival <= tables.due[depot] + TIME_TOLERANCE else math.inf
        )
