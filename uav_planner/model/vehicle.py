"""The aircraft: its power curve, limits, battery and radio."""

import math
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

from uav_planner.model.errors import InputError, require_number
from uav_planner.model.power import rotor_power

_PRESET_FOLDER = Path(__file__).parent / "presets"
_NEAREST, _FARTHEST = 1e-3, 1e12  # m
_UNLIMITED = frozenset(
    {"tip_speed", "max_acceleration", "max_jerk", "battery_energy", "max_height"}
    | {"climb_speed", "descent_speed", "landing_speed", "vertical_acceleration"}
    | {"max_flight_time", "recharge_time"}
)
_POSITIVE = _UNLIMITED | {
    *("blade_profile_power", "induced_velocity", "max_speed", "min_speed", "altitude"),
    *("bandwidth", "transmit_power", "noise_power", "path_loss_exponent"),
}


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A multirotor, in SI units. The defaults are ideal: no inertia, climb, margin or reserve."""

    blade_profile_power: float
    induced_power: float
    tip_speed: float
    induced_velocity: float
    parasite_coefficient: float
    hover_speed: float = 0.0  # least airspeed while serving or waiting; the paper circles at 5 m/s
    hover_power: float | None = None  # replaces the power curve while serving or waiting

    max_speed: float  # limits ground speed and airspeed
    min_speed: float = 0.2  # the slowest cruise that is ever commanded
    max_acceleration: float = math.inf
    max_jerk: float = math.inf
    settling_time: float = 0.0  # lost at every stop
    corner_radius: float = 2.0  # the most by which a corner is cut
    corner_acceleration: float = 0.0  # on an arc, as PX4 turns; 0 blends legs as ArduCopter does
    clearance: float = 5.0  # from zones and the fence

    altitude: float = 50.0  # with terrain, the least height above the ground
    max_height: float = 120.0  # and the most
    min_height: float = 0.0  # the least hover_height that it takes
    takeoff_time: float = 0.0  # spooling up, before the climb
    climb_speed: float = math.inf
    descent_speed: float = math.inf
    landing_speed: float = math.inf  # below landing_height
    landing_height: float = 10.0
    vertical_acceleration: float = math.inf
    climb_energy: float = 0.0  # J per metre climbed, on top of hover power
    descent_energy: float = 0.0  # J per metre descended, on top of hover power; may be negative

    battery_energy: float = math.inf
    reserve: float = 0.0  # the fraction of the battery that is still there on landing
    max_flight_time: float = math.inf  # of one sortie
    recharge_time: float = math.inf  # from empty to full, on the depot's dock
    deadline_margin: float = 0.0
    service_step: float = 0.0  # service times are rounded up to a multiple of this
    min_service_time: float = 0.0  # ArduCopter stops only where it hovers for a second

    bandwidth: float = 5e6
    transmit_power: float = 1e-4
    noise_power: float = 1e-12
    path_loss_exponent: float = 2.0
    radio_range: float = 0.0  # over the ground; 0 serves each user from straight above
    slant_range: float = 0.0  # in a straight line to the user's antenna; 0 sets no such limit
    range_margin: float = 0.0  # services are planned this far inside the range
    serve_in_flight: bool = False

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if name == "hover_power" and value is None:
                continue
            if name == "serve_in_flight":
                if not isinstance(value, bool):
                    raise InputError(f"serve_in_flight must be true or false, not {value!r}")
                continue
            low = -1e6 if name == "descent_energy" else 0.0
            require_number(
                name, value, low, 1e12, above=name in _POSITIVE, unlimited=name in _UNLIMITED
            )
            object.__setattr__(self, name, float(value))
        require_number("max_speed", self.max_speed, high=1e4)
        require_number("path_loss_exponent", self.path_loss_exponent, high=10.0)
        if self.reserve >= 1.0:
            raise InputError(f"reserve is a fraction below 1, not {self.reserve:g}")
        if self.min_speed >= self.max_speed:
            raise InputError(f"max_speed must be above min_speed ({self.min_speed:g} m/s)")
        if self.descent_energy < -self.power(0.0) / self.descent_speed:
            raise InputError("descent_energy is so low that descending would charge the battery")

    def power(self, airspeed: float) -> float:
        """Watts in level flight at an airspeed, Eq. (4)."""
        return rotor_power(
            airspeed * airspeed,
            self.blade_profile_power,
            self.induced_power,
            self.tip_speed,
            self.induced_velocity,
            self.parasite_coefficient,
        )

    def holding_power(self, wind_speed: float = 0.0) -> float:
        """Watts to stay over one spot."""
        if self.hover_power is not None:
            return self.hover_power
        return self.power(max(wind_speed, self.hover_speed))

    def in_whole_steps(self, seconds: float) -> float:
        """A hover's, rounded up to the `service_step`."""
        step = self.service_step
        return math.ceil(seconds / step - 1e-9) * step if step else seconds

    @property
    def link_rate(self) -> float:
        """Bits per second to a user straight below, Eq. (3)."""
        return self.rate_at(0.0)

    def rate_at(self, distance: float, height: float | None = None) -> float:
        """Bits per second to a user who is so far away over the ground, Eq. (3).

        `height` is that above the user, by default the altitude.
        """
        slant = math.hypot(self.altitude if height is None else height, distance)
        path_loss = max(slant, _NEAREST) ** self.path_loss_exponent
        signal_to_noise = self.transmit_power / (path_loss * self.noise_power)
        return self.bandwidth * math.log1p(signal_to_noise) / math.log(2.0)

    def range_at(self, rate: float, height: float | None = None) -> float:
        """The distance over the ground within which the link gives this rate, as in `rate_at`."""
        height = self.altitude if height is None else height
        if rate <= 0.0:
            return math.inf
        if rate >= self.rate_at(0.0, height):
            return 0.0
        path_loss = self.transmit_power / self.noise_power
        path_loss /= math.expm1(rate / self.bandwidth * math.log(2.0))
        if math.log(path_loss) > self.path_loss_exponent * math.log(_FARTHEST):
            return math.inf
        return math.sqrt(max(path_loss ** (2.0 / self.path_loss_exponent) - height**2, 0.0))

    def within_slant_range(self, height: float) -> float:
        """The distance over the ground that `slant_range` leaves, so high above an antenna."""
        if not self.slant_range:
            return math.inf
        return math.sqrt(max(self.slant_range**2 - height**2, 0.0))

    @property
    def farthest(self) -> float:
        """Metres from the depot beyond which no flight on one battery gets, in any wind."""
        return 0.5 * self.max_speed * self.battery_energy / (0.9 * self.least_power)

    @property
    def least_power(self) -> float:
        """Watts in level flight, at about the best airspeed."""
        return min(self.power(2.0 * self.max_speed * step / 50) for step in range(51))

    @property
    def charging_power(self) -> float:
        """Watts into the battery on the dock; 0 if there is none."""
        is_limited = math.isfinite(self.battery_energy)
        return self.battery_energy / self.recharge_time if is_limited else 0.0

    def recharged(self, energy: float, seconds: float) -> float:
        """The joules in a battery after that long at the depot."""
        most = max(self.battery_energy, energy)
        return min(energy + self.charging_power * max(seconds, 0.0), most)

    @property
    def reserve_energy(self) -> float:
        """Joules that must be left on landing."""
        return self.reserve * self.battery_energy if math.isfinite(self.battery_energy) else 0.0


