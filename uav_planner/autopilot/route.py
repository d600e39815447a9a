"""The mission that is on board, and how far the vehicle has come along it."""

import math
from collections.abc import Sequence

from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import Waypoint
from uav_planner.model.flight import Phase
from uav_planner.model.mission_items import Autopilot, home_item, hover_time, mission_items

AT_ALTITUDE = 2.0  # m
_OVER = 2.5  # m from a waypoint, within which a slow vehicle is hovering at it
_PASSED_BY = 12.0  # m; wide, since ArduCopter cuts the corner of a waypoint with no hover
_BLIND = 2.0  # s with no position, after which anything may have happened
_ABOUT_TO_ARRIVE = 7.0  # s
_COMMITTED_TO_LAND = 3.0  # m


class Route:
    def __init__(self, stops: Sequence[Waypoint], altitude: float, vehicle: Telemetry) -> None:
        assert vehicle.origin and vehicle.autopilot and vehicle.position
        self.stops, self.altitude, self._autopilot = list(stops), altitude, vehicle.autopilot
        self.from_ground = vehicle.on_ground
        climbs = vehicle.on_ground or vehicle.height < altitude - AT_ALTITUDE
        self.items = mission_items(
            stops, vehicle.origin, altitude, vehicle.autopilot, vehicle.position if climbs else None
        )
        self.first = int(vehicle.autopilot is Autopilot.ARDUPILOT)  # its item 0 is home
        self.items[:0] = [home_item(vehicle.origin, 0.0, 0.0)] * self.first
        self._first_waypoint = self.first + climbs + 1
        self.hovers = [hover_time(stop, vehicle.autopilot) for stop in stops]
        self.index = 0  # of the stop being flown to or served
        self.derailed = False  # the autopilot moved on from a stop that it did not serve
        self.hovering_since: float | None = None
        self._lost_at: float | None = None  # since when the vehicle may have moved on unobserved
        self._near_since: float | None = None
        self._seen_at = vehicle.heard["position"]

    @property
    def stop(self) -> Waypoint:
        return self.stops[self.index]

    @property
    def waypoint_item(self) -> int:
        return self._first_waypoint + 2 * self.index

    def distance(self, vehicle: Telemetry) -> float:
        return math.dist(vehicle.position or (math.inf, 0.0), (self.stop.x, self.stop.y))

    def can_fly(self, stops: Sequence[Waypoint], altitude: float) -> bool:
        """Whether these stops differ from the rest of this route only in speeds and times."""
        if self.derailed or altitude != self.altitude or len(stops) != len(self.stops) - self.index:
            return False
        for index, new in enumerate(stops, self.index):
            old, hover = self.stops[index], self.hovers[index]
            if old.request_id != new.request_id or math.dist((old.x, old.y), (new.x, new.y)) > 0.01:
                return False
            under_way = index == self.index and self.hovering_since is not None
            allowance = 1.0 if new.earliest else 1e-3  # a wait shifts with every new plan
            differs = abs(hover - hover_time(new, self._autopilot)) > allowance
            if (differs and not under_way) or hover < new.service_time - 1e-4:
                return False
        return True

    def _has_same_users(self, stops: Sequence[Waypoint]) -> bool:
        return [stop.request_id for stop in stops] == [
            s.request_id for s in self.stops[self.index :]
        ]

    def is_unseen(self, now: float) -> bool:
        """Whether the vehicle may have moved on unobserved."""
        return self._lost_at is not None or abs(now - self._seen_at) > _BLIND

    def assume_flown(self, now: float) -> list[tuple[Waypoint, float]]:
        """The remaining services, for a vehicle that is found to have completed the mission."""
        rest, self.index = self.stops[self.index : -1], len(self.stops) - 1
        return [(stop, min(max(stop.departure, self._seen_at), now)) for stop in rest]

    def adopt(self, stops: Sequence[Waypoint]) -> None:
        self.stops[self.index :] = stops

    def follow(
        self, vehicle: Telemetry, reached: Sequence[int], now: float
    ) -> list[tuple[Waypoint, float]]:
        """Take in the newest telemetry, and return the services that finished, with their times.

        MISSION_CURRENT is repeated, so it makes up for any loss. MISSION_ITEM_REACHED is quicker,
        but may be a repeat from the mission before, so it counts only at the end of a hover.
        """
        if self._lost_at is None and abs(now - self._seen_at) > _BLIND:
            self._lost_at = self._seen_at
        self._seen_at = vehicle.heard["position"]
        if vehicle.age("position", now) > _BLIND:
            return []
        finished = []
        while self.stop.request_id and not self.derailed:
            self._observe(vehicle, now)
            hovered = self.hovering_since is not None and self.hover_left(now) <= 1.0
            announced = hovered and any(0 <= seq - self.waypoint_item <= 1 for seq in reached)
            moved_on = (
                not vehicle.age("item", now) and self.waypoint_item < vehicle.current_item < 0xFFFF
            )
            if not (announced or moved_on):
                break
            stayed = (
                self._near_since is not None
                and now - self._near_since >= self.hovers[self.index] / 2
            )
            if not stayed and self._lost_at is None:
                self.derailed = True
                break
            # Out of sight, the plan's time is the best guess there is.
            time = (
                now if self._lost_at is None else min(max(self.stop.departure, self._lost_at), now)
            )
            finished.append((self.stop, time))
            self.index, self.hovering_since, self._near_since = self.index + 1, None, None
        if self._lost_at is not None and not vehicle.age("item", now):
            if self._near_since is not None:  # it may have hovered here since the outage began
                self._near_since = min(self._near_since, self._lost_at)
            self._lost_at = None
        return finished

    def _observe(self, vehicle: Telemetry, now: float) -> None:
        distance, flying_it = self.distance(vehicle), vehicle.mode == vehicle.mission_mode
        slow = vehicle.speed < 2.0 or self.hovers[self.index] < 2.0
        if self._near_since is None and distance < _PASSED_BY and slow:
            self._near_since = now
        at_altitude = vehicle.height > self.altitude - AT_ALTITUDE
        if not flying_it or distance > 2 * _OVER:
            self.hovering_since = None
        elif (
            self.hovering_since is None and distance < _OVER and vehicle.speed < 0.5 and at_altitude
        ):
            self.hovering_since = now

    def hover_left(self, now: float) -> float:
        since = now if self.hovering_since is None else self.hovering_since
        return max(since + self.hovers[self.index] - now, 0.0)

    def phase(self, vehicle: Telemetry, now: float) -> Phase:
        """Of a vehicle that is in the air and flying this route."""
        if self.stop.request_id is None and vehicle.current_item > self.waypoint_item:
            return Phase.LANDING
        if self.hovering_since is not None:
            return (
                Phase.SERVING
                if self.hover_left(now) <= self.stop.service_time + 1.0
                else Phase.WAITING
            )
        low = vehicle.height < self.altitude - AT_ALTITUDE / 2
        return (
            Phase.CLIMBING
            if low and vehicle.current_item < self._first_waypoint - 1
            else Phase.FLYING
        )

    def should_go_on(
        self, stops: Sequence[Waypoint], urgent: bool, vehicle: Telemetry, now: float
    ) -> bool:
        """Whether to finish what the vehicle is doing, before these stops replace the route."""
        if self.derailed or vehicle.mode != vehicle.mission_mode:
            return False
        phase, old, new = self.phase(vehicle, now), self.stop, stops[0]
        if phase is Phase.LANDING:
            return vehicle.height < _COMMITTED_TO_LAND
        if phase is Phase.CLIMBING or (phase is Phase.SERVING and not urgent):
            return True
        if new.request_id != old.request_id or new.earliest > old.earliest:
            return False
        distance, shift = self.distance(vehicle), math.dist((new.x, new.y), (old.x, old.y))
        if shift == 0.0 and distance < max(0.5 * _ABOUT_TO_ARRIVE * vehicle.speed, 5.0):
            return True
        # Users who have only moved are not worth a stop until the vehicle is getting near.
        same_hover = (new.earliest, new.service_time) == (old.earliest, old.service_time)
        return self._has_same_users(stops) and same_hover and shift <= 0.2 * distance
