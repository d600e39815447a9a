"""Terrain must be believable: its unit, its datum, its holes, and that it is terrain at all."""

import json
import socket

import numpy as np
import pyproj
import pytest
from matplotlib import cbook, colors
from support.maps import archive_of, feature

from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import InputError

rasterio = pytest.importorskip("rasterio")

UTM, FOOT = "EPSG:32632", 0.3048
IN_FEET = "+proj=tmerc +lat_0=47 +lon_0=8 +datum=WGS84 +units=us-ft"
STEPS = 20.0 * (np.arange(60) - 29.5)
EAST, NORTH = np.meshgrid(STEPS, -STEPS)
SLOPE = 440.0 + 0.02 * EAST  # 8 m higher at the user, 400 m east
HILLS = 1.0 * np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", False))["elevation"]


def write(path, heights, crs=UTM, *, step=20.0, shift=(0, 0), unit=None, tags=None, **options):
    """With the depot in the middle, unless it is shifted by some cells."""
    system = pyproj.CRS(crs)
    x, y = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(8, 47)
    step /= 111e3 if system.is_geographic else system.axis_info[0].unit_conversion_factor
    rows, columns = heights.shape
    west, north = x + step * (shift[0] - columns / 2), y + step * (rows / 2 - shift[1])
    options = {"driver": "GTiff", "dtype": "float32", "crs": crs, "count": 1} | options
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(path, "w", width=columns, height=rows, transform=transform, **options) as f:
        f.write(heights.astype(options["dtype"]), 1)
        f.units = (unit,) * f.count
        f.update_tags(**tags or {})
    return path


@pytest.fixture
def site(load):
    def on(terrain, elevation=None, **keys):
        depot = {"lat": 47, "lon": 8, "elevation": elevation}
        values = {"depot": depot, "requests": [{"id": "a", "x": 400, "y": 0}]}
        return load(json.dumps(values | {"terrain": str(terrain)} | keys), "site.json")

    return on


@pytest.fixture
def dem(tmp_path):
    return lambda *values, name="dem.tif", **options: write(tmp_path / name, *values, **options)


def rise(scenario):
    return scenario.terrain.height(400, 0) - scenario.terrain.height(0, 0)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"unit": "ft"}, None),
        ({"unit": "US survey foot"}, None),
        ({"tags": {"VERTICAL_UNITS": "Feet"}}, None),
        ({"crs": "EPSG:32632+6360"}, None),
        ({"crs": IN_FEET}, "taken to be in feet, as its projection is; if not, give terrain_unit"),
    ],
    ids=str,
)
def test_feet_wherever_the_file_says_so(site, dem, caplog, options, note):
    scenario = site(dem(SLOPE / FOOT, **options))
    assert rise(scenario) == pytest.approx(8, abs=0.02)
    assert note in caplog.text if note else not caplog.text


def test_a_stated_unit_counts_before_the_projections_and_the_users_before_all(site, dem, load):
    assert rise(site(dem(SLOPE, IN_FEET, unit="metre"))) == pytest.approx(8, abs=0.02)
    scenario = site(dem(SLOPE * 100, unit="m"), terrain_unit="cm")
    assert rise(scenario) == rise(load(scenario_text(scenario), "again.yaml"))
    assert rise(scenario) == pytest.approx(8, abs=0.02)
    other = load(scenario_text(scenario), "again.yaml", terrain=dem(SLOPE, name="other.tif"))
    assert rise(other) == pytest.approx(8, abs=0.02)


def test_degrees_say_nothing_of_the_unit_unless_the_elevation_confirms_it(site, dem, caplog):
    site(file := dem(SLOPE, "EPSG:4326"), 440)
    assert not caplog.text
    site(file)
    assert "taken to be in metres; if not, give terrain_unit" in caplog.text


@pytest.mark.parametrize(
    ("heights", "options", "elevation", "error"),
    [
        (SLOPE, {"unit": "K"}, None, "its unit 'K' is not one of heights; give terrain_unit"),
        (SLOPE, {"unit": "m", "tags": {"units": "ft"}}, None, "more than one unit"),
        (SLOPE * 20.3, {}, None, "which no mountain has; give their unit as terrain_unit"),
        (SLOPE / FOOT, {}, 440, "at 1,444 m, but .* is 440 m; if its heights are in ft, give"),
        (SLOPE, {"crs": IN_FEET}, 440, "if its heights are in m, give that as terrain_unit"),
        (SLOPE - 425, {"crs": IN_FEET}, 15, "if its heights are in m, give that as terrain_unit"),
        (SLOPE + 48, {}, 440, "above the ellipsoid, give that as terrain_datum"),
        (SLOPE + 300, {}, 440, "is 440 m; correct the elevation"),
    ],
    ids=range(8),
)
def test_what_is_unclear_is_refused_with_the_key_that_settles_it(
    site, dem, heights, options, elevation, error
):
    with pytest.raises(InputError, match=error):
        site(dem(heights, **options), elevation)


