"""Finds legs in one airspace, and remembers them, so that a replan adds only what is new."""

import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from uav_planner.model import InputError, Problem
from uav_planner.model.airspace import Airspace
from uav_planner.model.braking import pivot_of
from uav_planner.model.hops import physics_of, ramp_time
from uav_planner.solve.routing.graph import Graph, corners_of
from uav_planner.solve.routing.ground import ground_of
from uav_planner.solve.routing.paths import (
    GATE_X,
    TOO_LONG,
    Ways,
    fill_legs,
    fill_lengths,
    scratch_for,
)
from uav_planner.solve.routing.walls import walls_of

_LEAST_HALF_SIDE, _MOST_HALF_SIDE = 4000.0, 512_000.0  # m
_ROOM_FOR_DETOURS = 3.0  # times the distance of the farthest place
_TREES_AT_ONCE = 32
UNKNOWN = -1  # in the spans of a leg that has not been found
_SPARE_ROWS = 100_000


class Legs(NamedTuple):
    points: np.ndarray  # x, y and z
    spans: np.ndarray  # per leg, its first row and its last, which may be an earlier one

    def of(self, index: int | tuple[int, int]) -> np.ndarray:
        first, last = self.spans[index].tolist()
        return (
            self.points[first : last + 1] if last >= first else self.points[last : first + 1][::-1]
        )


