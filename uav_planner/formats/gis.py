"""Shapefiles and GeoPackages, read by GDAL into features like those of GeoJSON.

GDAL is shown only a copy, in a folder of its own, so that it finds nothing else to follow.
"""

import math
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import ZipFile

from uav_planner.extras import install_line
from uav_planner.formats import containers
from uav_planner.formats.files import files_beside, located, read_bytes
from uav_planner.model import InputError

SHAPEFILE_KEY = 10  # letters, to which a shapefile cuts every key
_SHAPEFILE, _SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_AGAIN = "copy or download it again"


class Layer(NamedTuple):
    name: str
    features: list[dict[str, Any]]  # each has a geometry and properties
    crs: str | None


def is_gis(start: bytes, path: Path) -> bool:
    return start.startswith((_SHAPEFILE, _SQLITE)) or path.suffix.lower() in (".shp", ".gpkg")


def read_file(path: Path, max_bytes: int) -> list[Layer]:
    data = read_bytes(path, max_bytes)
    if data.startswith(_SQLITE) or path.suffix.lower() == ".gpkg":
        journal = path.with_name(f"{path.name}-wal")  # the edits of a program that has it open
        edits = {".gpkg-wal": read_bytes(journal, max_bytes)} if journal.is_file() else {}
        return _geopackage({".gpkg": data} | edits)
    beside = files_beside(path, _PARTS)
    parts = {suffix: read_bytes(file, max_bytes) for suffix, file in beside.items()}
    return _shapefile({".shp": data} | parts, path.stem)


def read_archive(archive: ZipFile, max_bytes: int) -> list[Layer]:
    """None if it holds neither kind."""
    layers = []
    for member in containers.members_of(archive, ".shp", ".gpkg"):
        name = PurePosixPath(member.filename)
        with located(member.filename):
            if name.suffix.lower() == ".gpkg":
                data = containers.unpacked(archive, member, max_bytes)
                layers += _geopackage({".gpkg": data})
                continue
            parts = {
                each.filename[-4:].lower(): containers.unpacked(archive, each, max_bytes)
                for each in containers.members_of(archive, *_PARTS)
                if each.filename[:-4].lower() == member.filename[:-4].lower()
            }
            layers += _shapefile(parts, name.stem)
    return layers


def _shapefile(parts: Mapping[str, bytes], name: str) -> list[Layer]:
    """GDAL would pass over what is missing from a file that is cut short."""
    if not parts[".shp"].startswith(_SHAPEFILE):
        raise InputError("is not a shapefile")
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(f"a shapefile has several files, and its {suffix} is not beside it")
        if len(parts[suffix]) < _stated_size(parts[suffix], suffix):
            raise InputError(f"its {suffix} file is cut short; {_AGAIN}")
    if struct.unpack_from("<I", parts[".dbf"], 4)[0] != (len(parts[".shx"]) - 100) // 8:
        raise InputError("its .shx and .dbf files do not belong together")
    (layer,) = _layers(parts, ".shp")
    if layer.crs is None and parts.get(".prj", b"").strip():
        raise InputError("its .prj file does not name a projection that is known")
    return [layer._replace(name=name)]


def _stated_size(data: bytes, suffix: str) -> float:
    if len(data) < 32:
        return math.inf
    if suffix != ".dbf":
        return max(2 * int(struct.unpack_from(">I", data, 24)[0]), 100)
    rows, header, width = struct.unpack_from("<IHH", data, 4)
    return int(header + rows * width)


def _geopackage(parts: Mapping[str, bytes]) -> list[Layer]:
    if not parts[".gpkg"].startswith(_SQLITE):
        raise InputError("is not a GeoPackage")
    return _layers(parts, ".gpkg")


def _check_database(file: Path) -> None:
    try:
        with closing(sqlite3.connect(file)) as database:
            schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master")
            # These may read other files, or compute without end.
            computed = {
                str(name).lower()
                for name, kind, page, sql in schema.fetchall()
                if kind == "view" or (kind == "table" and not page and not _is_index(name, sql))
            }
            if not any(name.startswith("gpkg_") for name in computed):
                listed = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
                computed &= {str(name).lower() for (name,) in listed}
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"is not a whole GeoPackage ({str(error)[:100]}); {_AGAIN}") from None
    if computed:
        raise InputError(
            f"its layer {min(computed)[:60]!r} is a view or points to another file, which is not "
            "followed; export that layer to a file of its own"
        )


def _is_index(name: str, sql: str) -> bool:
    return str(name).startswith("rtree_") and " using rtree(" in str(sql).lower()


def _layers(parts: Mapping[str, bytes], suffix: str) -> list[Layer]:
    try:
        import pyogrio
    except ImportError:
        line = install_line("pyogrio")
        raise InputError(f"a shapefile or a GeoPackage needs pyogrio: {line}") from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for each, data in parts.items():
            Path(folder, f"layer{each}").write_bytes(data)
        file = Path(folder, f"layer{suffix}")
        if suffix == ".gpkg":
            _check_database(file)
        try:
            listed = pyogrio.list_layers(file).tolist()
            layers = [_layer(file, name) for name, kind in listed if kind or suffix == ".shp"]
        except InputError:
            raise
        except Exception as error:  # GDAL's and GEOS's have no common class
            reason = str(error).replace(f"{folder}/", "")[:200]
            raise InputError(f"cannot be read: {reason}") from None
    if not layers:
        raise InputError("has no layer of points, lines or polygons")
    return layers


def _layer(file: Path, name: str) -> Layer:
    import shapely
    from pyogrio import raw

    meta, _, shapes, columns = raw.read(file, layer=name, force_2d=True, datetime_as_string=True)
    titles, features = meta["fields"].tolist(), []
    rows = zip(shapely.from_wkb(shapes), *(column.tolist() for column in columns), strict=True)
    for shape, *cells in rows:
        values = [None if cell != cell else cell for cell in cells]  # NaN stands for no value
        geometry = None if shape is None else shape.__geo_interface__
        features.append(
            {"geometry": geometry, "properties": dict(zip(titles, values, strict=True))}
        )
    is_undefined = not meta["crs"] or "undefined" in meta["crs"][:40].lower()
    return Layer(name, features, None if is_undefined else meta["crs"])