@pytest.mark.parametrize("key", ["terrain_unit", "terrain_datum", "terrain_nodata"])
def test_a_bad_value_of_a_key(cli, key):
    status, _, error = cli("plan", "hills", f"--{key.replace('_', '-')}", "km")
    assert status == 2 and f"{key}: must be" in error


@pytest.mark.parametrize(
    ("excess", "options", "keys", "elevation", "ceiling"),
    [
        (0, {}, {}, 440, 60),
        (15, {}, {}, 440, 60),
        (48, {}, {"terrain_datum": "ellipsoid"}, 440, 60),
        (48, {"tags": {"vertical_datum": "WGS 84 ellipsoid"}}, {}, 440, 60),
        (48, {}, {"terrain_datum": "ellipsoid"}, None, 122),
    ],
)
def test_a_zone_is_never_lowered_by_the_terrains_datum(
    site, dem, tmp_path, excess, options, keys, elevation, ceiling
):
    (tmp_path / "z.json").write_text(json.dumps(feature(ceiling="500 m AMSL")))
    file = dem(np.full((60, 60), 440 + excess), **options)
    (zone,) = site(file, elevation, zones="z.json", **keys).zones
    assert zone.ceiling == pytest.approx(ceiling)


@pytest.mark.parametrize(
    ("ground", "fill", "where"),
    [
        (440, 0, EAST > 300),
        (440, 0, EAST + 0.2 * NORTH > 300),
        (35, 0, np.hypot(EAST - 400, NORTH) < 70),
        (35, -1, EAST > 300),
        (35, -99, np.hypot(EAST - 400, NORTH - 10) < 12),
        (440, 999, EAST > 300),
        (440, -88.8, EAST > 300),
        (90, 0, np.abs(EAST) + np.abs(NORTH) > 380),
    ],
    ids=range(8),
)
def test_a_fill_value_is_a_hole(site, dem, caplog, ground, fill, where):
    terrain = site(file := dem(np.where(where, fill, ground + 0.02 * EAST))).terrain
    assert np.isnan(terrain.height(400, 0)) and terrain.height(200, 0) > ground
    assert f"its patches of {fill} end in cliffs" in caplog.text
    assert not np.isnan(site(file, terrain_nodata="none").terrain.heights).any()


def test_a_fill_that_resampling_has_blended_or_that_is_in_feet(site, dem):
    for heights, unit in (
        (SLOPE * np.clip((320 - EAST) / 20, 0, 1), "m"),
        (SLOPE * np.clip((330 - EAST) / 80, 0, 1), "m"),
        (np.where(EAST > 300, -47 + EAST / 2000, SLOPE), "m"),  # zeros, after a change of datum
        (np.interp(EAST, (290, 310, 330), (440, 100, -9999)), "m"),
        (np.where(EAST > 300, -999, 1400), "ft"),
    ):
        assert np.nanmin(site(dem(heights, unit=unit)).terrain.heights) > 420


def test_nobody_is_served_over_a_hole_and_a_depot_in_one_is_refused(site, dem, cli, tmp_path):
    site(dem(np.where(EAST > 300, 0, SLOPE)))
    assert json.loads(cli("plan", tmp_path / "site.json", "--json")[1])["unserved"][0]["id"] == "a"
    with pytest.raises(InputError, match=r"no height at the depot: its patches of 0 .* give none"):
        site(dem(np.where(EAST < 100, 0, SLOPE)))


@pytest.mark.parametrize(
    ("heights", "note"),
    [
        (np.maximum(0.05 * (300 - EAST), 0), None),
        (np.maximum(1.5 * (300 - EAST), 0), None),
        (np.where(EAST > 300, 0, 80), "are taken for the sea; if they stand for no data, give 0"),
        (np.where(EAST > 300, 140, 440), None),
        (np.round(0.01 * EAST), None),
        (np.where(EAST > 300, -430, -400 - 0.1 * EAST), None),
        (np.maximum(HILLS - 500, 0), None),
        (HILLS - 500, None),
    ],
    ids=["beach", "fjord", "sea cliff", "mesa", "polder", "Dead Sea", "islands", "hills"],
)
def test_real_coasts_cliffs_and_land_below_the_sea(site, dem, caplog, heights, note):
    terrain = site(dem(heights, step=20 if len(heights) == 60 else 80)).terrain
    assert not np.isnan(terrain.heights).any()
    assert note in caplog.text if note else not caplog.text


def test_the_user_can_name_a_fill_that_looks_like_the_sea(site, dem):
    terrain = site(dem(np.where(EAST > 300, 0, 80)), terrain_nodata=0).terrain
    assert np.isnan(terrain.height(400, 0))


def test_shaded_pictures_are_refused_but_low_land_in_bytes_is_read(site, dem):
    shades = 255 * colors.LightSource().hillshade(HILLS, dx=80, dy=80)
    for file, sign in (
        (dem(shades, dtype="uint8", name="a.tif"), "only 256 shades"),
        (dem(shades, name="b.tif"), "too jagged"),
        (dem(shades / 255, name="Hillshade.tif"), "its name"),
    ):
        with pytest.raises(InputError, match=f"is a picture, not a grid of heights, as .*{sign}"):
            site(file)
    assert site(dem(SLOPE - 400, dtype="uint8")).terrain
    assert site(dem(SLOPE - 250, dtype="uint8"), terrain_unit="m").terrain
    assert site(dem(HILLS / 5, step=16)).terrain
    forest = 150 + 25 * np.random.default_rng(0).random((900, 900))
    assert site(dem(forest, step=1)).terrain


