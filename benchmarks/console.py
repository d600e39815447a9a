"""The console in headless Chromium: the time from a command to the plan, and between frames."""

import json
import math
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import heading, row, use_test_support

use_test_support()
from support.console import chromium  # noqa: E402
from support.page import button, fill, simulated, start_console  # noqa: E402
from support.ros import Harness  # noqa: E402

from uav_planner import msg  # noqa: E402
from uav_planner.model import Request  # noqa: E402
from uav_planner.model.request_status import Notice, State  # noqa: E402
from uav_planner.nodes.common import convert, qos  # noqa: E402
from uav_planner.nodes.common.site_work import unstamped_message  # noqa: E402
from uav_planner.nodes.launchers.simulation import confine_to_loopback  # noqa: E402

ADDED = 10
RECORD_FRAMES = """() => {
  window.frameTimes = [];
  const note = (time) => { frameTimes.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""
IS_JUDGED = """() => document.querySelector("#requests li:not([data-state=pending])")"""
PATIENCE = 300_000  # ms


def places_of(users):
    return np.random.default_rng(users).uniform(-500, 500, (users, 2)).tolist()


def scenario(users):
    requests = [
        {"id": f"u{number}", "x": x, "y": y, "deadline": 1e5, "service_time": 60}
        for number, (x, y) in enumerate(places_of(users))
    ]
    return {"vehicle": {"preset": "quad", "battery_energy": 1e8}, "requests": requests}


def seconds_to_plan(page, number):
    page.wait_for_selector("#stale", state="hidden")
    page.locator("#find").fill(f"web {number + 1}")
    button(page, "New request").press("Enter")
    fill(page, Position=f"-520, {40 * number}", Deadline="")
    begun = time.perf_counter()
    page.keyboard.press("Enter")
    page.wait_for_function(IS_JUDGED, polling=20)
    return time.perf_counter() - begun


def frame_gaps(page):
    """In ms, while the map is dragged about."""
    page.locator("#find").fill("")
    page.evaluate(RECORD_FRAMES)
    page.mouse.move(20, 90)
    page.mouse.down()
    for target in ((120, 190), (20, 90)):
        page.mouse.move(*target, steps=150)
    page.mouse.up()
    return np.diff(page.evaluate("frameTimes"))


def percentiles(gaps):
    return (f"{gap:.0f} ms" for gap in np.percentile(gaps, [50, 95]))


def opened(browser, url, users):
    page = browser.new_page(bypass_csp=True)
    page.set_default_timeout(PATIENCE)
    page.goto(url)
    page.locator("#find").fill(f"u{users - 1}")
    page.wait_for_function(IS_JUDGED)
    return page


def one_aircraft(browser, folder, users):
    (file := folder / "job.json").write_text(json.dumps(scenario(users)))
    with simulated(file, "--web", 0, "--speedup", 1) as sim:
        page = opened(browser, sim.url, users)
        waits = [seconds_to_plan(page, number) for number in range(ADDED)]
        gaps = frame_gaps(page)
        page.close()
    seconds = (f"{figure:.2f} s" for figure in (np.median(waits), max(waits)))
    row(1, f"{users + ADDED:,}", *seconds, *percentiles(gaps))


class Replay:
    """The topics of a fleet at their real rates, since two cores cannot run its 21 nodes."""

    def __init__(self, ros, aircraft, users):
        self._ros, self._ticks = ros, 0
        places = sorted(places_of(users), key=lambda place: math.atan2(*place))
        users = [Request(f"u{n}", x, y, deadline=1e5) for n, (x, y) in enumerate(places)]
        size = len(users) // aircraft
        self._shares = {f"a{n}": users[n * size : (n + 1) * size] for n in range(aircraft)}
        for share in self._shares.values():
            share.sort(key=lambda user: math.hypot(user.x, user.y))
        for user in users:
            record = msg.RequestRecord(mission_id="m", status=self._status(user))
            record.site = unstamped_message(user)
            ros.publisher(msg.RequestRecord, "request_records", qos.KEPT_EVENTS).publish(record)
        ros.node.create_timer(0.1, self._tick)

    def _status(self, user):
        notice = Notice(user.id, State.ACCEPTED, f"in plan {self._ticks}", deadline=user.deadline)
        return convert.status_message(notice, 0.0)

    def _send(self, topic, message, profile=qos.REPORTS):
        self._ros.publisher(type(message), topic, profile).publish(message)

    def _tick(self):
        """Each second, one aircraft has a new order, and all its requests a new status."""
        self._ticks += 1
        header, names = convert.header(self._ticks / 10), list(self._shares)
        summary = msg.MissionSummary(header=header, mission_id="m", aircraft=names)
        summary.latitude, summary.longitude = 47.4, 8.5
        self._send("summary", summary)
        for number, (name, share) in enumerate(self._shares.items()):
            if self._ticks % (10 * len(names)) == 10 * number:
                share.reverse()
                for user in share:
                    self._send("request_status", self._status(user), qos.KEPT_EVENTS)
            self._report(name, share, self._ticks / 40 + number)

    def _report(self, name, share, angle):
        ids, xs, ys = ([getattr(user, key) for user in share] for key in ("id", "x", "y"))
        overview = msg.Overview(mission_id="m", charge=0.8, plan_id=1, route_x=xs, route_y=ys)
        overview.request_ids, overview.x, overview.y, overview.ranges = ids, xs, ys, xs
        overview.position = convert.point(200 * math.cos(angle), 200 * math.sin(angle), 20)
        self._send(f"{name}/overview", overview)
        self._send(f"{name}/progress", msg.Progress(phase=msg.Progress.FLYING, request_id=ids[0]))
        if self._ticks % 5 == 0:
            finishes = [1000.0 + 60.0 * turn + angle for turn in range(len(ids))]
            sortie = msg.SortieForecast(number=1, charge=0.4, request_ids=ids, finishes=finishes)
            self._send(f"{name}/forecast", msg.Forecast(is_aloft=True, sorties=[sortie]))


def ten_aircraft(browser, folder):
    confine_to_loopback()
    with Harness(folder) as ros, ThreadPoolExecutor() as pool:
        url, is_done = start_console(ros).url, threading.Event()
        Replay(ros, aircraft=10, users=1000)
        pool.submit(ros.until, is_done.is_set, PATIENCE / 1000)
        try:
            page = opened(browser, url, 1000)
            row(10, "1,000", "", "", *percentiles(frame_gaps(page)))
            assert page.locator("#stale").is_hidden()
        finally:
            is_done.set()


def main():
    titles = "Add to plan: median", "Worst", "Frame: median", "95th percentile"
    heading("Aircraft", "Open requests", *titles)
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for users in (12, 100, 1000 - ADDED):
            one_aircraft(browser, Path(folder), users)
        ten_aircraft(browser, Path(folder))


if __name__ == "__main__":
    main()
