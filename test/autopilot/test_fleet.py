"""Autopilots in a fleet."""

from contextlib import closing

import pytest
import yaml
from std_srvs.srv import Trigger
from support.arducopter import ArduCopter
from support.fleets import nearest_of
from support.flights import AS_LAUNCHED
from support.kinds import on_test_autopilots
from support.px4 import Px4
from support.simulators import ArduCopterSimulator, Px4Simulator
from support.track import HOME

from uav_planner.model.bands import Bands
from uav_planner.model.frames import Origin
from uav_planner.msg import RequestStatus

BANDS = Bands("red", 10.0, {"red": (20.0, 20.0), "blue": (30.0, 120.0)}, {})


@pytest.mark.parametrize(
    ("kind", "name", "unit"), [(ArduCopter, "RTL_ALT", 100), (Px4, "RTL_RETURN_ALT", 1)]
)
@pytest.mark.parametrize("height", [15, 20, 25, 60])
def test_a_return_height_that_meets_another_band_is_warned_of(fly, kind, name, unit, height):
    flight = fly(kind, **{name: float(height * unit)})
    flight.bridge.note_bands(BANDS)
    flight.request("a", 80, 0)
    flight.run(10)
    success, text = flight.start()
    flight.run(2)
    warning = f"meets the band of blue: set {name} to {20 * unit}"
    assert success and (warning in text) == (warning in flight.diagnostics()) == (height > 20)


@on_test_autopilots
def test_a_vehicle_has_to_take_off_within_its_column(fly, kind):
    flight = fly(kind, depot=(6.0, 0.0))
    flight.bridge.note_bands(BANDS)
    flight.request("a", 80, 0)
    flight.await_answers()
    success, text = flight.start()
    assert not success and "6 m from the depot" in text


def degrees(origin):
    return {"lat": origin.lat, "lon": origin.lon}


def start_fleet(ros, simulators):
    fleet = [
        {"id": name, "vehicle": each.VEHICLE, "depot": degrees(each.track.origin)}
        for name, each in simulators.items()
    ]
    scenario = {"depot": degrees(HOME), "objective": "time", "aircraft": fleet, "requests": []}
    (file := ros.folder / "fleet.yaml").write_text(yaml.safe_dump(scenario))
    nodes = [ros.start("dispatcher", scenario=str(file))]
    for name, each in simulators.items():
        own = {"scenario": str(file), "aircraft": name}
        link = {"connection": f"udpin:127.0.0.1:{each.port}", "system_id": each.system}
        nodes.append(ros.start("planner", **own, **AS_LAUNCHED))
        nodes.append(ros.start("mavlink_bridge", **own, **link))
    ros.node.create_timer(0.01, lambda: [each.pump() for each in simulators.values()])
    ros.until(lambda: ros.diagnostic("dispatcher").message == "0 open requests", 120)
    return nodes


def in_our_frame(track):
    x, y = HOME.to_local(track.origin.lat, track.origin.lon)
    return [(x + point.x, y + point.y, point.height) for point in track.points]


@pytest.mark.real
@pytest.mark.timeout(900)
def test_arducopter_and_px4_fly_one_job_and_a_take_over_hands_a_request_on(ros, tmp_path):
    """In real time, since they share no other clock."""
    places = {"w1": (-70, 40), "w2": (-110, -30), "e1": (100, 50), "e2": (150, -20)}
    home = Origin(*HOME.to_geodetic(25, 0))
    with (
        closing(ArduCopterSimulator(tmp_path, speedup=1, home=home)) as copter,
        closing(Px4Simulator(tmp_path, speedup=1)) as px4,
    ):
        simulators, holders = {"copter": copter.boot(), "px4": px4.boot()}, ros.holders()
        nodes = start_fleet(ros, simulators)
        for name, place in places.items():
            ros.request(name, *place, service_time=3.0)
        for name in places:
            ros.await_state(name, RequestStatus.ACCEPTED)
        answers = [ros.call(Trigger, f"{name}/start") for name in simulators]
        assert all(answer.success for answer in answers), answers

        def served():
            return [name for name in places if RequestStatus.SERVED in ros.states(name)]

        ros.until(lambda: any(holders[name] == ["copter"] for name in served()), 200)
        copter.set_mode(copter.PILOT)
        ros.until(lambda: ["copter", "px4"] in holders.values())
        assert ros.call(Trigger, "copter/start").success
        ros.until(lambda: len(served()) == len(places) and not (copter.armed or px4.armed), 300)

    lines = {name: in_our_frame(each.track) for name, each in simulators.items()}
    for name, (x, y) in places.items():
        track = simulators[holders[name][-1]].track
        assert len(track.stops_at(track.origin.to_local(*HOME.to_geodetic(x, y)))) == 1
    assert all(each.track.distance_to((0, 0)) < 3 for each in simulators.values())
    print(dict(holders), nearest := nearest_of(lines.values()))
    assert nearest >= 8.0 and not any("Traceback" in node.log() for node in nodes)
