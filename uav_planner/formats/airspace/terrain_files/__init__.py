"""The ground about the depot, from SRTM tiles or a GeoTIFF. Nothing is downloaded."""

import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from uav_planner.extras import install_line
from uav_planner.formats import containers
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.coordinates import NeedsOriginError
from uav_planner.formats.files import located, read_bytes, read_start
from uav_planner.model import InputError, Terrain
from uav_planner.model.frames import Origin
from uav_planner.model.terrain import terms

SAMPLE = "jacksboro"  # matplotlib's sample, in Tennessee, from the US Geological Survey
MAX_REACH = 30e3  # m; a quadratic follows a projection to within a metre that far
MAX_CELLS = 25_000_000
_TILE_NAME = re.compile(r"([ns])(\d\d)([ew])(\d{3})", re.IGNORECASE)
_TILE_BYTES = 2 * 3601**2
_TIFF_STARTS = b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"
_LOWEST, _HIGHEST = -500.0, 9000.0  # m; anything else stands for no data
_FEET = re.compile(r"f(ee|oo)?t", re.IGNORECASE)

Projection = Callable[[np.ndarray], np.ndarray]  # rows of x and y, to rows of column and row
Window = tuple[slice, slice]


def read_terrain(path: Path, site: Site) -> Terrain:
    """Tiles that lie beside the one given are used too, and a folder may be given instead."""
    if str(path) == SAMPLE:
        terrain = _sample(site)
    elif path.is_dir() or not read_start(path, 4).startswith(_TIFF_STARTS):
        terrain = _tiles(path, site)
    else:
        terrain = _geotiff(path, site)
    if np.isnan(terrain.height(*site.depot)):
        raise InputError("has no height at the depot")
    return terrain


def _degrees(origin: Origin | None, points: np.ndarray) -> np.ndarray:
    """Longitude first, and on the origin's side of the date line."""
    if origin is None:
        raise NeedsOriginError
    lats, lons = np.array([origin.to_geodetic(x, y) for x, y in points.tolist()]).T
    return np.column_stack(((lons - origin.lon + 180.0) % 360.0 - 180.0 + origin.lon, lats))


def _cut_out(
    site: Site, project: Projection, shape: tuple[int, int], read: Callable[[Window], np.ndarray]
) -> Terrain:
    """What is in reach, or as much of it as memory allows. `shape` is the whole grid's."""
    steps = np.linspace(-1.0, 1.0, 5)
    square, reach = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2), min(site.reach, MAX_REACH)
    while True:
        cells = project(site.depot + reach * square)
        if not np.isfinite(cells).all():
            raise InputError("does not cover the depot")
        low = np.clip(np.floor(cells.min(axis=0)), 0, shape[::-1]).astype(int)
        high = np.clip(np.ceil(cells.max(axis=0)) + 1, 0, shape[::-1]).astype(int)
        if np.prod(high - low) <= MAX_CELLS:
            break
        reach *= 0.8
    if (high - low < 2).any():
        raise InputError("does not cover the depot")
    heights = read((slice(low[1], high[1]), slice(low[0], high[0]))).astype(np.float32)
    heights[~((heights > _LOWEST) & (heights < _HIGHEST))] = np.nan
    about_depot = np.linalg.lstsq(terms(*square.T), cells - low, rcond=None)[0]
    return Terrain(heights, (_shift(site.depot, reach) @ about_depot).T)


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


def _sample(site: Site) -> Terrain:
    from matplotlib import cbook

    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as data:
        heights, corner = (
            data["elevation"],
            np.array([data["xmin"], max(data["ymin"], data["ymax"])]),
        )
        step = np.array([data["dx"], -data["dy"]])

    def project(points: np.ndarray) -> np.ndarray:
        return (_degrees(site.origin, points) - corner) / step - 0.5

    return _cut_out(site, project, heights.shape, heights.__getitem__)


def _corner_of(path: Path) -> tuple[int, int] | None:
    """The longitude and latitude of a tile's south-west corner."""
    match = _TILE_NAME.match(path.name)
    if not (match and path.name.lower().endswith((".hgt", ".zip"))):
        return None
    lat, lon = int(match[2]), int(match[4])
    return -lon if match[3] in "wW" else lon, -lat if match[1] in "sS" else lat