@pytest.mark.parametrize("options", [{}, {"compress": "deflate", "tiled": True}, {"driver": "COG"}])
def test_a_file_that_is_cut_short_far_from_the_depot_is_refused(site, dem, options):
    data = (file := dem(HILLS, step=900, **options)).read_bytes()
    assert site(file).terrain
    file.write_bytes(data[:-2000])
    with pytest.raises(InputError, match="may be cut short"):
        site(file)


def test_a_text_grid_with_its_projection_beside_it(site, dem):
    file = dem(SLOPE, name="dem.asc", driver="AAIGrid")
    assert rise(site(file, 440)) == pytest.approx(8, abs=0.02)
    file.with_suffix(".prj").write_text("Projection UTM\nZone 32\nDatum WGS84\nZunits FEET\n")
    assert rise(site(file)) == pytest.approx(8 * FOOT, abs=0.02)
    file.write_bytes(file.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"cannot be read as an \.asc grid, and may be cut short"):
        site(file)
    file.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"put its \.prj file beside it"):
        site(file)


def test_a_folder_of_tiles_has_no_seam_and_each_tile_has_its_own_unit(site, dem, tmp_path, caplog):
    dem(SLOPE[:, :40], name="west.tif", shift=(-10, 0))
    dem(SLOPE[:, 40:] / FOOT, name="east.TIF", shift=(20, 0), unit="ft")
    dem(SLOPE, name="far.tif", shift=(9000, 0))
    dem(SLOPE - 250, name="preview.tif", dtype="uint8")
    dem(SLOPE * 0, name="west_WBM.tif")
    dem(SLOPE, name="ortho.tif", dtype="uint16", count=3)
    (tmp_path / "._west.tif").write_text("a shadow")
    across = np.arange(-500, 500, 5)
    heights = site(tmp_path, 440).terrain.height(across, 0)
    assert heights == pytest.approx(440 + 0.02 * across, abs=0.02)
    assert "skipped: preview.tif: is a picture" in caplog.text

    dem(SLOPE + 25, name="treetops.tif")
    with pytest.raises(InputError, match="disagrees with another file of the same ground"):
        site(tmp_path)


@pytest.mark.parametrize("name", ["a_surface.tif", "z_surface.tif"])
def test_a_building_counts_whichever_file_has_it(site, dem, tmp_path, name):
    dem(SLOPE)
    dem(SLOPE + 45 * (np.hypot(EAST - 200, NORTH) < 50), name=name)
    assert site(tmp_path).terrain.height(200, 0) == pytest.approx(489, abs=0.1)


def test_a_neighbour_on_another_grid_keeps_its_peaks(site, dem, tmp_path):
    dem(np.full((60, 30), 440), name="west.tif")
    coarse = np.full((30, 30), 440)
    coarse[15, 15] = 470
    dem(coarse, "EPSG:2056", name="east.tif", step=35, shift=(22, 0))
    terrain = site(tmp_path).terrain
    assert np.nanmax(terrain.heights) == 470
    assert terrain.height(np.arange(0, 600, 5), 0) == pytest.approx(440)


def test_nasadems_archive(site, tmp_path):
    tile = np.full((3601, 3601), 440, ">i2").tobytes()
    members = {"n47e008.hgt": tile, "n47e008.num": bytes(3601**2), "n47e008.swb": bytes(3601**2)}
    (file := tmp_path / "NASADEM_HGT_n47e008.zip").write_bytes(archive_of(members))
    (tmp_path / "NASADEM_NUMNC_n47e008.zip").write_bytes(archive_of({"n47e008.nc": ""}))
    for given in (file, tmp_path):
        assert site(given, depot={"lat": 47.5, "lon": 8.5}).terrain.height(400, 0) == 440


def test_nothing_that_a_file_points_to_is_opened(site, dem, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/dem.tif"
        file = dem(SLOPE)
        pytest.importorskip("rasterio.shutil").copy(file, virtual := tmp_path / "all.vrt", "VRT")
        text = virtual.read_text().replace('"1">dem.tif', f'"0">{url}')
        for name in ("all.vrt", "renamed.tif", "dem.tif.msk", "dem.tif.ovr"):
            (tmp_path / name).write_text(text)
        assert url in text and site(file).terrain
        for name in ("all.vrt", "renamed.tif"):
            with pytest.raises(InputError, match="is not a GeoTIFF"):
                site(tmp_path / name)
        link = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
        (tmp_path / "dem.tif.aux.xml").write_text(f"<PAMDataset>{link}</PAMDataset>")
        with pytest.raises(InputError, match="points to another file, which is not followed"):
            site(file)
        with pytest.raises(BlockingIOError):
            server.accept()
