"""Compiles or loads every kernel ahead of time, so that no search spends its time limit on it."""

import contextlib
import gc
import math
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uav_planner import jit
from uav_planner.model import Problem, Request, Start, Terrain, Zone, preset
from uav_planner.model.hops import hop_energy, hop_in_motion, hop_time, ramp_time, speed_limit
from uav_planner.solve import explain
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import below, random_state
from uav_planner.solve.close_enough.plans import plan_of
from uav_planner.solve.close_enough.search import Search
from uav_planner.solve.close_enough.world import Field
from uav_planner.solve.instance import Instance
from uav_planner.solve.multi_trip.speeds import Timer
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.proof.program import Proof
from uav_planner.solve.overhead.proof.rough import Floor
from uav_planner.solve.overhead.search import LocalSearch
from uav_planner.solve.overhead.selection import Selector
from uav_planner.solve.paper import orders as paper
from uav_planner.solve.routes.job import Job
from uav_planner.solve.speeds.sites import leg_between, leg_time

_RARE_SWEEPS = 100_000  # objects between them; the compiler makes millions, which mostly last
_lock = threading.Lock()
_warm: set[Callable[[], None]] = set()


def warm_up() -> None:
    """Get the solver ready. `solve` does this itself; call it to choose when the wait comes."""
    _run_once(_PARTS)


def warm_up_for(problem: Problem) -> None:
    """Only what this problem needs."""
    _run_once(_PARTS[: 3 if problem.airspace else 1 + problem.has_ranges])


def is_compiled() -> bool:
    """Whether `warm_up` has nothing to compile."""
    return not jit.COMPILED or all(_mark(part).exists() for part in _PARTS)


def _mark(part: Callable[[], None]) -> Path:
    return jit.cache_folder() / f"ready-{jit.fingerprint(__file__)}{part.__name__}"


def _run_once(parts: Sequence[Callable[[], None]]) -> None:
    with _lock, contextlib.ExitStack() as stack:
        parts = [part for part in parts if jit.COMPILED and part not in _warm]
        if not all(_mark(part).exists() for part in parts):
            print("Compiling the solver. This happens once, in about a minute.", file=sys.stderr)
            stack.callback(gc.collect)  # or the first search would pay for it
            stack.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(_RARE_SWEEPS)
        for part in parts:
            part()
            with contextlib.suppress(OSError):
                _mark(part).touch()
            _warm.add(part)


def _serve_overhead() -> None:
    users = [Request(str(k), 100.0 * math.cos(k), 100.0 * math.sin(k), 30.0, 5.0) for k in range(9)]
    vehicle = replace(preset("zeng2019"), battery_energy=1e5)
    overloaded = Instance(Problem(users, vehicle, batteries=2), users)
    explain.impossible_overhead(overloaded)
    budget, best, job = Budget(math.inf, 1000, None), Incumbent(overloaded), Job(overloaded)
    Floor(overloaded, with_tree=True)
    selector = Selector(job, best, seed=0)
    selector.construct([], budget)
    LocalSearch(selector, best, budget, seed=0, is_warm=False).improve(1.0, 0.01)
    proof = Proof(overloaded, best, budget, fineness=1)
    proof.forwards(1.0, everyone=False)
    proof.backwards(1.0)
    Timer(job).time([[1], [2]], tries=1)

    moving = Start(1.0, 0.0, velocity=(1.0, 1.0))
    real = Instance(Problem(users[:1], replace(vehicle, max_jerk=9.0), start=moving), users[:1])
    real.schedule(real.route([1]))
    real.plan(real.at_top_speed(real.route([1])))
    paper.exhaustive_orders(real.quickest, real.sites.opens, real.sites.due, 1)
    paper.dp_orders(real.quickest, real.sites.opens, real.sites.due)
    leg_time(real.physics, real.sites, leg_between(real.physics, real.sites, 0, 1), 1.0)
    hop = hop_in_motion(real.physics, 1.0, 0.0, 1.0, 1.0)
    hop_time(real.physics, hop, 1.0)
    hop_energy(real.physics, hop, 1.0)
    ramp_time(real.physics, 1.0)
    speed_limit(real.physics, 0.0, 0.0)
    below(random_state(0), 1)


def _serve_from_afar(**airspace: Any) -> None:
    users = [Request("far", 200.0, 0.0), Request("near", 0.0, 100.0)]
    radio = replace(preset("quad"), radio_range=30.0, serve_in_flight=True)
    problem = Problem(users, radio, **airspace)
    Instance(problem, users).estimate_costs(np.zeros(1), np.empty((4, 4, 1)))
    field, empty = Field(problem, users), Instance(problem.in_open_air(), [])
    home = empty.plan(empty.at_top_speed(empty.route([])))
    (flown,) = Search(field, home, Budget(math.inf, 1, None), seed=0).run([], [])
    plan_of(field, flown.path, flown.delay)


def _serve_among_zones() -> None:
    hill = Terrain.from_grid([[0, 0, 0], [0, 40, 0], [0, 0, 0]], -100.0, -200.0, 200.0)
    _serve_from_afar(zones=[Zone("between", 100.0, 0.0, 20.0)], terrain=hill)


_PARTS = _serve_overhead, _serve_from_afar, _serve_among_zones
