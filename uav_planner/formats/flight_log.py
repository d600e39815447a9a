"""CSV flight logs, reduced to one sample of power and speed per second."""

import logging
import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np

from uav_planner.formats import quantities
from uav_planner.formats.files import located, read_text
from uav_planner.formats.schema import suggestion
from uav_planner.formats.tables import Column, Kind, Table, find_columns, read_table
from uav_planner.model import InputError
from uav_planner.model.calibration import Flight
from uav_planner.model.frames import Origin

MAX_BYTES = 100_000_000
KINDS = {
    "time": Kind(
        "time t timestamp timeboot elapsed elapsedtime flighttime datetime", quantities.TIME
    ),
    "power": Kind("power batterypower electricalpower", quantities.POWER),
    "voltage": Kind("batteryvoltage voltage volt volts vbat voltagebattery", quantities.VOLTAGE),
    "current": Kind("batterycurrent current curr amps ibat currentbattery", quantities.CURRENT),
    "lat": Kind("lat latitude", quantities.ANGLE),
    "lon": Kind("lon longitude lng long", quantities.ANGLE),
    "x": Kind("positionx posx x east", {**quantities.LENGTH, **quantities.ANGLE}),
    "y": Kind("positiony posy y north", {**quantities.LENGTH, **quantities.ANGLE}),
    "z": Kind("positionz posz z altitude alt height relativealt up", quantities.LENGTH),
    "vx": Kind("velocityx velx vx ve velocityeast", quantities.SPEED),
    "vy": Kind("velocityy vely vy vn velocitynorth", quantities.SPEED),
    "vz": Kind("velocityz velz vz vu climbrate verticalspeed", quantities.SPEED),
    "speed": Kind("groundspeed speed spd velocity horizontalspeed", quantities.SPEED),
}
_log = logging.getLogger(__name__)
_MOTIONS = (("lat", "lon"), ("x", "y"), ("vx", "vy"), ("speed",))
_LONGEST_GAP = 5.0  # s


def load_flight(path: Path, mapping: Mapping[str, str], encoding: str | None = None) -> Flight:
    """`mapping` names the column for a kind, as `title` or `title:unit`."""
    with located(path):
        table = read_table(read_text(path, encoding, MAX_BYTES), KINDS)
        columns = _choose(table, mapping)
        mark = table.mark(columns)
        values = np.array([_row(line, cells, columns, mark) for line, cells in table.rows])
        values = values.reshape(-1, len(columns))
        complete = np.isfinite(values).all(axis=1)
        data = dict(zip(columns, values[complete].T, strict=True))
        _check_time(
            data["time"], np.array([line for line, _ in table.rows])[complete], columns["time"]
        )
        if skipped := int((~complete).sum()):
            _log.warning("%s: left out %d rows with a reading missing", path, skipped)
        if not columns.keys() & {"z", "vz"}:
            _log.warning("%s: no column for height, so all of it is taken as level flight", path)
        return _flight(path.name, data)


def _choose(table: Table, mapping: Mapping[str, str]) -> dict[str, Column]:
    columns = find_columns(table.titles, {k: kind for k, kind in KINDS.items() if k not in mapping})
    for key, wanted in mapping.items():
        title, _, unit = (wanted, "", "") if wanted in table.titles else wanted.partition(":")
        if title not in table.titles:
            raise InputError(f"no column {title!r}; {suggestion(title, table.titles)}")
        if unit and unit.lower() not in KINDS[key].units:
            raise InputError(f"unknown unit {unit!r}; use one of {', '.join(KINDS[key].units)}")
        scale = KINDS[key].units.get(unit.lower(), 1.0)
        columns[key] = Column(table.titles.index(title), title, scale, bool(unit))

    def first_present(*choices: tuple[str, ...]) -> tuple[str, ...]:
        present = [keys for keys in choices if all(key in columns for key in keys)]
        if not present:
            wanted = ", or ".join(" and ".join(keys) for keys in choices)
            raise InputError(
                f"no column for {wanted}; name one with --column {choices[0][0]}=TITLE"
            )
        return max(present, key=lambda keys: any(key in mapping for key in keys))

    keys = first_present(("time",)) + first_present(("power",), ("voltage", "current"))
    keys += first_present(*_MOTIONS) + tuple(key for key in ("z", "vz") if key in columns)[:1]
    return {key: columns[key] for key in keys}


