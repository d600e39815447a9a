"""Zones and fences, from scenarios and other programs' files."""

import json
import math

import pytest
from support.maps import (
    FIELD,
    HOME,
    SITE,
    SQUARE,
    archive_of,
    assert_is,
    collection,
    feature,
    lat_lon,
    lon_lat,
    polygon,
)

from uav_planner.formats import load_scenario
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import InputError, Zone


def ed269(area=None, zone=None, **volume):
    limits = {"uomDimensions": "M", "lowerLimit": 0, "upperLimit": 120}
    limits |= {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
    volume = limits | volume | {"horizontalProjection": area or polygon()}
    entry = {"identifier": "X1", "name": "Heliport", "restriction": "PROHIBITED"}
    return {"features": [entry | {"geometry": [volume]} | (zone or {})]}


def test_the_scenarios_own_keys_and_their_round_trip(load):
    lat, lon = HOME.to_geodetic(90, 260)
    scenario = load(
        SITE % ""
        + f"""fence: {{x: 0, y: 0, radius: 0.9 km}}
zones:
  - {{id: mast, x: 100, y: 50, radius: 30, ceiling: 100 ft}}
  - polygon: [{{x: 0, y: 200}}, {{x: 90, y: 200}}, {{lat: {lat}, lon: {lon}}}]
    holes: [[{{x: 60, y: 210}}, {{x: 80, y: 210}}, {{x: 80, y: 230}}]]
""",
        "site.yaml",
    )
    mast, unnamed = scenario.zones
    assert scenario.fence == (Zone("fence", 0, 0, 900),)
    assert mast == Zone("mast", 100, 50, 30, ceiling=30.48) and unnamed.id == "zones[1]"
    assert_is(unnamed, [(0, 200), (90, 200), (90, 260)])
    assert unnamed.distance_from(75, 215) > 0 > unnamed.distance_from(50, 205)
    assert load(scenario_text(scenario), "again.yaml") == scenario


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("zones: [{id: m, x: 1, y: 1, radius: 30}]", "the depot is inside the zone 'm'"),
        ("zones: [{id: m, x: 100, y: 1}]", r"zones\[0\]: a zone needs either a radius"),
        ("zones: [{id: m, x: 100, y: 1, radios: 3}]", "did you mean 'radius'"),
        ("zones: [{polygon: [{x: 9, y: 9}, {x: 20, y: 9}]}]", "three different corners"),
        ("zones: [missing.json]", "missing.json: cannot be read"),
        ("fence: {x: 500, y: 0, radius: 100}", "the depot is outside the fence"),
        ("fence: [1, 2]", "fence: must be a mapping"),
    ],
)
def test_bad_keys(load, text, error):
    with pytest.raises(InputError, match=error):
        load(SITE % "" + text, "site.yaml")


def test_geojson_with_holes_parts_circles_and_things_with_no_area(read, caplog):
    ring = {
        "type": "Polygon",
        "coordinates": [lon_lat(SQUARE), lon_lat([(140, 0), (160, 0), (150, 9)])],
    }
    parts = {"type": "MultiPolygon", "coordinates": [[lon_lat(SQUARE)]] * 2}
    point = {"type": "Point", "coordinates": [*lon_lat([(0, 300)])[0], 400]}
    document = collection(
        feature(ring, name="yard", floor=10, ceiling="200 ft"),
        feature(parts),
        feature(point, name="mast", radius=25),
        feature(point, name="pin"),
    )
    yard, one, other, mast, pin = read("\ufeff" + json.dumps(document)).zones
    assert_is(yard, SQUARE)
    assert (yard.id, len(yard.holes), yard.floor, yard.ceiling) == ("yard", 1, 10, 60.96)
    assert one.id == other.id == "zone 2"
    assert (mast.x, mast.y, mast.radius) == pytest.approx((0, 300, 25), abs=0.01)
    assert pin.radius < 1 and "by the clearance alone: 'pin'" in caplog.text


def test_projected_geojson(read):
    import pyproj

    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    geometry = {"type": "Polygon", "coordinates": [[to_utm(*each) for each in lon_lat(SQUARE)]]}
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    assert_is(read(collection(feature(geometry)) | {"crs": crs}).zones[0], SQUARE)
    with pytest.raises(InputError, match="not degrees"):
        read(collection(feature(geometry)))


