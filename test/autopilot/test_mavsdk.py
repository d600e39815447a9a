"""MAVSDK's server plugins as a peer that shares no code with ours."""

import math
import time

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins import action_server, mission_raw_server, telemetry_server
from support.radio import free_port
from support.track import HOME

from uav_planner.autopilot.bridge import Bridge
from uav_planner.autopilot.link import Link
from uav_planner.autopilot.mission_items import Autopilot, mission_items
from uav_planner.model import Problem, Request, preset
from uav_planner.model.flight import Dispatch
from uav_planner.solve import solve


def test_mavsdk_takes_the_upload_item_for_item_and_feeds_telemetry():
    port, log, missions = free_port(), [], []
    link = Link(f"udpin:127.0.0.1:{port}", 1, 245)
    bridge = Bridge(link, preset("quad"), HOME, lambda _, text: log.append(text))
    sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.AUTOPILOT))
    sdk.add_any_connection(f"udpout://127.0.0.1:{port}")
    component = sdk.server_component()
    actions = action_server.ActionServer(component)
    telemetry = telemetry_server.TelemetryServer(component)
    receiver = mission_raw_server.MissionRawServer(component)
    receiver.subscribe_incoming_mission(lambda _result, plan, _data: missions.append(plan))
    lat, lon = HOME.to_geodetic(3.0, 4.0)

    def until(condition):
        end = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < end, log
            telemetry.publish_position(
                telemetry_server.Position(lat, lon, 488.0, 0.0),
                telemetry_server.VelocityNed(1.0, 2.0, 0.0),
                telemetry_server.Heading(0.0),
            )
            telemetry.publish_battery(telemetry_server.Battery(15.5, 0.8))
            bridge.step(time.monotonic())
            time.sleep(0.005)  # paces the polling

    try:
        vehicle = bridge.vehicle
        until(lambda: bridge.connected and vehicle.position and not math.isnan(vehicle.charge))
        assert vehicle.position == pytest.approx((3, 4), abs=0.02)
        assert (*vehicle.velocity[:2], vehicle.yaw, vehicle.charge) == pytest.approx(
            (2, 1, math.pi / 2, 0.8)
        )

        plan = solve(Problem([Request("a", 100, 0, service_time=2.5), Request("b", 0, 80)]))
        bridge.follow(Dispatch(1, "test", plan, 20.0))
        until(lambda: missions and any("uploaded" in line for line in log))
        expected = mission_items(
            plan.waypoints,
            HOME,
            20.0,
            Autopilot.PX4,
            takeoff_from=vehicle.position,
            corner_radius=2.0,
        )
        received = missions[-1].mission_items
        assert [item.command for item in received] == [22, 178, 16, 178, 16, 178, 16, 21]
        for seq, (theirs, ours) in enumerate(zip(received, expected, strict=True)):
            assert (theirs.seq, theirs.frame, theirs.current, theirs.z) == (
                seq,
                ours.frame,
                seq == 0,
                ours.altitude,
            )
            assert (theirs.x, theirs.y) == (round(ours.lat * 1e7), round(ours.lon * 1e7))
            params = theirs.param1, theirs.param2, theirs.param3, theirs.param4
            assert params == pytest.approx(ours.params, nan_ok=True)
    finally:
        for owner in (receiver, telemetry, actions, sdk):
            owner.destroy()
        link.close()
