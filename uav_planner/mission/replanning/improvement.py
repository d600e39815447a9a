"""Whether what an idle search has found is worth a change. Nothing forces one on the vehicle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from uav_planner.mission.aircraft.energy_estimate import FOR_NEW
from uav_planner.mission.replanning.search import Found
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model import Plan

_LEAST_GAIN = 0.005  # of the energy that is left to spend; a smaller one is lost in the wind
_ROUNDING = 0.01  # s


@dataclass(frozen=True)
class Standing:
    """What is left of the whole job, as it is planned now."""

    snapshot: Snapshot
    flown: Plan  # the rest of the route under way
    later: frozenset[str]  # those that were promised a later sortie
    later_energy: float

    def yields_to(self, plan: Plan, found: Found) -> bool:
        """To a new route, with the later sorties that were found."""
        if plan.energy > max(self.snapshot.aircraft.usable_energy(FOR_NEW), self.flown.energy):
            return False
        # What the later sorties gain by themselves can be had with no new route.
        is_apart = self.yields_later_sorties_to(found)
        energy = sum(each.energy for each in found.later) if is_apart else self.later_energy
        later = found.put_off if is_apart else self.later
        names = {*self.snapshot.order, *later}
        is_timed = self.snapshot.aircraft.settings.objective == "time"
        is_same_job = not found.later and names == set(plan.order)
        if is_timed and is_same_job and plan.landing > self.flown.landing:
            return False
        return self._is_beaten(names, self.flown.energy + energy, (plan, *found.later))

    def yields_later_sorties_to(self, found: Found) -> bool:
        """With the route under way left as it is."""
        is_shared = not set(self.flown.order).isdisjoint(found.put_off)
        if is_shared or not found.later or self.flown.landing > found.land_by:
            return False
        return self._is_beaten(set(self.later), self.later_energy, found.later)

    def _is_beaten(self, names: set[str], energy: float, sorties: Sequence[Plan]) -> bool:
        served = self.snapshot.requests.keys() & {name for each in sorties for name in each.order}
        if not (names <= served and all(map(self._keeps_time, sorties))):
            return False
        settings = self.snapshot.aircraft.settings
        cost = max(settings.reorder_cost * settings.vehicle.holding_power(), _LEAST_GAIN * energy)
        return names < served or sum(each.energy for each in sorties) < energy - cost

    def _keeps_time(self, plan: Plan) -> bool:
        """Each keeps its whole margin, or as much of it as it has now."""
        requests = self.snapshot.requests
        margin = self.snapshot.aircraft.settings.vehicle.deadline_margin
        expected = {service.id: service.finish for service in self.flown.services}
        return all(
            each.finish - _ROUNDING
            <= max(requests[each.id].deadline - margin, expected.get(each.id, -math.inf))
            for each in plan.services
            if each.id in requests
        )
