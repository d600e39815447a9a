"""What differs between the autopilots. The rest of the bridge knows only `FlightStack`."""

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.stacks.arducopter import ArduCopter
from uav_planner.autopilot.stacks.base import FlightStack
from uav_planner.autopilot.stacks.px4 import Px4

STACKS: dict[int, FlightStack] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter(),
    mavlink.MAV_AUTOPILOT_PX4: Px4(),
    mavlink.MAV_AUTOPILOT_GENERIC: Px4(),  # MAVSDK's servers, with PX4's modes and item numbers
}

__all__ = ["STACKS", "FlightStack"]
