"""Joins a log's channels, each at its own rate, into one flight."""

import numpy as np

from uav_planner.calibration.flights import STEP, Flight, Sortie
from uav_planner.formats.logs.channels import LONGEST_GAP, Channels, Series
from uav_planner.model import InputError

_AIRBORNE_SHARE = 0.4  # of the power in flight; idling takes less
_GENTLE_SHARE = 0.6  # of the least power in what is surely flight
_MOTORS_ON_SHARE = 0.06
_MOVING, _FLYING = 0.7, 2.0  # m/s
_ALOFT, _HIGH = 0.5, 5.0  # m above the ground
_FASTEST = 150.0  # m/s
_SHORTEST_SORTIE, _LONGEST_SPOOL_UP = 10, 15  # s
_MOST_SORTIES = 50  # of one log; more add nothing to a fit of the motion


def _means(series: Series, edges: np.ndarray) -> np.ndarray:
    time, values = series
    area = np.cumsum(np.diff(time) * 0.5 * (values[1:] + values[:-1]))
    return np.diff(np.interp(edges, time, np.append(0.0, area)))


def _rates(time: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    # Over two seconds, since loggers' time stamps jitter.
    return np.convolve(np.gradient(np.interp(edges, time, values)), (0.5, 0.5), "valid")


def _covered(series: Series, edges: np.ndarray) -> np.ndarray:
    """For each second, whether it has readings near it on both sides."""
    after = np.searchsorted(series.time, edges[:-1] + 0.5).clip(1, len(series.time) - 1)
    inside = (edges[1:] > series.time[0]) & (edges[:-1] < series.time[-1])
    return inside & (series.time[after] - series.time[after - 1] <= LONGEST_GAP)


def flight_from(name: str, channels: Channels, parameters: dict[str, float]) -> Flight:
    motion = channels.position or channels.speed
    assert motion
    edges = np.arange(motion.time[0], motion.time[-1], 1.0)
    if channels.position:
        speed = np.hypot(*(_rates(motion.time, axis, edges) for axis in motion.values.T))
    else:
        speed = _means(motion, edges)
    climb = np.zeros_like(speed)
    if channels.height:
        climb = _rates(*channels.height, edges)
    elif channels.climb:
        climb = _means(channels.climb, edges)
    known = _covered(motion, edges)
    power = np.zeros_like(speed) if channels.packs else np.full_like(speed, np.nan)
    for pack in channels.packs:
        power += _means(pack, edges)
        known &= _covered(pack, edges)
    if not known.any():
        raise InputError("its power and its position were not logged at the same times")
    if _points_down(channels, climb[known], power[known]):
        climb = -climb
        height = channels.height
        channels = channels._replace(height=height and Series(height.time, -height.values))
    airborne = known & _airborne(channels, edges, power, np.hypot(speed, climb))
    if airborne.sum() < 5:
        raise InputError("shows no flight: the power or the height stays near zero")
    usual = np.quantile(speed[airborne], 0.95)
    if usual > _FASTEST:
        raise InputError("shows speeds above 150 m/s; check the units of position and velocity")
    sound = airborne & (np.hypot(speed, climb) < 2.0 * usual + 15.0)  # the rest are jumps
    if sound.sum() < 0.9 * airborne.sum():
        raise InputError("its track jumps about; check the units of position and height")
    sorties = _sorties(channels, edges, power, airborne) if channels.position else []
    return Flight(name, power[sound], speed[sound], climb[sound], tuple(sorties), parameters)


def _points_down(channels: Channels, climb: np.ndarray, power: np.ndarray) -> bool:
    """Climbing takes more power than descending, and a flight is not below its start."""
    varies = np.isfinite(power).all() and climb.std() > 1e-6 and power.std() > 1e-6
    agreement = float(np.corrcoef(climb, power)[0, 1]) if varies else 0.0
    if channels.height is None:
        return agreement < -0.1
    heights = channels.height.values - channels.height.values[0]
    below, above = -np.quantile(heights, 0.02), np.quantile(heights, 0.98)
    return bool(below > 3.0 * above + 2.0 and agreement < 0.05)


def _airborne(
    channels: Channels, edges: np.ndarray, power: np.ndarray, speed: np.ndarray
) -> np.ndarray:
    moving = speed > _MOVING
    heights = np.interp(edges[1:], *channels.height) if channels.height else np.zeros_like(speed)
    if not channels.packs:
        return heights > np.median(heights[:3]) + _ALOFT if channels.height else moving
    # Most of a log may be spent on the ground.
    in_flight = np.quantile(power[moving], 0.75) if moving.any() else 0.0
    peak = max(in_flight, np.quantile(power, 0.95))
    least = _AIRBORNE_SHARE * peak
    # A fast dash can take several times the power of a hover, which is flight all the same.
    is_sure = (speed > _FLYING) | (heights > max(heights[0], heights[-1]) + _HIGH)
    is_sure &= power > 2.0 * _MOTORS_ON_SHARE * peak
    if is_sure.any():
        least = min(least, _GENTLE_SHARE * np.quantile(power[is_sure], 0.1))
    return power > least


def _sorties(
    channels: Channels, edges: np.ndarray, power: np.ndarray, airborne: np.ndarray
) -> list[Sortie]:
    position, height, sorties = channels.position, channels.height, []
    assert position
    changes = np.flatnonzero(np.diff(airborne, prepend=False, append=False)).reshape(-1, 2)
    for first, last in changes[np.diff(changes)[:, 0] >= _SHORTEST_SORTIE][:_MOST_SORTIES]:
        spool_up = _spool_up(channels, edges, power, first, last)
        begun = first if spool_up is None else spool_up
        time = np.arange(edges[begun], edges[last] + STEP / 2, STEP)
        rows = slice(
            *np.searchsorted(position.time, (time[0] - LONGEST_GAP, time[-1] + LONGEST_GAP))
        )
        sorties.append(
            Sortie(
                position=np.column_stack(
                    [np.interp(time, position.time[rows], axis) for axis in position.values[rows].T]
                ),
                height=np.interp(time, *height) if height else np.zeros_like(time),
                energy=float(power[begun:last].sum()),
                has_spool_up=spool_up is not None,
                interval=float(np.quantile(np.diff(position.time[rows]), 0.8)),
            )
        )
    return sorties


def _spool_up(
    channels: Channels, edges: np.ndarray, power: np.ndarray, first: int, last: int
) -> int | None:
    """The second in which it armed or, failing that, in which the motors began to turn."""
    soonest = max(first - _LONGEST_SPOOL_UP, 0)
    if channels.armed:
        time, armed = channels.armed
        armings = time[np.diff(armed.astype(int), prepend=0) > 0]
        # A log that begins on arming has no word of it.
        armings = (
            np.append(edges[0], armings) if not armed[0] and time[0] > edges[first] else armings
        )
        recent = armings[(armings > edges[soonest] - 1.0) & (armings <= edges[first] + 1.0)]
        if len(recent):
            return max(round(float(recent[-1] - edges[0])), 0)
    still = np.flatnonzero(
        ~(power[soonest:first] > _MOTORS_ON_SHARE * np.median(power[first:last]))
    )
    return soonest + int(still[-1]) + 1 if len(still) else None