def preset_names() -> tuple[str, ...]:
    """The names that `preset` knows."""
    return tuple(sorted(path.stem for path in _PRESET_FOLDER.glob("*.yaml")))


@cache
def preset(name: str) -> Vehicle:
    """A bundled vehicle. Change it with `dataclasses.replace`."""
    import yaml

    if name not in preset_names():
        raise InputError(f"no vehicle preset {name!r}; there are {', '.join(preset_names())}")
    values = yaml.safe_load((_PRESET_FOLDER / f"{name}.yaml").read_text(encoding="utf-8"))
    del values["version"]
    return Vehicle(**values)


def without_inertia(vehicle: Vehicle) -> Vehicle:
    """It changes speed at once, and hovers for no longer than it must."""
    return replace(
        vehicle,
        max_acceleration=math.inf,
        max_jerk=math.inf,
        settling_time=0.0,
        service_step=0.0,
        min_service_time=0.0,
    )


def braking_time(vehicle: Vehicle, speed: float) -> float:
    """On the level. The vehicle covers half of what it would at that speed."""
    acceleration, jerk = vehicle.max_acceleration, vehicle.max_jerk
    if math.isinf(acceleration) or speed * jerk < acceleration**2:
        return 2.0 * math.sqrt(speed / jerk)
    return speed / acceleration + acceleration / jerk
