"""Random trials of one setting, solved by every method."""

import math
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.formats.files import located
from uav_planner.model import InputError, Plan, Problem, Request, preset
from uav_planner.solve import solve, warm_up
from uav_planner.study.own_methods import OwnMethod

METHODS = ("exhaustive", "dp", "heuristic", "tsp", "optimal")
DEPOT = (1.5, 48.0)
PACKET_BITS = 1e7

_BATCH = 50


class Setting(NamedTuple):
    """The defaults are Table IV's. The battery is left unlimited, and applied to the results."""

    users: int
    deadlines: tuple[int, int]
    max_speed: float = 60.0
    side: float = 50.0

    def __str__(self) -> str:
        low, high = self.deadlines
        return (
            f"{self.users} users, deadlines {low} to {high} s, "
            f"{self.max_speed:g} m/s, side {self.side:g} m"
        )


class Sampling(NamedTuple):
    trials: int
    seed: int = 0
    continuous: bool = False


class Outcome(NamedTuple):
    """By method, then trial."""

    methods: tuple[str, ...]  # METHODS, and then the researcher's own
    energy: np.ndarray  # J; infinite where a deadline is missed
    seconds: np.ndarray
    orders: np.ndarray  # ids with spaces between, as bytes to save memory; empty in an outage


def draw_users(setting: Setting, sampling: Sampling, trial: int) -> list[list[float]]:
    """The x, y and deadline of each.

    A trial has the same draws in every setting, so that curves are compared like with like.
    """
    draws = np.random.default_rng([sampling.seed, trial]).random((setting.users, 3))
    low, high = setting.deadlines
    if sampling.continuous:
        deadlines = low + draws[:, 2] * (high - low)
    else:
        deadlines = low + np.floor(draws[:, 2] * (high - low + 1))
    return np.column_stack((draws[:, :2] * setting.side, deadlines)).tolist()


def draw(setting: Setting, sampling: Sampling, trial: int) -> Problem:
    table = draw_users(setting, sampling, trial)
    requests = [
        Request(str(k), x, y, due, data_bits=PACKET_BITS) for k, (x, y, due) in enumerate(table, 1)
    ]
    vehicle = replace(preset("tran2019"), max_speed=setting.max_speed, battery_energy=math.inf)
    return Problem(requests, vehicle, depot=DEPOT)


def solve_trial(
    setting: Setting, sampling: Sampling, trial: int, own: Sequence[OwnMethod] = ()
) -> dict[str, Plan]:
    """Each method's plan."""
    problem = draw(setting, sampling, trial)
    plans = {
        method: solve(problem, method, time_limit=math.inf, max_iterations=10_000)
        for method in METHODS
    }
    for method in own:
        with located(f"{method.name}, in trial {trial} of seed {sampling.seed} ({setting})"):
            plans[method.name] = method.solve(problem)
    return plans


def _run_batch(job: tuple[Setting, Sampling, range, Sequence[OwnMethod]]) -> list[np.ndarray]:
    """The arrays of an Outcome."""
    setting, sampling, numbers, own = job
    shape = len(METHODS) + len(own), len(numbers)
    energy = np.full(shape, math.inf)
    seconds = np.empty(shape)
    orders = np.full(shape, "", dtype=object)
    for column, trial in enumerate(numbers):
        for row, plan in enumerate(solve_trial(setting, sampling, trial, own).values()):
            seconds[row, column] = plan.solve_time
            if not plan.unserved:
                energy[row, column] = plan.energy
                orders[row, column] = " ".join(plan.order)
    return [energy, seconds, orders.astype(bytes)]


def run_all(
    settings: Sequence[Setting], sampling: Sampling, own: Sequence[OwnMethod] = ()
) -> Iterator[Outcome]:
    """One outcome for each setting, in order, using every core."""
    warm_up()
    batches = [
        range(first, min(first + _BATCH, sampling.trials))
        for first in range(0, sampling.trials, _BATCH)
    ]
    methods = (*METHODS, *(method.name for method in own))
    jobs = [(setting, sampling, batch, own) for setting in settings for batch in batches]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    # Not forked: the progress bar has a thread.
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
    try:
        results = pool.map(_run_batch, jobs)
        for _ in settings:
            arrays = zip(*(next(results) for _ in batches), strict=True)
            yield Outcome(methods, *map(np.hstack, arrays))
    except BrokenProcessPool:
        if not own:
            raise
        names = " or ".join(method.name for method in own)
        raise InputError(f"a worker process died, as if {names} crashed or ended it") from None
    finally:
        pool.shutdown(cancel_futures=True)
