"""Which of the plans that were sent may still be flown to their end.

A vehicle may keep an earlier one on board, and would fly that if it lost its link.
"""

from uav_planner.mission.aircraft.energy_estimate import TO_TURN_HOME
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.model.plan import points_of


class EarlierPlans:
    def __init__(self, aircraft: StateEstimate) -> None:
        self._aircraft = aircraft
        self.oldest_safe = 0
        self._excess = 0.0  # J by which the dearest of the safe ones may exceed the newest

    def replace(self, old: RouteProgress | None, new: RouteProgress, *, withdraws: bool) -> None:
        """`withdraws` if the new one is sent so that the others are not flown."""
        aircraft = self._aircraft
        if old and not (withdraws or self._is_unsafe(old.route)):
            saving = old.energy_needed(aircraft) - new.energy_needed(aircraft)
            self._excess = max(self._excess + saving, 0.0)
            if not self.outlast_the_battery(new):
                return
        self.oldest_safe, self._excess = new.plan_id, 0.0

    def _is_unsafe(self, route: Route) -> bool:
        """A vehicle cuts a route that is too long for it, and goes straight home from there."""
        restrictions, most = self._aircraft.restrictions, self._aircraft.limits.max_waypoints
        is_cut = not restrictions.are_none and len(points_of(route.plan.waypoints)) > most
        return is_cut or route.is_outdated_by(restrictions)

    def outlast_the_battery(self, newest: RouteProgress) -> bool:
        aircraft = self._aircraft
        if not self._excess or aircraft.on_ground(newest.time):
            return False
        return newest.energy_needed(aircraft) + self._excess > aircraft.usable_energy(TO_TURN_HOME)
