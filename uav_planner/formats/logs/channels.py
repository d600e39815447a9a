"""Finds the power, the track and the arming among a log's sheets, and puts them in SI units."""

import logging
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.formats.logs.sheets import MOTIONS, Log, Sheet
from uav_planner.model import InputError
from uav_planner.model.frames import Origin

LONGEST_GAP = 5.0  # s
FEWEST_ROWS = 10
_GOOD_FIX = 3
# The estimator's position is smoother than the receiver's.
_POSITION_SOURCES = ("pos", "vehicle_local", "vehicle_global", "global_position", "local_position")
_POWER_SOURCES = (r"bat|cur[r2]", r"sys_status", r"^(#\d)?$", r"")
_NOT_PACKS = (10, 11, 12, 24)  # ArduPilot's BATT_MONITOR for a sum of packs, and for fuel

_log = logging.getLogger(__name__)


class Series(NamedTuple):
    time: np.ndarray
    values: np.ndarray  # one row for each time

    @classmethod
    def of(cls, time: np.ndarray, *columns: np.ndarray, keep: np.ndarray | None = None) -> "Series":
        """Without the rows that lack a reading, in the order of time."""
        whole = np.isfinite(time) if keep is None else keep & np.isfinite(time)
        for column in columns:
            whole &= np.isfinite(column)
        rows = np.flatnonzero(whole)
        rows = rows[np.argsort(time[rows], kind="stable")]
        values = (
            columns[0][rows] if len(columns) == 1 else np.column_stack([c[rows] for c in columns])
        )
        return cls(time[rows], values)


class Channels(NamedTuple):
    packs: list[Series]  # W; none if there is no current sensor
    position: Series | None  # m, along two level axes
    speed: Series | None  # m/s, where there is no position
    height: Series | None  # m, up or down
    climb: Series | None  # m/s, likewise, where there is no height
    armed: Series | None


def channels_of(log: Log, source: object) -> Channels:
    sheets = [sheet for sheet in log.sheets if "time" in sheet.values and len(sheet.values) > 1]
    for sheet in sheets:
        _to_si(sheet)
    packs = _packs(sheets, log.parameters, source)
    sheet, keys = _motion_source(sheets)
    time, keep = sheet.values["time"], _has_fix(sheet)
    motion = Series.of(time, *(sheet.values[key] for key in keys), keep=keep)
    if len(motion.time) < FEWEST_ROWS:
        raise InputError(f"has only {len(motion.time)} complete rows with a position or a speed")
    _check_time(motion.time, sheet)
    if lost := int((~keep).sum()):
        _log.warning("%s: left out %d rows with no fix", source, lost)
    position = speed = None
    if keys[0] in ("lat", "x"):
        position = _in_metres(motion, is_latitude_first=keys[0] == "lat")
    else:
        values = motion.values
        speed = Series(motion.time, np.abs(values) if values.ndim == 1 else np.hypot(*values.T))
    height, climb = (_vertical(key, sheet, keep, sheets) for key in ("z", "vz"))
    if not (height or climb):
        _log.warning("%s: no column for height, so all of it is taken as level flight", source)
    return Channels(packs, position, speed, height, None if height else climb, _arming(sheets))


def _typical(values: np.ndarray) -> float:
    known = np.abs(values[np.isfinite(values) & (values != 0.0)])
    return float(np.median(known)) if len(known) else 0.0


def _to_si(sheet: Sheet) -> None:
    """The autopilots' integers have no unit in their titles, but their names and sizes tell."""
    values, columns = sheet.values, sheet.columns

    def scale(key: str, factor: float) -> None:
        if key in values and not columns[key].unit:
            values[key] = values[key] * factor

    if "current" in values:  # -1 stands for a sensor that is not there
        values["current"] = np.where(
            values["current"] == -columns["current"].scale, np.nan, values["current"]
        )
    if "voltage" in values and _typical(values["voltage"]) > 300.0:
        factor = {"volt": 1e-2, "voltagebattery": 1e-3, "voltages": 1e-3}.get(
            columns["voltage"].name
        )
        if factor:
            scale("voltage", factor)
            scale("current", 1e-2)
    if "lat" in values and _typical(values["lat"]) > 1e4:
        for key, factor in (("lat", 1e-7), ("lon", 1e-7), ("z", 1e-3)):
            scale(key, factor)
    elif "z" in values and columns["z"].name == "relativealt" and (np.abs(values["z"]) > 2e3).any():
        scale("z", 1e-3)
    if columns["time"].title == "timestamp" and _typical(np.diff(values["time"])) > 2e3:
        scale("time", 1e-6)  # PX4's


