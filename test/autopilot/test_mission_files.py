"""Other programs read the exported missions."""

import json
import math

import mavsdk
import pytest
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp
from support.arducopter import ArduCopter

GEODETIC = """
depot: {lat: 47.3977, lon: 8.5456}
vehicle: {preset: quad, deadline_margin: 0}
requests:
  - {id: a, lat: 47.3987, lon: 8.5456, deadline: 37, service_time: 2.2}
  - {id: b, lat: 47.3987, lon: 8.5476, earliest: 100.4, deadline: 103.4, service_time: 2.1}
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(GEODETIC)
    return tmp_path / "site.yaml"


def test_pymavlink_reads_the_waypoints_and_the_rounded_times_meet_the_deadlines(
    cli, site, tmp_path
):
    status, out, _ = cli("plan", site, "--json", "--export", tmp_path / "a.waypoints")
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "a.waypoints"))
    items, stops = loader.wpoints, json.loads(out)["waypoints"]
    assert [item.command for item in items] == [16, 22, 178, 16, 178, 16, 178, 16, 21]
    assert (status, items[3].param1, items[3].frame, items[3].z) == (0, 3, 3, 20)
    assert (items[5].x, items[5].y) == pytest.approx((47.3987, 8.5476), abs=1e-7)
    for stop, speed, waypoint in zip(stops[:2], items[2::2], items[3::2], strict=False):
        assert (speed.param1, speed.param2, speed.param3) == pytest.approx((1, stop["speed"], -1))
        assert (
            waypoint.param1
            == int(waypoint.param1)
            == pytest.approx(stop["departure"] - stop["arrival"])
        )
        assert stop["departure"] <= stop["deadline"]
    assert items[5].param1 > 3  # it includes a wait


@pytest.mark.parametrize(("autopilot", "hover"), [("ardupilot", 3), ("px4", 2.9)])
def test_mavsdk_imports_the_plan(cli, site, tmp_path, autopilot, hover):
    cli("plan", site, "--export", tmp_path / "a.plan", "--autopilot", autopilot)
    # The importer hangs on a system, so give it one to see.
    vehicle = ArduCopter(0.0)
    sdk = mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    )
    sdk.add_any_connection(f"udpin://127.0.0.1:{vehicle.port}")
    for _ in range(300):
        vehicle.out.heartbeat_send(2, 12, 0, 0, 3)
        vehicle.radio.deliver(0.0)
        if system := sdk.first_autopilot(0.1):
            break
    importer = MissionRaw(system)
    items = importer.import_qgroundcontrol_mission(str(tmp_path / "a.plan")).mission_items
    for owner in (importer, sdk):
        owner.destroy()
    vehicle.close()
    assert [item.command for item in items] == [22, 178, 16, 178, 16, 178, 16, 21]
    assert (items[1].frame, items[2].param1, items[2].z) == (2, pytest.approx(hover), 20)
    assert abs(items[2].x - 473987000) <= 1
    assert math.isnan(items[2].param4) == (autopilot == "px4")
