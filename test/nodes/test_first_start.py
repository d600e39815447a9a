"""A planner that has to compile its solver."""

import sys

from sensor_msgs.msg import NavSatFix
from support.airspace import box, gap

from uav_planner.msg import GroundUserRequest, RequestStatus, ZoneUpdate
from uav_planner.nodes.common import convert
from uav_planner.nodes.planning.solver_loader import COMPILING
from uav_planner.srv import SubmitRequest

# A whole compile is too slow for a test. This holds the compiler's lock as one would, until a file
# appears, and then loads the kernels from the cache.
SLOW_COMPILER = """
import pathlib, runpy, sys, time
import rclpy
from numba.core.compiler_lock import global_compiler_lock
import uav_planner.solve as solve

def warm_up(done=pathlib.Path(sys.argv[1]), load=solve.warm_up):
    with global_compiler_lock:
        while not done.exists():
            time.sleep(0.02)
    load()

solve.is_compiled, solve.warm_up = lambda: False, warm_up
del sys.argv[:4]
runpy.run_module(sys.argv[0], run_name="__main__")
"""


def send(ros, name, *place):
    ros.until(ros.publisher(GroundUserRequest, "requests").get_subscription_count)
    ros.until(lambda: ros.request(name, *place) or ros.statuses[name])
    ros.until(lambda: ros.statuses[name][-1].reason == COMPILING)


def test_with_an_empty_cache_it_says_why_it_waits_and_ctrl_c_ends_it(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    planner = ros.start("planner")
    ros.pose = 0.0, 0.0, 0.0
    send(ros, "a")
    answer = ros.call(SubmitRequest, "submit_request", request=ros.message("b")).status
    assert (answer.state, answer.reason) == (RequestStatus.PENDING, COMPILING)
    assert ros.diagnostic().message == COMPILING
    ros.until(lambda: any((tmp_path / "empty").rglob("*.nbc")))
    assert ros.interrupt(planner) == 0
    assert COMPILING in planner.log() and "Traceback" not in planner.log() and not ros.plans


def test_all_that_comes_meanwhile_is_honoured(ros, tmp_path):
    script, done = tmp_path / "slow.py", tmp_path / "done"
    script.write_text(SLOW_COMPILER)
    ros.start("planner", [sys.executable, script, done])
    ros.pose = 0.0, 0.0, 0.0
    ros.repeat("origin", NavSatFix(latitude=47.0, longitude=8.0))
    wall, zones = box("wall", 100, -60, 120, 150), ros.publisher(ZoneUpdate, "zones")
    ros.until(zones.get_subscription_count)
    zones.publish(ZoneUpdate(zone=convert.zone_message(wall)))
    send(ros, "kept", 300, 0)
    send(ros, "dropped", 0, 300)
    ros.request("dropped", action=GroundUserRequest.CANCEL)
    ros.await_state("dropped", RequestStatus.CANCELLED)
    assert ros.diagnostic().message == COMPILING

    done.touch()
    ros.await_state("kept", RequestStatus.ACCEPTED)
    stops = ros.until(lambda: ros.plans)[0].waypoints
    assert [stop.request_id for stop in stops if stop.request_id] == ["kept"]
    assert gap([(0, 0), *((stop.position.x, stop.position.y) for stop in stops)], [wall]) > 0
