"""What is known of a flight, whatever log it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

STEP = 0.25  # s between a sortie's samples


@dataclass(frozen=True, eq=False, kw_only=True)
class Sortie:
    """An unbroken track in the air: from arming to touchdown, if the log holds both."""

    position: np.ndarray  # m, two columns
    height: np.ndarray  # m above any datum
    energy: float  # J; NaN with no current sensor
    has_spool_up: bool  # so it begins on the ground
    interval: float  # s between the log's own positions


@dataclass(frozen=True, eq=False)
class Flight:
    """One sample for each second in the air."""

    name: str
    power: np.ndarray
    speed: np.ndarray  # horizontal, over the ground
    climb: np.ndarray
    sorties: tuple[Sortie, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)  # the autopilot's


def joined(flights: Sequence[Flight]) -> Flight:
    power, speed, climb = (
        np.concatenate([getattr(flight, name) for flight in flights])
        for name in ("power", "speed", "climb")
    )
    return Flight("", power, speed, climb)
