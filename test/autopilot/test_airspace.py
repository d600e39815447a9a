"""The autopilot's own fence, and slopes, judged by the vehicle's track."""

import numpy as np
import pytest
import rasterio
import shapely
from support.airspace import box, gap, heights_above, shape_of
from support.arducopter import ArduCopter
from support.kinds import on, on_all, on_arducopter, on_px4, on_test_autopilots
from support.loop import IN_FLIGHT
from support.simulators import ArduCopterSimulator, Px4Simulator
from support.track import HOME

from uav_planner.formats.airspace import Site, Sources
from uav_planner.model import Zone
from uav_planner.model.request_status import State

FIELD = Zone(
    "field", polygon=[(-60, -90), (330, -90), (330, 260), (210, 260), (210, 110), (-60, 110)]
)
BARN, MAST = box("barn", 80, -40, 130, 60), Zone("mast", 250, 120, 25)
FENCE_ON = {
    "quad": {"FENCE_ENABLE": 1, "FENCE_RADIUS": 1000},
    "px4": {"GF_ACTION": 3},
}


def items_for(flight, *areas):
    """The first is the one to stay in."""
    items, geodetic = [], flight.track.origin.to_geodetic
    for number, area in enumerate(areas):
        command = 5001 + 2 * bool(area.radius) + bool(number)
        size, corners = area.radius or len(area.polygon), area.polygon or [(area.x, area.y)]
        items += [(0, command, size, 0, 0, 0, *geodetic(*corner), 0) for corner in corners]
    return items


def aloft(flight):
    return [(point.x, point.y, point.height) for point in flight.track.points if point.height > 1]


@on_all
@pytest.mark.parametrize("radio", [None, IN_FLIGHT], ids=["overhead", "in flight"])
def test_everyone_in_reach_is_served_with_no_breach(fly, kind, radio, record_property):
    flight = fly(kind, radio=radio, **FENCE_ON[kind.VEHICLE])
    flight.autopilot.upload_fence(items_for(flight, FIELD, BARN, MAST))
    flight.run(15)
    for name, place in {"behind": (200, 10), "annex": (290, 230), "outside": (60, 250)}.items():
        flight.request(name, *place, 4)
    flight.request("in barn", 105, 10, 4)
    flight.cruise()
    flight.request("new", -20, 80, 4)
    if radio:
        flight.land_having_reached(60, "behind", "annex", "new", "in barn")
    else:
        flight.land_having_served("behind", "annex", "new")
        assert "the vehicle's exclusion 2" in flight.notices["in barn"][-1].reason
    assert "outside the fence" in flight.notices["outside"][-1].reason
    line, field = shapely.LineString(aloft(flight)), shape_of(FIELD)
    nearest = min(gap(aloft(flight), [BARN, MAST]), field.exterior.distance(line))
    assert field.contains(line) and nearest > 3
    assert not any("breach" in text.lower() for text in flight.autopilot.texts)
    record_property("nearest", round(nearest, 1))


@on_all
def test_a_zone_that_comes_in_flight_is_avoided_among_others_and_with_ranges(
    fly, kind, record_property
):
    flight, fire = fly(kind, radio=IN_FLIGHT), Zone("fire", 330, 0, 45)
    shed = box("shed", 230, 70, 420, 110)
    flight.announce(shed)
    flight.request("far", 560, 0, 4, deadline=flight.now + 240)
    flight.request("north", 330, 260, 4)
    flight.cruise()
    flight.until(lambda: flight.track.here.x > 130)
    flight.announce(fire)
    flight.land_having_reached(60, "far", "north")
    assert flight.said("the zone 'fire' was announced")
    record_property("nearest", round(nearest := gap(aloft(flight), [fire, shed]), 1))
    assert nearest > 3


@on_all
def test_a_drop_in_charge_ends_a_service_after_the_first_zone(fly, kind, record_property):
    flight = fly(kind, radio={"reserve": 0.55})
    flight.request("long", 600, 0, 200)
    flight.take_off()
    flight.until(lambda: flight.state("long") is State.SERVING)
    flight.announce(Zone("elsewhere", -300, 300, 30))
    flight.run(10)
    assert flight.state("long") is State.SERVING
    since, plans = flight.now, len(flight.plans)
    flight.autopilot.drain_to(0.59)
    flight.until(lambda: flight.track.distance_to((600, 0)) > 3, seconds=20)
    record_property("left after", round(flight.now - since, 1))
    flight.land()
    record_property("plans", len(flight.plans) - plans)
    assert flight.track.distance_to((0, 0)) < 5 and len(flight.plans) <= plans + 3
    assert flight.state("long") is State.DEFERRED