def _check_time(time: np.ndarray, sheet: Sheet) -> None:
    title, step = sheet.columns["time"].title, float(np.median(np.diff(time)))
    if step > LONGEST_GAP:
        raise InputError(
            f"column {title!r}: rows are {step:g} s apart; if it is not in "
            f"seconds, give its unit, as in --column 'time={title}:ms'"
        )
    if not 5.0 <= time[-1] - time[0] <= 1e6:
        raise InputError(f"column {title!r}: the log spans {time[-1] - time[0]:g} s")


def _packs(sheets: Sequence[Sheet], parameters: dict[str, float], source: object) -> list[Series]:
    """The same pack is often in several messages, so only the best kind of message is used."""
    powered = [
        sheet
        for sheet in sheets
        if "power" in sheet.values or {"voltage", "current"} <= sheet.values.keys()
    ]
    named = [sheet for sheet in powered if sheet.preferred & sheet.values.keys() - {"time"}]
    kinds = [[s for s in powered if re.search(kind, s.name.lower())] for kind in _POWER_SOURCES]
    for chosen in ([s for s in named if not s.name], *kinds):
        packs = [pack for sheet in chosen for pack in _packs_in(sheet, parameters)]
        if packs:
            packs = _with_swaps_joined(packs)
            if len(packs) > 1:
                _log.warning("%s: added up the power of %d packs", source, len(packs))
            return packs
    return []


def _with_swaps_joined(packs: list[Series]) -> list[Series]:
    """A pack that begins when another has ended took its place."""
    joined: list[Series] = []
    for pack in sorted(packs, key=lambda pack: pack.time[0]):
        before = next((at for at, old in enumerate(joined) if old.time[-1] < pack.time[0]), None)
        if before is None:
            joined.append(pack)
        else:
            joined[before] = Series(*map(np.concatenate, zip(joined[before], pack, strict=True)))
    return joined


def _packs_in(sheet: Sheet, parameters: dict[str, float]) -> list[Series]:
    values, packs = sheet.values, []
    time, numbers = values["time"], values.get("pack")
    found = [0.0] if numbers is None else np.unique(numbers[np.isfinite(numbers)]).tolist()
    if not 0 < len(found) <= 16 or any(
        number % 1.0 for number in found
    ):  # then the column holds something else
        numbers, found = None, [0.0]
    for number in found:
        monitor = parameters.get(f"BATT{int(number) + 1 if number else ''}_MONITOR")
        if len(found) > 1 and monitor in _NOT_PACKS:
            continue
        own = None if numbers is None else numbers == number
        if "power" in values and not sheet.preferred & {"voltage", "current"}:
            pack = Series.of(time, values["power"], keep=own)
        else:
            pack, volts = (Series.of(time, values[key], keep=own) for key in ("current", "voltage"))
            if len(volts.time):
                pack.values[:] *= np.interp(pack.time, *volts)
            else:
                continue
        if len(pack.time) >= FEWEST_ROWS and pack.values.any():
            _check_time(pack.time, sheet)
            packs.append(Series(pack.time, np.abs(pack.values)))  # ROS has discharge negative
    return packs


