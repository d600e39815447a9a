"""Counts one service at a time, by the vehicle's own track."""

import math
from typing import NamedTuple

from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.plan import Service
from uav_planner.model.problem import Vector
from uav_planner.model.vehicle import Vehicle

OVER = 2.0  # m from a stop, within which the vehicle is at it
STILL = 1.0  # m/s
BLIND = 2.0  # s with no position, after which anything may have happened
_EDGE = 0.05  # m beyond the range, for a plan with no margin that only touches it
_ROUNDING = 1e-3  # s


class Fix(NamedTuple):
    time: float
    x: float
    y: float
    speed: float
    z: float = math.nan  # NaN for the altitude

    def towards(self, later: "Fix", time: float) -> "Fix":
        share = (time - self.time) / (later.time - self.time) if later.time > self.time else 1.0
        return Fix(*(own + share * (other - own) for own, other in zip(self, later, strict=True)))


class ServiceCounter:
    """Seconds count only without a break. Data that have been sent stay sent."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.service: Service | None = None
        self.is_serving = False
        self._done = self._rate = 0.0  # seconds or bits

    def turn_to(self, service: Service | None) -> None:
        old = self.service
        self.service = service
        if not (old and service and (old.id, old.x, old.y) == (service.id, service.x, service.y)):
            self.is_serving = False
            self._done = 0.0

    def break_off(self) -> None:
        self.is_serving = False
        if not (self.service and self.service.data_bits):
            self._done = 0.0

    @property
    def seconds_left(self) -> float:
        """Until it is over, or its actions are due."""
        service = self.service
        if not (service and self.is_serving):
            return 0.0
        needed = service.data_bits or service.service_time - ACTION_TIME * bool(service.actions)
        return max(needed - self._done, 0.0) / self._rate

    def serve(self, first: Fix, last: Fix, stop: Vector | None) -> float | None:
        """Follow the track between two fixes. Returns when the service finished, if it did.

        `stop` is where the plan hovers for it, which counts as in range.
        """
        service = self.service
        assert service
        span = _time_in_range(service, self._reach(service, first, last), (first, last), stop)
        if span is None or span[1] < service.earliest:
            self.break_off()
            return None
        begins = max(span[0], service.earliest)
        ends = span[1]
        if begins > first.time:
            self.break_off()
        self._rate = 1.0
        if service.data_bits:
            middle = first.towards(last, 0.5 * (begins + ends))
            distance = math.dist(middle[1:3], (service.x, service.y))
            height = middle.z - service.z
            self._rate = self._vehicle.rate_at(distance, None if math.isnan(height) else height)
        self.is_serving = True
        if (finish := begins + self.seconds_left) <= ends + _ROUNDING:
            self._done += (finish - begins) * self._rate
            return min(finish, ends)
        self._done += (ends - begins) * self._rate
        if ends < last.time:
            self.break_off()
        return None

    def _reach(self, service: Service, first: Fix, last: Fix) -> float:
        """Over the ground, at the height between two fixes."""
        height = 0.5 * (first.z + last.z) - service.z
        within = math.inf if math.isnan(height) else self._vehicle.within_slant_range(height)
        return min(service.range, within) + _EDGE


def _time_in_range(
    service: Service, reach: float, fixes: tuple[Fix, Fix], stop: Vector | None
) -> tuple[float, float] | None:
    first, last = fixes
    if last.time - first.time > BLIND:
        first = last
    if stop and all(
        math.dist(fix[1:3], stop) < OVER and fix.speed < STILL for fix in (first, last)
    ):
        return first.time, last.time
    if not service.in_flight:
        return None
    offset = complex(first.x - service.x, first.y - service.y)
    step = complex(last.x - first.x, last.y - first.y)
    if abs(step) < 1e-9:
        return (first.time, last.time) if abs(offset) <= reach else None
    along = -(offset / step).real
    across = (offset / step).imag
    half_squared = (reach / abs(step)) ** 2 - across**2
    if half_squared < 0.0:
        return None
    enters = along - math.sqrt(half_squared)
    leaves = along + math.sqrt(half_squared)
    if enters > 1.0 or leaves < 0.0:
        return None
    seconds = last.time - first.time
    return first.time + max(enters, 0.0) * seconds, last.time - max(1.0 - leaves, 0.0) * seconds
