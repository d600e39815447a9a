"""Tiles in the format of SRTM and NASADEM, zipped or not."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uav_planner.formats import containers
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files.fills import USUAL_FILLS
from uav_planner.formats.airspace.terrain_files.grids import Grid, Window, degrees, named
from uav_planner.formats.airspace.terrain_files.stated import Stated
from uav_planner.formats.files import read_bytes
from uav_planner.model import InputError

_NAME = re.compile(r"(?<![a-z])([ns])(\d\d)([ew])(\d{3})", re.IGNORECASE)
_VOID = -32768
_TILE_BYTES = 2 * 3601**2
_ARCHIVE_BYTES = 3 * _TILE_BYTES  # NASADEM's also hold each height's source, and a mask of water


def is_tile(path: Path) -> bool:
    return bool(_NAME.search(path.name)) and path.name.lower().endswith((".hgt", ".zip"))


def _corner_of(path: Path) -> tuple[int, int]:
    """The longitude and latitude of a tile's south-west corner."""
    north, lat, east, lon = _NAME.findall(path.name.lower())[0]
    return int(lon) * (1 if east == "e" else -1), int(lat) * (1 if north == "n" else -1)


def _tile(path: Path) -> np.ndarray:
    data = read_bytes(path, _TILE_BYTES)
    if containers.is_zip(data):
        archive = containers.open_zip(data, _ARCHIVE_BYTES)
        if not (members := containers.members_of(archive, ".hgt")):
            raise InputError("holds no .hgt tile; unpack it first")
        if len(members) > 1:
            raise InputError("holds several tiles; unpack it, and give their folder")
        data = containers.unpacked(archive, members[0], _TILE_BYTES)
    side = math.isqrt(len(data) // 2)
    if side not in (1201, 3601) or len(data) != 2 * side * side:
        raise InputError(
            "is not a whole SRTM tile, of 1201 or 3601 heights each way; download it again"
        )
    return np.frombuffer(data, ">i2").reshape(side, side)


def grid_of(tiles: Sequence[Path], given: Path, site: Site, stated: Stated) -> Grid:
    """The grid of nine tiles, with the depot's in the middle."""
    # A tile's other products have its name too, but not "hgt". The last of each name counts.
    ranked = sorted(tiles, key=lambda tile: (tile == given, "hgt" in tile.name.lower()))
    files, unit = {_corner_of(each): each for each in ranked}, stated.unit or 1.0
    lon, lat = map(math.floor, degrees(site.origin, np.array([site.depot]))[0])
    if (lon, lat) not in files:
        name = f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}"
        raise InputError(f"does not cover the depot, which is on the tile {name}")
    home = _named_tile(files[lon, lat], given)
    size = len(home) - 1

    def project(points: np.ndarray) -> np.ndarray:
        return (degrees(site.origin, points) - (lon - 1, lat + 2)) * (size, -size)

    def read(window: Window) -> np.ndarray:
        rows, columns = (np.arange(part.start, part.stop) for part in window)
        heights = np.full((len(rows), len(columns)), np.nan, np.float32)
        for down, across in np.ndindex(3, 3):
            own_rows, own_columns = rows - down * size, columns - across * size
            tall, wide = ((own >= 0) & (own <= size) for own in (own_rows, own_columns))
            file = files.get(((lon + across + 179) % 360 - 180, lat + 1 - down))
            if file and tall.any() and wide.any():
                tile = home if file == files[lon, lat] else _named_tile(file, given)
                if len(tile) != size + 1:
                    raise InputError(f"{file.name}: has another resolution than the depot's tile")
                heights[np.ix_(tall, wide)] = tile[np.ix_(own_rows[tall], own_columns[wide])]
        heights[(heights == _VOID) | (heights == stated.nodata)] = np.nan
        return unit * heights

    fills = [unit * fill for fill in USUAL_FILLS]
    return Grid((3 * size + 1, 3 * size + 1), project, read, unit, fills=fills)


def _named_tile(file: Path, given: Path) -> np.ndarray:
    with named(file, given):
        return _tile(file)
