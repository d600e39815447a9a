"""Fill values that a file does not declare, told from the sea and real ground by their edges."""

from dataclasses import replace

import numpy as np

from uav_planner.formats.airspace.terrain_files.grids import Grid
from uav_planner.formats.airspace.terrain_files.stated import Stated, setting
from uav_planner.model import InputError, Terrain
from uav_planner.model.problem import Vector

USUAL_FILLS = 0, -1, -9, -99, -100, -128, -255, -999, -1000, 255, 999, 9999
_STEP = 10.0  # m; the least that counts as a cliff
_SEA_CLIFF = 120.0  # m; a sheer drop to water is believed up to this height
_SHEER = 4.0  # a cliff's step over that of the ground behind it
_WALL = 3.0  # m up for each one along; a fill that was resampled to finer cells is still steeper
_INLAND = 16  # cells, over which it may have been spread
_SHARE = 0.1  # of a patch's edge, from which cliffs give it away
_SMALL = 9  # cells; real ground may have a fill's value by chance in fewer
_LOW = 1.5  # m
_SAME = 1e-3  # m
_CURE = setting("terrain_nodata")


def without_fills(
    terrain: Terrain, grid: Grid, stated: Stated, depot: Vector
) -> tuple[Terrain, list[str]]:
    """With holes in their place, and notes on what was found."""
    notes, was_known = [], not np.isnan(terrain.height(*depot))
    usual = sorted({float(np.float32(each)) for each in grid.fills})
    for fill in [*usual, *_commonest_low(terrain.heights)] if stated.nodata is None else ():
        is_hole, is_steep_coast = _patches(terrain, fill, is_usual=fill in usual)
        if is_steep_coast and fill == 0.0:
            notes.append(
                "its heights of 0 lie below cliffs, and are taken for the sea; "
                f"if they stand for no data, give 0 as {_CURE}"
            )
        if is_hole is None:
            continue
        note = f"its patches of {fill / grid.unit:g} end in cliffs, and are taken for holes"
        notes.append(f"{note}; if they are real, give none as {_CURE}")
        terrain = replace(terrain, heights=np.where(is_hole, np.nan, terrain.heights))
        if was_known and np.isnan(terrain.height(*depot)):
            raise InputError(f"has no height at the depot: {notes[-1]}")
    return _without_frayed_edges(terrain), notes


def _without_frayed_edges(terrain: Terrain) -> Terrain:
    """Resampling that ignores a declared fill, such as -9999, leaves pits beside its holes."""
    if not (is_hole := np.isnan(terrain.heights)).any():
        return terrain
    from scipy import ndimage

    highest = ndimage.maximum_filter(np.where(is_hole, -np.inf, terrain.heights), 5)
    is_pit = highest - terrain.heights > max(_SEA_CLIFF, 2.0 * _WALL * terrain.spacing)
    is_pit &= ndimage.maximum_filter(is_hole, 3)
    return replace(terrain, heights=np.where(is_pit, np.nan, terrain.heights))


def _commonest_low(heights: np.ndarray) -> list[float]:
    """Any other fill is low too, such as a zero that a change of datum has moved."""
    values, counts = np.unique(np.round(heights[heights < _LOW], 1), return_counts=True)
    is_found = counts.size and counts.max() >= _SMALL and values[counts.argmax()] != 0.0
    return [float(values[counts.argmax()])] if is_found else []


def _patches(terrain: Terrain, fill: float, *, is_usual: bool) -> tuple[np.ndarray | None, bool]:
    """Where that height is a fill, if anywhere, and whether it may be water below cliffs."""
    heights = terrain.heights
    if not (is_fill := np.abs(heights - np.float32(fill)) < (_SAME if is_usual else _LOW)).any():
        return None, False
    from scipy import ndimage

    labels, count = ndimage.label(is_fill)
    patches, steps, widths = _edges(terrain, labels, fill)
    sizes, lengths = np.bincount(labels[is_fill]), np.bincount(patches, minlength=count + 1)

    def share_of_cliffs(least: float) -> np.ndarray:
        cliffs = np.bincount(patches, steps > max(least, terrain.spacing), count + 1)
        return cliffs / np.maximum(lengths, 1)

    may_be_water = np.full(count + 1, not is_usual)
    if fill == 0.0:  # the sea runs on beyond the data, but is not walled in all round
        is_rim = ndimage.binary_dilation(np.isnan(heights), border_value=True)
        may_be_water[labels[is_rim]] = True
        if is_fill[[0, 0, -1, -1], [0, -1, 0, -1]].sum() >= 3:
            may_be_water &= share_of_cliffs(_STEP) < 1.0 - _SHARE
    telling = np.where(sizes < _SMALL, 1.0, _SHARE)
    is_cliffed = share_of_cliffs(_STEP) >= telling
    is_hole = np.where(may_be_water, share_of_cliffs(_SEA_CLIFF) >= telling, is_cliffed)
    is_steep_coast = bool((is_cliffed & ~is_hole).any())
    if not is_hole.any():
        return None, is_steep_coast
    # Resampling blends the fill into the cells beside it.
    width = int(np.percentile(widths[is_hole[patches] & (steps > _STEP)], 90))
    return ndimage.maximum_filter(is_hole[labels], 2 * width + 1), is_steep_coast


def _edges(terrain: Terrain, labels: np.ndarray, fill: float) -> list[np.ndarray]:
    """For each side that a patch shares with other ground: its label, and its cliff or 0.

    A cliff has a height in metres, and a width in cells.
    """
    found, cells = [], np.arange(1, _INLAND + 1)
    for turns in range(4):
        ground, label = np.rot90(terrain.heights, turns), np.rot90(labels, turns)
        is_edge = (label[:, :-1] > 0) & (label[:, 1:] == 0) & ~np.isnan(ground[:, 1:])
        rows, columns = np.nonzero(is_edge)
        inland = ground[rows[:, None], np.minimum(columns[:, None] + cells, ground.shape[1] - 1)]
        rises, behind = np.abs(inland[:, :-1] - fill), np.nan_to_num(np.abs(np.diff(inland)))
        is_sheer = rises > _SHEER * behind * cells[:-1]
        is_wall = (rises > _SEA_CLIFF) & (rises > _WALL * terrain.spacing * cells[:-1])
        cliffs = np.where(is_sheer & ((cells[:-1] <= 2) | is_wall), rises, 0.0)
        heights = cliffs.max(axis=1)
        widths = 1 + (cliffs >= 0.95 * heights[:, None]).argmax(axis=1)
        found.append((label[rows, columns], heights, widths))
    return list(map(np.concatenate, zip(*found, strict=True)))