def _row(line: int, cells: list[str], columns: dict[str, Column], mark: str | None) -> list[float]:
    """A blank is NaN: loggers leave out the readings that did not arrive."""
    values = []
    for key, column in columns.items():
        cell = cells[column.position]
        try:
            if (
                mark == "."
                and cell[-1:].isdigit()
                and cell.lstrip("-").replace(".", "", 1).isdecimal()
            ):
                values.append(float(cell) * column.scale)
            elif cell.lower() in ("", "nan", "na", "n/a", "null"):
                values.append(math.nan)
            elif key == "time" and cell[4:5] == "-" and cell[7:8] == "-":
                values.append(datetime.fromisoformat(cell.replace("Z", "+00:00")).timestamp())
            else:
                values.append(quantities.quantity(cell, KINDS[key].units, column.scale, mark))
        except ValueError as error:
            raise InputError(f"row {line}: column {column.title!r}: {error}") from None
    return values


def _check_time(time: np.ndarray, lines: np.ndarray, column: Column) -> None:
    if len(time) < 10:
        raise InputError(f"has only {len(time)} complete rows")
    steps = np.diff(time)
    if (steps < 0.0).any():
        raise InputError(f"row {lines[1:][steps < 0.0][0]}: time runs backwards")
    if np.median(steps) > _LONGEST_GAP:
        raise InputError(
            f"column {column.title!r}: rows are {np.median(steps):g} s apart; if it is not in "
            f"seconds, give its unit, as in --column 'time={column.title}:ms'"
        )
    if not 5.0 <= time[-1] - time[0] <= 1e6:
        raise InputError(f"column {column.title!r}: the log spans {time[-1] - time[0]:g} s")


def _flight(name: str, data: dict[str, np.ndarray]) -> Flight:
    time = data["time"] - data["time"][0]
    edges = np.arange(0.0, time[-1], 1.0)

    def rate(values: np.ndarray) -> np.ndarray:
        # Over two seconds, since loggers' time stamps jitter.
        return np.convolve(np.gradient(np.interp(edges, time, values)), (0.5, 0.5), "valid")

    def mean(values: np.ndarray) -> np.ndarray:
        area = np.cumsum(np.diff(time) * 0.5 * (values[1:] + values[:-1]))
        return np.diff(np.interp(edges, time, np.append(0.0, area)))

    # ROS reports discharge as a negative current.
    power = np.abs(mean(data["power"] if "power" in data else data["voltage"] * data["current"]))
    if "vx" in data or "speed" in data:
        speed = mean(np.hypot(data["vx"], data["vy"]) if "vx" in data else np.abs(data["speed"]))
    else:
        east, north = rate(data.get("lon", data.get("x"))), rate(data.get("lat", data.get("y")))  # type: ignore[arg-type]
        if "lat" in data or _is_degrees(data["x"], data["y"], np.hypot(east, north)):
            along, across = _metres_per_degree(
                float(np.median(data.get("lat", data.get("y", 0.0))))
            )
            east, north = east * along, north * across
        speed = np.hypot(east, north)
    climb = rate(data["z"]) if "z" in data else mean(data["vz"]) if "vz" in data else 0.0 * speed
    after = np.searchsorted(time, edges[:-1] + 0.5)
    airborne = (power > 0.4 * np.quantile(power, 0.95)) & (
        time[after] - time[after - 1] <= _LONGEST_GAP
    )
    if airborne.sum() < 5:
        raise InputError("shows no flight: the power stays near zero")
    if np.quantile(speed[airborne], 0.95) > 150.0:
        raise InputError("shows speeds above 150 m/s; check the units of position and velocity")
    return Flight(name, power[airborne], speed[airborne], climb[airborne])


def _is_degrees(x: np.ndarray, y: np.ndarray, rate: np.ndarray) -> bool:
    """As metres, such a position would never move by a millimetre in a second."""
    return bool(np.abs(x).max() <= 180 and np.abs(y).max() <= 90 and np.quantile(rate, 0.99) < 1e-3)


def _metres_per_degree(lat: float) -> tuple[float, float]:
    east, north = Origin(lat, 0.0).to_local(lat - math.copysign(1e-4, lat), 1e-4)
    return east * 1e4, abs(north) * 1e4
