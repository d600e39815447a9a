"""The mock UAV node. It can own /clock, to run faster than real time."""

import math
import sys
import time
from functools import partial

from rclpy.node import Node
from std_msgs.msg import Bool

from uav_planner import msg
from uav_planner.formats import Scenario
from uav_planner.model.aircraft import plain_name
from uav_planner.model.flight import Phase
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import declare, now, run, wall_timer
from uav_planner.nodes.common.scenario_parameters import declare_pair, declare_vehicle
from uav_planner.nodes.common.shared_clock import SharedClock
from uav_planner.nodes.common.vehicle_topics import VehicleTopics
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.sim.payload import Payload
from uav_planner.sim.uav import MockUav

_PERIOD = 0.01  # s of wall time
_LONGEST_STEP = 0.5  # s; a busy machine slows the simulation down, and does not make it jump
_IDLE_STEP = 5.0  # s
_WATCHFUL = 30.0  # s after a landing and before a take-off, in which it skips nothing
_FIRST_TIME = 1.0  # s; zero would mean that the clock has not started
_MOTION_PERIOD, _STATUS_PERIOD = 0.05, 0.5  # s


class MockUavNode(Node):
    def __init__(self) -> None:
        super().__init__("mock_uav")
        scenario, whole, frame_id = declare_vehicle(self)
        wind = declare_pair(
            self, "wind", "[east, north] of the real wind, in m/s; unset for the scenario's."
        )
        conditions = Conditions(
            wind=wind or scenario.wind,
            gust=declare(
                self, "gust", 0.0, "Standard deviation of the gusts, in m/s.", (0.0, 20.0)
            ),
            seed=declare(self, "seed", 0, "Seeds the gusts.", (0, 2**31)),
            power_factor=declare(
                self, "power_factor", 1.0, "Real power over modelled power.", (0.1, 10.0)
            ),
            airspeed_headroom=declare(
                self,
                "airspeed_headroom",
                Conditions.airspeed_headroom,
                "How far airspeed can exceed max_speed in a gust, as a fraction.",
                (-0.9, 10.0),
            ),
        )
        charge = declare(
            self,
            "charge",
            max(scenario.charge, 0.01),
            "The battery at the start, as a fraction.",
            (0.01, 1.0),
        )
        fresh_charge = declare(
            self, "fresh_charge", 1.0, "Each later battery, as a fraction.", (0.01, 1.0)
        )
        swap = declare(
            self,
            "battery_swap_time",
            0.0,
            "From every landing to a fresh battery, in s; 0 for only when the planner asks.",
            (0.0, 1e6),
        )
        fail_rate = declare(
            self, "fail_rate", 0.0, "The share of the services that its payload fails.", (0.0, 1.0)
        )
        dead = declare(self, "dead_users", [""], "The ids whose every service its payload fails.")
        self._payload = Payload(
            fail_rate, [dead] if isinstance(dead, str) else dead, conditions.seed
        )
        self._results = self.create_publisher(msg.ServiceResult, "service_results", qos.KEPT_EVENTS)
        self._tells_wind = declare(self, "publish_wind", True, "Whether to report the steady wind.")
        self._speedup = declare(
            self, "speedup", 1.0, "Simulated seconds per second, with publish_clock.", (0.01, 100.0)
        )
        owns_clock = declare(
            self,
            "publish_clock",
            self._speedup != 1.0,
            "Whether to own /clock; on by default if speedup is not 1.",
        )
        self._shared_clock = SharedClock(self) if owns_clock else None
        self._planning: set[str] = set()  # the topics that say so
        if declare(
            self,
            "slow_for_planning",
            False,
            "Whether its clock runs in real time while a plan is being made.",
        ):
            for topic in self._planning_topics(whole):
                self.create_subscription(
                    Bool, topic, partial(self._on_planning, topic), qos.LATCHED
                )

        self._skips_waits = declare(
            self,
            "skip_waits",
            False,
            "Whether its clock hurries through long waits on the ground, in steps of 5 s.",
        )
        self._later_takeoff = self._flew_at = math.inf

        trial = Airframe(scenario.vehicle, conditions, scenario.depot, 0.0)
        trial.fly_to((1.0, 1.0), 1.0, 0.1)  # compiles the kernels
        airframe = Airframe(
            scenario.vehicle, conditions, scenario.depot, _FIRST_TIME if owns_clock else now(self)
        )
        airframe.battery *= charge
        self._uav, self._origin = MockUav(airframe, swap or math.inf), scenario.origin
        self._uav.fresh_charge = fresh_charge
        self._swap_time, self._is_asked = swap or scenario.swap_time, False
        self.create_subscription(msg.Sorties, "sorties", self._on_sorties, qos.LATCHED)
        self._topics = VehicleTopics(self, frame_id, self._uav.follow)
        self._wall = time.monotonic()
        self._motion_sent = self._status_sent = self._heartbeat = -math.inf
        self._told: object = None
        wall_timer(self, _PERIOD, self._tick)

    def _on_sorties(self, message: msg.Sorties) -> None:
        if message.awaits_battery and not self._is_asked:
            self._uav.change_battery(self._swap_time)
        self._is_asked = message.awaits_battery
        takeoffs = (convert.seconds(sortie.takeoff) for sortie in message.later)
        self._later_takeoff = min(takeoffs, default=math.inf)

    def _planning_topics(self, whole: Scenario) -> list[str]:
        """In a fleet the clock is everyone's, and the dispatcher is one namespace up."""
        if not whole.aircraft:
            return ["planning"]
        above = self.get_namespace().rpartition("/")[0]
        theirs = (f"{above}/{plain_name(each.id)}/planning" for each in whole.aircraft)
        return [f"{above}/planning", *theirs]

    def _on_planning(self, topic: str, message: Bool) -> None:
        self._planning = self._planning | {topic} if message.data else self._planning - {topic}

    def _may_skip(self) -> bool:
        uav, time = self._uav, self._uav.airframe.time
        if uav.phase is not Phase.LANDED:
            self._flew_at = time
        if not self._skips_waits or self._planning:
            return False
        takeoff = min(uav.takeoff, self._later_takeoff)
        if math.isinf(self._flew_at):  # the requests may be on their way
            return time + _WATCHFUL < takeoff < math.inf
        return self._flew_at + _WATCHFUL < time < takeoff - _WATCHFUL

    def _tick(self) -> None:
        airframe, wall = self._uav.airframe, time.monotonic()
        elapsed, self._wall = wall - self._wall, wall
        clock = self._shared_clock
        if clock and clock.claim():
            speedup = min(self._speedup, 1.0) if self._planning else self._speedup
            step = _IDLE_STEP if self._may_skip() else min(elapsed * speedup, _LONGEST_STEP)
            self._uav.advance_to(airframe.time + step)
            clock.publish(airframe.time)
        elif ros_time := clock.heard if clock else now(self):
            if not -0.05 < ros_time - airframe.time < 30.0:
                self._uav.shift(ros_time - airframe.time)
            self._uav.advance_to(ros_time)
        else:
            return
        self._report()

    def _report(self) -> None:
        airframe, topics, progress = self._uav.airframe, self._topics, self._uav.progress()
        topics.actions(airframe.time, self._uav.take_actions())
        for answer in self._payload.answers(progress):
            result = msg.ServiceResult(header=convert.header(answer.time), request_id=answer.id)
            result.success, result.reason = answer.success, answer.reason
            self._results.publish(result)
        news = progress.plan_id, progress.phase, progress.request_id
        # A clock that stands still must not silence the vehicle for a node that starts late.
        due = (
            abs(airframe.time - self._status_sent) >= _STATUS_PERIOD or self._wall > self._heartbeat
        )
        if due or news != self._told:
            self._told, self._status_sent, self._heartbeat = news, airframe.time, self._wall + 1.0
            topics.battery(airframe.time, airframe.charge)
            if self._tells_wind:
                topics.wind(airframe.time, *airframe.conditions.wind)
            if self._origin:
                topics.origin(airframe.time, self._origin)
            topics.progress(progress)
        if due or abs(airframe.time - self._motion_sent) >= _MOTION_PERIOD:
            self._motion_sent = airframe.time
            position = (*airframe.position, airframe.height)
            topics.motion(airframe.time, position, (*airframe.velocity, airframe.climb_rate))


def main() -> int:
    return run(MockUavNode)


if __name__ == "__main__":
    sys.exit(main())