@on_test_autopilots
def test_a_plan_from_before_the_fence_was_known_does_not_take_off(fly, kind):
    flight = fly(kind, **FENCE_ON[kind.VEHICLE])
    flight.request("behind", 200, 10)
    flight.await_answers()
    flight.mission.held_up = "the planner hears nothing"
    flight.autopilot.upload_fence(items_for(flight, FIELD, BARN))
    flight.run(15)
    flight.start()
    flight.run(10)
    assert not flight.autopilot.armed
    flight.mission.held_up = None
    flight.land_having_served("behind")
    assert gap(aloft(flight), [BARN]) > 3


@on_test_autopilots
def test_a_fence_that_makes_no_sense_is_a_fault_and_refuses_start(fly, kind):
    flight = fly(kind, **FENCE_ON[kind.VEHICLE])
    flight.autopilot.upload_fence(items_for(flight, FIELD)[:4])
    flight.request("a", 50, 0)
    flight.run(15)
    success, text = flight.start()
    assert not success and "does not have its 6 corners" in text and "fence" in flight.diagnostics()


@on_arducopter
def test_a_fence_that_is_switched_on_in_flight_is_kept_to(fly, kind, record_property):
    flight, pond = fly(kind, FENCE_RADIUS=1000), Zone("pond", 220, 0, 40)
    flight.autopilot.upload_fence(items_for(flight, Zone("field", 0, 0, 600), pond))
    flight.radio.worsen(delay=0.3, loss=0.1, seed=0)
    flight.run(20)
    flight.request("a", 400, 0)
    flight.cruise()
    flight.autopilot.switch_fence_on()
    flight.until(lambda: flight.state("a") is State.SERVED, seconds=100)
    flight.land_having_served("a")
    record_property("nearest", round(nearest := gap(aloft(flight), [pond]), 1))
    assert nearest > 3


@on_px4
def test_a_fence_with_no_action_still_limits_the_mission(fly, kind):
    flight = fly(kind, GF_ACTION=0, GF_MAX_HOR_DIST=200.0)
    flight.request("in", 120, 0)
    flight.request("out", 300, 0)
    flight.take_off()
    flight.land_having_served("in")
    assert flight.state("out") is State.DEFERRED


def test_a_fence_that_is_switched_off_is_no_limit(fly):
    flight = fly(ArduCopter)
    flight.autopilot.upload_fence(items_for(flight, FIELD))
    flight.request("outside", 60, 250)
    flight.run(15)
    assert flight.state("outside") is State.ACCEPTED


def write_ridge(path):
    """Up by 30 m, steeply, and then gently down below home. The simulators' ground is flat."""
    east = np.arange(-700.0, 701.0, 10.0)
    heights = 488 + np.interp(east, (30, 90, 480), (0, 30, -5)) * np.ones((len(east), 1))
    crs = f"+proj=aeqd +lat_0={HOME.lat} +lon_0={HOME.lon} +datum=WGS84"
    layout = {"width": len(east), "height": len(east), "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(10, 0, -705, 0, -10, 705)
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **layout) as file:
        file.write(heights, 1)
    return Sources(terrain=str(path)).placed(Site(origin=HOME, depot=(0, 0), reach=2e3))[1]


@on(ArduCopterSimulator, Px4Simulator)
def test_slopes_are_flown_above_the_least_height(fly, kind, tmp_path, record_property):
    terrain = write_ridge(tmp_path / "ridge.tif")
    flight = fly(kind, terrain=tmp_path / "ridge.tif")
    flight.request("top", 100, 60)
    flight.request("valley", 500, 0)
    flight.take_off()
    flight.until(lambda: flight.track.here.x > 330)
    flight.request("new", 520, 120)
    flight.land_having_served("top", "valley", "new")
    away = [point for point in aloft(flight) if np.hypot(*point[:2]) > 8]
    record_property("lowest", round(lowest := float(heights_above(terrain, away).min()), 1))
    assert lowest > 18


@on_test_autopilots
def test_a_valley_is_no_reason_to_climb_also_after_a_restart(fly, kind, tmp_path):
    flight = fly(kind, terrain=write_ridge(tmp_path / "ridge.tif"))
    flight.request("valley", 500, 0)
    flight.request("next", 600, 120)
    flight.take_off()
    flight.until(lambda: State.SERVED in map(flight.state, flight.wishes))
    flight.kill_bridge()
    flight.start_bridge()
    since = flight.now
    flight.request("new", 540, 220)
    flight.land_having_served("valley", "next", "new")
    beyond = [point for point in flight.track.points if point.time > since and point.x > 530]
    assert all(point.height < 17 for point in beyond if point.speed < 1) and not flight.said(
        "yielded"
    )
    assert flight.track.stops_at((540, 220)) and max(p.height for p in flight.track.points) > 49