@pytest.mark.parametrize(
    ("volume", "elevation", "limits", "note"),
    [
        ({}, "", (0, 120), None),
        ({"uomDimensions": "FT", "lowerLimit": 200, "upperLimit": 400}, "", (60.96, 121.92), None),
        ({"upperLimit": 99999, "upperVerticalReference": "AMSL"}, "", (0, math.inf), None),
        ({"lowerLimit": 600, "lowerVerticalReference": "AMSL"}, 500, (100, 120), None),
        ({"lowerLimit": 600, "lowerVerticalReference": "AMSL"}, "", (0, 120), "elevation"),
        ({"upperLimit": 510, "upperVerticalReference": "AMSL"}, 500, (0, 10), None),
        ({"upperLimit": 510, "upperVerticalReference": "WGS84"}, 500, (0, 120), None),
        ({"upperLimit": 0}, "", (0, math.inf), "missing or unclear"),
        ({"upperLimit": None}, "", (0, math.inf), "missing or unclear"),
        ({"lowerLimit": 50, "uomDimensions": "storeys"}, "", (0, math.inf), "missing or unclear"),
        ({"lowerLimit": 50, "lowerVerticalReference": "?"}, "", (0, 120), "missing or unclear"),
        ({"lowerLimit": 150}, "", (0, math.inf), "floor is above its ceiling"),
    ],
)
def test_ed269_limits(read, caplog, volume, elevation, limits, note):
    (zone,) = read(ed269(**volume), elevation=elevation).zones
    assert zone.id == "Heliport" and (zone.floor, zone.ceiling) == pytest.approx(limits)
    assert note in caplog.text and "'Heliport'" in caplog.text if note else not caplog.text


def test_a_zone_that_ends_below_the_ground_is_skipped_with_a_note(read, caplog):
    assert not read(ed269(upperLimit=400, upperVerticalReference="AMSL"), elevation=500).zones
    assert "below the ground: 'Heliport'" in caplog.text


def test_a_fences_ceiling_is_taken_at_its_lowest(read):
    fence = ed269(polygon(FIELD), upperLimit=700, upperVerticalReference="WGS84")
    assert read(fence, key="fence", elevation=500).fence[0].ceiling == 90
    with pytest.raises(InputError, match="ceiling needs terrain or the depot's elevation"):
        read(fence, key="fence")


def test_ed269_circles_and_zones_that_only_inform(read):
    circle = {"type": "Circle", "center": lon_lat([(300, 300)])[0], "radius": 80}
    assert read(ed269(circle)).zones[0].radius == 80
    assert read(ed269(zone={"restriction": "NO_RESTRICTION"})).zones == ()
    assert read(ed269(zone={"restriction": "CONDITIONAL"})).zones


@pytest.mark.parametrize(
    ("start", "hours", "is_closed", "note"),
    [
        (None, None, True, "no date"),
        ("14:00", None, True, "no date"),
        ("2026-08-01T10:00Z", None, True, None),
        ("2026-08-01T05:30Z", None, True, "at all hours"),
        ("2026-08-01T10:00Z", [{"day": ["SUN"]}], True, "at all hours"),
        ("2026-08-01T23:00", None, True, None),
        ("2026-08-01T19:00Z", None, False, "not in force"),
        ("2026-07-01T10:00Z", None, False, "not in force"),
    ],
)
def test_schedules(read, caplog, start, hours, is_closed, note):
    period = {"permanent": "NO", "schedule": hours}
    period |= {"startDateTime": "2026-08-01T06:00:00Z", "endDateTime": "2026-08-01T18:00:00Z"}
    zones = read(ed269(zone={"applicability": [period]}), start_time=start).zones
    assert bool(zones) == is_closed and (note in caplog.text if note else not caplog.text)


def test_ed318_layers_and_circles(read):
    def layer(lower, upper):
        return {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}

    circle = {"type": "Point", "coordinates": lon_lat([(0, 0)])[0], "layer": layer(50, 150)}
    parts = [polygon(layer=layer(0, 50)), circle | {"extent": {"subType": "Circle", "radius": 900}}]
    name = [{"text": "Airfield", "lang": "en-GB"}]
    geometry = {"type": "GeometryCollection", "geometries": parts}
    informs = feature(type="NO_RESTRICTION")
    scenario = read(collection(feature(geometry, name=name, type="PROHIBITED"), informs))
    assert [(z.id, z.floor, z.ceiling) for z in scenario.zones] == [
        ("Airfield", 0, 50),
        ("Airfield", 50, 150),
    ]
    assert scenario.problem().airspace.zones == scenario.zones[:1]


