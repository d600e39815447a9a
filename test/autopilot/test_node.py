"""The bridge as a process."""

from std_srvs.srv import Trigger
from support.arducopter import ArduCopter
from support.track import HOME

from uav_planner.msg import GroundUserRequest, Progress, RequestStatus
from uav_planner.nodes.common import convert, qos


def test_with_no_connection_it_is_one_line_and_status_2(ros):
    bridge = ros.start("mavlink_bridge")
    assert bridge.wait(60) == 2
    assert "there is no default" in bridge.log() and "Traceback" not in bridge.log()


def test_the_bridge_flies_a_request_given_in_latitude_and_longitude(ros):
    ros.clock = 100.0
    autopilot = ArduCopter(ros.clock)
    progress = ros.listen(Progress, "progress", qos.READINGS)

    def step():
        ros.clock += 0.1
        autopilot.step(ros.clock)

    ros.node.create_timer(0.02, step)
    bridge = ros.start(
        "mavlink_bridge", connection=f"udpin:127.0.0.1:{autopilot.port}", use_sim_time=True
    )
    ros.start("planner", use_sim_time=True, service_step=1)
    ros.until(
        lambda: ros.plans and ros.publisher(GroundUserRequest, "requests").get_subscription_count()
    )
    ros.diagnostic("mavlink_bridge"), ros.diagnostic()  # the origin has been passed on by now
    lat, lon = HOME.to_geodetic(70, 20)
    ros.request("a", lon, lat, timeout=300, service_time=1.5, header=convert.header(0, "wgs84"))
    ros.until(lambda: autopilot.uploads)
    assert not autopilot.armed
    assert ros.call(Trigger, "start").success
    ros.until(lambda: progress and progress[-1].phase == Progress.FLYING)
    ros.request("b", 90, -10, timeout=200)
    for name in "ab":
        ros.await_state(name, RequestStatus.SERVED)
    assert [len(autopilot.track.stops_at(place)) for place in ((70, 20), (90, -10))] == [1, 1]
    assert ros.interrupt(bridge) == 0
    autopilot.close()
