"""Fill values that a file does not declare, told from the sea and real ground by their edges."""

from dataclasses import replace

import numpy as np

from uav_planner.formats.airspace.terrain_files.grids import Grid
from uav_planner.formats.airspace.terrain_files.stated import Stated, setting
from uav_planner.model import InputError, Terrain
from uav_planner.model.problem import Vector

USUAL_FILLS = 0, -1, -9, -99, -100, -128, -255, -999, -1000, 255, 999, 9999
_STEP = 10.0  # m; the least that counts as a cliff
_SEA_CLIFF = 120.0  # m; a sheer drop to the sea is believed up to this height
_SHEER = 4.0  # a cliff's step over that of the ground behind it
_SHARE = 0.1  # of a patch's edge, from which cliffs give it away
_SMALL = 9  # cells; real ground may have a fill's value by chance in fewer
_CURE = setting("terrain_nodata")


def without_fills(
    terrain: Terrain, grid: Grid, stated: Stated, depot: Vector
) -> tuple[Terrain, list[str]]:
    """With holes in their place, and notes on what was found."""
    notes, was_known = [], not np.isnan(terrain.height(*depot))
    for fill in sorted(grid.fills) if stated.nodata is None else ():
        is_hole, is_steep_coast = _patches(terrain, fill)
        if is_steep_coast:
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
    return terrain, notes


def _patches(terrain: Terrain, fill: float) -> tuple[np.ndarray | None, bool]:
    """Where that height is a fill, if anywhere, and whether it may be a sea below cliffs."""
    heights = terrain.heights
    if not (is_fill := np.abs(heights - np.float32(fill)) < 1e-3).any():
        return None, False
    from scipy import ndimage

    labels, count = ndimage.label(is_fill)
    patches, steps = _edges(heights, labels, fill)
    sizes, lengths = np.bincount(labels[is_fill]), np.bincount(patches, minlength=count + 1)

    def has_cliffs(least: float) -> np.ndarray:
        cliffs = np.bincount(patches, steps > max(least, terrain.spacing), count + 1)
        return (cliffs > 0) & (cliffs >= lengths * np.where(sizes < _SMALL, 1.0, _SHARE))

    may_be_sea = np.zeros(count + 1, bool)
    if fill == 0.0:  # the sea runs on beyond the data
        is_rim = ndimage.binary_dilation(np.isnan(heights), border_value=True)
        may_be_sea[labels[is_rim]] = True
    is_cliffed = has_cliffs(_STEP)
    is_hole = np.where(may_be_sea, has_cliffs(_SEA_CLIFF), is_cliffed)
    is_steep_coast = bool((is_cliffed & ~is_hole).any())
    if not is_hole.any():
        return None, is_steep_coast
    # Resampling blends the fill into the cells beside it.
    return ndimage.binary_dilation(is_hole[labels], np.ones((3, 3), bool)), is_steep_coast


def _edges(heights: np.ndarray, labels: np.ndarray, fill: float) -> tuple[np.ndarray, np.ndarray]:
    """For each side that a patch shares with other ground: its label, and the cliff there or 0."""
    patches, steps = [], []
    for turns in range(4):
        ground, label = np.rot90(heights, turns), np.rot90(labels, turns)
        is_edge = (label[:, :-1] > 0) & (label[:, 1:] == 0) & ~np.isnan(ground[:, 1:])
        rows, columns = np.nonzero(is_edge)
        behind = np.minimum(columns[:, None] + np.arange(1, 4), ground.shape[1] - 1)
        inland = ground[rows[:, None], behind]
        # The cliff may be spread over two cells.
        rises = np.abs(inland[:, :2] - fill)
        is_sheer = rises > _SHEER * np.nan_to_num(np.abs(np.diff(inland))) * (1, 2)
        patches.append(label[rows, columns])
        steps.append(np.where(is_sheer, rises, 0.0).max(axis=1))
    return np.concatenate(patches), np.concatenate(steps)
