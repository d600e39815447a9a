"""Holds back a pose that the vehicle cannot have flown to, until later ones bear it out."""

import math
from typing import NamedTuple

_NOISE = 15.0  # m
_SPEED_ALLOWANCE = 1.5  # times the top speed
LASTS, _LEAST_COUNT = 1.0, 3  # s and poses, after which a jump is believed
_SURE_COUNT = 50  # poses, for a source whose stamps stand still


class Pose(NamedTuple):
    time: float
    x: float
    y: float
    z: float


def can_follow(last: Pose, pose: Pose, max_speed: float) -> bool:
    reach = _SPEED_ALLOWANCE * max_speed * (pose.time - last.time) + _NOISE
    return math.dist(last[1:], pose[1:]) <= reach


class PoseGate:
    def __init__(self) -> None:
        self._doubted: list[Pose] = []

    def admits(self, last: Pose | None, pose: Pose, max_speed: float) -> bool:
        """`last` is the one that was last believed."""
        doubted, self._doubted = self._doubted, []
        if last is None or can_follow(last, pose, max_speed):
            return True
        agrees = doubted and can_follow(doubted[-1], pose, max_speed)
        doubted = [*doubted, pose] if agrees else [pose]
        has_lasted = len(doubted) >= _LEAST_COUNT and pose.time - doubted[0].time >= LASTS
        if has_lasted or len(doubted) >= _SURE_COUNT:
            return True
        self._doubted = doubted
        return False
