"""The best plan found so far."""

import math
import threading
from typing import NamedTuple

import numpy as np

from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.ranking import outranks


class Standing(NamedTuple):
    schedule: Schedule | None = None  # None serves nobody
    priority: float = 0.0
    energy: float = 0.0
    serves_all: bool = False


class Incumbent:
    """Keeps the schedule with the most priority, and of those the least energy.

    Threads may share it. One that needs several of its values at once takes `standing`.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._lock = instance, threading.Lock()
        self.standing = Standing()

    @property
    def schedule(self) -> Schedule | None:
        return self.standing.schedule

    @property
    def priority(self) -> float:
        return self.standing.priority

    @property
    def energy(self) -> float:
        return self.standing.energy

    @property
    def serves_all(self) -> bool:
        return self.standing.serves_all

    @property
    def route(self) -> np.ndarray:
        schedule = self.schedule
        return self._instance.route([]) if schedule is None else schedule.route

    def outranked_by(self, priority: float, energy: float) -> bool:
        standing = self.standing
        return outranks((float(priority), float(energy)), (standing.priority, standing.energy))

    def offer(self, route: np.ndarray) -> float:
        """Keep a route if it is the best at its exact speeds.

        Returns the joules by which it is over the battery: 0 if it is not, infinite if it is late.
        """
        instance = self._instance
        with self._lock:  # the instance has one workspace
            if np.array_equal(route, self.route) and self.schedule:
                return 0.0
            schedule = instance.schedule(route.copy())
            if schedule is None:
                return math.inf
            if schedule.energy > instance.problem.energy_budget:
                return schedule.energy - instance.problem.energy_budget
            priority = float(instance.priority[route].sum())
            if self.outranked_by(priority, schedule.energy):
                serves_all = len(schedule.users) == instance.size
                self.standing = Standing(schedule, priority, schedule.energy, serves_all)
            return 0.0
