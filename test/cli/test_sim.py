"""`uav-planner sim`, as a process."""

import json
import math
import re
import subprocess
import sys
import textwrap

import pytest
from PIL import Image

from uav_planner.formats import load_scenario


def sim(*arguments):
    command = [sys.executable, "-m", "uav_planner.cli", "sim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("example", [[], ["flyby"]], ids=["default", "flyby"])
def test_an_example_is_served_on_time(tmp_path, example):
    scenario = load_scenario(*example or ["emergency"])
    result = sim(*example, "--json", "--plot", tmp_path / "flight.png")
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert len(report["served"]) == len(scenario.requests) >= 8
    assert report["replans"] >= len(scenario.appears_at) >= 2
    assert all(
        scenario.appears_at.get(e["id"], 0) < e["finished"] <= (e["deadline"] or math.inf)
        for e in report["served"]
    )
    assert report["energy"] == pytest.approx(report["planned_energy"], rel=0.03)
    times = [float(time) for time in re.findall(r"^ *([\d.]+) s  ", result.stderr, re.MULTILINE)]
    assert len(times) > 10 and times == sorted(times)
    assert Image.open(tmp_path / "flight.png").width > 1000


def test_unserved_requests_end_the_run_with_status_1_and_it_animates(tmp_path):
    table = (
        "id,x,y,deadline,min_rate\nnear,30,0,,\nlate,900,0,40,\nheavy,40000,0,,\nslow,5,5,,1e12\n"
    )
    (tmp_path / "sites.csv").write_text(table)
    options = "--speedup", 30, "--time-limit", 0.1
    result = sim(tmp_path / "sites.csv", *options, "--plot", tmp_path / "flight.gif")
    assert result.returncode == 1, result.stderr
    for line in (
        "near: served on time",
        "Not served: late",
        "Not served: heavy",
        "Not served: slow",
        "1 of 4",
    ):
        assert line in result.stdout
    assert Image.open(tmp_path / "flight.gif").n_frames > 20


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [("SIGINT", ["--web", "0"], 0), ("SIGTERM", [], 130)],
    ids=["watched", "unwatched"],
)
def test_a_signal_that_comes_while_rclpy_builds_a_message_ends_it_cleanly(name, options, status):
    script = f"""
        import signal, sys
        from uav_planner import msg
        from uav_planner.cli.main import main

        def build(message, build=msg.Progress.__init__):
            signal.raise_signal(signal.{name})
            build(message)

        msg.Progress.__init__ = build
        sys.exit(main())
    """
    command = [sys.executable, "-c", textwrap.dedent(script), "sim", *options]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (status, "")
    assert ("served on time" in result.stdout) == ("--web" in options)
