"""When a new route is sent, and when the vehicle must stop to wait for it.

The route on board is an earlier plan. It is flown for as long as it agrees with the newest, since
that may change again, and since a write in flight makes ArduCopter start its leg afresh.
"""

from uav_planner.autopilot.aircraft import Aircraft
from uav_planner.autopilot.parting import Parting, parting_of
from uav_planner.autopilot.route import Route, is_same_stop
from uav_planner.model import Waypoint
from uav_planner.model.plan import is_relied_on

_IN_HAND = 5.0  # s, beside two tries at an upload; a corner's turn begins well before it
_QUICK = 0.7  # s; an upload that is over by then is as quick as a stop
_AT_REST = 0.3  # m/s; from any more, a fresh start would swing it off the stop
_UNDER_WAY = 3.0  # m/s


class Pacing:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._unsafe_since: float | None = None

    def _parting(self, route: Route, stops: list[Waypoint], now: float) -> Parting:
        aircraft, visit = self._aircraft, self._aircraft.services.visit
        is_there = visit and is_same_stop(visit.stop, route.stop)
        hover_left = max(visit.soonest_leaving - now, 0.0) if visit and is_there else None
        return parting_of(route, stops, aircraft.vehicle, aircraft.believed, hover_left)

    @property
    def _two_tries(self) -> float:
        return 2.0 * self._aircraft.onboard.upload_time + self._aircraft.exchange.round_trip

    def is_upload_due(self, route: Route | None, stops: list[Waypoint], now: float) -> bool:
        """`route` is the one on board that agrees with the plan for longest."""
        aircraft, vehicle = self._aircraft, self._aircraft.vehicle
        if route is None or not aircraft.is_safe(route):
            return True
        if route.is_climb(vehicle.current_item):  # a write costs nothing there
            return True
        parting = self._parting(route, stops, now)
        if parting.last_stop and not vehicle.stack.swaps_missions_whole:  # nor at rest
            visit = aircraft.services.visit
            is_there = visit is not None and is_same_stop(visit.stop, parting.last_stop)
            return is_there and vehicle.speed < _AT_REST
        return parting.seconds < self._two_tries + _IN_HAND

    def must_stop(self, now: float) -> bool:
        """Call at every step, also during an upload."""
        aircraft, onboard = self._aircraft, self._aircraft.onboard
        if aircraft.dispatch is None or aircraft.vehicle.on_ground:
            return False
        routes = onboard.may_be_flown
        if all(map(aircraft.is_safe, routes)):
            self._unsafe_since = None
        elif self._unsafe_since is None:
            self._unsafe_since = now
        stops = aircraft.stops()
        return any(self._runs_out(route, stops, now) for route in routes)

    def _runs_out(self, route: Route, stops: list[Waypoint], now: float) -> bool:
        aircraft, parting = self._aircraft, self._parting(route, stops, now)
        if aircraft.is_safe(route):
            # A late turn could cut a corner. That is no reason to risk a hover without end.
            may_stop = any(map(is_relied_on, stops)) and aircraft.has_failsafe
            is_leaving = parting.seconds_on_line <= 0.0 and aircraft.vehicle.speed > _UNDER_WAY
            return may_stop and is_leaving
        assert self._unsafe_since is not None
        is_quick = max(self._two_tries, abs(now - self._unsafe_since)) < _QUICK
        return parting.seconds < self._two_tries and not is_quick
