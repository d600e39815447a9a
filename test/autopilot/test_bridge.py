"""The planner's logic, the bridge and a test autopilot, over real MAVLink on a stepped clock."""

import math
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from support.autopilot import CHANGE_SPEED, ArduCopter, Px4

from uav_planner.autopilot.bridge import Bridge
from uav_planner.autopilot.link import Link
from uav_planner.mission.book import CANCEL, State, Submission
from uav_planner.mission.mission import Mission
from uav_planner.mission.settings import Settings
from uav_planner.mission.tracker import Pose
from uav_planner.model import InputError
from uav_planner.model.flight import Phase

STEP = 0.1
USERS = {"a": (150, 0), "b": (220, 120), "c": (40, 170), "late": (230, 30)}
both = pytest.mark.parametrize("kind", [ArduCopter, Px4])


class Flight:
    def __init__(self, kind, auto_start=False, believed=None, **options):
        self.now, self.log = 100.0, []
        self.autopilot = kind(self.now, **options)
        vehicle = replace(believed or kind.VEHICLE, service_step=1)
        self.link = Link(f"udpin:127.0.0.1:{self.autopilot.port}", 1, 245)
        self.bridge = Bridge(
            self.link, vehicle, None, lambda _, text: self.log.append(text), auto_start=auto_start
        )
        settings = Settings(
            vehicle=vehicle, plan_latency=1, change_delay=3, time_limit=60, max_iterations=50
        )
        self.mission = Mission(settings, "test")

    def request(self, *names, timeout=330.0):
        for name in names:
            self.mission.submit(Submission(name, *USERS[name], timeout, service_time=2.5), self.now)

    def step(self):
        self.now += STEP
        now, mission, vehicle = self.now, self.mission, self.bridge.vehicle
        self.autopilot.step(now)
        self.bridge.step(now)
        if not vehicle.age("item", now) and self.bridge.is_tracking(now):
            mission.hear_progress(self.bridge.progress(now), now)
        if not vehicle.age("position", now):
            mission.tracker.hear_velocity(vehicle.velocity[:2], now)
            mission.tracker.hear_pose(Pose(now, *vehicle.position, vehicle.height), now)
        if not vehicle.age("wind", now):
            mission.tracker.hear_wind(vehicle.wind, now)
        mission.tick(now)
        if job := mission.next_job(now):
            mission.finish(job, job.run(), now)
        if dispatch := mission.take_dispatch():
            self.bridge.follow(dispatch)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def until(self, condition):
        end = self.now + 600
        while not condition():
            assert self.now < end, self.log
            self.step()

    def cruise(self, *names):
        """Take off with these requests, and get well into the first leg."""
        self.until(lambda: self.bridge.vehicle.position)
        self.request(*names)
        assert self.bridge.start()[0]
        self.until(lambda: math.hypot(*self.autopilot.airframe.position) > 45)

    def visits(self, name):
        return [hover for hover in self.autopilot.hovers if math.dist(hover[:2], USERS[name]) < 2]

    def land_having_served(self, *names):
        self.until(lambda: not self.autopilot.armed and not self.mission.book.open)
        for name in names:
            notice = self.mission.book.find(name).notice
            ((_, _, began, ended),) = self.visits(name)
            assert notice.state is State.SERVED, self.log
            assert began + 2.5 <= ended <= notice.deadline
        assert math.hypot(*self.autopilot.airframe.position) < 2
        assert not self.autopilot.flew_half_written

    def said(self, words):
        return any(words in line for line in self.log)


@pytest.fixture
def fly():
    flights = []

    def make(*arguments, **options):
        flights.append(Flight(*arguments, **options))
        return flights[-1]

    yield make
    for flight in flights:
        flight.link.close()
        flight.autopilot.close()


@both
@pytest.mark.parametrize(("loss", "seed"), [(0, 0), *((0.2, seed) for seed in range(5))])
def test_a_request_added_in_flight_is_served_with_the_rest(fly, kind, loss, seed):
    flight = fly(kind, loss=loss, seed=seed)
    flight.cruise("a", "b", "c")
    flight.request("late", timeout=150)
    flight.land_having_served(*USERS)
    assert flight.bridge.vehicle.wind == pytest.approx((1.5, -1.0))
    assert loss or (flight.autopilot.uploads == 2 and not flight.said("planner's"))


