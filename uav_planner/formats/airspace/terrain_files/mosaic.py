"""GeoTIFFs and text grids, one or a folder of them, on the grid of the one under the depot."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_planner.formats import containers, coordinates
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files import raster
from uav_planner.formats.airspace.terrain_files.fills import USUAL_FILLS
from uav_planner.formats.airspace.terrain_files.grids import MAX_CELLS, Grid, Window, degrees, named
from uav_planner.formats.airspace.terrain_files.stated import Stated, setting
from uav_planner.model import InputError

_AGREEMENT = 5.0  # m, between two files in nine of ten of the places that both have
_METRES_PER_DEGREE = 111e3
_ALIGNED = 0.01  # cells
_ANY_PLANE = "EPSG:3857"  # for files that all name none


class _Tile(NamedTuple):
    path: Path
    shape: tuple[int, int]
    transform: Any  # from column and row to its projection
    crs: str | None
    scale: raster.Scale

    @property
    def spacing(self) -> float:
        """In metres, roughly."""
        return float(self.level_unit * abs(self.transform.determinant) ** 0.5)

    @property
    def level_unit(self) -> float:
        return (coordinates.level_unit(self.crs) or _METRES_PER_DEGREE) if self.crs else 1.0

    def cells(self, points: np.ndarray, crs: str | None) -> np.ndarray:
        """Column and row from its corner, for rows of x and y in another projection."""
        if crs and self.crs and crs != self.crs:
            points = np.column_stack(coordinates.transformer(crs, self.crs)(*points.T))
        with np.errstate(all="ignore"):
            return np.column_stack(_applied(~self.transform, *points.T))

    def outline(self, other: "_Tile", window: Window | None = None) -> np.ndarray:
        """The least and the most column and row in `other` of it, or of a part of it."""
        rows, columns = window or (slice(0, size) for size in self.shape)
        places = np.meshgrid(*(np.linspace(part.start, part.stop, 9) for part in (columns, rows)))
        points = np.column_stack(_applied(self.transform, *map(np.ravel, places)))
        cells = other.cells(points, self.crs)
        return np.array([cells.min(axis=0), cells.max(axis=0)])


def _applied(transform: Any, x: Any, y: Any) -> tuple[Any, Any]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def grid_of(files: Sequence[Path], given: Path, site: Site, stated: Stated) -> Grid:
    """`given` is their folder, or the one file."""
    if len(files) > containers.MAX_MEMBERS:
        raise InputError(f"holds more than the limit of {containers.MAX_MEMBERS} files")
    notes: list[str] = []
    tiles = []
    for file in files:
        with _unless_a_picture(file, given, notes):
            tiles.append(_tile(file, site, stated))
    if not tiles:
        raise InputError(f"holds no grid of heights: {notes[0]}")
    tiles.sort(key=lambda tile: tile.spacing)  # where they overlap, the finest counts
    home = _under_depot(tiles, site)
    if any(tile.scale.datum != home.scale.datum for tile in tiles) and not stated.datum:
        raise InputError("its files count their heights from different datums; give only one kind")
    outlines = {tile.path: tile.outline(home) for tile in tiles}
    tiles = [tile for tile in tiles if np.abs(outlines[tile.path]).max() < 1e9]
    corners = np.round([outlines[tile.path] for tile in tiles]).astype(int).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    is_checked = site.elevation is not None
    whole = home._replace(transform=_moved(home.transform, *low))

    def project(points: np.ndarray) -> np.ndarray:
        if site.origin:
            return whole.cells(degrees(site.origin, points), "EPSG:4326") - 0.5
        return whole.cells(points, None) - 0.5

    def read(window: Window) -> np.ndarray:
        rows, columns = window
        part = whole._replace(
            shape=(rows.stop - rows.start, columns.stop - columns.start),
            transform=_moved(whole.transform, columns.start, rows.start),
        )
        heights = np.full(part.shape, np.nan, np.float32)
        for tile in tiles:
            with _unless_a_picture(tile.path, given, notes):
                _paste(tile, part, heights, stated, is_checked)
        return heights

    # In degrees it is metres as a rule, and the depot's elevation checks that.
    if home.scale.note and not (is_checked and home.scale.unit == 1.0):
        notes.append(home.scale.note)
    fills = {tile.scale.metres(fill) for tile in tiles for fill in USUAL_FILLS}
    shape = int(high[1] - low[1]), int(high[0] - low[0])
    return Grid(
        shape, project, read, home.scale.unit, home.scale.datum, fills, notes, home.scale.is_stated
    )


def _moved(transform: Any, column: int, row: int) -> Any:
    x, y = _applied(transform, column, row)
    return type(transform)(transform.a, transform.b, x, transform.d, transform.e, y)


@contextmanager
def _unless_a_picture(file: Path, given: Path, notes: list[str]) -> Iterator[None]:
    """A folder of heights often has their picture too."""
    try:
        with named(file, given):
            yield
    except raster.PictureError as error:
        if file == given:
            raise
        notes.append(f"skipped: {error}")


def _tile(path: Path, site: Site, stated: Stated) -> _Tile:
    with raster.opened(path) as dataset:
        raster.refuse_picture(dataset, path, stated)
        if dataset.transform.is_identity or not 0.0 < abs(dataset.transform.determinant) < np.inf:
            raise InputError("does not say where it lies")
        crs = raster.crs_of(dataset, path)
        if site.origin and not crs:
            raise InputError("does not name its projection; put its .prj file beside it")
        scale = raster.scale_of(dataset, path, stated)
        return _Tile(path, dataset.shape, dataset.transform, crs, scale)


def _under_depot(tiles: Sequence[_Tile], site: Site) -> _Tile:
    place, crs = np.array([site.depot]), None
    if site.origin:
        place, crs = degrees(site.origin, place), "EPSG:4326"
    for tile in tiles:
        cell = tile.cells(place, crs)[0]
        # With no origin, the scenario's x and y may be in the file's own projection.
        is_comparable = crs or tile.level_unit == 1.0
        if is_comparable and (cell >= 0).all() and (cell <= tile.shape[::-1]).all():
            return tile
    raise InputError("does not cover the depot") if site.origin else coordinates.NeedsOriginError()


def _within(outline: np.ndarray, shape: tuple[int, int]) -> Window | None:
    if not np.isfinite(outline).all():
        return None
    low = np.clip(np.floor(outline[0] + _ALIGNED), 0, shape[::-1]).astype(int).tolist()
    high = np.clip(np.ceil(outline[1] - _ALIGNED), 0, shape[::-1]).astype(int).tolist()
    window = slice(low[1], high[1]), slice(low[0], high[0])
    return window if low[0] < high[0] and low[1] < high[1] else None


def _paste(tile: _Tile, part: _Tile, heights: np.ndarray, stated: Stated, is_checked: bool) -> None:
    """Adds a tile's heights to those of `part`."""
    target = _within(tile.outline(part), part.shape)
    if not (target and (source := _within(part.outline(tile, target), tile.shape))):
        return
    own, before = _heights(tile, source, stated, is_checked), heights[target]
    corners = [[target[1].start, target[0].start], [target[1].stop, target[0].stop]]
    is_aligned = np.abs(tile.outline(part, source) - corners).max() < _ALIGNED
    if not (is_aligned and own.shape == before.shape):
        own = _resampled(own, tile, source, part, target)
    # Where tiles only meet, a cell on their seam has a share of each.
    shared = np.abs(own - before)[1:-1, 1:-1]
    tolerance = _AGREEMENT + (0.0 if is_aligned else tile.spacing)
    if (shared > tolerance).sum() > 0.1 * (shared >= 0.0).sum():
        raise InputError(
            "disagrees with another file of the same ground; keep only one of them or, "
            f"if one has a fill value there, give that as {setting('terrain_nodata')}"
        )
    # The finer file counts, unless the other has a building there.
    heights[target] = np.where(np.isnan(before) | (own > before + tolerance), own, before)


