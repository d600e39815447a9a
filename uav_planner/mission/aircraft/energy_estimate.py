"""The energy in the battery, how fast it goes, and how much of it may be planned with."""

import math

from uav_planner.mission.settings import Settings
from uav_planner.model import Vehicle
from uav_planner.model.errors import require_number

# The shares of the energy margin that must be left: for a new request, for an accepted one, before
# the plan has to change, and before the guard sends the vehicle home.
FOR_NEW, FOR_PROMISED, TO_REPLAN, TO_TURN_HOME = 1.0, 0.5, 0.4, 0.3
_REMEMBERED = 30  # readings; a pack that is in none of them has been taken out
_TIME_IN_HAND = 10.0  # s of hovering in the whole margin, to notice a shortfall and turn home


class EnergyEstimate:
    def __init__(self, energy: float) -> None:
        self.energy = energy
        # What `power_scale` rests on, in joules.
        self.drained, self.expected, self.gauge_step = 0.0, 0.0, math.inf
        self._last_reading: float | None = None
        self._expected_since_reading = 0.0
        self._was_told_nothing = False
        self._packs: tuple[tuple[str, float], ...] = ()  # the latest readings, with their packs

    @property
    def is_unknown(self) -> bool:
        """It is reported as unknown, and never was known. With no report at all, it began full."""
        return self._was_told_nothing and self._last_reading is None

    def power_scale(self, vehicle: Vehicle) -> float:
        """How much more energy than predicted the vehicle has been using; at least 1."""
        # This much assumed agreement keeps a coarse battery gauge from swaying the ratio early on.
        prior = 0.02 * vehicle.battery_energy
        if math.isinf(prior):
            return 1.0
        # A gauge that counts in whole per cent may lose its first one at once.
        drained = max(self.drained - self.gauge_step, 0.0)
        return max((drained + prior) / (self.expected + prior), 1.0)

    def usable(self, settings: Settings, margin_share: float, energy: float) -> float:
        """Joules, by the model, that fit above the reserve with this share of the margin."""
        vehicle = settings.vehicle
        above_reserve = (energy - vehicle.reserve_energy) / self.power_scale(vehicle)
        usable = above_reserve / (1.0 + margin_share * settings.energy_margin)
        return usable - margin_share * _TIME_IN_HAND * vehicle.holding_power()

    def spend(self, joules: float, vehicle: Vehicle) -> None:
        """Count down by the model. With no battery readings, this is all that there is."""
        self.energy = max(self.energy - joules * self.power_scale(vehicle), 0.0)
        self._expected_since_reading += joules

    def hear(self, fraction: float, vehicle: Vehicle, pack: str = "") -> None:
        """Of several packs, the emptiest counts."""
        full = vehicle.battery_energy
        self._was_told_nothing |= math.isfinite(full) and (math.isnan(fraction) or fraction < 0.0)
        require_number("the charge, as a fraction,", fraction, 0.0, 1.01)
        if math.isinf(full):
            return
        self._packs = (*self._packs[1 - _REMEMBERED :], (pack, fraction))
        self.energy = min(*dict(self._packs).values(), 1.0) * full
        expected, self._expected_since_reading = self._expected_since_reading, 0.0
        if self._last_reading is not None:
            drained = self._last_reading - self.energy
            if drained > 0.0:
                self.gauge_step = min(self.gauge_step, drained)
            # A jump is a new battery or a corrected gauge, and says nothing about power.
            if expected > 0.0 and abs(drained - expected) <= 2.0 * expected + 0.02 * full:
                self.drained, self.expected = self.drained + drained, self.expected + expected
        self._last_reading = self.energy

    def assume_charged(self, seconds: float, vehicle: Vehicle) -> None:
        """For so long on the dock. A gauge knows better."""
        if self._last_reading is None:
            self.energy = vehicle.recharged(self.energy, seconds)

    def assume_fresh(self, vehicle: Vehicle) -> None:
        """Likewise."""
        if self._last_reading is None:
            self.energy = vehicle.battery_energy
