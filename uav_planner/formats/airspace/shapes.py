"""An area, a line or a point as a file gives it, before it is placed about the depot."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from uav_planner.formats.airspace.measures import Datum
from uav_planner.formats.airspace.schedules import Period
from uav_planner.model import InputError


class Limit(NamedTuple):
    """A floor or a ceiling. Its height is NaN if the file does not make it clear."""

    metres: float
    datum: Datum = Datum.GROUND
    doubt: str = ""  # why it is not clear, with the key that settles it
    is_stated: bool = True  # false if the file may not have meant to give one


SURFACE, UNLIMITED = Limit(0.0), Limit(math.inf)


def unclear(doubt: str, *, is_stated: bool = True) -> Limit:
    return Limit(math.nan, doubt=doubt, is_stated=is_stated)


class Form(Enum):
    AREA = auto()
    LINE = auto()
    POINT = auto()


@dataclass(frozen=True, kw_only=True)
class Shape:
    name: str = ""
    form: Form = Form.AREA
    rings: list[np.ndarray]  # an outline and its holes, a line or a point; longitude first
    radius: float = 0.0  # about it
    has_own_limits: bool = False  # as a volume has; otherwise its feature's count
    floor: Limit = SURFACE
    ceiling: Limit = UNLIMITED
    roof: Limit | None = None  # as it is drawn, which counts if no ceiling is stated
    periods: tuple[Period, ...] = ()  # none if it is permanent
    is_fence: bool | None = None  # None if the file does not say
    note: str = ""  # for the user, if it is in reach
    fault: str = ""  # why its file is refused, if it is in reach
    skipped: str = ""  # why it does not count; it may then have no rings


class Layer(NamedTuple):
    shapes: list[Shape]
    crs: str | None = None  # its projection, if it names one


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
