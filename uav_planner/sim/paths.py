"""How the mock flies a plan: to its stops and through its corners, serving as it goes."""

import math

from uav_planner.execution.itinerary import Itinerary
from uav_planner.execution.service_counter import STILL, Fix
from uav_planner.model import Kind, Waypoint
from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.approach import corner_pause
from uav_planner.model.flight import Logbook, Phase
from uav_planner.sim.airframe import Airframe

_CREEP = 0.4  # of the settling time, at a corner that it comes to rest at
_STEP = 0.1  # s between looks at the track


class PathFlight:
    def __init__(self, airframe: Airframe, logbook: Logbook) -> None:
        self._airframe, self.itinerary = airframe, Itinerary(logbook, airframe.vehicle)
        self._corner: Waypoint | None = None  # whose turn is under way
        self._stop: Waypoint | None = None  # where it hovers
        self._settled_at = self._leaves_at = -math.inf

    def shift(self, seconds: float) -> None:
        self._settled_at, self._leaves_at = self._settled_at + seconds, self._leaves_at + seconds
        self.itinerary.lose_track()

    def report(self, phase: Phase) -> tuple[Phase, str | None, float]:
        """The phase, the request and the seconds left of its service."""
        service, left = self.itinerary.service, self.itinerary.seconds_left
        if phase is Phase.FLYING and left is not None:
            phase = Phase.SERVING
        elif phase is Phase.FLYING and self._stop:
            phase = Phase.WAITING
        return phase, service.id if service else None, left or 0.0

    def fly(self, seconds: float) -> bool:
        """Returns whether it has come to rest over the depot."""
        airframe = self._airframe
        self._look()
        is_home = self._steer(min(seconds, self._step()))
        if self._corner and not airframe.is_turning:
            self.itinerary.end_turn()
            self._corner = None
        self._look()
        return is_home

    def _step(self) -> float:
        """Short where it must not miss a corner, or the start or the end of a service."""
        itinerary = self.itinerary
        in_flight = itinerary.service and itinerary.service.in_flight
        if not (self._stop or self._corner or itinerary.points[0].passes or in_flight):
            return math.inf
        return min(_STEP, max(itinerary.seconds_left or _STEP, 1e-3))

    def _look(self) -> None:
        airframe = self._airframe
        is_settled = self._stop and airframe.time >= self._settled_at - 1e-6
        speed = 0.0 if is_settled else max(math.hypot(*airframe.velocity), STILL)
        acted = len(self.itinerary.acted)
        self.itinerary.see(Fix(airframe.time, *airframe.position, speed, airframe.height))
        if len(self.itinerary.acted) > acted:
            self._leaves_at = airframe.time + ACTION_TIME

    def _steer(self, seconds: float) -> bool:
        airframe, vehicle, points = self._airframe, self._airframe.vehicle, self.itinerary.points
        is_behind = (
            self._corner
            and len(points) > 1
            and _place(points[0]) == _place(self._corner)
            and not _rise(points[0], self._corner)
        )
        point, *later = points[1 if is_behind else 0 :][:2]
        is_in_approach = any(each.in_approach for each in (point, *later))
        if self._stop and (_place(self._stop) != _place(point) or point.kind is not Kind.STOP):
            self._stop = None
        if self._stop and not self.itinerary.is_needed_at(point) and self._may_leave():
            self.itinerary.pass_point(point)
            self._stop = None
        elif self._stop:
            unsettled = self._settled_at - airframe.time
            airframe.hover(min(unsettled, seconds) if unsettled > 1e-6 else seconds)
        elif not self._may_leave():
            airframe.hover(min(self._leaves_at - airframe.time, seconds))
        elif (
            point.passes
            and not is_in_approach
            and airframe.may_turn(_place(point), _place(later[0]), _rise(point, later[0]))
        ):
            airframe.turn(_place(point), point.z)
            self.itinerary.begin_turn(1 if is_behind else 0)
            self._corner = point
        elif airframe.fly_to(_place(point), point.speed, seconds, point.z):
            if is_behind and self._corner:  # the turn has lasted until here
                self.itinerary.pass_point(self._corner)
                self._corner = None
            if point.passes:
                self.itinerary.pass_point(point)
                pause = corner_pause(vehicle) if is_in_approach else _CREEP * vehicle.settling_time
                self._leaves_at = airframe.time + pause
            elif point.kind is Kind.STOP:
                self._stop, self._settled_at = point, airframe.time + vehicle.settling_time
                self._leaves_at = self._settled_at + vehicle.min_service_time
            return point.kind is Kind.DEPOT
        return False

    def _may_leave(self) -> bool:
        return self._airframe.time >= self._leaves_at - 1e-6


def _place(point: Waypoint) -> tuple[float, float]:
    return point.x, point.y


def _rise(point: Waypoint, other: Waypoint) -> float:
    return 0.0 if point.z is None or other.z is None else other.z - point.z
