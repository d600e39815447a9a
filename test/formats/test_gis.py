"""Shapefiles and GeoPackages, as zones, fences and sites."""

import sqlite3
import sys
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapely
from support.maps import FIELD, SITE, SQUARE, archive_of, assert_is, lon_lat

from uav_planner.formats import load_scenario
from uav_planner.model import InputError

raw = pytest.importorskip("pyogrio.raw")

DEPOT = 47.0, 8.0


def write(path, shapes, *, crs="EPSG:2056", layer=None, **columns):
    """Each shape is a list of places about the depot: one for a point, or a polygon's."""
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    rings = [[project(*place) for place in lon_lat(shape)] for shape in shapes]
    drawn = [shapely.Polygon(ring) if len(ring) > 2 else shapely.Point(ring[0]) for ring in rings]
    cells = [np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()]
    options = {"crs": crs, "layer": layer, "geometry_type": drawn[0].geom_type}
    raw.write(str(path), shapely.to_wkb(drawn), cells, list(columns), **options)
    return path


def zipped(folder):
    files = {f"data/{file.name}": file.read_bytes() for file in folder.glob("layer*.*")}
    (archive := folder / "all.zip").write_bytes(archive_of(files))
    return archive


@pytest.fixture
def place(load):
    return lambda **files: load(SITE % "", "site.yaml", **files)


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_zones_a_fence_and_sites(place, tmp_path, suffix, is_zipped):
    def file_of(shapes, **columns):
        path = write(tmp_path / f"layer{suffix}", shapes, **columns)
        return zipped(tmp_path) if is_zipped else path

    file = file_of([SQUARE], name=["Schüler"], floor=[100], ceiling=[400.0], unit=["ft"])
    (zone,) = place(zones=[file]).zones
    assert_is(zone, SQUARE)
    assert (zone.id, zone.floor, zone.ceiling) == ("Schüler", 30.48, 121.92)
    assert_is(place(fence=file_of([FIELD], name=["field"])).fence[0], FIELD)

    file = file_of([[(90, 40)], [(-60, 200)]], name=["pump", "well"], deadline=[90, np.nan])
    pump, well = load_scenario(file, depot=DEPOT).requests
    assert (pump.x, pump.y, pump.deadline) == pytest.approx((90, 40, 90), abs=0.02)
    assert (well.id, well.deadline) == ("well", float("inf"))


@pytest.mark.filterwarnings("ignore:Normalized")
def test_keys_that_a_shapefile_has_cut_short(place, tmp_path):
    limits = {"lowerLimit": [100], "lowerVerticalReference": ["AGL"], "uomDimensions": ["FT"]}
    (zone,) = place(zones=[write(tmp_path / "a.shp", [SQUARE], **limits)]).zones
    assert zone.floor == 30.48
    sites = write(tmp_path / "b.shp", [[(90, 40)]], service_time=[12])
    assert load_scenario(sites, depot=DEPOT).requests[0].service_time == 12


def test_every_layer_is_read_in_its_own_projection(place, tmp_path):
    write(file := tmp_path / "a.gpkg", [SQUARE], layer="schools")
    write(file, [[(0, 300)]], layer="masts", crs="EPSG:32632", radius=[25])
    write(tmp_path / "layer1.shp", [SQUARE], crs="EPSG:4326")
    write(tmp_path / "layer2.shp", [[(0, 300)]], radius=[25])
    for given in (file, zipped(tmp_path)):
        school, mast = sorted(place(zones=[given]).zones, key=lambda zone: zone.radius)
        assert_is(school, SQUARE)
        assert (mast.x, mast.y, mast.radius) == pytest.approx((0, 300, 25), abs=0.02)


@pytest.mark.parametrize(
    ("suffix", "keep", "error"),
    [
        (".shp", 0.7, r"its \.shp file is cut short"),
        (".dbf", 0.7, r"its \.dbf file is cut short"),
        (".dbf", None, r"its \.dbf is not beside it"),
        (".prj", None, "does not name their projection"),
        (".prj", 0.3, "cannot be read|does not name a projection"),
        (".gpkg", 0.5, "is not a whole GeoPackage"),
    ],
)
def test_a_part_that_is_missing_or_cut_short_is_refused(place, tmp_path, suffix, keep, error):
    file = tmp_path / ("a.gpkg" if suffix == ".gpkg" else "a.shp")
    part = write(file, [SQUARE] * 3, name=["a", "b", "c"]).with_suffix(suffix)
    data = part.read_bytes()
    part.unlink() if keep is None else part.write_bytes(data[: int(keep * len(data))])
    with pytest.raises(InputError, match=error):
        place(zones=[file])


def test_a_file_that_points_to_another_is_not_followed(place, tmp_path):
    other = write(tmp_path / "other.shp", [SQUARE])
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    for name in ("a.vrt", "a.shp", "a.gpkg"):
        (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
        with pytest.raises(InputError, match=r"not KML|is not a (shapefile|GeoPackage)"):
            place(zones=[tmp_path / name])
    with closing(sqlite3.connect(write(tmp_path / "b.gpkg", [SQUARE]))) as database:
        database.executescript("ALTER TABLE b RENAME TO c; CREATE VIEW b AS SELECT * FROM c")
    with pytest.raises(InputError, match="its layer 'b' is a view or points to another file"):
        place(zones=[tmp_path / "b.gpkg"])


def test_the_library_is_named_if_it_is_missing(place, tmp_path, monkeypatch):
    file = write(tmp_path / "a.gpkg", [SQUARE])
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"needs pyogrio: .*pip install .*pyogrio"):
        place(zones=[file])
