"""Compiles or loads every kernel ahead of time, so that no search spends its time limit on it."""

import contextlib
import math
import sys
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from uav_planner import jit
from uav_planner.model import Problem, Request, Start, Terrain, Zone, preset
from uav_planner.model.hops import hop_energy, hop_in_motion, hop_time, ramp_time, speed_limit
from uav_planner.solve import explain as reasons
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.close_enough import methods as ranged
from uav_planner.solve.instance import Instance
from uav_planner.solve.multi_trip.job import Job
from uav_planner.solve.multi_trip.search import Search
from uav_planner.solve.multi_trip.speeds import Timer
from uav_planner.solve.multi_trip.tables import tables_of
from uav_planner.solve.overhead.construction import Builder
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.proof.program import Proof
from uav_planner.solve.overhead.proof.rough import Floor
from uav_planner.solve.overhead.search import LocalSearch
from uav_planner.solve.paper import orders as paper
from uav_planner.solve.speeds.sites import leg_between, leg_time

_lock = threading.Lock()
_warm: set[Callable[[], None]] = set()


def warm_up() -> None:
    """Get the solver ready. `solve` does this itself; call it to choose when the wait comes."""
    _run_once(_run_every_kernel, "the solver", "")
    _run_once(_run_airspace_kernels, "the legs round zones", "-airspace")
    _run_once(_run_sortie_kernels, "the search over batteries", "-sorties")


def warm_up_for(problem: Problem) -> None:
    """Only what this problem needs."""
    _run_once(_run_every_kernel, "the solver", "")
    if problem.airspace:
        _run_once(_run_airspace_kernels, "the legs round zones", "-airspace")
    if problem.batteries > 1:
        _run_once(_run_sortie_kernels, "the search over batteries", "-sorties")


def _run_once(kernels: Callable[[], None], what: str, suffix: str) -> None:
    with _lock:
        if kernels in _warm or not jit.COMPILED:
            return
        mark = jit.cache_folder() / f"ready-{jit.fingerprint(__file__)}{suffix}"
        if not mark.exists():
            print(f"Compiling {what}. This happens once, in a minute or two.", file=sys.stderr)
        kernels()
        with contextlib.suppress(OSError):
            mark.touch()
        _warm.add(kernels)


def _run_airspace_kernels() -> None:
    hill = Terrain.from_grid([[0, 0, 0], [0, 40, 0], [0, 0, 0]], -100.0, -200.0, 200.0)
    users = [Request("far", 200.0, 0.0, range=10.0)]
    problem = Problem(users, zones=[Zone("between", 100.0, 0.0, 20.0)], terrain=hill)
    Instance(problem, users).estimate_costs(np.zeros(1), np.empty((3, 3, 1)))
    ranged.in_order(problem, [])


def _run_sortie_kernels() -> None:
    users = [Request("one", 200.0, 0.0), Request("other", 0.0, 200.0)]
    job = Job(Problem(users, batteries=2), users)
    Search(tables_of(job), 2, 0, []).improve(Budget(math.inf, 1, None))
    Timer(job).time([[1], [2]], tries=1)


def _run_every_kernel() -> None:
    users = [Request(str(k), 100.0 * math.cos(k), 100.0 * math.sin(k), 30.0, 5.0) for k in range(9)]
    vehicle = replace(preset("zeng2019"), battery_energy=1e5)
    overloaded = Instance(Problem(users, vehicle), users)
    reasons.impossible_alone(overloaded)
    budget, best = Budget(math.inf, 1000, None), Incumbent(overloaded)
    Floor(overloaded, with_tree=True)
    builder = Builder(overloaded, best)
    builder.construct([], budget)
    LocalSearch(overloaded, builder, best, budget, seed=0).warm_up()
    proof = Proof(overloaded, best, budget, fineness=1)
    proof.forwards(1.0, everyone=False)
    proof.backwards(1.0)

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

    radio = replace(preset("quad"), radio_range=30.0, serve_in_flight=True)
    anytime = [replace(user, deadline=math.inf) for user in users]
    budget = Budget(math.inf, 1, None)
    ranged.search(Problem(anytime, radio), anytime, budget, seed=0, warm_start=(), threads=1)
