"""Compares the terrain with the depot's elevation, which is the one check of its unit and datum."""

from dataclasses import replace

import numpy as np

from uav_planner.formats.airspace.measures import DOUBT, FOOT, Datum
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files.grids import Grid
from uav_planner.formats.airspace.terrain_files.stated import setting
from uav_planner.model import InputError, Terrain

_TOLERANCE = 20.0  # m; SRTM and a satellite fix may each be out by about half of this
_EXACT = 2.0  # m


def levelled(
    terrain: Terrain, site: Site, datum: Datum | None, grid: Grid
) -> tuple[Terrain, float]:
    """In metres above sea level, and by how much those may be out. Raises InputError."""
    ground, elevation = float(terrain.height(*site.depot)), site.elevation
    if np.isnan(ground):
        raise InputError("has no height at the depot")
    doubt = DOUBT[datum or Datum.SEA]
    if elevation is None:
        return terrain, doubt
    around = terrain.heights[terrain.window(*site.depot, terrain.spacing / 2.0)]
    tolerance = _TOLERANCE + float(np.nanmax(np.abs(around - ground)))
    if grid.unit != 1.0 and not grid.is_unit_stated:  # on low land both units are within that
        tolerance = min(tolerance, max(2.0 * abs(ground / grid.unit - elevation), _EXACT))
    if abs(ground - elevation) > tolerance + doubt:
        raise InputError(
            f"has the ground at the depot at {ground:,.0f} m, but the depot's elevation is "
            f"{elevation:,.0f} m; {_cure(ground, elevation, grid.unit, tolerance)}"
        )
    if datum is Datum.ELLIPSOID:
        return replace(terrain, heights=terrain.heights + (elevation - ground)), 0.0
    return terrain, abs(ground - elevation)


def _cure(ground: float, elevation: float, unit: float, tolerance: float) -> str:
    cures = []
    for name, other in (("ft", FOOT), ("m", 1.0)):
        if abs(ground / unit * other - elevation) < tolerance:
            cures.append(f"if its heights are in {name}, give that as {setting('terrain_unit')}")
    if abs(ground - elevation) < DOUBT[Datum.ELLIPSOID] + tolerance:
        cures.append(f"if they are above the ellipsoid, give that as {setting('terrain_datum')}")
    return "; ".join([*cures, f"{'otherwise ' * bool(cures)}correct the elevation"])