def test_openaip_limits(read):
    lower = {"value": 65, "unit": "FL", "referenceDatum": "STD"}
    upper = {"value": 9000, "unit": 1, "referenceDatum": 1}
    (zone,) = read(feature(lowerCeiling=lower, upperLimit=upper), elevation=500).zones
    assert 500 < zone.floor < 65 * 30.48 - 500 and zone.ceiling == pytest.approx(2243.2)


def test_zones_out_of_reach_are_skipped_and_the_rest_of_the_world_is_cut_down(read):
    world = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    abroad = {"type": "Polygon", "coordinates": [world, lon_lat(FIELD)]}
    far = polygon([(x + 60e3, y) for x, y in SQUARE])
    (zone,) = read(collection(feature(abroad, name="abroad"), feature(far))).zones
    assert zone.distance_from(0, 0) == pytest.approx(100, abs=0.05)
    assert zone.distance_from(0, 5000) < 0 and zone.bounds[2] < 20e3


def test_a_zone_across_the_date_line(load, tmp_path):
    ring = [[179.999, 0.002], [-179.999, 0.002], [-179.999, 0.003], [179.999, 0.003]]
    (tmp_path / "z.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (zone,) = load("depot: {lat: 0, lon: 179.9995}\nrequests: []\nzones: z.json", "s.yaml").zones
    assert zone.bounds == pytest.approx((-56, 221, 167, 332), abs=1)


def kml(extra=""):
    def ring(points, height):
        text = " ".join(f"{lon}, {lat},{height}" for lon, lat in lon_lat(points))
        return f"<LinearRing><coordinates>\n{text}</coordinates></LinearRing>"

    return f"""<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
    <Placemark><name>Schule</name><Polygon>{extra}
    <outerBoundaryIs>{ring(SQUARE, 12)}</outerBoundaryIs>
    <innerBoundaryIs>{ring([(140, 0), (160, 0), (150, 9)], 12)}</innerBoundaryIs>
    </Polygon></Placemark></Document></kml>"""


def test_kml_and_kmz(read):
    archive = archive_of({"doc.kml": kml()})
    for zone in (read(kml(), "z.kml").zones[0], read(archive, "z.kmz").zones[0]):
        assert_is(zone, SQUARE)
        assert (zone.id, len(zone.holes), zone.ceiling) == ("Schule", 1, math.inf)
    mode = "<altitudeMode>relativeToGround</altitudeMode>"
    assert read(kml(mode), "z.kml").zones[0].ceiling == math.inf
    assert read(kml(f"<extrude>1</extrude>{mode}"), "z.kml").zones[0].ceiling == 12


def test_ardupilots_list_of_points_with_and_without_its_return_point(read):
    for points in ([(0, 0), *FIELD, FIELD[0]], FIELD):
        text = "# saved\r\n" + "".join(f"{lat:.8f}\t{lon:.8f}\r\n" for lat, lon in lat_lon(points))
        for form in (text, text.replace(".", ","), text.replace("\t", ", ")):
            assert_is(read(form, "fence.txt", key="fence").fence[0], FIELD)


def fence_items(*rows):
    lines = (
        f"{n} 0 0 {kind} {size} 0 0 0 {lat} {lon} 0 0"
        for n, (kind, size, (lat, lon)) in enumerate(rows)
    )
    return "QGC WPL 110\n" + "\n".join(lines)


@pytest.mark.parametrize("key", ["fence", "zones"])
def test_ardupilots_fence_items_say_themselves_what_each_area_is(read, key):
    rows = [(5001, 4, each) for each in lat_lon(FIELD)] + [
        (5002, 4, each) for each in lat_lon(SQUARE)
    ]
    scenario = read(fence_items(*rows, (5004, 20, *lat_lon([(0, 99)]))), "f.waypoints", key=key)
    assert_is(scenario.fence[0], FIELD)
    assert_is(scenario.zones[0], SQUARE)
    assert scenario.zones[1].radius == 20


def test_only_the_part_of_a_fence_that_holds_the_depot_counts(read, caplog):
    elsewhere = polygon([(x, y + 900) for x, y in FIELD])
    (fence,) = read(collection(feature(elsewhere), feature(polygon(FIELD))), key="fence").fence
    assert_is(fence, FIELD)
    assert "hold the depot" in caplog.text


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("", "is empty"),
        ('{"type": "Feature", ', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ({"name": "nothing"}, "geometry must be a polygon"),
        ({"features": 3}, "must be a list"),
        ({"features": [7]}, r"features\[0\]: must be"),
        ({"type": "Polygon", "coordinates": [[[8, "x"], [8, 47]]]}, "pairs of finite numbers"),
        ({"type": "Polygon", "coordinates": [[[8.001, 47], [8.002, 47]]]}, "three different"),
        ({"type": "Polygon", "coordinates": [lat_lon(SQUARE)]}, "look swapped"),
        (feature({"type": "Point", "coordinates": [8, 47]}, radius="big"), "radius must be"),
        ("<kml><NetworkLink/></kml>", "not fetched"),
        ("<gpx/>", "not KML"),
        ("id,x,y\na,1,2", "line 1: is not a latitude and a longitude"),
        (fence_items((5001, 4, (47, 8))), "does not have its 4 corners"),
        (fence_items((16, 0, (47, 8))), "is it a mission"),
        ({"fileType": "Plan", "geoFence": {"polygons": [3]}}, "geoFence: area 1"),
        (b"\x00\x00\x27\x0a" + bytes(96), "shapefile"),
    ],
    ids=range(17),
)
def test_bad_files(read, content, error):
    with pytest.raises(InputError, match=f"zones.json: .*{error}"):
        read(content)


