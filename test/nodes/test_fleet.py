"""A dispatcher, two planners and two mocks as processes, through the interface of one planner."""

import csv
import signal

import pytest
from action_msgs.msg import GoalStatus
from std_srvs.srv import Trigger
from support.goals import Client

from uav_planner.model import Zone
from uav_planner.msg import FlightPlan, Progress, RequestStatus, SiteRequest, ZoneUpdate
from uav_planner.nodes.common import convert, qos
from uav_planner.sim.pace import dispatcher_timing, planner_timing
from uav_planner.srv import ListRequests, SubmitRequest, TryRequest

SPEEDUP = 15.0
TWO_FIELDS = """
aircraft:
  - {id: red, depot: {x: -100, y: 0}}
  - {id: blue, depot: {x: 100, y: 0}}
requests: []
"""


class Fleet:
    def __init__(self, ros):
        self.ros, self.holders, self.planners, self.progress = ros, ros.holders(), {}, {}
        (file := ros.folder / "fleet.yaml").write_text(TWO_FIELDS)
        self._common = {"scenario": str(file), "use_sim_time": True}
        for name in ("red", "blue"):
            own = self._common | {"aircraft": name}
            self.planners[name] = ros.start("planner", **own, **planner_timing(SPEEDUP))
            ros.start("mock_uav", **own, speedup=SPEEDUP, slow_for_planning=True)
            self.progress[name] = ros.listen(Progress, f"{name}/progress", qos.READINGS)
        self.start_dispatcher()

    def start_dispatcher(self):
        files = {
            "state_file": str(self.ros.folder / "state.json"),
            "report_file": str(self.ros.folder / "report.csv"),
        }
        own = self._common | files | dispatcher_timing(SPEEDUP / 2)
        self.dispatcher = self.ros.start("dispatcher", mission_id="job", **own)
        self.ros.until(lambda: "ready, with" in self.dispatcher.log())
        self.ros.until(lambda: self.ros.diagnostic("dispatcher").message.endswith("open requests"))

    def submit(self, *arguments, **fields):
        request = self.ros.message(*arguments, **fields)
        return self.ros.call(SubmitRequest, "submit_request", request=request).status

    def await_phase(self, name, phase):
        self.ros.until(lambda: self.progress[name] and self.progress[name][-1].phase == phase)


@pytest.fixture
def fleet(ros):
    return Fleet(ros)


def test_clients_use_what_they_use_for_one_aircraft_and_learn_which_is_coming(ros, fleet):
    trial = ros.call(TryRequest, "try_request", site=SiteRequest(request=ros.message("t", 180)))
    assert trial.fits and trial.reason.startswith("blue: ")
    assert ros.call(Trigger, "hold").success
    assert fleet.submit("west", -180).state == RequestStatus.DEFERRED
    assert [each.id for each in ros.call(ListRequests, "list_requests").requests] == ["west"]
    assert not fleet.holders

    plans = [ros.listen(FlightPlan, f"{name}/plan", qos.LATCHED) for name in ("red", "blue")]
    zones = ros.publisher(ZoneUpdate, "zones")
    ros.until(zones.get_subscription_count)
    zones.publish(ZoneUpdate(zone=convert.zone_message(Zone("pond", 0, 300, 50))))
    ros.call(Trigger, "resume")
    client = Client(ros)
    assert "the fleet has red, blue" in client.outcome(client.send("x", aircraft="blew"))[2]
    outcome = client.outcome(client.send("east", 160.0, aircraft="blue"))
    assert outcome == (GoalStatus.STATUS_SUCCEEDED, RequestStatus.SERVED, "blue: served on time")
    ros.await_state("west", RequestStatus.SERVED)
    assert fleet.holders["east"] == ["blue"] and len(fleet.holders["west"]) == 1
    assert all(plans)
    fleet.submit("swimmer", 0, 300)
    assert "'pond'" in ros.await_state("swimmer", RequestStatus.DEFERRED).reason


def test_a_request_changes_hands_though_the_dispatcher_is_killed_and_an_aircraft_is_lost(
    ros, fleet
):
    fleet.submit("a", -150, 900)
    fleet.await_phase("red", Progress.FLYING)
    assert "is in contact" in ros.call(Trigger, "red/release").message
    ros.call(Trigger, "red/return_home")
    ros.until(lambda: "goes from red to blue" in fleet.dispatcher.log())
    fleet.dispatcher.kill()
    fleet.dispatcher.wait()
    fleet.await_phase("red", Progress.LANDED)
    ros.call(Trigger, "red/resume")
    fleet.start_dispatcher()
    ros.await_state("a", RequestStatus.SERVED)

    fleet.submit("b", 100, 1300)
    ros.await_state("b", RequestStatus.ACCEPTED)
    fleet.planners["blue"].send_signal(signal.SIGSTOP)
    ros.until(lambda: "out of contact" in ros.statuses["b"][-1].reason)
    assert ros.call(Trigger, "blue/release").success
    ros.until(lambda: fleet.holders["b"][-1] == "red")
    fleet.planners["blue"].send_signal(signal.SIGCONT)
    ros.await_state("b", RequestStatus.SERVED)

    assert fleet.holders["a"] == ["red", "blue"] and ros.interrupt(fleet.dispatcher) == 0
    rows = list(csv.DictReader((ros.folder / "report.csv").read_text("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows] == ["a", "b"] and rows[0]["aircraft"] == "blue"


@pytest.mark.parametrize(
    ("node", "parameters", "error"),
    [
        ("dispatcher", {"scenario": "emergency"}, "needs a scenario that lists aircraft"),
        ("planner", {"scenario": "fleet"}, "fleet.launch.py"),
        ("mock_uav", {"scenario": "fleet", "aircraft": "rad"}, "the fleet has red, blue"),
    ],
)
def test_a_node_that_does_not_fit_its_scenario_says_so(ros, node, parameters, error):
    process = ros.start(node, **parameters)
    assert process.wait(60) == 2 and error in process.log() and "Traceback" not in process.log()