def _tile(path: Path) -> np.ndarray:
    data = read_bytes(path, _TILE_BYTES)
    if containers.is_zip(data):
        archive = containers.open_zip(data)
        members = [each for each in archive.infolist() if each.filename.lower().endswith(".hgt")]
        if not members:
            raise InputError("holds no .hgt tile")
        data = containers.unpacked(archive, max(members, key=lambda m: m.file_size), _TILE_BYTES)
    side = math.isqrt(len(data) // 2)
    if side not in (1201, 3601) or len(data) != 2 * side * side:
        raise InputError("is not a whole SRTM tile, of 1201 or 3601 heights each way")
    return np.frombuffer(data, ">i2").reshape(side, side)


def _tiles(path: Path, site: Site) -> Terrain:
    folder, own = (path, None) if path.is_dir() else (path.parent, _corner_of(path))
    if not (own or path.is_dir()):
        raise InputError("is neither a GeoTIFF nor an SRTM tile with a name such as N47E008.hgt")
    try:
        files = {_corner_of(each): each for each in sorted(folder.iterdir(), reverse=True)}
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    files[own] = path
    lon, lat = map(math.floor, _degrees(site.origin, np.array([site.depot]))[0])
    if (lon, lat) not in files:
        name = f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}"
        raise InputError(f"does not cover the depot, which is on the tile {name}")
    size = len(_named_tile(files[lon, lat], path)) - 1

    # The grid is that of nine tiles, with the depot's in the middle.
    def project(points: np.ndarray) -> np.ndarray:
        return (_degrees(site.origin, points) - (lon - 1, lat + 2)) * (size, -size)

    def read(window: Window) -> np.ndarray:
        rows, columns = (np.arange(part.start, part.stop) for part in window)
        heights = np.full((len(rows), len(columns)), np.nan, np.float32)
        for down, across in np.ndindex(3, 3):
            own_rows, own_columns = rows - down * size, columns - across * size
            tall, wide = ((own >= 0) & (own <= size) for own in (own_rows, own_columns))
            file = files.get(((lon + across + 179) % 360 - 180, lat + 1 - down))
            if file and tall.any() and wide.any():
                tile = _named_tile(file, path)
                if len(tile) != size + 1:
                    raise InputError(f"{file.name}: has another resolution than the depot's tile")
                heights[np.ix_(tall, wide)] = tile[np.ix_(own_rows[tall], own_columns[wide])]
        return heights

    return _cut_out(site, project, (3 * size + 1, 3 * size + 1), read)


def _named_tile(file: Path, given: Path) -> np.ndarray:
    if file == given:
        return _tile(file)
    with located(file.name):
        return _tile(file)


def _geotiff(path: Path, site: Site) -> Terrain:
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
    except ImportError:
        line = install_line("rasterio", "python3-rasterio")
        raise InputError(f"a GeoTIFF needs rasterio: {line}") from None
    try:
        with warnings.catch_warnings(), rasterio.Env(PROJ_NETWORK="OFF"):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as dataset:
                return _from_dataset(dataset, site)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
        raise InputError(f"cannot be read as a GeoTIFF: {str(error)[:200]}") from None


def _from_dataset(dataset: Any, site: Site) -> Terrain:
    from rasterio import warp, windows

    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError("is a picture, not a grid of heights")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError("does not say where it lies")
    if site.origin and not dataset.crs:
        raise InputError("does not name its projection")
    to_pixel = np.array(~dataset.transform).reshape(3, 3)[:2]
    pixel = to_pixel @ (*site.depot, 1.0)
    # With no origin, the scenario's x and y may be in the file's own projection.
    is_ours = (pixel > 0).all() and (pixel < dataset.shape[::-1]).all()
    is_ours = is_ours and (not dataset.crs or dataset.crs.linear_units in ("metre", "meter"))

    def project(points: np.ndarray) -> np.ndarray:
        if site.origin or not is_ours:
            lons, lats = _degrees(site.origin, points).T
            points = np.transpose(warp.transform("EPSG:4326", dataset.crs, lons, lats))
        return points @ to_pixel[:, :2].T + to_pixel[:, 2] - 0.5

    def read(window: Window) -> np.ndarray:
        values = dataset.read(1, window=windows.Window.from_slices(*window), masked=True)
        unit = 0.3048 if _FEET.search(dataset.units[0] or "") else 1.0
        heights = values.astype(np.float32).filled(np.nan)
        return unit * (heights * dataset.scales[0] + dataset.offsets[0])

    return _cut_out(site, project, dataset.shape, read)