@both
def test_an_upload_cut_short_is_never_flown(fly, kind):
    flight = fly(kind)
    flight.cruise("a", "b", "c")
    flight.autopilot.cut_upload_at = 4
    flight.request("late")
    flight.land_having_served(*USERS)
    assert flight.said("did not get through")


@both
def test_services_during_a_link_outage_are_not_repeated(fly, kind):
    flight = fly(kind)
    flight.cruise("a", "b", "c")
    flight.autopilot.link_up = False
    flight.run(5)
    flight.request("late")
    flight.until(lambda: len(flight.autopilot.hovers) == 2)
    flight.run(8)
    assert flight.said("link lost")
    flight.autopilot.link_up = True
    flight.land_having_served(*USERS)


@both
@pytest.mark.parametrize("items_through", [3, 99])
def test_a_link_outage_in_an_upload_or_before_its_answer(fly, kind, items_through):
    flight = fly(kind)
    flight.cruise("a", "b", "c")
    autopilot, store = flight.autopilot, flight.autopilot.on_item_stored

    def store_then_fail(item):
        store(item)
        if item.seq == items_through or item.command == mav.MAV_CMD_NAV_LAND:
            autopilot.link_up, autopilot.on_item_stored = False, store

    autopilot.on_item_stored = store_then_fail
    flight.request("late")
    flight.until(lambda: not autopilot.link_up)
    flight.run(45)
    autopilot.link_up = True
    flight.land_having_served(*USERS)


@both
@pytest.mark.parametrize("resumed_by", ["pilot", "operator"])
@pytest.mark.parametrize("delay", [None, 0.0, 0.6, 1.2])
def test_a_take_over_stops_all_commands(fly, kind, resumed_by, delay):
    flight = fly(kind, auto_start=True)
    flight.cruise("a", "b", "c")
    autopilot = flight.autopilot
    if delay is not None:  # in the midst of a replacement
        flight.request("late")
        flight.run(delay)
    autopilot.step(flight.now)
    autopilot.set_mode(autopilot.MANUAL)
    flight.run(1.5)
    flight.request("late")
    before = len(autopilot.commands)
    flight.run(20)
    assert (autopilot.mode, len(autopilot.commands)) == (autopilot.MANUAL, before)
    assert flight.bridge.progress(flight.now).phase is Phase.PAUSED
    autopilot.set_mode(autopilot.AUTO) if resumed_by == "pilot" else flight.bridge.start()
    flight.land_having_served(*USERS)


@both
def test_the_legs_speed_is_set_again_after_a_pause_and_a_new_speed_needs_no_upload(fly, kind):
    flight = fly(kind)
    flight.cruise("b", "c")
    settings, autopilot = flight.mission.settings, flight.autopilot
    flight.mission.configure(replace(settings, vehicle=replace(settings.vehicle, max_speed=6)))
    flight.run(2)
    assert autopilot.speed <= 6
    autopilot.set_mode(autopilot.MANUAL)
    flight.run(3)
    autopilot.set_mode(autopilot.AUTO)
    flight.run(3)
    assert autopilot.speed <= 6
    flight.until(lambda: autopilot.hovers)
    flight.run(2)
    assert autopilot.speed <= 6
    assert autopilot.uploads == 1


@both
def test_it_arms_only_when_told_and_once_for_each_start(fly, kind):
    flight = fly(kind)
    assert not flight.bridge.start()[0]
    flight.request("a")
    flight.run(30)
    assert [command for _, command in flight.autopilot.commands] == ["upload"]
    flight.bridge.start()
    flight.until(lambda: flight.autopilot.armed)
    flight.land_having_served("a")
    flight.request("c")
    flight.run(30)
    assert not flight.autopilot.armed
    flight.bridge.start()
    flight.until(lambda: flight.autopilot.armed)
    flight.land_having_served("a", "c")


@both
def test_auto_start_launches_again_and_breaks_off_a_landing(fly, kind):
    flight = fly(kind, auto_start=True)
    flight.request("a")
    flight.until(lambda: flight.visits("a") and flight.autopilot.airframe.height < 12)
    flight.request("b")
    flight.land_having_served("a", "b")
    flight.request("c")
    flight.land_having_served("a", "b", "c")


