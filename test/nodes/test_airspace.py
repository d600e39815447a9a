"""Zones, fences and terrain over DDS."""

import json
import math

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import NavSatFix
from support.airspace import box, gap, heights_above
from visualization_msgs.msg import MarkerArray

from uav_planner.formats import load_scenario
from uav_planner.model import Zone
from uav_planner.model.frames import Origin
from uav_planner.msg import RequestStatus, ZoneUpdate
from uav_planner.nodes.common import convert, qos

WALL = box("wall", 100, -60, 120, 150)
HOME = Origin(47.0, 8.0)


def announce(ros, zone, frame="", action=ZoneUpdate.ADD):
    publisher = ros.publisher(ZoneUpdate, "zones")
    ros.until(publisher.get_subscription_count)
    message = convert.zone_message(zone) if isinstance(zone, Zone) else zone
    publisher.publish(ZoneUpdate(header=convert.header(0, frame), action=action, zone=message))


def route(ros):
    return [(0, 0), *((stop.position.x, stop.position.y) for stop in ros.plans[-1].waypoints)]


def give_origin(ros):
    ros.repeat("origin", NavSatFix(latitude=HOME.lat, longitude=HOME.lon))


def test_a_zone_comes_survives_a_crash_and_is_withdrawn(ros, tmp_path):
    markers = ros.listen(MarkerArray, "airspace_markers", qos.LATCHED)
    parameters = {"state_file": str(tmp_path / "state.json"), "mission_id": "m", "clearance": 9}
    planner = ros.planner(**parameters)
    ros.request("a", 300, 0)
    ros.await_plan("a")
    announce(ros, WALL)
    ros.until(lambda: gap(route(ros), [WALL]) >= 9)
    ros.until(lambda: markers and "wall" in [each.text for each in markers[-1].markers])

    planner.kill()
    planner.wait()
    ros.planner(**parameters)
    ros.until(lambda: ros.plans[-1].reason == "the first plan")
    assert gap(route(ros), [WALL]) >= 9
    assert ros.set_parameter("time_limit", 0.5).successful
    ros.until(lambda: ros.plans[-1].reason == "a setting changed")
    assert gap(route(ros), [WALL]) >= 9
    announce(ros, WALL, action=ZoneUpdate.WITHDRAW)
    ros.until(lambda: gap(route(ros), [WALL]) == 0)
    ros.until(lambda: len(markers[-1].markers) == 1)


def test_a_zone_that_cannot_be_used_is_a_fault_until_it_can(ros):
    ros.planner()
    ros.request("a", 300, 0)
    bad = convert.zone_message(Zone("mast", 150, 0, 30))
    bad.radius = math.nan
    announce(ros, bad)
    ros.until(lambda: "the zone 'mast' is not avoided: radius" in ros.diagnostic().message)
    lat, lon = HOME.to_geodetic(150, 0)
    announce(ros, Zone("mast", lon, lat, 30), "wgs84")
    ros.until(lambda: "latitude and longitude" in ros.diagnostic().message)
    give_origin(ros)
    ros.until(lambda: gap(route(ros), [Zone("mast", 150, 0, 30)]) >= 5)
    ros.until(lambda: ros.diagnostic().message == "1 open requests")


def test_files_in_degrees_hold_the_planning_up_until_the_vehicle_gives_an_origin(ros, tmp_path):
    ring = [HOME.to_geodetic(*corner)[::-1] for corner in WALL.polygon]
    zone = {"geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": {"max_alt": 9}}
    (file := tmp_path / "zones.json").write_text(json.dumps(zone))
    planner = ros.start("planner", vehicle="zeng2019", zones=[str(file)])
    ros.pose = 0, 0, 50
    assert "waiting for an origin" in ros.diagnostic().message and not ros.plans
    give_origin(ros)
    ros.await_planner()
    assert ros.set_parameter("time_limit", 0.5).successful
    ros.request("a", 300, 0)
    ros.await_state("a", RequestStatus.ACCEPTED)
    ros.until(lambda: len(route(ros)) > 3)
    assert gap(route(ros), [WALL]) >= 5 and "missing or unclear" in planner.log()


def test_a_file_that_cannot_be_read_stops_the_node_with_one_line(ros):
    planner = ros.start("planner", fence="nowhere.plan")
    assert planner.wait(60) == 2 and "nowhere.plan: cannot be read" in planner.log()


def test_the_terrains_keys_are_parameters(ros):
    planner = ros.start("planner", scenario="hills", terrain_nodata=0, terrain_unit="km")
    assert planner.wait(60) == 2 and "terrain_unit: must be such as m or ft" in planner.log()


def test_the_example_is_flown_out_of_its_zones_and_above_its_ground(ros):
    poses = ros.listen(PoseStamped, "pose", qos.READINGS)
    markers = ros.listen(MarkerArray, "airspace_markers", qos.LATCHED)
    ros.start("mock_uav", scenario="hills", speedup=25, gust=1.0)
    ros.start("planner", scenario="hills", use_sim_time=True, plan_latency=1.0, pose_timeout=20)
    ros.await_planner()
    ros.request("farm", -290, 380, service_time=4.0)
    ros.request("gauge", -380, -60, service_time=4.0)
    for name in ("farm", "gauge"):
        ros.await_state(name, RequestStatus.SERVED)
    scenario = load_scenario("hills")
    places = (each.pose.position for each in poses)
    track = [(at.x, at.y, at.z) for at in places if math.hypot(at.x, at.y) > 3]
    assert gap(track, scenario.problem().airspace.zones) > 8
    assert heights_above(scenario.terrain, track).min() > 18
    assert {"zones", "fence", "ground"} <= {each.ns for each in markers[-1].markers}
