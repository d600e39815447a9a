"""The best plan found so far."""

import numpy as np

from uav_planner.solve.shared.instance import Instance, Schedule

PRIORITY_TOLERANCE = 4e-14  # relative; sums of the same priorities differ by rounding


class Incumbent:
    """Keeps the schedule with the most priority, and of those the least energy."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.schedule: Schedule | None = None  # None serves nobody
        self.priority = 0.0

    @property
    def serves_all(self) -> bool:
        return self.schedule is not None and len(self.schedule.users) == self._instance.size

    @property
    def route(self) -> np.ndarray:
        return self._instance.route([]) if self.schedule is None else self.schedule.route

    @property
    def energy(self) -> float:
        return 0.0 if self.schedule is None else self.schedule.energy

    def outranked_by(self, priority: float, energy: float) -> bool:
        if abs(priority - self.priority) <= PRIORITY_TOLERANCE * self.priority:
            return energy < self.energy
        return priority > self.priority

    def offer(self, route: np.ndarray) -> bool:
        """Judge a route at its exact speeds. Returns whether it can be flown."""
        schedule = self._instance.schedule(route.copy())
        if schedule is None or schedule.energy > self._instance.problem.energy_budget:
            return False
        priority = float(self._instance.priority[route].sum())
        if self.outranked_by(priority, schedule.energy):
            self.schedule, self.priority = schedule, priority
        return True
