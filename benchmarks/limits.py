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

from common import flyable_instance, heading, instance, row, timed

from uav_planner.formats.scenario import Scenario, scenario_text
from uav_planner.model import preset

CASES = {
    "1,000 users": (1000, "tight", 1.0, False),
    "1,000 users, `quad` in wind, battery too small": (1000, "loose", 1.0, True),
    "200 users, 0.1 s": (200, "tight", 0.1, False),
    "1,000 users, 0.1 s": (1000, "tight", 0.1, False),
    "1,000 users, two threads": (1000, "tight", 1.0, False),
    "1,000 users, `quad`, 20 batteries, 4.5 s": (1000, "loose", 4.5, True),
    "32 users, 10 s, a proof that does not end": (32, "tight", 10.0, False),
}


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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    row(name, f"{seconds / limit:.2f}", f"{peak / 1024:.0f} MB")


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
        first, *later = (timed(subprocess.run, command, **options)[1] for _ in range(10))
        subprocess.run(command, capture_output=True, check=True)  # so that no case has to compile
    heading("First `plan`, compiling", "Later, 10 users, median of 9")
    row(f"{first:.0f} s", f"{statistics.median(later):.2f} s")
    heading("Case", "Time taken / limit", "Peak memory of the process")
    sys.stdout.flush()
    for name in CASES:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    run_case(sys.argv[1]) if sys.argv[1:] else main()
