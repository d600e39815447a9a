"""A month of hourly rounds in closed loop, and what a landing and a slant range change."""

import argparse
import csv
import gc
import math
import random
import resource
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row, use_test_support

from uav_planner.mission.replanning.jobs import SearchJob
from uav_planner.mission.report_file import ReportFile
from uav_planner.mission.state_file import StateFile
from uav_planner.model import Problem, Request
from uav_planner.model.request import round_of
from uav_planner.model.request_status import State
from uav_planner.model.rounds import DAY
from uav_planner.sim.airframe import Conditions
from uav_planner.solve import solve, warm_up

use_test_support()
from support.loop import IN_FLIGHT, QUAD, START, Loop  # noqa: E402

EVERY = 3600.0  # s


def sensors(count, seed, half_side=200.0):
    rng = random.Random(seed)
    places = ([rng.uniform(-half_side, half_side) for _ in "xy"] for _ in range(count))
    return [Request(f"s{n}", *place, service_time=2.0) for n, place in enumerate(places)]


class Month:
    """It forgets each day's track, so that only the mission could make the process grow."""

    def __init__(self, folder, seed):
        vehicle = replace(QUAD, recharge_time=2700.0, **IN_FLIGHT)
        self.loop = Loop(vehicle, Conditions(wind=(2.0, 1.0), gust=1.0, seed=seed))
        self._report = ReportFile(folder / "report.csv", self.loop.mission)
        self._state = folder / "state.json"
        self._last = {}
        for user in sensors(50, seed):
            self.loop.request(user.id, user.x, user.y, 0, user.service_time, every=EVERY)
            self._last[user.id] = START

    def fly_a_day(self):
        """Returns the figures of its row."""
        loop, sizes = self.loop, []
        with closing(StateFile(self._state)) as store:
            for _ in range(24):
                loop.run_for_days(DAY / 24)
                self._report.write()
                store.save(loop.mission)
                sizes.append(self._state.stat().st_size)
        ended = [notices[-1] for notices in loop.notices.values() if notices[-1].state.is_final]
        gaps = []
        for visit in sorted(ended, key=lambda notice: notice.expected_finish):
            if math.isfinite(visit.expected_finish):
                gaps.append(visit.expected_finish - self._last[round_of(visit.id)])
                self._last[round_of(visit.id)] = visit.expected_finish
        gaps += [loop.now - last for last in self._last.values()]
        missed = sum(visit.state is not State.SERVED for visit in ended)
        searches = [job for job in loop.jobs if isinstance(job, SearchJob)]
        seconds = [seconds_for(job) for job in searches[:: max(len(searches) // 9, 1)]]
        for kept in (loop.plans, loop.sent_at, loop.notices, loop.jobs):
            kept.clear()
        for kept in (loop.track, loop.phases, loop.charges):
            kept.clear()
        lowest = min(loop.uav.landing_charges)
        return len(ended), missed, max(gaps), lowest, max(sizes), np.median(seconds)

    def rows_in_the_report(self):
        with self._report.path.open(encoding="utf-8-sig", newline="") as file:
            names = [each["id"] for each in csv.DictReader(file)]
        return len(names), len(set(names))


def seconds_for(job):
    began = time.thread_time()
    job.run()
    return time.thread_time() - began


def report_month(days, seed):
    titles = "Not on time", "Longest gap", "Lowest charge", "State file", "A search", "Peak memory"
    heading("Day", "Visits", *titles)
    with tempfile.TemporaryDirectory() as folder:
        month = Month(Path(folder), seed)
        for day in range(1, days + 1):
            visits, missed, gap, charge, size, seconds = month.fly_a_day()
            gc.collect()
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            figures = f"{gap:.0f} s", f"{charge:.0%}", f"{size / 1e3:.0f} kB", f"{seconds:.2f} s"
            row(day, visits, missed, *figures, f"{memory:.0f} MB")
        print("\nThe report has {:,} rows, with {:,} ids.".format(*month.rows_in_the_report()))


def report_plans(seed):
    heading("Case", "Served", "Sorties", "Energy", "Furthest service", "Solved in")
    windows = [
        Request("first", 100, 0, deadline=120, service_time=5),
        Request("second", 0, 100, earliest=1020, deadline=1140, service_time=5),
    ]
    farm = sensors(100, seed, half_side=400.0)
    ranged = replace(QUAD, **IN_FLIGHT)
    hourly = [replace(user, every=EVERY) for user in sensors(50, seed)]
    for name, problem, seconds in (
        ("Two windows", Problem(windows, QUAD), 1),
        ("Two windows, `land_to_wait`", Problem(windows, QUAD, land_to_wait=True), 1),
        ("100 sensors, `radio_range`", Problem(farm, ranged), 1),
        ("100 sensors, `slant_range`", Problem(farm, replace(ranged, slant_range=60.0)), 1),
        ("50 sensors, hourly for a day", Problem(hourly, replace(ranged, recharge_time=2700)), 24),
    ):
        plan = solve(problem, time_limit=seconds)
        track = np.array([(point.time, point.x, point.y, point.z) for point in plan.track])
        furthest = 0.0
        for service in plan.services:
            times = np.linspace(service.start, service.finish, 20)
            x, y, z = (np.interp(times, track[:, 0], column) for column in track[:, 1:].T)
            furthest = max(furthest, np.hypot(np.hypot(x - service.x, y - service.y), z).max())
        served = f"{len(plan.order):,} of {len(plan.order) + len(plan.unserved):,}"
        figures = f"{plan.energy / 1e3:,.0f} kJ", f"{furthest:.1f} m", f"{plan.solve_time:.1f} s"
        row(name, served, len(plan.sorties), *figures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=100_000)
    parser.add_argument("--only", choices=("plans", "month"))
    arguments = parser.parse_args()
    warm_up()
    if arguments.only != "month":
        report_plans(arguments.seed)
    if arguments.only != "plans":
        report_month(arguments.days, arguments.seed)


if __name__ == "__main__":
    main()
