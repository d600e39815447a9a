"""An area as a file gives it, before it is placed about the depot."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from uav_planner.model import InputError


class Datum(Enum):
    GROUND = "the ground"
    SEA = "sea level"
    ELLIPSOID = "the ellipsoid"
    PRESSURE = "a standard pressure"


class Limit(NamedTuple):
    """A floor or a ceiling. Its height is NaN if the file does not make it clear."""

    metres: float
    datum: Datum = Datum.GROUND


SURFACE, UNLIMITED, UNCLEAR = Limit(0.0), Limit(math.inf), Limit(math.nan)


class Period(NamedTuple):
    begins: datetime | None = None
    ends: datetime | None = None
    is_whole: bool = True  # false if it holds only at some hours, or cannot be read


@dataclass(frozen=True, kw_only=True)
class Shape:
    name: str
    rings: list[np.ndarray]  # the outline and the holes, or a circle's centre; longitude first
    radius: float = 0.0
    floor: Limit = SURFACE
    ceiling: Limit = UNLIMITED
    periods: tuple[Period, ...] = ()  # none if it is permanent
    is_fence: bool | None = None  # None if the file does not say


def ring_of(positions: Any) -> np.ndarray:
    """From a list of positions, each of which may have a height too."""
    try:
        try:
            ring = np.array(positions, dtype=float)
        except ValueError:  # only some have a height
            ring = np.array([position[:2] for position in positions], dtype=float)
    except (TypeError, ValueError, KeyError, OverflowError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] < 2 or not np.isfinite(ring[:, :2]).all():
        raise InputError("its coordinates must be pairs of finite numbers")
    return ring[:, :2]


def number_in(value: Any) -> float:
    """NaN if it is none."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def radius_of(value: Any, unit: float = 1.0) -> float:
    if not 0.0 < (radius := number_in(value) * unit) < math.inf:
        raise InputError(f"its radius must be a number above 0, not {str(value)[:40]!r}")
    return radius
