"""An example to copy: it flies the plans on any vehicle that follows a position setpoint.

It hears the vehicle's `pose`, moves `setpoint` along the plan, and tells the planner the
`progress`. It uses nothing of this package but its messages. Arming is left to you.
It stops at every waypoint, so with `serve_in_flight` it is late.

ArduCopter leaves the ground only on a command, which any setpoint cancels. For such a vehicle, set
`commands_takeoff`, and pass the height on `takeoff` to the autopilot.
"""

import contextlib
import math

import rclpy
from geometry_msgs.msg import Point, PoseStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from std_msgs.msg import Float64

from uav_planner.msg import FinishedService, FlightPlan, Progress, Waypoint

PERIOD = 0.1  # s
REPEAT = 2.0  # s between take-off commands
VERTICAL_SPEED = 2.0  # m/s; describe your own to the planner as climb_speed and descent_speed
NEAR, ON_GROUND = 1.0, 0.2  # m
SERVICE_RADIUS = 50.0  # m, within which the planner counts a service


def across(one: Point, other: Point) -> float:
    return math.dist((one.x, one.y), (other.x, other.y))


class ExampleVehicle(Node):
    def __init__(self) -> None:
        super().__init__("example_vehicle")
        self.plan: FlightPlan | None = None
        self.pose: PoseStamped | None = None
        self.setpoint = Point()
        self.finished: list[FinishedService] = []
        self.left: list[Waypoint] = []  # of the plan
        self.last_corner: Point | None = None
        self.serving: Waypoint | None = None
        self.service_left = 0.0
        self.is_aloft = False  # between the climb and the landing
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(FlightPlan, "plan", self.on_plan, latched)
        self.create_subscription(PoseStamped, "pose", self.on_pose, qos_profile_sensor_data)
        self.setpoints = self.create_publisher(PoseStamped, "setpoint", 10)
        self.commands_takeoff = self.declare_parameter("commands_takeoff", False).value
        self.takeoffs = self.create_publisher(Float64, "takeoff", 10)
        self.takeoff_sent = -math.inf
        self.is_taking_off = True  # from the ground, up to the first setpoint
        self.reports = self.create_publisher(Progress, "progress", 10)
        self.create_timer(PERIOD, self.step)

    def on_plan(self, plan: FlightPlan) -> None:
        is_new_mission = self.plan is None or plan.mission_id != self.plan.mission_id
        if is_new_mission:
            self.finished = []
        # It may have left the plan's first corner while the plan was on its way.
        leg = [self.last_corner, self.left[0].position if self.left else None]
        has_left = [stop.position for stop in plan.waypoints[:2]] == leg
        self.left = list(plan.waypoints[has_left:])
        if is_new_mission or plan.urgent:  # otherwise a service under way is finished first
            self.serving = None
        self.plan = plan

    def on_pose(self, pose: PoseStamped) -> None:
        if self.pose is None:
            here = pose.pose.position
            self.setpoint = Point(x=here.x, y=here.y, z=here.z)
        self.pose = pose

    def is_behind(self, stop: Waypoint) -> bool:
        """A plan may have been made before the news of a service reached the planner."""
        return any(
            done.request_id == stop.request_id
            and across(done.position, stop.position) <= SERVICE_RADIUS
            and Time.from_msg(done.finished) >= Time.from_msg(stop.earliest)  # or it is a retry
            for done in self.finished
        )

    def is_corner(self, stop: Waypoint) -> bool:
        return self.plan is not None and not stop.request_id and stop is not self.plan.waypoints[-1]

    def step(self) -> None:
        if self.plan is None or self.pose is None:
            return
        self.left = [stop for stop in self.left if not self.is_behind(stop)]
        stop = self.serving or self.left[0]
        now = self.get_clock().now()
        phase = self.fly(stop, self.pose.pose.position, now, Time.from_msg(self.plan.takeoff))

        command = PoseStamped()
        command.header.stamp, command.header.frame_id = now.to_msg(), self.plan.header.frame_id
        command.pose.position = self.setpoint
        if self.commands_takeoff and phase in (Progress.LANDED, Progress.CLIMBING):
            self.command_takeoff(phase, now, command)
        else:
            self.is_taking_off = False
            self.setpoints.publish(command)
        self.reports.publish(
            Progress(
                header=command.header,
                plan_id=self.plan.id,
                mission_id=self.plan.mission_id,
                phase=phase,
                request_id=stop.request_id
                or next((s.request_id for s in self.left if s.request_id), ""),
                service_left=self.service_left if self.serving else 0.0,
                finished=self.finished[-256:],
                energy_used=math.nan,
            )
        )

    def command_takeoff(self, phase: int, now: Time, command: PoseStamped) -> None:
        """It is repeated until the vehicle lifts. A landing that is broken off needs none."""
        assert self.plan and self.pose
        seconds = now.nanoseconds / 1e9
        if phase == Progress.LANDED:
            self.is_taking_off = True
        elif not self.is_taking_off:
            self.setpoints.publish(command)
        elif self.pose.pose.position.z < ON_GROUND and seconds > self.takeoff_sent + REPEAT:
            self.takeoff_sent = seconds
            self.takeoffs.publish(Float64(data=self.plan.waypoints[-1].position.z))

    def fly(self, stop: Waypoint, here: Point, now: Time, takeoff: Time) -> int:
        """Take one step, and return the phase of the flight."""
        is_over_it = across(here, stop.position) < NEAR
        is_depot = not (stop.request_id or self.is_corner(stop))
        if not self.is_aloft and here.z < ON_GROUND and (is_depot or now < takeoff):
            self.move_to_height(0.0)
            return Progress.LANDED
        if is_over_it and is_depot:
            self.is_aloft = False
            self.move_to_height(0.0)
            return Progress.LANDING
        if not self.is_aloft:
            assert self.plan
            altitude = self.plan.waypoints[-1].position.z
            self.move_to_height(altitude)
            self.is_aloft = here.z > altitude - NEAR
            return Progress.CLIMBING
        self.move_towards(stop)
        if not is_over_it or abs(here.z - stop.position.z) > NEAR:
            self.serving = None
            return Progress.FLYING
        if self.is_corner(stop):
            self.last_corner = self.left.pop(0).position
            return Progress.FLYING
        if now < Time.from_msg(stop.earliest):
            return Progress.WAITING
        self.serve(stop, now)
        return Progress.SERVING if self.serving else Progress.FLYING

    def serve(self, stop: Waypoint, now: Time) -> None:
        """Run your payload here."""
        self.service_left = self.service_left - PERIOD if self.serving else stop.service_time
        self.serving = stop if self.service_left > 0.0 else None
        if self.serving is None:
            self.finished.append(
                FinishedService(
                    request_id=stop.request_id, finished=now.to_msg(), position=stop.position
                )
            )

    def move_to_height(self, height: float) -> None:
        most = VERTICAL_SPEED * PERIOD
        self.setpoint.z += min(max(height - self.setpoint.z, -most), most)

    def move_towards(self, stop: Waypoint) -> None:
        """Along a straight slope, since the ground may rise on the way."""
        rise = stop.position.z - self.setpoint.z
        seconds = max(across(self.setpoint, stop.position) / stop.speed, abs(rise) / VERTICAL_SPEED)
        share = PERIOD / max(seconds, PERIOD)
        self.setpoint.z += share * rise
        self.setpoint.x += share * (stop.position.x - self.setpoint.x)
        self.setpoint.y += share * (stop.position.y - self.setpoint.y)


def main() -> None:
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(ExampleVehicle())
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
