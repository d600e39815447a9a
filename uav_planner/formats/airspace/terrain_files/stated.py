"""What the user says of a terrain file, which counts before what the file says."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from uav_planner.formats.airspace import measures
from uav_planner.formats.airspace.measures import Datum
from uav_planner.model import InputError

TERRAIN_KEYS = {
    "terrain_unit": "the unit of the terrain's heights, such as m or ft",
    "terrain_datum": "what the terrain's heights count from: msl or ellipsoid",
    "terrain_nodata": "the value that stands for a hole in the terrain, or none",
}


class Stated(NamedTuple):
    unit: float | None = None  # in metres
    datum: Datum | None = None
    nodata: float | None = None  # NaN if no value stands for a hole

    @classmethod
    def of(cls, texts: Mapping[str, str]) -> "Stated":
        """From those of TERRAIN_KEYS that are given. Raises InputError."""
        unit, datum, nodata = (texts.get(key) for key in TERRAIN_KEYS)
        stated = cls(
            None if unit is None else measures.unit_of(unit),
            None if datum is None else measures.datum_of(datum),
            None if nodata is None else measures.number_in(nodata),
        )
        if unit is not None and not 0.0 < (stated.unit or 0.0) <= 1.0:
            raise InputError(f"terrain_unit: must be such as m or ft, not {unit[:40]!r}")
        if datum is not None and stated.datum not in (Datum.SEA, Datum.ELLIPSOID):
            raise InputError(f"terrain_datum: must be msl or ellipsoid, not {datum[:40]!r}")
        if nodata is not None and nodata.lower() != "none" and math.isnan(stated.nodata or 0.0):
            raise InputError(f"terrain_nodata: must be a number or none, not {nodata[:40]!r}")
        return stated


def setting(key: str) -> str:
    """How a message names it."""
    return f"{key} (--{key.replace('_', '-')})"
