"""Which services have been given, by the vehicle's own track and, out of sight, by its items."""

import math
from dataclasses import dataclass

from uav_planner.autopilot.onboard import Onboard
from uav_planner.autopilot.protocol import Exchange
from uav_planner.autopilot.route import NOBODY, Route, is_low, is_same_stop
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.execution.itinerary import Itinerary
from uav_planner.execution.service_counter import BLIND, OVER, STILL, Fix
from uav_planner.model import Kind, Vehicle, Waypoint
from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.flight import Dispatch, Logbook
from uav_planner.model.plan import actions_at, service_at

_LEFT = 4.0  # m from a stop
_NEARLY_DONE = 1.5  # s of a service in flight, which it may finish as it leaves a stop
_SETTLING = 1.0  # s from slowing to STILL until the vehicle is at rest, and its timer runs
_TIMER_DOUBT = 2.0  # s by which the autopilot's timer may be ahead of that, or behind
_AT_ITS_HEIGHT, _LEVEL = 1.0, 0.7  # m and m/s
_AT_HOME = 10.0  # m


@dataclass
class Visit:
    """The vehicle has come to rest over a stop."""

    stop: Waypoint
    slowed_at: float
    timer_ends: float  # when the autopilot will leave by itself
    began_unseen: bool  # so only the autopilot knows how long it has been there
    left_at: float | None = None  # when the autopilot was first heard to have moved on
    was_cut: bool = False  # we have ended its hover, so that its actions run

    @property
    def starts(self) -> float:
        return max(self.slowed_at + _SETTLING, self.stop.earliest)

    @property
    def soonest_leaving(self) -> float:
        return self.timer_ends - _TIMER_DOUBT

    def would_leave_early(self, now: float, round_trip: float) -> bool:
        """Whether the timer must be started again now, for the service to fit in its window."""
        soonest = self.soonest_leaving
        hover = self.stop.service_time - ACTION_TIME * bool(actions_at(self.stop))
        too_soon = soonest < self.stop.earliest + hover
        return too_soon and now >= soonest - _SETTLING - 2.0 * round_trip

    def may_be_cut(self, now: float, round_trip: float) -> bool:
        """Once, and never so near the timer's end that both could run the actions."""
        return not self.was_cut and now + 2.0 * round_trip < self.soonest_leaving