class Router:
    """A place is a row of x, y and z. Threads may share a router."""

    def __init__(self, airspace: Airspace, half_side: float, run: float) -> None:
        """`run` is the length that a segment needs for top speed."""
        from uav_planner.solve.routing.space import Space

        self.space, self.ground, self._run = Space(airspace, half_side), ground_of(airspace), run
        self._rings = self.space.rings()
        self.walls, self._lock = walls_of(self._rings), threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._known: dict[tuple[float, ...], int] = {}
        self._table = Legs(np.empty((0, 3)), np.empty((0, 0, 2), np.int32))
        self._lengths = np.empty((0, 0), np.float32)
        self._used = 0  # of the table's points

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self.walls, corners_of(self._rings))

    def between(self, origins: np.ndarray, targets: np.ndarray) -> Legs:
        """From each origin to its own target."""
        count = len(origins)
        wanted = [(count + index, np.array([index])) for index in range(count)]
        points, counts = self._find(np.vstack((origins, targets)), wanted)
        return Legs(points, np.column_stack((np.cumsum(counts) - counts, np.cumsum(counts) - 1)))

    def along(self, places: np.ndarray) -> Legs:
        """Like `table`, but only from each place to the next."""
        legs, rows = self.between(places[:-1], places[1:]), np.arange(len(places) - 1)
        spans = np.full((len(places), len(places), 2), UNKNOWN, np.int32)
        spans[rows, rows + 1] = legs.spans
        return Legs(legs.points, spans)

    def table(self, places: np.ndarray, wanted: np.ndarray) -> Legs:
        """Between every two places that are `wanted` either way. The others are UNKNOWN."""
        wanted = wanted | wanted.T
        with self._lock:
            pairs = self._pairs(places)
            is_missing = np.zeros(self._lengths.shape, bool)
            is_missing[tuple(rows[wanted] for rows in np.broadcast_arrays(*pairs))] = True
            self._add_legs(np.tril(is_missing & (self._table.spans[:, :, 0] == UNKNOWN)))
            spans = self._table.spans[pairs]
            spans[~wanted] = UNKNOWN
            return Legs(self._table.points, spans)

    def lengths(self, places: np.ndarray) -> np.ndarray:
        """On the map, between every two places. That is far quicker than their legs."""
        with self._lock:
            pairs = self._pairs(places)
            lengths, known = self._lengths, self._with_gates(np.array(list(self._known)))
            sources = np.flatnonzero(np.isnan(np.tril(lengths)).any(axis=1))
            for source, ways in zip(sources.tolist(), self._ways(known, sources), strict=True):
                fill_lengths(self.walls, ways, known, source, lengths)
            return lengths[pairs].astype(float)

    def _pairs(self, places: np.ndarray) -> tuple[np.ndarray, ...]:
        """Their index in the tables. If any is new, the places that are not asked for make room."""
        keys = list(map(tuple, places.tolist()))
        if not self._known.keys() >= set(keys):
            in_use = np.abs(np.diff(self._table.spans)).sum() // 2 + len(self._known) ** 2
            if self._used > 2 * in_use + _SPARE_ROWS:
                self._forget()
            old = [key for key in dict.fromkeys(keys) if key in self._known]
            kept = np.ix_(*2 * [[self._known[key] for key in old]])
            self._known = {key: row for row, key in enumerate(dict.fromkeys(old + keys))}
            spans = np.full((len(self._known), len(self._known), 2), UNKNOWN, np.int32)
            lengths = np.full(spans.shape[:2], math.nan, np.float32)
            spans[: len(old), : len(old)] = self._table.spans[kept]
            lengths[: len(old), : len(old)] = self._lengths[kept]
            self._table, self._lengths = Legs(self._table.points, spans), lengths
        return np.ix_(*2 * [[self._known[key] for key in keys]])

    def _add_legs(self, is_missing: np.ndarray) -> None:
        """Points are only ever added behind the old ones, which a search may still be reading."""
        sources, targets = np.nonzero(is_missing)
        if not len(sources):
            return
        wanted = [(source, np.flatnonzero(is_missing[source])) for source in np.unique(sources)]
        found, counts = self._find(np.array(list(self._known)), wanted)
        points, spans = self._table
        lasts = self._used + np.cumsum(counts) - 1
        firsts = lasts + 1 - counts
        spans[sources, targets] = np.column_stack((lasts, firsts))
        spans[targets, sources] = np.column_stack((firsts, lasts))
        used = self._used + len(found)
        if used > len(points):
            points = np.empty((used + used // 4 + _SPARE_ROWS, 3))
            points[: self._used] = self._table.points[: self._used]
        points[self._used : used] = found
        self._table, self._used = Legs(points, spans), used

    def _with_gates(self, places: np.ndarray) -> np.ndarray:
        return np.hstack((places, self.space.exits(places[:, :2])))

    def _ways(self, places: np.ndarray, sources: Sequence[int] | np.ndarray) -> Iterator[Ways]:
        """From each source, in turn."""
        graph = self._graph
        sights = graph.sights(places[:, GATE_X:]) if len(sources) else ()
        for first in range(0, len(sources), _TREES_AT_ONCE):
            trees = graph.trees(places[sources[first : first + _TREES_AT_ONCE], GATE_X:])
            for distance, previous in zip(*trees, strict=True):
                yield Ways(graph.corners, distance, previous, *sights)

    def _find(
        self, places: np.ndarray, wanted: Sequence[tuple[int, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The legs to each source from its targets: all their points, and how many each has."""
        places, scratch = (
            self._with_gates(places),
            scratch_for(self.ground, len(self._graph.corners)),
        )
        out = np.empty((len(scratch.plan) + len(scratch.bends) + _SPARE_ROWS, 3))
        all_ways = self._ways(places, [source for source, _ in wanted])
        points, all_counts = [out[:0]], [np.empty(0, np.int64)]
        for (source, targets), ways in zip(wanted, all_ways, strict=True):
            while len(targets):
                counts = np.empty(len(targets), np.int64)
                done = fill_legs(
                    self.walls,
                    self.ground,
                    ways,
                    places,
                    source,
                    targets,
                    self._run,
                    scratch,
                    out,
                    counts,
                )
                if (counts[:done] == TOO_LONG).any():
                    raise InputError(
                        "a leg crosses too many cells of the terrain: use a coarser grid"
                    )
                points.append(out[: counts[:done].sum()].copy())
                all_counts.append(counts[:done])
                targets = targets[done:]
        return np.vstack(points), np.concatenate(all_counts)


_router = lru_cache(maxsize=4)(Router)


def router_for(problem: Problem) -> Router:
    """For a square that leaves room for detours. It grows in steps, so that replans share one."""
    airspace, physics = problem.airspace, physics_of(problem)
    assert airspace
    points = np.array([pivot_of(problem)[0][:2], *((user.x, user.y) for user in problem.requests)])
    farthest = float(np.abs(points - airspace.depot).max())
    steps = math.ceil(math.log2(max(_ROOM_FOR_DETOURS * farthest / _LEAST_HALF_SIDE, 1.0)))
    half_side = _LEAST_HALF_SIDE * 2.0**steps
    run = physics.max_speed * ramp_time(physics, physics.max_speed)
    while True:
        router = _router(airspace, half_side, run)
        limit = min(problem.vehicle.farthest, _MOST_HALF_SIDE)
        if half_side >= limit or not router.space.may_join_outside(points):
            return router
        half_side *= 2.0
