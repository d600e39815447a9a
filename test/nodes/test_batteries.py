"""Several batteries over DDS. A reserve of 88 % leaves enough for one user at 400 m."""

from std_srvs.srv import Trigger

from uav_planner.msg import Progress, RequestStatus, Sorties
from uav_planner.nodes.common import qos

JOB = {"use_sim_time": True, "batteries": 2, "swap_time": 60.0}


def test_the_mock_swaps_when_asked_and_a_killed_planner_resumes_the_job(ros, tmp_path):
    options = JOB | {
        "reserve": 0.88,
        "state_file": str(tmp_path / "state.json"),
        "plan_latency": 0.5,
    }
    sorties = ros.listen(Sorties, "sorties", qos.KEPT_EVENTS)
    progress = ros.listen(Progress, "progress", qos.READINGS)
    planner = ros.start("planner", **options)
    ros.start("mock_uav", speedup=30, **JOB)
    ros.await_planner()
    assert "not flown yet" in ros.call(Trigger, "battery_swapped").message
    ros.request("east", 400, 0, timeout=120)
    ros.await_plan("east")
    ros.request("west", -400, 0)
    assert ros.await_state("west", RequestStatus.ACCEPTED).reason == "in sortie 2"
    ros.until(lambda: sorties and sorties[-1].awaits_battery)
    (later,) = sorties[-1].later
    assert (sorties[-1].battery, later.number, later.request_ids) == (1, 2, ["west"])
    assert progress[-1].phase == Progress.LANDED
    planner.kill()
    planner.wait()
    ros.start("planner", **options)
    ros.await_state("west", RequestStatus.SERVED)
    assert (sorties[-1].battery, sorties[-1].awaits_battery, sorties[-1].later) == (2, False, [])