class Services:
    def __init__(
        self, exchange: Exchange, vehicle: Telemetry, onboard: Onboard, believed: Vehicle
    ) -> None:
        self._exchange, self._vehicle, self._onboard = exchange, vehicle, onboard
        self.logbook = Logbook()
        self.itinerary = Itinerary(self.logbook, believed, acts_itself=False)
        self._is_urgent = False  # the plan breaks off a service that it does not begin with
        self.visit: Visit | None = None
        self.leaves_by = -math.inf  # by when the autopilot's own timer ends the last hover
        self.rests_until = -math.inf  # after the actions of a stop
        self._last_item: tuple[Route, int] | None = None
        self.lost_at: float | None = None  # since when the vehicle may have moved on unobserved
        self._seen_at: float | None = None
        self._found_at = -math.inf

    def follow_plan(self, dispatch: Dispatch) -> None:
        self.itinerary.follow(dispatch)
        self._is_urgent = dispatch.urgent

    def notice_gap(self) -> None:
        """Call at every step, before anything is reported."""
        seen_at, last = self._vehicle.heard.get("position"), self._seen_at
        if seen_at is not None and last is not None and abs(seen_at - last) > BLIND:
            self.lost_at, self._found_at = self.lost_at or last, seen_at
        self._seen_at = seen_at

    def follow(self, now: float, *, is_stopped: bool) -> None:
        """A service goes on while we have the vehicle stopped."""
        vehicle, route = self._vehicle, self._onboard.route
        if self.lost_at is not None and not self._catch_up(self.lost_at, now):
            return
        if not (route and vehicle.armed and (vehicle.in_mission_mode or is_stopped)):
            self.visit = self._last_item = None
            self.itinerary.lose_track()
            return
        route.begun = True
        self._note_actions(route, now)
        if vehicle.age("position", now) >= BLIND:
            return
        self._follow_path(route, now)
        if route.stop.kind is Kind.STOP:
            self._watch(route, now)

    def _note_actions(self, route: Route, now: float) -> None:
        """Only the autopilot's items show that they have run, and that ends the service."""
        item, before = self._onboard.item, self._last_item
        if item is None:
            return
        self._last_item = route, item
        stop = route.acted_at(item)
        was_there = before == (route, route.hover_item(route.index))
        if was_there and (route.stop_of(item) or 0) > route.index and actions_at(route.stop):
            stop = route.stop  # word of the hover after them was lost
        if stop and not self.logbook.has_served(service_at(stop)):
            was_seen = before is not None and route.acted_at(item) is stop
            self.itinerary.note_acted(service_at(stop), now, was_seen=was_seen)
            self.rests_until = now + ACTION_TIME

    def _follow_path(self, route: Route, now: float) -> None:
        """Corners are passed by the autopilot's word, and services count by the track."""
        vehicle, itinerary, item = self._vehicle, self.itinerary, self._onboard.item
        assert vehicle.position
        visit = self.visit
        if visit and now >= visit.starts and not self._is_urgent and _is_known(visit.stop):
            itinerary.finish_first(visit.stop)
        if is_low(vehicle, route):
            itinerary.lose_track()
        else:
            is_settled = visit and now >= visit.slowed_at + _SETTLING
            speed = vehicle.speed if is_settled else max(vehicle.speed, STILL)
            itinerary.see(Fix(vehicle.heard["position"], *vehicle.position, speed, vehicle.height))
        while item is not None and route.index < (route.stop_of(item) or 0):
            in_flight = itinerary.service and itinerary.service.in_flight
            is_finishing = in_flight and (itinerary.seconds_left or math.inf) < _NEARLY_DONE
            is_over = is_finishing or not (self.visit or itinerary.is_needed_at(route.stop))
            if not (route.stop.passes or is_over):
                break
            itinerary.pass_point(route.stop)
            route.index, self.visit = route.index + 1, None

    def _catch_up(self, lost_at: float, now: float) -> bool:
        """Count what was served in a gap. False until the autopilot has said where it is."""
        vehicle, route, item = self._vehicle, self._onboard.route, self._onboard.item
        if route and route.begun:
            heard = min(vehicle.heard.get(news, -math.inf) for news in ("item", "heartbeat"))
            if (item is None and self._onboard.is_whole) or heard < self._found_at:
                return False
            self.assume_flown(route, item or 0, lost_at, now)
        self.lost_at = None
        return True

    def assume_flown(self, route: Route, item: int, since: float, now: float) -> None:
        """Count the stops that the autopilot has passed, at the plan's times for want of better."""
        vehicle, depot = self._vehicle, route.stops[-1]
        reached = route.stop_of(item) or 0
        # ArduCopter forgets its place on disarming. We never leave it in that mode unflown.
        is_home = math.dist(vehicle.position or (math.inf, 0.0), (depot.x, depot.y)) < _AT_HOME
        if not vehicle.armed and vehicle.in_mission_mode and is_home:
            reached = len(route.stops) - 1 if _had_time_for(route, now) else reached
        for stop in route.stops[route.index : reached]:
            if _is_known(stop):
                self.itinerary.assume_hovered(stop, since, now)
            self.itinerary.pass_point(stop)
        route.index, self._found_at = max(route.index, reached), now
        self._last_item = None
        if self.visit:
            self.visit.began_unseen = True

    def _watch(self, route: Route, now: float) -> None:
        vehicle, stop, item = self._vehicle, route.stop, self._onboard.item
        assert vehicle.position
        distance = math.dist(vehicle.position, (stop.x, stop.y))
        if self.visit and (distance > _LEFT or not is_same_stop(self.visit.stop, stop)):
            self.visit = None
        climbing = is_low(vehicle, route) or route.is_climb(vehicle.current_item)
        if stop.in_approach:
            climbing |= abs(vehicle.height - (stop.z or 0.0)) > _AT_ITS_HEIGHT
            climbing |= abs(vehicle.velocity[2]) > _LEVEL
        if self.visit is None and distance < OVER and vehicle.speed < STILL and not climbing:
            unseen = now - self._found_at < BLIND
            self.visit = Visit(stop, now, now + _SETTLING + route.hover, began_unseen=unseen)
        if (visit := self.visit) is None:
            return
        if item is not None:
            moved_on = (route.stop_of(item) or 0) > route.index
            visit.left_at = (visit.left_at or now) if moved_on else None
        if self._has_stayed(visit) and _is_known(stop):
            self.itinerary.assume_hovered(stop, now, now)
        if not self.itinerary.is_needed_at(stop):
            self.itinerary.pass_point(stop)
            is_due = visit.timer_ends < now + _SETTLING + self._exchange.round_trip
            self.leaves_by = visit.timer_ends + _TIMER_DOUBT if is_due else now
            if actions_at(stop):
                self.leaves_by = self.rests_until + _TIMER_DOUBT
            route.index, self.visit = route.index + 1, None

    def _has_stayed(self, visit: Visit) -> bool:
        """Whether the autopilot has left after a hover that was long enough."""
        if visit.left_at is None:
            return False
        # Its timer may have started before we saw it slow down, but never before the window.
        left, stop = visit.left_at, visit.stop
        stayed = visit.began_unseen or left >= visit.slowed_at + stop.service_time - _SETTLING
        return (
            stayed and left - 0.5 * self._exchange.round_trip >= stop.earliest + stop.service_time
        )


def _is_known(stop: Waypoint) -> bool:
    return stop.request_id != NOBODY


def _had_time_for(route: Route, now: float) -> bool:
    """A vehicle that disarmed without taking off is at home in the mission mode too."""
    return now >= route.stops[-1].arrival