@both
def test_a_service_under_way_is_finished_and_a_cancelled_stop_is_not_flown(fly, kind):
    flight = fly(kind)
    flight.cruise("a", "b", "c")
    flight.until(lambda: flight.bridge.progress(flight.now).phase is Phase.SERVING)
    flight.mission.submit(Submission("b", action=CANCEL), flight.now)
    flight.land_having_served("a", "c")
    assert not flight.visits("b")


@both
@pytest.mark.parametrize("short_by", [100, 9])
def test_a_stop_that_a_ground_station_skips_is_not_counted_as_served(fly, kind, short_by):
    flight = fly(kind)
    flight.cruise("a", "c")
    flight.until(lambda: flight.bridge._route.distance(flight.bridge.vehicle) < short_by)
    flight.autopilot.index += 1
    flight.land_having_served("a", "c")


def test_a_refused_mission_sends_arducopter_home_rather_than_leave_it_braked(fly):
    flight = fly(ArduCopter)
    flight.cruise("a")
    flight.autopilot.refusal = mav.MAV_MISSION_NO_SPACE
    flight.request("b")
    flight.run(10)
    assert flight.autopilot.mode == 6
    assert flight.said("MAV_MISSION_NO_SPACE")


def test_a_refusal_to_arm_is_reported_and_not_hammered(fly):
    flight = fly(ArduCopter, auto_start=True)
    flight.autopilot.parameters["AUTO_OPTIONS"] = 0
    flight.request("a")
    flight.run(30)
    assert flight.said("AUTO_OPTIONS is 0") and flight.said("arming was refused")
    assert times_armed(flight) == 1


def test_another_stations_upload_is_left_alone(fly):
    flight = fly(ArduCopter)
    flight.cruise("a")
    flight.autopilot.out.mission_request_send(255, 190, 0)
    flight.run(1)
    before = len(flight.autopilot.commands)
    flight.request("b")
    flight.run(10)
    assert flight.said("another station") and len(flight.autopilot.commands) == before


@pytest.mark.parametrize(
    ("kind", "parameters", "warning"),
    [
        (ArduCopter, {"WPNAV_ACCEL": 100}, "WPNAV_ACCEL gives 1, below"),
        (ArduCopter, {"WP_ACC": 1.5}, "WP_ACC gives 1.5, below"),
        (Px4, {"MPC_XY_VEL_MAX": 5}, "MPC_XY_VEL_MAX gives 5, below"),
        (Px4, {"MPC_JERK_AUTO": 8}, "MPC_JERK_AUTO gives 8, above"),
    ],
)
def test_limits_that_differ_from_the_vehicles_are_reported(fly, kind, parameters, warning):
    flight = fly(kind)
    flight.autopilot.parameters = parameters
    flight.run(5)
    assert flight.said(warning)


def test_a_silent_speed_cap_and_a_hold_are_reported(fly):
    flight = fly(Px4)
    flight.autopilot.speed_cap = 5
    flight.cruise("b")
    assert flight.said("flies 5.") or flight.said("flies 4.")
    flight.autopilot.holds = True
    flight.run(25)
    assert flight.said("holding still")
    assert any(command == CHANGE_SPEED for _, command in flight.autopilot.commands)


def test_another_vehicle_is_not_heard(fly):
    flight = fly(ArduCopter, auto_start=True, system=2)
    flight.request("a")
    flight.run(10)
    assert not flight.bridge.connected
    assert not flight.autopilot.commands


def test_a_drained_battery_does_not_read_full_after_a_reboot(fly):
    flight = fly(ArduCopter)
    flight.run(2)
    flight.autopilot._intervals.pop(mav.MAVLINK_MSG_ID_BATTERY_STATUS)

    def charge(millivolts, percent):
        flight.autopilot.out.battery_status_send(
            0, 0, 0, 0, [millivolts, *[0xFFFF] * 9], -1, -1, -1, percent
        )
        flight.bridge.step(flight.now)
        return flight.bridge.vehicle.charge

    readings = [charge(15_000, 40), charge(15_100, 100), charge(14_900, 90), charge(16_800, 100)]
    assert readings == pytest.approx([0.4, 0.4, 0.3, 1.0])
    assert math.isnan(flight.bridge.vehicle.energy_used)


