"""Bounds that ignore the deadlines, for problems that are too large for the dynamic program."""

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.model.hops import Physics, cruise_power, hop_from_rest
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.proof.trees import tree_bound

_TREE_WORK = 2_000_000 if COMPILED else 10_000  # pairs of users, over all the rounds
_MOST_ROUNDS = 60


class Floor:
    def __init__(self, instance: Instance, *, with_tree: bool) -> None:
        self._instance, costs = instance, _rough_costs(instance)
        self.for_all = 0.0  # J, for a plan that serves everyone
        if with_tree:
            rounds = min(_MOST_ROUNDS, 1 + _TREE_WORK // instance.size**2)
            self.for_all = instance.vertical_energy + tree_bound(costs, rounds).value
        np.fill_diagonal(costs, np.inf)
        self._entry = costs[:-1, 1:-1].min(axis=0)
        ways_in = float(self._entry.sum())
        if instance.size > 1:  # only one is reached from the start, which costs nothing in motion
            between = costs[1:-1, 1:-1].min(axis=0)
            ways_in = float(between.sum() - (between - costs[0, 1:-1]).max())
        self.for_all = max(self.for_all, instance.vertical_energy + ways_in)

    def for_part(self, priority: float) -> float:
        """For serving this much priority: the cheapest ways in, with users divisible."""
        priorities = self._instance.priority[1:-1]
        order = np.argsort(self._entry / priorities)
        totals = np.cumsum(priorities[order]), np.cumsum(self._entry[order])
        return self._instance.vertical_energy + float(np.interp(priority, *totals, left=0.0))


def _rough_costs(instance: Instance) -> np.ndarray:
    """A true floor under each hop's energy and its service, cheap enough for a thousand users."""
    least_power, least_per_metre = floors(instance.physics, instance.problem.wind_speed)
    vehicle, lengths = instance.problem.vehicle, instance.lengths
    if instance.has_legs:  # corners are cut, so a path's length is no floor
        lengths = np.hypot(*(np.subtract.outer(axis, axis) for axis in instance.sites.xy.T))
    if instance.problem.terrain and vehicle.descent_energy < 0.0:
        least_power += vehicle.descent_energy * vehicle.descent_speed
        least_per_metre = min(least_power, 0.0)
    costs = instance.quickest - instance.sites.service
    costs *= 0.0 if instance.has_estimates else least_power
    np.maximum(costs[1:], least_per_metre * lengths[1:], out=costs[1:])
    costs[0] *= not any(instance.sites.velocity)
    costs += instance.service_energy
    return costs


def floors(physics: Physics, wind: float) -> tuple[float, float]:
    """The least watts in flight, and the least joules per metre over the ground."""
    still = hop_from_rest(physics._replace(wind_east=0.0, wind_north=0.0), 1.0, 0.0, 1.0)
    airspeeds = np.linspace(0.0, physics.max_speed + wind, 200)
    power = np.array([cruise_power(physics, still, speed) for speed in airspeeds])
    # Taking each interval at its best, less a little for a dip inside it, keeps these true floors.
    power = 0.999 * np.minimum(power[1:], power[:-1])
    ground_speeds = np.minimum(airspeeds[1:] + wind, physics.max_speed)
    least_power = min(power.min(), physics.holding_power) if physics.settling_time else power.min()
    return float(least_power), float((power / ground_speeds).min())