def test_degrees_need_a_depot_in_degrees(load, tmp_path):
    (tmp_path / "z.json").write_text(json.dumps(polygon()))
    with pytest.raises(InputError, match="the depot must be given in those too"):
        load("requests: []\nzones: z.json", "site.yaml")


def test_the_flags_add_zones_and_an_export_carries_the_detour_and_the_fence(cli, tmp_path, caplog):
    files = {"one.json": polygon(), "two.kml": kml(), "fence.json": polygon(FIELD)}
    for name, content in files.items():
        (tmp_path / name).write_text(content if name == "two.kml" else json.dumps(content))
    (tmp_path / "site.yaml").write_text(SITE % "" + "zones: [{id: m, x: 0, y: 99, radius: 20}]")
    one, two, fence = (tmp_path / name for name in files)
    export = tmp_path / "mission.plan"
    flags = "--zones", one, "--zones", two, "--fence", fence, "--export", export, "--json"
    status, out, _ = cli("plan", tmp_path / "site.yaml", *flags)
    waypoints = json.loads(out)["waypoints"]
    assert status == 0 and "cannot hold them: Schule" in caplog.text
    assert {(each["kind"], each["z"]) for each in waypoints} == {
        (kind, 20) for kind in ("pass", "stop", "depot")
    }

    again = load_scenario(export)
    assert_is(again.fence[0], FIELD)
    assert sorted(len(zone.polygon) for zone in again.zones) == [0, 4]
    places = [(user.x, user.y) for user in again.requests]
    assert places == [pytest.approx((each["x"], each["y"]), abs=0.02) for each in waypoints[:-1]]


def test_an_exported_fence_fits_the_bytes_that_ardupilot_has(cli, tmp_path, caplog):
    zones = [{"id": f"z{n}", "x": 30 + 6 * n, "y": 40, "radius": 2} for n in range(50)]
    site = {
        "depot": {"lat": 47.4, "lon": 8.5},
        "requests": [{"id": "a", "x": 340, "y": 0}],
        "zones": zones,
    }
    (source := tmp_path / "site.yaml").write_text(json.dumps(site))
    assert cli("plan", source, "--export", export := tmp_path / "site.plan")[0] == 0
    assert len(json.loads(export.read_text())["geoFence"]["circles"]) == (560 - 4) // 13
    assert "takes 550 bytes" in caplog.text and "cannot hold them" in caplog.text
