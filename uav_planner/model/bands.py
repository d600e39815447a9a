"""A fleet's heights and depots, as its nodes tell each other."""

from collections.abc import Mapping
from typing import NamedTuple

from uav_planner.model.problem import Problem, Vector
from uav_planner.model.separation import band_of


class Bands(NamedTuple):
    """Bands.msg."""

    aircraft: str
    separation: float
    heights: dict[str, tuple[float, float]]  # the altitude and the highest of each
    depots: dict[str, Vector]

    @classmethod
    def of(cls, name: str, members: Mapping[str, Problem]) -> "Bands":
        heights, depots = {}, {}
        for each, own in sorted(members.items(), key=lambda pair: pair[1].vehicle.altitude):
            _, altitude, highest = band_of(own.vehicle)
            heights[each] = altitude, highest
            # Two computers may round a place that is given in degrees differently.
            depots[each] = round(own.depot[0], 1), round(own.depot[1], 1)
        return cls(name, float(members[name].separation), heights, depots)

    def crossed_by(self, return_height: float) -> list[str]:
        """The other aircraft in whose bands an autopilot's return lies, or climbs to get there."""
        own = self.heights[self.aircraft][0]
        return [
            name
            for name, (lowest, highest) in self.heights.items()
            if name != self.aircraft and self.separation
            if lowest <= return_height <= highest
            or (own < lowest and lowest - self.separation < return_height)
        ]