def _motion_source(sheets: Sequence[Sheet]) -> tuple[Sheet, tuple[str, ...]]:
    def rank(choice: tuple[Sheet, tuple[str, ...]]) -> tuple[bool, bool, bool, int, int]:
        sheet, keys = choice
        name = sheet.name.lower().lstrip("/")
        sources = (at for at, start in enumerate(_POSITION_SOURCES) if name.startswith(start))
        usable = np.count_nonzero(_has_fix(sheet) & np.isfinite(sheet.values[keys[0]]))
        return (
            not sheet.preferred.intersection(keys),
            bool(usable < FEWEST_ROWS),
            keys not in MOTIONS[:2],
            -1 if not name else next(sources, 9 if "gps" in name else 10),
            MOTIONS.index(keys),
        )

    choices = [
        (sheet, keys)
        for sheet in sheets
        for keys in MOTIONS
        if set(keys) <= sheet.values.keys() and "setpoint" not in sheet.name
    ]
    if not choices:
        wanted = ", or ".join(" and ".join(keys) for keys in MOTIONS)
        raise InputError(f"no column for {wanted}; name one with --column lat=TITLE")
    return min(choices, key=rank)


def _has_fix(sheet: Sheet) -> np.ndarray:
    values = sheet.values
    keep = np.ones(len(values["time"]), dtype=bool)
    if {"lat", "lon"} <= values.keys():
        keep &= (values["lat"] != 0.0) | (values["lon"] != 0.0)
    elif {"x", "y"} <= values.keys() and _typical(values["x"]) > 0.0:
        zero = (values["x"] == 0.0) & (values["y"] == 0.0)
        others = np.flatnonzero(~zero & np.isfinite(values["x"]))[:100]
        is_degrees = zero.any() and _are_degrees(np.column_stack((values["x"], values["y"]))[~zero])
        if is_degrees and np.abs(values["y"][others]).min() > 1.0:
            keep &= ~zero
    if "fix" in values and (values["fix"] >= _GOOD_FIX).any():
        keep &= ~(values["fix"] < _GOOD_FIX)
    for key in ("valid", "fix"):
        keep &= values[key] != 0.0 if key in values else True
    if "pack" in values and not {"power", "current"} & values.keys():  # a second receiver
        keep &= ~(values["pack"] > np.fmin.reduce(values["pack"], initial=np.inf))
    return keep


def _are_degrees(points: np.ndarray) -> bool:
    """As metres, such a flight would never leave a table top."""
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or (np.abs(points).max(axis=0) > (360.0, 90.0)).any():
        return False
    steps = np.hypot(*np.diff(points, axis=0).T)
    extent = np.ptp(np.quantile(points[:, 1], (0.01, 0.99)))
    return bool(np.quantile(np.append(steps, 0.0), 0.99) < 2e-3 and extent < 1.0)


def _in_metres(motion: Series, *, is_latitude_first: bool) -> Series:
    if not (is_latitude_first or _are_degrees(motion.values)):
        return motion
    lon, lat = motion.values.T[::-1] if is_latitude_first else motion.values.T
    middle = float(np.median(lat))
    if abs(middle) > 90.0:
        raise InputError(f"latitude {middle:g} is out of the range -90 to 90")
    east, north = Origin(middle, 0.0).to_local(middle - math.copysign(1e-4, middle), 1e-4)
    across = (lon - lon[len(lon) // 2] + 180.0) % 360.0 - 180.0  # over the antimeridian too
    return Series(motion.time, np.column_stack((across * east, (lat - middle) * abs(north))) * 1e4)


def _vertical(key: str, motion: Sheet, keep: np.ndarray, sheets: Sequence[Sheet]) -> Series | None:
    for sheet in (motion, *sheets):
        if key in sheet.values:
            own = keep if sheet is motion else None
            series = Series.of(sheet.values["time"], sheet.values[key], keep=own)
            if len(series.time) >= FEWEST_ROWS:
                is_down = (
                    "local_position_ned" in sheet.name.lower() or "vehicle_local" in sheet.name
                )
                is_down |= sheet.columns[key].name == "down"
                return Series(series.time, -series.values) if is_down else series
    return None


def _arming(sheets: Sequence[Sheet]) -> Series | None:
    times, states = [], []
    for sheet in sheets:
        if "armed" in sheet.values:
            armed = 2.0 if sheet.columns["armed"].name == "armingstate" else 1.0  # as in PX4
            series = Series.of(sheet.values["time"], sheet.values["armed"])
            if len(series.time):
                times.append(series.time)
                states.append(series.values == armed)
    return Series.of(np.concatenate(times), np.concatenate(states)) if times else None
