"""The launch files, under `ros2 launch`."""

import os
import re
import signal
import subprocess
from contextlib import contextmanager

import pytest
import yaml
from ament_index_python import has_resource
from support.console import ADDRESS, serves_the_page, tile_picture, write_mbtiles
from support.page import button, visitor

from uav_planner.msg import RequestStatus

for module in ("launch_ros", "ros2launch"):
    pytest.importorskip(module, reason=f"{module} is not installed")


@contextmanager
def launched(ros, name, *arguments):
    log = ros.folder / "launch.log"
    target = [name] if os.path.isabs(name) else ["uav_planner", name, f"namespace:={ros.namespace}"]
    command = ["ros2", "launch", *target, *arguments]
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    process.log = log.read_text
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        process.wait(30)
    assert "Traceback" not in process.log()


def test_sim_serves_its_scenario(ros):
    with launched(
        ros, "sim.launch.py", "speedup:=20", "scenario:=emergency", "log_level:=warn"
    ) as launch:
        ros.await_state("boat", RequestStatus.SERVED)
    assert launch.returncode == 0
    assert launch.log().count("process has finished cleanly") == 3


def test_planner_takes_a_parameter_file_and_is_respawned_with_its_requests(ros):
    file = ros.folder / "parameters.yaml"
    file.write_text("/**/planner:\n  ros__parameters:\n    max_speed: 7\n")
    ros.pose = (0, 0, 20)
    with launched(ros, "planner.launch.py", f"params_file:={file}") as launch:
        ros.await_planner()
        ros.request("a", 500)
        before = ros.await_plan("a")
        assert before.waypoints[0].speed == pytest.approx(7)
        os.kill(int(re.search(r"started with pid \[(\d+)\]", launch.log())[1]), signal.SIGKILL)
        ros.until(lambda: "resumed 1 open" in launch.log() and ros.plans[-1].id > before.id)
        ros.await_plan("a")


def test_a_bad_parameter_ends_the_launch(ros):
    with launched(ros, "planner.launch.py", "vehicle:=quod") as launch:
        launch.wait(60)
    assert "did you mean 'quad'" in launch.log()


def test_autopilot_starts_planner_and_bridge(ros):
    pytest.importorskip("pymavlink")
    from support.px4 import Px4

    ros.clock = 100.0
    autopilot = Px4(ros.clock)

    def step():
        ros.clock += 0.1
        autopilot.step(ros.clock)

    ros.node.create_timer(0.02, step)
    arguments = (
        f"connection:=udpin:127.0.0.1:{autopilot.port}",
        "auto_start:=true",
        "use_sim_time:=true",
    )
    with launched(ros, "autopilot.launch.py", *arguments):
        ros.await_planner()
        ros.request("a", 40, timeout=100, service_time=1.0)
        ros.await_state("a", RequestStatus.SERVED)
    autopilot.close()


PARENT = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    file = [FindPackageShare("uav_planner"), "/launch/planner.launch.py"]
    return LaunchDescription([
        GroupAction([
            PushRosNamespace(namespace),
            IncludeLaunchDescription(file, launch_arguments=[("vehicle", vehicle)]),
        ])
        for namespace, vehicle in {}
    ])
