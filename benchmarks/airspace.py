"""Zones and terrain: exact lengths, the time to prepare the legs, and reading a national feed."""

import argparse
import csv
import json
import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row, timed, use_test_support

from uav_planner.formats import load_scenario
from uav_planner.model import InputError, Problem, Request, Zone, preset
from uav_planner.solve import solve, warm_up
from uav_planner.solve.instance import Instance
from uav_planner.solve.routing.reachable import out_of_reach

use_test_support()
from support.airspace import hills, random_zones  # noqa: E402


def lengths(folder):
    """The free space is the fence, and each query a flight there and back."""
    parts = json.loads((folder / "free_space.geojson").read_text())["coordinates"]
    fences = [Zone("fence", polygon=outline, holes=holes) for outline, *holes in parts]
    vehicle, errors = replace(preset("zeng2019"), clearance=0), []
    with (folder / "shortest.csv").open() as file:
        queries = [list(map(float, each)) for each in list(csv.reader(file))[1:]]
    for x, y, to_x, to_y, exact in queries:
        fence = min(fences, key=lambda each, x=x, y=y: each.distance_from(x, y))
        plan = solve(Problem([Request("a", to_x, to_y)], vehicle, depot=(x, y), fence=fence))
        line = np.array([complex(x, y), *(complex(stop.x, stop.y) for stop in plan.waypoints)])
        errors.append(100 * abs(np.abs(np.diff(line)).sum() / 2 / exact - 1))
    heading("Lengths", "Mean error", "Worst")
    row(len(errors), f"{np.mean(errors):.4f} %", f"{max(errors):.3f} %")


def crowded(users, zones, seed):
    """Users and zones are as dense at every size, on a grid of 20 m."""
    rng, half_side = random.Random(seed), 700 * math.sqrt(zones / 50)
    places = ((rng.uniform(-1, 1) * half_side for _ in "xy") for _ in range(2 * users))
    requests = [Request(str(number), *place, service_time=5) for number, place in enumerate(places)]
    return Problem(
        requests,
        replace(preset("quad"), battery_energy=math.inf),
        zones=random_zones(rng, zones, half_side, corners=20),
        terrain=hills(seed, 1.3 * half_side),
    )


def prepare(problem, users):
    """All that comes before a search: the free space, the legs, and their times at top speed."""
    closed = {entry.id for entry in out_of_reach(problem, problem.requests)}
    requests = [user for user in problem.requests if user.id not in closed][:users]
    return Instance(problem, requests).quickest


def preparing():
    heading("Users", "Zones of 20 corners", "Preparing the legs", "One more request")
    for users, zones, runs in ((100, 50, 5), (300, 150, 3), (1000, 500, 1)):
        problems = (crowded(users, zones, seed) for seed in range(runs))
        times = [
            [timed(prepare, each, count)[1] for count in (users - 1, users)] for each in problems
        ]
        first, more = np.median(times, axis=0)
        row(f"{users:,}", zones, f"{first:.2f} s", f"{1e3 * more:,.0f} ms")
    problem = crowded(100, 5000, 0)

    def refusal():
        try:
            solve(problem)
        except InputError as error:
            return error

    print("\n5,000 zones: {} ({:.2f} s)".format(*timed(refusal)))


def national_feed():
    """1,226 zones over 350 by 220 km, as ED-269."""
    rng, zones = random.Random(0), []
    for number in range(1226):
        lon, lat = 8 + rng.uniform(-2.3, 2.3), 47 + rng.uniform(-1, 1)
        angles = np.linspace(0, math.tau, 365)
        radii = rng.uniform(0.003, 0.03) * (1 + 0.2 * np.sin(5 * angles))
        ring = np.column_stack((lon + radii * np.cos(angles), lat + radii * np.sin(angles)))
        area = {"type": "Polygon", "coordinates": [ring.tolist()]}
        volume = {"uomDimensions": "M", "lowerLimit": 0, "upperLimit": 120}
        volume |= {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
        zones.append(
            {"identifier": str(number), "geometry": [volume | {"horizontalProjection": area}]}
        )
    with tempfile.TemporaryDirectory() as folder:
        feed, site = Path(folder, "feed.json"), Path(folder, "site.yaml")
        feed.write_text(json.dumps({"features": zones}))
        site.write_text("depot: {lat: 47, lon: 8}\nrequests: []")
        scenario, seconds = timed(load_scenario, site, zones=[feed])
        heading("Feed", "Zones in reach", "Loaded in")
        row(f"{feed.stat().st_size / 1e6:.0f} MB", len(scenario.zones), f"{seconds:.2f} s")


def proofs():
    heading("Users among 15 zones, with terrain", "Proven in 1 s, of 10", "Median time")
    for users in (12, 20):
        problems = (crowded(users, 15, seed) for seed in range(10))
        plans = [solve(replace(each, requests=each.requests[:users])) for each in problems]
        median = np.median([plan.solve_time for plan in plans])
        row(users, sum(plan.proven for plan in plans), f"{1e3 * median:.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="free_space.geojson and shortest.csv")
    folder = parser.parse_args().folder
    warm_up()
    preparing()
    proofs()
    national_feed()
    if folder:
        lengths(folder)


if __name__ == "__main__":
    main()
