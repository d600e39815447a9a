"""The mock UAV: an airframe that follows plans, serves users and reports its progress."""

import math
from collections import deque

from uav_planner.model import Waypoint
from uav_planner.model.flight import Dispatch, Logbook, Phase, Progress
from uav_planner.sim.airframe import Airframe
from uav_planner.sim.paths import PathFlight

_EPSILON = 1e-6  # s; coarser than the rounding of a Unix time
_SAME_PLACE = 0.5  # m


class MockUav:
    """`swap_time` after each landing it gets a fresh battery; by default, only when it is asked."""

    def __init__(self, airframe: Airframe, swap_time: float = math.inf) -> None:
        self.airframe, self.phase = airframe, Phase.LANDED
        self.landing_charges: deque[float] = deque(maxlen=100)
        self._swap_time, self._swap_at = swap_time, math.inf
        self.fresh_charge = 1.0
        self._logbook = Logbook()
        self._stops: list[Waypoint] = []
        self._path = PathFlight(airframe, self._logbook)  # flies the plans that are paths
        self._served: Waypoint | None = None  # the stop whose service is under way
        self._takeoff = self._altitude = 0.0
        self._busy_until = -math.inf  # spooling up, settling or serving

    def follow(self, dispatch: Dispatch) -> None:
        new_mission = dispatch.mission_id != self._logbook.mission_id
        if not self._logbook.admit(dispatch):
            return
        old_first, old_last = (self._stops[0], self._stops[-1]) if self._stops else (None, None)
        self._path.follow(dispatch)
        self._stops = self._path.itinerary.points or self._logbook.unserved(dispatch.plan.waypoints)
        self._takeoff, self._altitude = dispatch.plan.takeoff, dispatch.altitude
        first = self._stops[0]
        same, same_depot = _is_at(old_first, first), _is_at(old_last, self._stops[-1])
        over_first = math.dist(self.airframe.position, (first.x, first.y)) < 2.0
        if self.phase is Phase.SERVING and (dispatch.urgent or new_mission):
            self.phase, self._served = Phase.FLYING, None
        elif self.phase is Phase.WAITING and (self._path.is_active or not same):
            self.phase = Phase.FLYING
        elif self.phase is Phase.LANDING and (self._has_work or not same_depot):
            self.phase = Phase.CLIMBING
        elif self.phase is Phase.CLIMBING and not self._has_work and over_first:
            self.phase = Phase.LANDING

    def change_battery(self, seconds: float) -> None:
        """Begin a swap that takes so long, unless one is under way."""
        if self.phase is Phase.LANDED and math.isinf(self._swap_at):
            self._swap_at = self.airframe.time + seconds

    @property
    def _has_work(self) -> bool:
        return bool(self._path.itinerary.service) if self._path.is_active else len(self._stops) > 1

    def progress(self) -> Progress:
        airframe, stop = self.airframe, self._served or (self._stops[0] if self._stops else None)
        left = max(self._busy_until - airframe.time, 0.0) if self._served else 0.0
        request_id = stop.request_id if stop else None
        phase = self.phase
        if self._path.is_active and not self._served:
            phase, request_id, left = self._path.report(phase)
        return self._logbook.report(airframe.time, phase, request_id, left, airframe.energy_used)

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
        if self.phase is Phase.LANDED:
            self._stand_by(seconds)
        elif self.phase is Phase.CLIMBING:
            if self._hover_until(self._busy_until, seconds):
                self.phase = (
                    Phase.FLYING
                    if airframe.move_vertically(self._altitude, seconds)
                    else self.phase
                )
        elif self.phase is Phase.FLYING and self._path.is_active:
            if self._path.fly(seconds):
                self.phase = Phase.LANDING
                self._busy_until = airframe.time + airframe.vehicle.settling_time
        elif self.phase is Phase.FLYING:
            stop = self._stops[0]
            if airframe.fly_to((stop.x, stop.y), stop.speed, seconds, stop.z):
                self.phase = Phase.WAITING if stop.request_id else Phase.LANDING
                self._busy_until = airframe.time + airframe.vehicle.settling_time
        elif self.phase is Phase.WAITING:
            stop = self._stops[0]
            if stop.request_id is None:
                self.phase = Phase.FLYING
            elif self._hover_until(max(self._busy_until, stop.earliest), seconds):
                self.phase, self._served = Phase.SERVING, stop
                self._busy_until = airframe.time + stop.service_time
        elif self.phase is Phase.SERVING:
            if self._hover_until(self._busy_until, seconds):
                assert self._served
                self._logbook.record(self._served, airframe.time)
                if self._path.is_active:
                    self._path.follow_again()
                self._stops = self._path.itinerary.points or self._logbook.unserved(self._stops)
                self.phase, self._served = Phase.FLYING, None
        elif self._hover_until(self._busy_until, seconds) and airframe.move_vertically(
            0.0, seconds
        ):
            self.phase, self._swap_at = Phase.LANDED, airframe.time + self._swap_time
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
        wait = self._takeoff - airframe.time if self._has_work else math.inf
        if wait > _EPSILON:
            airframe.rest(min(wait, seconds))
        else:
            self.phase, self._swap_at = Phase.CLIMBING, math.inf
            self._busy_until = airframe.time + airframe.vehicle.takeoff_time


def _is_at(old: Waypoint | None, new: Waypoint) -> bool:
    return old is not None and math.dist((old.x, old.y), (new.x, new.y)) < _SAME_PLACE
