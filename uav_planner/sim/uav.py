"""The mock UAV: an airframe that follows plans, serves users and reports its progress."""

import math
from collections import deque

from uav_planner.model import Service, Waypoint
from uav_planner.model.flight import Dispatch, Logbook, Phase, Progress
from uav_planner.sim.airframe import Airframe
from uav_planner.sim.paths import PathFlight

_EPSILON = 1e-6  # s; coarser than the rounding of a Unix time
_SAME_PLACE = 0.5  # m


class MockUav:
    """`swap_time` after each landing it gets a fresh battery; by default, only when it is asked."""

    def __init__(self, airframe: Airframe, swap_time: float = math.inf) -> None:
        self.airframe = airframe
        self._stage = Phase.LANDED  # FLYING stands for all between the climb and the landing
        self.landing_charges: deque[float] = deque(maxlen=100)
        self._swap_time, self._swap_at = swap_time, math.inf
        self.fresh_charge = 1.0
        self._logbook = Logbook()
        self._path = PathFlight(airframe, self._logbook)
        self._takeoff = self._altitude = 0.0
        self._busy_until = -math.inf  # spooling up, or settling over the depot

    @property
    def phase(self) -> Phase:
        return self._path.report(self._stage)[0]

    def follow(self, dispatch: Dispatch) -> None:
        if not self._logbook.admit(dispatch):
            return
        itinerary = self._path.itinerary
        old_depot = itinerary.points[-1] if itinerary.points else None
        itinerary.follow(dispatch)
        self._takeoff, self._altitude = dispatch.plan.takeoff, dispatch.altitude
        first, depot = itinerary.points[0], itinerary.points[-1]
        over_first = math.dist(self.airframe.position, (first.x, first.y)) < 2.0
        if self._stage is Phase.LANDING and (self._has_work or not _is_at(old_depot, depot)):
            self._stage = Phase.CLIMBING
        elif self._stage is Phase.CLIMBING and not self._has_work and over_first:
            self._stage = Phase.LANDING

    def change_battery(self, seconds: float) -> None:
        """Begin a swap that takes so long, unless one is under way."""
        if self._stage is Phase.LANDED and math.isinf(self._swap_at):
            self._swap_at = self.airframe.time + seconds

    @property
    def _has_work(self) -> bool:
        return self._path.itinerary.service is not None

    @property
    def takeoff(self) -> float:
        """When it will leave the ground, by its plan."""
        return self._takeoff if self._has_work else math.inf

    def progress(self) -> Progress:
        phase, request_id, left = self._path.report(self._stage)
        airframe = self.airframe
        return self._logbook.report(airframe.time, phase, request_id, left, airframe.energy_used)

    def take_actions(self) -> list[Service]:
        return self._path.itinerary.take_actions()

    def shift(self, seconds: float) -> None:
        """Follow a clock that has jumped, as if no time had passed."""
        self.airframe.shift(seconds)
        self._path.shift(seconds)
        self._busy_until, self._swap_at = self._busy_until + seconds, self._swap_at + seconds

    def advance_to(self, time: float) -> None:
        while time - self.airframe.time > _EPSILON:
            self._step(time - self.airframe.time)

    def _step(self, seconds: float) -> None:
        airframe = self.airframe
        if self._stage is Phase.LANDED:
            self._stand_by(seconds)
        elif self._stage is Phase.FLYING:
            if self._path.fly(seconds):
                self._stage = Phase.LANDING
                self._busy_until = airframe.time + airframe.vehicle.settling_time
        elif not self._hover_until(self._busy_until, seconds):
            return
        elif self._stage is Phase.CLIMBING:
            if airframe.move_vertically(self._altitude, seconds):
                self._stage = Phase.FLYING
        elif airframe.move_vertically(0.0, seconds):
            self._stage, self._swap_at = Phase.LANDED, airframe.time + self._swap_time
            self.landing_charges.append(airframe.charge)

    def _hover_until(self, end: float, seconds: float) -> bool:
        """Returns whether that time had come already."""
        left = end - self.airframe.time
        if left > _EPSILON:
            self.airframe.hover(min(left, seconds))
        return left <= _EPSILON

    def _stand_by(self, seconds: float) -> None:
        airframe = self.airframe
        if airframe.time >= self._swap_at:
            airframe.battery = self.fresh_charge * airframe.vehicle.battery_energy
            self._swap_at = math.inf
        wait = self.takeoff - airframe.time
        if wait > _EPSILON:
            airframe.rest(min(wait, seconds))
            airframe.battery = airframe.vehicle.recharged(airframe.battery, min(wait, seconds))
        else:
            self._stage, self._swap_at = Phase.CLIMBING, math.inf
            self._busy_until = airframe.time + airframe.vehicle.takeoff_time


def _is_at(old: Waypoint | None, new: Waypoint) -> bool:
    return old is not None and math.dist((old.x, old.y), (new.x, new.y)) < _SAME_PLACE
