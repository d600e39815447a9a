"""How to search, as the entry point hands it on."""

from collections.abc import Sequence
from typing import NamedTuple

from uav_planner.model import Plan

WarmStart = Plan | Sequence[str]  # one sortie


class Options(NamedTuple):
    seed: int
    threads: int
    speed_solver: str
    warm_start: Sequence[WarmStart]
