"""The planner node with 1,000 open requests and every feature on, flying the mock in real time."""

import gc
import math
import random
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
import yaml
from common import heading, row, use_test_support
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from uav_planner import msg, srv
from uav_planner.model import Zone
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.launchers.simulation import confine_to_loopback

use_test_support()
from support.airspace import random_zones  # noqa: E402
from support.ros import Harness  # noqa: E402

FIELD = 1000.0  # m each way from the depot
LAT, LON = 47.0, 8.0


def write_scenario(folder):
    axis = np.linspace(0, 20, 200)
    heights = 500 + 15 * np.sin(axis)[:, None] + 15 * np.cos(1.3 * axis)
    grid = {"width": 200, "height": 200, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    transform = rasterio.Affine(3e-4, 0, LON - 0.03, 0, -2e-4, LAT + 0.02)
    with rasterio.open(folder / "hills.tif", "w", "GTiff", transform=transform, **grid) as file:
        file.write(heights.astype("float32"), 1)
    zones = random_zones(random.Random(0), 20, FIELD, corners=8)
    scenario = {
        "vehicle": {"preset": "quad", "radio_range": 60, "serve_in_flight": True},
        "depot": {"lat": LAT, "lon": LON},
        "terrain": "hills.tif",
        "wind": {"east": 3, "north": 0},
        "batteries": 4,
        "swap_time": 120,
        "zones": [{"id": z.id, "polygon": [{"x": x, "y": y} for x, y in z.polygon]} for z in zones],
        "requests": [],
    }
    (folder / "job.yaml").write_text(yaml.safe_dump(scenario))
    return str(folder / "job.yaml")


class Trial:
    def __init__(self, ros):
        self.ros, self.rng = ros, random.Random(1)
        self.poses = ros.listen(PoseStamped, "pose", qos.READINGS)
        ros.node.create_subscription(MarkerArray, "markers", len, qos.LATCHED, raw=True)  # as RViz
        self.zones = ros.publisher(msg.ZoneUpdate, "zones")
        self.services = {"battery_swapped": Trigger, "list_requests": srv.ListRequests}
        self.clients = {n: ros.node.create_client(kind, n) for n, kind in self.services.items()}
        self.waits = {name: [] for name in self.services}
        gc.freeze()  # or this process's own pauses would be counted as the planner's
        ros.until(lambda: self.poses)
        ros.until(lambda: all(client.service_is_ready() for client in self.clients.values()))

    def request(self, name):
        place = (self.rng.uniform(-FIELD, FIELD) for _ in "xy")
        timeout = self.rng.choice([0, 0, 0, 0, self.rng.uniform(1800, 7200)])
        self.ros.request(name, *place, timeout, service_time=3.0)

    def place(self, index=-1):
        position = self.poses[index].pose.position
        return complex(position.x, position.y)

    def call_until(self, condition):
        """Each service in turn. The planner refuses the swap, since the battery is not spent."""
        while not condition():
            name = min(self.waits, key=lambda name: len(self.waits[name]))
            begun = time.perf_counter()
            answer = self.clients[name].call_async(self.services[name].Request())
            self.ros.until(answer.done)
            self.waits[name].append(time.perf_counter() - begun)
            self.ros.until(lambda begun=begun: time.perf_counter() > begun + 0.1)

    def call_for(self, seconds):
        end = time.monotonic() + seconds
        self.call_until(lambda: time.monotonic() > end)

    def close(self, zone):
        self.zones.publish(msg.ZoneUpdate(zone=convert.zone_message(zone)))

    def seconds_to_plan(self, zones):
        plans, begun = len(self.ros.plans), time.monotonic()
        for zone in zones:
            self.close(zone)
        self.call_until(lambda: len(self.ros.plans) > plans)
        return time.monotonic() - begun

    def zone_ahead(self):
        """On the route, 100 m on, just after a new request has begun a search."""
        self.request("one more")
        self.call_for(0.3)
        here, now = self.place(), time.time()
        stops = [w for w in self.ros.plans[-1].waypoints if convert.seconds(w.arrival) > now]
        places = [here, *(complex(w.position.x, w.position.y) for w in stops)]
        along = np.append(0, np.cumsum(np.abs(np.diff(places))))
        centre = next(
            place
            for place in np.interp(np.arange(0, along[-1], 5.0), along, places)
            if abs(place - here) > 140 and abs(place) > 60
        )
        return Zone("ahead", centre.real, centre.imag, 40)


def tangle(rng):
    corners = [(rng.uniform(1100, 1300), rng.uniform(-100, 100)) for _ in range(200)]
    return Zone("tangle", polygon=corners)


def ring_of_300():
    places = (1400 * np.exp(1j * math.tau * number / 300) for number in range(300))
    return [Zone(f"r{number}", at.real, at.imag, 5) for number, at in enumerate(places)]


@contextmanager
def in_flight(requests):
    with tempfile.TemporaryDirectory() as name, Harness(Path(name)) as ros:
        scenario = write_scenario(Path(name))
        ros.start("mock_uav", scenario=scenario)
        ros.start("planner", scenario=scenario, state_file=f"{name}/state.json")
        ros.await_planner()
        trial, begun = Trial(ros), time.monotonic()
        for number in range(requests):
            trial.request(f"u{number}")
        trial.call_until(lambda: len(ros.plans[-1].waypoints) > requests / 20)
        first_plan = time.monotonic() - begun
        trial.call_until(lambda: abs(trial.place()) > 100)
        yield trial, first_plan


def with_1000_requests():
    with in_flight(999) as (trial, first_plan):
        zone, since = trial.zone_ahead(), len(trial.poses)
        answer = trial.seconds_to_plan([zone])
        trial.call_for(40)
        for each in (tangle(trial.rng), *ring_of_300()):
            trial.close(each)
        trial.call_for(15)
        flown = np.array([trial.place(index) for index in range(since, len(trial.poses))])
    heading("Service", "Calls", "Median", "99th percentile", "Longest")
    for name, waits in trial.waits.items():
        row(name, len(waits), *(f"{1e3 * s:.0f} ms" for s in np.quantile(waits, (0.5, 0.99, 1))))
    heading("First plan", "Plan after a zone ahead", "Nearest to that zone")
    row(f"{first_plan:.1f} s", f"{answer:.1f} s", f"{zone.distance(flown).min():.1f} m")


def with_20_requests():
    with in_flight(20) as (trial, _):
        seconds = [trial.seconds_to_plan(zones) for zones in ([tangle(trial.rng)], ring_of_300())]
    heading("Plan after a tangled polygon", "After 300 zones more", "Longest call")
    row(
        *(f"{each:.1f} s" for each in seconds),
        f"{1e3 * max(map(max, trial.waits.values())):.0f} ms",
    )


def main():
    confine_to_loopback()
    with_1000_requests()
    with_20_requests()


if __name__ == "__main__":
    main()
