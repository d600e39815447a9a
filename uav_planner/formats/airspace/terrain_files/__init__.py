"""The ground about the depot, from SRTM tiles, GeoTIFFs or text grids. Nothing is downloaded."""

import logging
from dataclasses import replace
from pathlib import Path

from uav_planner.formats import containers
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files import fills, mosaic, raster, srtm
from uav_planner.formats.airspace.terrain_files.elevation import levelled
from uav_planner.formats.airspace.terrain_files.grids import Grid, cut_out, sample
from uav_planner.formats.airspace.terrain_files.stated import TERRAIN_KEYS, Stated
from uav_planner.formats.files import read_start
from uav_planner.model import InputError

__all__ = ["SAMPLE", "TERRAIN_KEYS", "Stated", "with_terrain"]

SAMPLE = "jacksboro"  # matplotlib's sample, in Tennessee, from the US Geological Survey
_log = logging.getLogger(__name__)


def with_terrain(site: Site, path: Path, stated: Stated) -> Site:
    """Raises InputError for terrain that cannot be believed."""
    grid = _grid(path, site, stated)
    terrain, notes = fills.without_fills(cut_out(site, grid), grid, stated, site.depot)
    terrain, doubt = levelled(terrain, site, stated.datum or grid.datum, grid)
    for note in (*grid.notes, *notes):
        _log.warning("%s: %s", path, note)
    return replace(site, terrain=terrain, terrain_doubt=doubt)


def _grid(path: Path, site: Site, stated: Stated) -> Grid:
    if str(path) == SAMPLE:
        return sample(site)
    if path.is_dir():
        files = _files_in(path)
        tiles = [each for each in files if srtm.is_tile(each)]
        others = [each for each in files if raster.has_suffix(each) and not raster.is_mask(each)]
        if others and not any("hgt" in each.name.lower() for each in tiles):
            return mosaic.grid_of(others, path, site, stated)
        if not tiles:
            raise InputError("holds no SRTM tile, GeoTIFF or .asc grid")
        return srtm.grid_of(tiles, path, site, stated)
    if raster.driver_of(start := read_start(path, 100)):
        return mosaic.grid_of([path], path, site, stated)
    containers.refuse_other_format(start, path)
    if not srtm.is_tile(path):
        raise InputError(
            "is not a GeoTIFF, an .asc grid or an SRTM tile with a name such as N47E008.hgt"
            + "; unpack it first" * containers.is_zip(start)
        )
    return srtm.grid_of([*filter(srtm.is_tile, _files_in(path.parent)), path], path, site, stated)


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if _is_plain(each))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _is_plain(path: Path) -> bool:
    return not path.name.startswith(".") and path.is_file()