"""


def test_included_under_pushed_namespaces_each_works_and_a_failure_ends_only_its_own(ros):
    ours = [(ros.namespace, "quad"), (f"{ros.namespace}_2", "quad"), (f"{ros.namespace}_3", "quod")]
    parent = ros.folder / "parent.launch.py"
    parent.write_text(PARENT.format(ours))
    ros.pose = (0, 0, 20)
    with launched(ros, str(parent)) as launch:
        ros.await_planner()
        ros.until(lambda: launch.log().count("ready, with") == 2 and "did you mean" in launch.log())
        for _ in range(3):  # time enough for a respawn
            ros.diagnostic()
        assert launch.poll() is None and launch.log().count("process started") == 3


def test_a_dumped_parameter_file_does_not_revive_its_mission(ros):
    ros.pose = (0, 0, 20)
    with launched(ros, "planner.launch.py", "mission_id:=old"):
        ros.await_planner()
        ros.request("a", 500)
        ros.await_plan("a")
    file = ros.folder / "dump.yaml"
    file.write_text(f"{ros.namespace}/planner:\n  ros__parameters:\n    mission_id: old\n")
    with launched(ros, "planner.launch.py", f"params_file:={file}"):
        ros.until(lambda: ros.plans[-1].mission_id != "old")
        assert len(ros.plans[-1].waypoints) == 1


def test_rviz_is_asked_for_by_name_or_started_on_the_installed_file(ros, monkeypatch):
    if not has_resource("packages", "rviz2"):
        with launched(ros, "planner.launch.py", "rviz:=true") as launch:
            assert launch.wait(60) != 0
        assert "needs RViz" in launch.log() and "process started" not in launch.log()

    # A program in its place that says what it was given, since a test has no screen.
    marker = ros.folder / "share/ament_index/resource_index/packages/rviz2"
    program = ros.folder / "lib/rviz2/rviz2"
    for file in (marker, program):
        file.parent.mkdir(parents=True)
        file.write_text(f'#!/bin/sh\ncp "$2" {ros.folder}/opened\n')
    program.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(ros.folder), prepend=os.pathsep)
    with launched(ros, "planner.launch.py", "rviz:=true") as launch:
        ros.until(lambda: "finished cleanly" in launch.log())
        ros.diagnostic()  # the planner outlives it
    displays = yaml.safe_load((ros.folder / "opened").read_text())["Visualization Manager"]
    assert "markers" in [each["Topic"]["Value"] for each in displays["Displays"] if "Topic" in each]


def test_a_file_of_zones_is_an_argument(ros):
    fence, scenario = ros.folder / "fence.txt", ros.folder / "site.yaml"
    fence.write_text("46.999 7.999\n46.999 8.001\n47.001 8.001\n47.001 7.999\n")
    zone = '{"geometry": {"type": "Point", "coordinates": [8, 47.0005]}, "radius": 9, "id": "mast"}'
    (ros.folder / "zones.json").write_text(zone)
    scenario.write_text("depot: {lat: 47, lon: 8}\nrequests: []")
    ros.pose = (0, 0, 20)
    files = f"scenario:={scenario}", f"fence:={fence}", f"zones:={ros.folder / 'zones.json'}"
    with launched(ros, "planner.launch.py", *files):
        ros.await_planner()
        for name, x, y, cause in (("far", 500, 0, "the fence"), ("near", 0, 55, "'mast'")):
            ros.request(name, x, y)
            assert cause in ros.await_state(name, RequestStatus.DEFERRED).reason


def test_web_starts_the_console_and_its_end_stops_nothing_else(ros):
    with launched(ros, "sim.launch.py", "speedup:=20", "web:=0") as launch:
        assert serves_the_page(ros.until(lambda: ADDRESS.search(launch.log()))[0])
        os.kill(int(re.search(r"console-\d\]: .* pid \[(\d+)\]", launch.log())[1]), signal.SIGKILL)
        ros.await_state("boat", RequestStatus.SERVED)


def test_a_fleet_has_its_console_with_a_map(ros):
    file = write_mbtiles(ros.folder / "map.mbtiles", {(0, 0, 0): tile_picture("white")})
    arguments = "speedup:=5", "web:=0", f"map:={file}", "map_credit:=1984"
    with launched(ros, "fleet.launch.py", *arguments) as launch, visitor() as visit:
        page = visit(ros.until(lambda: ADDRESS.search(launch.log()))[0])
        page.locator("#credit", has_text="1984").wait_for()
        page.locator("#requests li", has_text="blue: in the plan").first.wait_for()
        button(page, "Return home").click()
        page.locator(".activity", has_text="Called home").nth(2).wait_for()


def test_a_bad_map_ends_the_launch(ros):
    with launched(ros, "sim.launch.py", "web:=0", "map:=missing.mbtiles") as launch:
        assert launch.wait(60) and "missing.mbtiles: there is no such file" in launch.log()


def test_a_fleet_flies_from_its_scenario_and_a_dispatcher_is_respawned(ros):
    holders = ros.holders()
    with launched(ros, "fleet.launch.py", "speedup:=10") as launch:
        ros.await_state("bridge", RequestStatus.ACCEPTED)
        os.kill(
            int(re.search(r"dispatcher-\d\]: .* pid \[(\d+)\]", launch.log())[1]), signal.SIGKILL
        )
        ros.await_state("weir", RequestStatus.SERVED)
    assert {each[-1] for each in holders.values()} == {"red", "blue", "green"}
    assert launch.log().count("process has finished cleanly") == 8


def test_a_part_of_a_fleet_is_launched_alone(ros):
    with launched(ros, "fleet.launch.py", "aircraft:=blue", "dispatcher:=false") as launch:
        ros.diagnostic("blue/planner")
    assert launch.log().count("process started") == 2
    with launched(ros, "fleet.launch.py", "aircraft:=blew") as launch:
        assert launch.wait(60) != 0
    assert "the fleet has red, blue" in launch.log()