@pytest.mark.parametrize(
    "address", ["", "flight.tlog", "udpin:127.0.0.1", "/dev/no-such-port,57600"]
)
def test_a_bad_connection_is_refused(address):
    with pytest.raises(InputError, match="connection"):
        Link(address, 1, 245)


def times_armed(flight):
    return [command for _, command in flight.autopilot.commands].count(400)


@both
@pytest.mark.parametrize("outage", [6, 45, 150])
def test_an_outage_at_arming_does_not_leave_a_second_take_off_allowed(fly, kind, outage):
    flight = fly(kind)
    flight.until(lambda: flight.bridge.vehicle.position)
    flight.request("a", timeout=0)
    flight.bridge.start()
    flight.until(lambda: flight.autopilot.armed)
    flight.autopilot.link_up = False
    flight.run(outage)
    flight.autopilot.link_up = True
    flight.until(lambda: not flight.autopilot.armed)
    flight.request("c")
    flight.run(30)
    assert (times_armed(flight), len(flight.visits("a"))) == (1, 1)


@both
@pytest.mark.parametrize("failsafe", [False, True])
def test_a_landing_out_of_contact_is_never_flown_again(fly, kind, failsafe):
    flight = fly(kind, auto_start=True)
    flight.cruise("a")
    autopilot = flight.autopilot
    autopilot.link_up = False
    if failsafe:
        flight.run(5)
        autopilot.set_mode(autopilot.MANUAL)
        autopilot.armed, autopilot.airframe.height = False, 0.0
    flight.until(lambda: not autopilot.armed)
    autopilot.link_up = True
    flight.run(30)
    assert times_armed(flight) == 1
    assert (flight.mission.book.find("a").notice.state is State.SERVED) != failsafe


@both
def test_a_start_that_is_still_open_does_not_take_over_a_manual_flight(fly, kind):
    flight = fly(kind)
    flight.run(5)
    flight.bridge.start()
    flight.autopilot.armed, flight.autopilot.airframe.height = True, 5.0
    flight.run(5)
    flight.request("a")
    flight.run(20)
    assert not flight.autopilot.commands


def test_uploads_that_keep_failing_end_in_rtl(fly):
    flight = fly(ArduCopter)
    flight.cruise("a")
    flight.autopilot.refusal = mav.MAV_MISSION_DENIED
    flight.request("b")
    flight.run(30)
    assert flight.autopilot.mode == 6


def test_start_in_the_midst_of_a_replacement_does_no_harm(fly):
    flight = fly(ArduCopter)
    flight.cruise("a")
    flight.request("b")
    flight.until(
        lambda: flight.bridge.vehicle.mode == 3 and flight.bridge._commands._expected == (3, 17)
    )
    flight.bridge.start()
    flight.land_having_served("a", "b")


@both
@pytest.mark.parametrize("walker", ["a", "c"])
def test_a_walking_user_is_served_and_does_not_stall_the_others(fly, kind, walker):
    flight = fly(kind)
    flight.cruise("a", "b", "c")
    x, y = USERS[walker]
    while flight.mission.book.open:
        assert flight.now < 500
        y += 1.4
        flight.mission.move(walker, x, y)
        flight.run(1)
    assert {entry.notice.state for entry in flight.mission.book.served.values()} == {State.SERVED}
    assert len(flight.mission.book.served) == len(flight.autopilot.hovers) == 3
    assert flight.autopilot.uploads < 10


@both
def test_a_service_where_the_user_no_longer_is_does_not_count(fly, kind):
    flight = fly(kind)
    flight.cruise("a")
    flight.autopilot.link_up = False
    flight.run(4)
    flight.mission.move("a", *USERS["c"])
    flight.until(lambda: flight.autopilot.hovers)
    flight.autopilot.link_up = True
    flight.until(lambda: not flight.mission.book.open)
    assert flight.visits("c") and flight.mission.book.served


def test_an_edit_that_the_bridge_did_not_see_is_overwritten_before_arming(fly):
    flight = fly(ArduCopter)
    flight.request("a")
    flight.run(20)
    flight.autopilot.items[3].x += 20_000
    flight.bridge.start()
    flight.until(lambda: flight.autopilot.armed)
    flight.land_having_served("a")
    assert len(flight.autopilot.hovers) == 2
