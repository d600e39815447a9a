"""The console in headless Chromium: the time from a click to the plan, and between frames."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import heading, row, use_test_support

use_test_support()
from support.console import chromium, watched  # noqa: E402

CLICKS = 10
RECORD_FRAMES = """() => {
  window.frameTimes = [];
  const note = (time) => { frameTimes.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""
IS_PLANNED = """(name) => [...document.querySelectorAll("#requests li")].some(
  (row) => row.request.id === name && ["accepted", "deferred"].includes(row.request.state))"""


def scenario(users):
    places = np.random.default_rng(users).uniform(-500, 500, (users, 2)).tolist()
    requests = [
        {"id": f"u{number}", "x": x, "y": y, "deadline": 1e5, "service_time": 60}
        for number, (x, y) in enumerate(places)
    ]
    return {"vehicle": {"preset": "quad", "battery_energy": 1e8}, "requests": requests}


def seconds_to_plan(page, number):
    page.keyboard.press("Escape")
    page.mouse.click(30, 100 + 40 * number)
    page.get_by_label("Deadline").fill("")
    begun = time.perf_counter()
    page.keyboard.press("Enter")
    page.wait_for_function(IS_PLANNED, arg=f"web {number + 1}", polling=20)
    return time.perf_counter() - begun


def frame_gaps(page):
    """In ms, while the map is dragged about."""
    page.evaluate(RECORD_FRAMES)
    page.mouse.move(20, 20)
    page.mouse.down()
    for target in ((120, 120), (20, 20)):
        page.mouse.move(*target, steps=150)
    page.mouse.up()
    return np.diff(page.evaluate("frameTimes"))


def main():
    heading("Open requests", "Click to plan: median", "Worst", "Frame: median", "95th percentile")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for users in (12, 100, 1000 - CLICKS):
            (file := Path(folder, "job.json")).write_text(json.dumps(scenario(users)))
            with watched(sys.executable, "-m", "uav_planner.cli", "sim", file, "--web", 0) as sim:
                page = browser.new_page(bypass_csp=True)
                page.goto(sim.url)
                page.wait_for_function(IS_PLANNED, arg=f"u{users - 1}")
                waits = [seconds_to_plan(page, number) for number in range(CLICKS)]
                gaps = np.percentile(frame_gaps(page), [50, 95])
                page.close()
            seconds = (f"{figure:.2f} s" for figure in (np.median(waits), max(waits)))
            row(f"{users + CLICKS:,}", *seconds, *(f"{gap:.0f} ms" for gap in gaps))


if __name__ == "__main__":
    main()
