"""Terrain from SRTM tiles and GeoTIFFs."""

import json
import sys
import zipfile

import numpy as np
import pyproj
import pytest

from uav_planner.model import InputError

POINTS = np.array([(0, 0), (900, 30), (-700, 850), (40, -2000), (-3000, -3000)])


def site(terrain, lat=47.5, lon=8.5):
    return f"depot: {{lat: {lat}, lon: {lon}}}\nrequests: []\nterrain: {terrain}"


def truth(lat, lon):
    """It rises to the north and the east, at different rates."""
    return 1000 + 1200 * (abs(lat) % 10 - 7.5) + 2400 * (abs(lon) - 8.5)


def write_tile(path, south=47, west=8):
    lats, lons = south + np.linspace(1, 0, 1201)[:, None], west + np.linspace(0, 1, 1201)
    path.write_bytes(np.round(truth(lats, lons)).astype(">i2").tobytes())


def assert_true(scenario):
    expected = [truth(*scenario.origin.to_geodetic(x, y)) for x, y in POINTS]
    assert scenario.terrain.height(*POINTS.T) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("name", ["N47E008.hgt", "n47e008.SRTMGL3.hgt.zip", "."])
def test_a_tile_zipped_or_not_or_its_folder(load, tmp_path, name):
    write_tile(tile := tmp_path / "N47E008.hgt")
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(tile, "tiles/N47E008.hgt")
        tile.unlink()
    assert_true(load(site(name), "site.yaml"))


def test_south_and_west(load, tmp_path):
    write_tile(tmp_path / "S48W009.hgt", -48, -9)
    assert_true(load(site("S48W009.hgt", -47.5, -8.5), "site.yaml"))


def test_a_neighbouring_tile_is_used_and_a_missing_one_is_not_flat(load, tmp_path):
    write_tile(tmp_path / "N47E008.hgt")
    alone = load(site("N47E008.hgt", lon=8.995), "site.yaml").terrain
    assert np.isnan(alone.height(900, 30)) and alone.height(300, 30) > 0
    write_tile(tmp_path / "N47E009.hgt", west=9)
    assert_true(load(site("N47E008.hgt", lon=8.995), "site.yaml"))


def test_a_void_is_a_hole(load, tmp_path):
    write_tile(tile := tmp_path / "N47E008.hgt")
    heights = np.fromfile(tile, ">i2").reshape(1201, 1201)
    heights[600, 610] = -32768
    heights.tofile(tile)
    terrain = load(site(tile.name), "site.yaml").terrain
    assert np.isnan(terrain.height([630, 0], [0, 0])).tolist() == [True, False]


def write_geotiff(path, crs, step, *, turn=0.0, scale=1.0, **options):
    rasterio = pytest.importorskip("rasterio")
    forwards = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    across = step * np.exp(1j * np.radians(turn))
    down = -1j * across
    corner = complex(*forwards.transform(8.5, 47.5)) - 150 * (across + down)
    transform = rasterio.Affine(
        across.real, down.real, corner.real, across.imag, down.imag, corner.imag
    )
    places = corner + across * (np.arange(300) + 0.5) + down * (np.arange(300)[:, None] + 0.5)
    lons, lats = forwards.transform(places.real, places.imag, direction="INVERSE")
    layout = {"width": 300, "height": 300, "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, **layout, **options
    ) as file:
        heights = truth(lats, lons) / scale
        heights[140, 160] = options.get("nodata", -9999)
        file.write(heights, 1)
        file.scales = (scale,)


@pytest.mark.parametrize(
    ("crs", "step", "options"),
    [
        ("EPSG:4326", 4e-4, {}),
        ("EPSG:2056", 30, {"nodata": 0}),
        ("EPSG:3857", 45, {"scale": 0.1, "nodata": -1}),
        ("EPSG:32631", 40, {"turn": 25}),
    ],
)
def test_a_geotiff_in_any_projection(load, tmp_path, crs, step, options):
    write_geotiff(tmp_path / "dem.tif", crs, step, **options)
    scenario = load(site("dem.tif"), "site.yaml")
    assert_true(scenario)
    assert np.isnan(scenario.terrain.heights).sum() == 1


def test_a_scenario_in_the_geotiffs_own_metres(load, tmp_path):
    write_geotiff(tmp_path / "dem.tif", "EPSG:32632", 30)
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(8.5, 47.5)
    scenario = load(f"depot: {{x: {x}, y: {y}}}\nrequests: []\nterrain: dem.tif", "site.yaml")
    assert scenario.terrain.height(x, y) == pytest.approx(1000, abs=0.05)
    with pytest.raises(InputError, match="the depot must be given in those too"):
        load("requests: []\nterrain: dem.tif", "site.yaml")


def test_terrain_gives_a_zones_limit_its_datum(load, tmp_path):
    write_tile(tmp_path / "N47E008.hgt")
    floor = {"value": 1300, "unit": "M", "referenceDatum": "MSL"}
    zone = {"geometry": {"type": "Point", "coordinates": [8.5, 47.5]}}
    zone["properties"] = {"radius": 500, "lowerLimit": floor}
    (tmp_path / "z.json").write_text(json.dumps(zone))
    assert 270 < load(site("N47E008.hgt") + "\nzones: z.json", "site.yaml").zones[0].floor < 280


def test_files_that_will_not_do(load, tmp_path, monkeypatch):
    write_tile(tmp_path / "N47E008.hgt")
    write_geotiff(tmp_path / "dem.tif", "EPSG:2056", 30)
    (tmp_path / "N10E010.hgt").write_bytes(bytes(5000))
    (tmp_path / "tile.hgt").write_bytes(bytes(5000))
    (tmp_path / "cut.tif").write_bytes((tmp_path / "dem.tif").read_bytes()[:90_000])
    for text, error in (
        (site("N47E008.hgt", lat=46.5), "does not cover the depot, which is on the tile N46E008"),
        (site("N10E010.hgt", 10.5, 10.5), "is not a whole SRTM tile"),
        (site("tile.hgt"), "a name such as N47E008.hgt"),
        (site("dem.tif", lat=46.5), "does not cover the depot"),
        (site("cut.tif"), "cannot be read as a GeoTIFF"),
        (site("none.tif"), "cannot be read"),
    ):
        with pytest.raises(InputError, match=error):
            load(text, "site.yaml")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="a GeoTIFF needs rasterio"):
        load(site("dem.tif"), "site.yaml")


def test_the_example_is_planned_drawn_and_exported_with_its_heights(cli, tmp_path):
    picture, export = tmp_path / "plan.svg", tmp_path / "mission.plan"
    status, out, _ = cli("plan", "hills", "--json", "--plot", picture, "--export", export)
    steered = [
        each["z"]
        for each in json.loads(out)["waypoints"]
        if each["kind"] != "pass" or not each["request_id"]
    ]
    mission = json.loads(export.read_text())["mission"]
    heights = [item["params"][6] for item in mission["items"] if item["command"] == 16]
    assert status == 0 and set(steered) <= set(heights) and max(heights) > 90 and min(heights) < 15
    assert mission["plannedHomePosition"][2] > 200
    assert all(word in picture.read_text() for word in ("quarry", "fence", "ground"))
