"""Random trials of one setting, solved by every method."""

import math
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model import Plan, Problem, Request, preset
from uav_planner.solve import solve, warm_up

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


class Sampling(NamedTuple):
    trials: int
    seed: int = 0
    continuous: bool = False


class Outcome(NamedTuple):
    """By method, then trial."""

    energy: np.ndarray  # J; infinite where a deadline is missed
    seconds: np.ndarray


def draw(setting: Setting, sampling: Sampling, trial: int) -> Problem:
    """A trial has the same draws in every setting, so that curves are compared like with like."""
    draws = np.random.default_rng([sampling.seed, trial]).random((setting.users, 3))
    low, high = setting.deadlines
    if sampling.continuous:
        deadlines = low + draws[:, 2] * (high - low)
    else:
        deadlines = low + np.floor(draws[:, 2] * (high - low + 1))
    table = np.column_stack((draws[:, :2] * setting.side, deadlines)).tolist()
    requests = [
        Request(str(k), x, y, due, data_bits=PACKET_BITS) for k, (x, y, due) in enumerate(table, 1)
    ]
    vehicle = replace(preset("tran2019"), max_speed=setting.max_speed, battery_energy=math.inf)
    return Problem(requests, vehicle, depot=DEPOT)


def solve_trial(problem: Problem, method: str) -> Plan:
    return solve(problem, method, time_limit=math.inf, max_iterations=10_000)


def _run_batch(job: tuple[Setting, Sampling, range]) -> np.ndarray:
    setting, sampling, numbers = job
    results = np.empty((2, len(METHODS), len(numbers)))
    for column, trial in enumerate(numbers):
        problem = draw(setting, sampling, trial)
        for row, method in enumerate(METHODS):
            plan = solve_trial(problem, method)
            results[:, row, column] = math.inf if plan.unserved else plan.energy, plan.solve_time
    return results


def run_all(settings: Sequence[Setting], sampling: Sampling) -> Iterator[Outcome]:
    """One outcome for each setting, in order, using every core."""
    warm_up()
    batches = [
        range(first, min(first + _BATCH, sampling.trials))
        for first in range(0, sampling.trials, _BATCH)
    ]
    jobs = [(setting, sampling, batch) for setting in settings for batch in batches]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    # Not forked: the progress bar has a thread.
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
    try:
        results = pool.map(_run_batch, jobs)
        for _ in settings:
            yield Outcome(*np.concatenate([next(results) for _ in batches], axis=2))
    finally:
        pool.shutdown(cancel_futures=True)
