"""The shortest path through discs in a given order, which is a second-order cone problem.

It is solved by the primal-dual method of Chambolle and Pock. The dual variables are the legs'
directions, and they prove how far from the least the length can still be.
"""

import math

import numpy as np

from uav_planner.jit import COMPILED, kernel

_STEPS_PER_LOOK = 100
_STRIDES = 0.3, 0.03  # of a mean leg, in turn: the long one moves far, and the short one settles


@kernel
def _iterate(
    centres: np.ndarray, radii: np.ndarray, points: np.ndarray, pulls: np.ndarray, stride: float
) -> float:
    """Points and pulls are complex. Returns the duality gap."""
    for _ in range(_STEPS_PER_LOOK):
        last = points[0]
        for index in range(1, len(points)):
            ahead = points[index]
            if index < len(pulls):
                offset = ahead + stride * (pulls[index] - pulls[index - 1]) - centres[index]
                size = math.sqrt(offset.real**2 + offset.imag**2)
                moved = centres[index] + offset * (min(size, radii[index]) / max(size, 1e-300))
                points[index], ahead = moved, 2.0 * moved - ahead
            pull = pulls[index - 1] + (ahead - last) * (0.249 / stride)  # stable below a quarter
            pulls[index - 1] = pull * (1.0 / max(math.sqrt(pull.real**2 + pull.imag**2), 1.0))
            last = ahead
    gap = 0.0
    for index in range(len(pulls)):
        gap += abs(points[index + 1] - points[index])
        gap -= (pulls[index].conjugate() * (centres[index + 1] - centres[index])).real
        if index:
            gap += radii[index] * abs(pulls[index] - pulls[index - 1])
    return gap


def shortest_points(
    centres: np.ndarray, radii: np.ndarray, *, tolerance: float, most_work: float = 2e7
) -> np.ndarray:
    """The first and the last stay at their centres. `tolerance` is a share of the length.

    `most_work` is in points times steps.
    """
    around = (centres[:, 0] - centres[0, 0]) + 1j * (centres[:, 1] - centres[0, 1])
    points, pulls = around.copy(), np.zeros(len(centres) - 1, complex)
    leg = max(min(np.abs(np.diff(around)).mean(), radii.max()), 1e-9)
    looks = math.ceil(most_work / _STEPS_PER_LOOK / len(points) / (1 if COMPILED else 200))
    for look in range(looks):
        stride = leg * _STRIDES[look // 4 % len(_STRIDES)]
        gap = _iterate(around, np.ascontiguousarray(radii), points, pulls, float(stride))
        if gap <= tolerance * max(np.abs(np.diff(points)).sum(), leg):
            break
    return np.column_stack((points.real, points.imag)) + centres[0]
