"""The one form in which every reader gives a log: a sheet of numbers for each kind of message."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from uav_planner.formats import quantities
from uav_planner.formats.tables import Column, Kind, find_columns

_ANY_POSITION = {**quantities.LENGTH, **quantities.ANGLE}
KINDS = {
    "time": Kind(
        "time t timestamp timeboot elapsed elapsedtime flighttime flytime datetime", quantities.TIME
    ),
    "power": Kind("power batterypower electricalpower", quantities.POWER),
    "voltage": Kind(
        "batteryvoltage voltage volt volts vbat voltagebattery voltagefiltered voltages",
        quantities.VOLTAGE,
    ),
    "current": Kind(
        "batterycurrent current curr amps ibat currentbattery currentfiltered", quantities.CURRENT
    ),
    "lat": Kind("lat latitude", quantities.LATITUDE),
    "lon": Kind("lon longitude lng long", quantities.LONGITUDE),
    "x": Kind("positionx posx x east", _ANY_POSITION),
    "y": Kind("positiony posy y north", _ANY_POSITION),
    "z": Kind(
        "positionz posz z relhomealt relalt relativealt heightabovetakeoff altituderelative "
        "altitude alt height up altitudemsl altitudeabovesealevel ascent down",
        quantities.LENGTH,
    ),
    "vx": Kind("velocityx velx vx ve velocityeast", quantities.SPEED),
    "vy": Kind("velocityy vely vy vn velocitynorth", quantities.SPEED),
    "vz": Kind("velocityz velz vz vu climbrate verticalspeed", quantities.SPEED),
    "speed": Kind("groundspeed speed spd velocity horizontalspeed", quantities.SPEED),
    "pack": Kind("inst instance i pack batteryid batteryindex", quantities.PLAIN),
    "fix": Kind("fixtype gpsfix status", quantities.PLAIN),
    "valid": Kind("xyvalid", quantities.PLAIN),
    "armed": Kind("armstate armingstate armed", quantities.PLAIN),
}
MOTIONS = (("lat", "lon"), ("x", "y"), ("vx", "vy"), ("speed",))
_AFTER_REBOOT = 60.0  # s put between the parts of a log whose clock starts again


@dataclass
class Sheet:
    """Its values are by kind, in the units of their titles or else as they were written."""

    name: str
    columns: dict[str, Column]
    values: dict[str, np.ndarray]
    preferred: frozenset[str] = frozenset()  # the kinds that the user named


@dataclass
class Log:
    sheets: list[Sheet]
    parameters: dict[str, float] = field(default_factory=dict)


def columns_in(titles: Sequence[str], name: str, but: Iterable[str] = ()) -> dict[str, Column]:
    """`name` is that of the message."""
    skipped = set(but)
    if "gps" not in name.lower() and "NSats" not in titles:
        titles = ["" if title.lower() == "status" else title for title in titles]
    if name.upper().startswith("BATTERY_STATUS") and "voltages" in titles:
        titles = ["pack" if title == "id" else title for title in titles]
    if "Week" in titles and "T" in titles:  # ArduCopter 3's GPS, whose TimeMS is of the week
        titles = [{"TimeMS": "", "T": "TimeMS"}.get(title, title) for title in titles]
    return find_columns(titles, {key: kind for key, kind in KINDS.items() if key not in skipped})


class SheetBuilder:
    """Gathers messages of one kind, at eight bytes a value."""

    def __init__(self, name: str, titles: Sequence[str]) -> None:
        self._name, self._columns = name, columns_in(titles, name)
        self._titles = [titles[column.position] for column in self._columns.values()]
        self._values = array("d")

    def add(self, fields: Mapping[str, float]) -> None:
        self._values.extend([float(fields[title]) for title in self._titles])

    def sheet(self) -> Sheet:
        table = np.frombuffer(self._values).reshape(-1, max(len(self._columns), 1))
        values = {
            key: table[:, at] * column.scale
            for at, (key, column) in enumerate(self._columns.items())
        }
        return Sheet(self._name, self._columns, values)


class RunningClock:
    """Time that goes on rising when the autopilot's starts again from zero."""

    def __init__(self) -> None:
        self.now, self._offset = 0.0, 0.0

    def tick(self, seconds: float) -> float:
        # Messages come a little out of order.
        if seconds + self._offset < self.now - 10.0:
            self._offset = self.now + _AFTER_REBOOT - seconds
        self.now = seconds + self._offset
        return self.now
