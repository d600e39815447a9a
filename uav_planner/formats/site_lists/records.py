"""Turns what any reader found into named entries, like the requests of a scenario."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from uav_planner.formats import coordinates
from uav_planner.formats.files import located
from uav_planner.formats.site_lists.columns import Columns
from uav_planner.model import InputError
from uav_planner.model.problem import Vector

Entry = tuple[str, dict[str, Any]]  # where it stands in the file, and its values

_log = logging.getLogger(__name__)


class Feature(NamedTuple):
    """Something on a map. One that is not a point has no points."""

    place: str
    points: Sequence[Vector]  # x or longitude first
    properties: dict[str, str]
    fallback_id: str = ""


def feature_entries(features: Sequence[Feature], source: object, crs: str | None) -> list[Entry]:
    sites = [feature for feature in features if feature.points]
    titles = list(dict.fromkeys(title for feature in sites for title in feature.properties))
    columns, entries = Columns(titles, source, placed=True), []
    for feature in features:
        with located(feature.place):
            cells = [feature.properties.get(title, "").strip() for title in titles]
            values = columns.values(cells, ".") if feature.points else {}
            columns.refuse_misspelt_keys(cells, values)
        if feature.fallback_id:
            values.setdefault("id", feature.fallback_id)
        entries.append((feature.place, values | {"points": feature.points}))
    return finished(entries, columns, source, crs)


def finished(
    entries: Sequence[Entry], columns: Columns, source: object, crs: str | None
) -> list[Entry]:
    """With one position and one id each. `crs` is the projection that the file states."""
    sites, shapes = [], []
    for place, values in entries:
        if not values.get("points", True):
            shapes.append(place)
            continue
        with located(place):
            sites += [(place, each) for each in _positioned(values, values.pop("crs", crs))]
    if not sites:
        only = ", only lines or areas; a site must be a Point" if shapes else ""
        raise InputError(f"has no sites{only}; list at least one")
    if shapes:
        _log.warning(
            "%s: skipped %d lines or polygons, the first at %s; only points are sites",
            source,
            len(shapes),
            shapes[0],
        )
    _name(sites, source, may_repeat=not columns.has_unique_ids)
    columns.give_notes()
    return sites


def _positioned(values: dict[str, Any], crs: str | None) -> list[dict[str, Any]]:
    points = values.pop("points", None)
    if {"lat", "lon"} <= values.keys():
        return [{key: value for key, value in values.items() if key not in ("x", "y")}]
    if points is None and crs and {"x", "y"} <= values.keys():
        points = [(values.pop("x"), values.pop("y"))]
    if points is None:
        return [values]
    sites = []
    for number, (x, y) in enumerate(points, 1):
        lat, lon = (
            coordinates.unprojected(x, y, crs, in_metres="x_has_unit" in values) if crs else (y, x)
        )
        if not crs and max(abs(x), abs(y)) > 360.0:
            raise InputError(f"{x:g}, {y:g} is not in degrees; name its projection with --crs")
        site = {key: value for key, value in values.items() if key not in ("x", "y")}
        site |= {"lat": lat, "lon": lon}
        if len(points) > 1 and "id" in site:
            site["id"] += f" {number}"
        sites.append(site)
    return sites


def _name(sites: Sequence[Entry], source: object, *, may_repeat: bool) -> None:
    for _, values in sites:
        if "id" in values:  # a cell's text may be wrapped
            values["id"] = re.sub(r"\s*[\t-\r\x85\u2028]\s*", " ", values["id"]).strip()
    has_depot = any(values.get("id", "").lower() == "depot" for _, values in sites)
    for _, values in sites:
        if values.pop("is_called_depot", False) and not has_depot:
            values["id"] = "depot"
    counts = Counter(values.get("id", "") for _, values in sites)
    taken, numbered = set(counts), 0
    for number, (_, values) in enumerate(sites, 1):
        name = values.get("id", "")
        if not name or (may_repeat and counts[name] > 1 and name.lower() != "depot"):
            name = f"{name} {number}".lstrip()
            while name in taken:
                name += "'"
            values["id"], numbered = name, numbered + 1
            taken.add(name)
    if numbered:
        _log.warning("%s: numbered %d sites that have no name of their own", source, numbered)
