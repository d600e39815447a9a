"""Numbers in the state file. JSON has no infinity, and a damaged file may hold anything."""

import math
from typing import Any

from uav_planner.model.errors import require_number
from uav_planner.model.request import MAX_TIME


def or_null(value: float) -> float | None:
    return value if math.isfinite(value) else None


def number_from(value: Any) -> float:
    if value is None:
        return math.inf
    require_number("a value", value)
    return float(value)


def time_from(value: Any) -> float:
    require_number("a time", value, -MAX_TIME, MAX_TIME)
    return float(value)


def time_or_never(value: Any) -> float:
    return math.inf if value is None else time_from(value)
