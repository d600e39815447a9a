"""A file's grid of heights, and the part of it that is in reach of the depot."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uav_planner.formats.airspace.measures import Datum
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files.stated import setting
from uav_planner.formats.coordinates import NeedsOriginError
from uav_planner.formats.files import located
from uav_planner.model import InputError, Terrain
from uav_planner.model.frames import Origin
from uav_planner.model.terrain import terms

MAX_REACH = 30e3  # m; a quadratic follows a projection to within a metre that far
MAX_CELLS = 25_000_000
_LOWEST, _HIGHEST = -500.0, 9000.0  # m; anything else stands for no data
_HIGHEST_IN_FEET = 29_100.0
_MANY = 10  # different values; a file has only one or two that stand for no data

Window = tuple[slice, slice]


class Grid(NamedTuple):
    shape: tuple[int, int]
    project: Callable[[np.ndarray], np.ndarray]  # rows of x and y, to rows of column and row
    read: Callable[[Window], np.ndarray]  # in metres, with NaN for a hole
    unit: float = 1.0  # of the file's own numbers
    datum: Datum | None = None
    fills: Collection[float] = ()  # what the usual fill values come to in metres
    notes: Sequence[str] = ()  # complete once it has been read
    is_unit_stated: bool = True


def degrees(origin: Origin | None, points: np.ndarray) -> np.ndarray:
    """Longitude first, and on the origin's side of the date line."""
    if origin is None:
        raise NeedsOriginError
    lats, lons = np.array([origin.to_geodetic(x, y) for x, y in points.tolist()]).T
    return np.column_stack(((lons - origin.lon + 180.0) % 360.0 - 180.0 + origin.lon, lats))


def named(file: Path, given: Path) -> AbstractContextManager[None]:
    """Puts a file's name in front of its errors, unless it is the one that the user gave."""
    return nullcontext() if file == given else located(file.name)


def cut_out(site: Site, grid: Grid) -> Terrain:
    """What is in reach, or as much of it as memory allows."""
    steps = np.linspace(-1.0, 1.0, 5)
    square, reach = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2), min(site.reach, MAX_REACH)
    while True:
        cells = grid.project(site.depot + reach * square)
        if not np.isfinite(cells).all():
            raise InputError("does not cover the depot")
        low = np.clip(np.floor(cells.min(axis=0)), 0, grid.shape[::-1]).astype(int)
        high = np.clip(np.ceil(cells.max(axis=0)) + 1, 0, grid.shape[::-1]).astype(int)
        if np.prod(high - low) <= MAX_CELLS:
            break
        reach *= 0.8
    if (high - low < 2).any():
        raise InputError("does not cover the depot")
    heights = grid.read((slice(low[1], high[1]), slice(low[0], high[0]))).astype(np.float32)
    _check_range(heights)
    heights[~((heights > _LOWEST) & (heights < _HIGHEST))] = np.nan
    about_depot = np.linalg.lstsq(terms(*square.T), cells - low, rcond=None)[0]
    return Terrain(heights, (_shift(site.depot, reach) @ about_depot).T)


def _check_range(heights: np.ndarray) -> None:
    beyond = heights[(heights >= _HIGHEST) & (heights < _HIGHEST_IN_FEET)]
    if len(np.unique(beyond)) > _MANY:
        raise InputError(
            f"has heights of up to {beyond.max():,.0f} m, which no mountain has; "
            f"give their unit as {setting('terrain_unit')}"
        )


def _shift(depot: tuple[float, float], reach: float) -> np.ndarray:
    """From the terms of (place - depot) / reach, which fit well, to those of the place."""
    x, y, unit = -depot[0] / reach, -depot[1] / reach, 1.0 / reach
    return np.array(
        [
            [1.0, x, y, x * x, x * y, y * y],
            [0.0, unit, 0.0, 2.0 * x * unit, y * unit, 0.0],
            [0.0, 0.0, unit, 0.0, x * unit, 2.0 * y * unit],
            *(unit * unit * np.eye(6)[3:]),
        ]
    )


def sample(site: Site) -> Grid:
    from matplotlib import cbook

    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as data:
        heights, corner = (
            data["elevation"],
            np.array([data["xmin"], max(data["ymin"], data["ymax"])]),
        )
        step = np.array([data["dx"], -data["dy"]])

    def project(points: np.ndarray) -> np.ndarray:
        return (degrees(site.origin, points) - corner) / step - 0.5

    return Grid(heights.shape, project, heights.__getitem__)