def _heights(tile: _Tile, window: Window, stated: Stated, is_checked: bool) -> np.ndarray:
    bounds = tuple((part.start, part.stop) for part in window)
    if np.prod(np.diff(bounds)) > 2 * MAX_CELLS:
        raise InputError("is far finer than the file under the depot; keep only one kind")
    with raster.opened(tile.path) as dataset:
        numbers, is_bytes = raster.values_in(dataset, bounds), dataset.dtypes[0] == "uint8"
    with np.errstate(all="ignore"):
        numbers[numbers == np.float32(np.nan if stated.nodata is None else stated.nodata)] = np.nan
        if not tile.scale.is_stated:
            raster.refuse_shades(numbers, tile.spacing, is_bytes=is_bytes, is_checked=is_checked)
        return tile.scale.metres(numbers).astype(np.float32)


def _resampled(own: np.ndarray, tile: _Tile, source: Window, part: _Tile, target: Window) -> Any:
    """Each cell takes the highest of those that it overlaps, so that no peak is shaved."""
    from rasterio import warp

    heights = np.full([each.stop - each.start for each in target], np.nan, np.float32)
    warp.reproject(
        own,
        heights,
        src_transform=_moved(tile.transform, source[1].start, source[0].start),
        dst_transform=_moved(part.transform, target[1].start, target[0].start),
        src_crs=tile.crs or _ANY_PLANE,
        dst_crs=part.crs or _ANY_PLANE,
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=warp.Resampling.max,
    )
    return heights
