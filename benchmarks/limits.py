"""Start-up time, and time and memory at the largest sizes. Each case is a process of its own."""

import itertools
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from common import flyable_instance, heading, instance, row, timed, use_test_support

from uav_planner.formats.scenario import Scenario
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import preset

use_test_support()
from support.jobs import FLYABLE, real_job  # noqa: E402

REAL_JOBS = {
    f"{users:,} users, `{vehicle}`, every feature": (1002 + number, users)
    for users in (100, 1000)
    for number, vehicle in enumerate(FLYABLE)
}
CASES = {
    "1,000 users": (1000, "tight", 1.0, False),
    "1,000 users, `quad` in wind, battery too small": (1000, "loose", 1.0, True),
    "200 users, 0.1 s": (200, "tight", 0.1, False),
    "1,000 users, 0.1 s": (1000, "tight", 0.1, False),
    "1,000 users, two threads": (1000, "tight", 1.0, False),
    "1,000 users, `quad`, 20 batteries, 4.5 s": (1000, "loose", 4.5, True),
    "32 users, 10 s, a proof that does not end": (32, "tight", 10.0, False),
}


def peak_memory():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def run_real_job(name):
    from uav_planner.solve import solve, warm_up

    warm_up()
    problem = real_job(*REAL_JOBS[name])
    plan, seconds = timed(solve, problem)
    peak, long = peak_memory(), solve(problem, time_limit=len(problem.requests) / 50)
    above = f"{100 * (plan.energy / long.energy - 1):.1f} %"
    row(name, f"{seconds:.2f} s", peak, f"{len(plan.unserved)}, {len(long.unserved)}", above)


def run_case(name):
    from uav_planner.solve import solve, warm_up

    users, family, limit, real = CASES[name]
    problem = instance(users, family, 1000)
    if real:
        problem = replace(problem, vehicle=replace(preset("quad"), battery_energy=2e6), wind=(3, 1))
    if "batteries" in name:
        problem = flyable_instance(preset("quad"), users, family, 1000)
        small = replace(problem.vehicle, battery_energy=150e3)
        problem = replace(problem, vehicle=small, wind=(3, 1), batteries=20, swap_time=60)
    warm_up()
    if "proof" in name:  # the first instance that is hard
        problems = (instance(users, family, seed) for seed in itertools.count(1000))
        plans = ((each, solve(each, time_limit=0.5)) for each in problems)
        problem = next(
            p for p, plan in plans if plan.order and plan.lower_bound < 0.85 * plan.energy
        )
    _, seconds = timed(solve, problem, time_limit=limit, threads=1 + ("two" in name))
    row(name, f"{seconds / limit:.2f}", peak_memory())


def main():
    with tempfile.TemporaryDirectory() as folder:
        problem, file = instance(10, "medium", 1000), Path(folder) / "ten.yaml"
        file.write_text(scenario_text(Scenario(problem.requests, problem.vehicle, problem.depot)))
        command = [Path(sys.executable).with_name("uav-planner"), "plan", file]
        options = {
            "env": os.environ | {"NUMBA_CACHE_DIR": folder},
            "capture_output": True,
            "check": True,
        }
        subprocess.run(command, **options)
        first = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        later = [timed(subprocess.run, command, **options)[1] for _ in range(9)]
        subprocess.run(command, capture_output=True, check=True)  # so that no case has to compile
    heading("First `plan`, compiling: CPU", "Later, 10 users, median of 9")
    row(f"{first:.0f} s", f"{statistics.median(later):.2f} s")
    for names, titles in (
        (REAL_JOBS, ("Time", "Peak memory", "Left out, and in a long run", "Above that run")),
        (CASES, ("Time taken / limit", "Peak memory of the process")),
    ):
        heading("Case", *titles)
        sys.stdout.flush()
        for name in names:
            subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        (run_case if sys.argv[1] in CASES else run_real_job)(sys.argv[1])
