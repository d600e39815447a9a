"""The heights along one leg: a string pulled taut between the least and the most, in few pieces.

A taut string climbs the least, and stays high over a dip. It follows a round hill in many short
pieces, though, which cap the speed. So neighbouring bends are joined, at a little extra height.
"""

import math

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.routing.ground import DISTANCE, HIGH, LOW, SAG, TAUT

_WORTH_A_WAYPOINT = 6.0  # m off the taut string, which take about as long as a short segment loses
_NEAR_A_CORNER = 25.0  # m, within which a bend is tried at the corner of a detour

Bend = tuple[float, float]  # the distance along the leg, and z


@inner_kernel
def _sample(samples: np.ndarray, row: int) -> Bend:
    return samples[row, DISTANCE], samples[row, TAUT]


@inner_kernel
def _bend(bends: np.ndarray, row: int) -> Bend:
    return bends[row, 0], bends[row, 1]


@inner_kernel
def _on_line(one: Bend, other: Bend, distance: float) -> float:
    return one[1] + (other[1] - one[1]) * (distance - one[0]) / max(other[0] - one[0], 1e-12)


@nested_kernel
def _pull_taut(samples: np.ndarray, rows: np.ndarray) -> int:
    """Fill `rows` with the samples that it bends at, and return how many. TAUT starts as LOW.

    It lies on the hull of the ground. Where that is too high it is pinned down, and both sides are
    pulled taut again. The pins are stacked at the far end of `rows`.
    """
    count, pins = 1, 1
    rows[0], rows[len(rows) - 1] = 0, len(samples) - 1
    while pins:
        base, end = count, rows[len(rows) - pins]
        for row in range(rows[base - 1] + 1, end + 1):
            while count > base:
                middle, last = _sample(samples, rows[count - 1]), _sample(samples, rows[count - 2])
                if middle[1] > _on_line(last, _sample(samples, row), middle[0]) + 1e-9:
                    break
                count -= 1
            rows[count] = row
            count += 1
        worst, excess = -1, 1e-9
        for index in range(base, count):
            one, other = _sample(samples, rows[index - 1]), _sample(samples, rows[index])
            for row in range(rows[index - 1] + 1, rows[index]):
                above = _on_line(one, other, samples[row, DISTANCE]) - samples[row, HIGH]
                if above > excess:
                    worst, excess = row, above
        if worst < 0:
            pins -= 1
        else:
            samples[worst, TAUT], count, pins = samples[worst, HIGH], base, pins + 1
            rows[len(rows) - pins] = worst
    for index in range(1, count):
        one, other = _sample(samples, rows[index - 1]), _sample(samples, rows[index])
        for row in range(rows[index - 1] + 1, rows[index]):
            samples[row, TAUT] = _on_line(one, other, samples[row, DISTANCE])
    return count


@inner_kernel
def _first_from(samples: np.ndarray, distance: float) -> int:
    low, high = 1, len(samples) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if samples[middle, DISTANCE] < distance else (low, middle)
    return low


@nested_kernel
def _fits(samples: np.ndarray, before: Bend, bend: Bend, after: Bend, since: float) -> bool:
    """Whether the way through this bend is allowed, and near the string, from `since` on."""
    if not before[0] < bend[0] < after[0]:
        return False
    row = _first_from(samples, bend[0])
    taut = _on_line(_sample(samples, row - 1), _sample(samples, row), bend[0])
    if abs(bend[1] - taut) > _WORTH_A_WAYPOINT:
        return False
    near, far = samples[row - 1], samples[row]
    low = _on_line((near[DISTANCE], near[LOW]), (far[DISTANCE], far[LOW]), bend[0])
    high = _on_line((near[DISTANCE], near[HIGH]), (far[DISTANCE], far[HIGH]), bend[0])
    if not low - SAG <= bend[1] <= high + SAG:
        return False
    for row in range(_first_from(samples, since), _first_from(samples, after[0])):
        distance = samples[row, DISTANCE]
        z = (
            _on_line(before, bend, distance)
            if distance < bend[0]
            else _on_line(bend, after, distance)
        )
        if not samples[row, LOW] - SAG <= z <= samples[row, HIGH] + SAG:
            return False
    return True


@nested_kernel
def _add_bend(samples: np.ndarray, bends: np.ndarray, count: int, new: Bend) -> int:
    """Drops the last bend if the new one can do without it, or else joins the last two."""
    while count > 1:
        before, last = _bend(bends, count - 2), _bend(bends, count - 1)
        if not _fits(samples, before, (last[0], _on_line(before, new, last[0])), new, before[0]):
            break
        count -= 1
    if count > 2:
        before, one, other = (
            _bend(bends, count - 3),
            _bend(bends, count - 2),
            _bend(bends, count - 1),
        )
        gap = _on_line(other, new, one[0]) - one[1]
        closing = gap - other[1] + _on_line(before, one, other[0])
        if gap * closing > 0.0 and abs(gap) < abs(closing):
            distance = one[0] + (other[0] - one[0]) * gap / closing
            joint = distance, _on_line(before, one, distance)
            if _fits(samples, before, joint, new, one[0]):
                count -= 1
                bends[count - 1, 0], bends[count - 1, 1] = joint
    bends[count, 0], bends[count, 1] = new
    return count + 1


@nested_kernel
def fill_bends(samples: np.ndarray, ends: Bend, rows: np.ndarray, bends: np.ndarray) -> int:
    """For a leg whose ends are at these two z. Returns how many, with both ends."""
    for row in range(len(samples)):
        # Only a vehicle that is leaving a hole in the data flies over one.
        if math.isnan(samples[row, LOW]):
            samples[row, LOW], samples[row, HIGH] = max(ends[0], ends[1]), math.inf
        samples[row, TAUT] = samples[row, LOW]
    for row, z in ((0, ends[0]), (len(samples) - 1, ends[1])):
        samples[row, LOW] = samples[row, HIGH] = samples[row, TAUT] = z
    count = 0
    for index in range(_pull_taut(samples, rows)):
        count = _add_bend(samples, bends, count, _sample(samples, rows[index]))
    return count


@nested_kernel
def move_to_corner(samples: np.ndarray, bends: np.ndarray, row: int, distance: float) -> bool:
    """A bend just beside a corner would make a very short segment."""
    before, bend, after = _bend(bends, row - 1), _bend(bends, row), _bend(bends, row + 1)
    if abs(distance - bend[0]) > _NEAR_A_CORNER:
        return False
    z = _on_line(before, bend, distance) if distance > bend[0] else _on_line(bend, after, distance)
    if not _fits(samples, before, (distance, z), after, before[0]):
        return False
    bends[row, 0], bends[row, 1] = distance, z
    return True
