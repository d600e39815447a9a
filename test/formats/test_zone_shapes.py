"""No layer, point, line, page or last day of a file is dropped, and what is skipped is named."""

import json

import pytest
from support.maps import (
    FIELD,
    SQUARE,
    archive_of,
    assert_is,
    collection,
    feature,
    lat_lon,
    lon_lat,
    polygon,
)

from uav_planner.model import InputError

ACROSS = [(200, -60), (200, 0), (230, 60)]


def places(points, heights=None):
    rows = zip(lon_lat(points), heights or [0] * len(points), strict=False)
    return f"<coordinates>{' '.join(f'{x},{y},{z}' for (x, y), z in rows)}</coordinates>"


def face(points, heights=None):
    ring = f"<LinearRing>{places(points, heights)}</LinearRing>"
    return f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"


def kml(*bodies, name="school"):
    marks = "".join(f"<Placemark><name>{name}</name>{body}</Placemark>" for body in bodies)
    return f"<kml><Document>{marks}</Document></kml>"


def test_every_layer_of_an_archive_is_read(read):
    link = "<NetworkLink><Link><href>files/b.kml</href></Link></NetworkLink>"
    layers = {
        "doc.kml": f"<kml>{link}</kml>",
        "a.kml": kml(face([(x, y + 300) for x, y in SQUARE]), name="park"),
        "files/b.kml": kml(face(SQUARE)),
        "c.geojson": json.dumps(feature(name="yard")),
        "__MACOSX/._a.kml": "\0",
    }
    zones = read(archive_of(layers), "z.kmz").zones
    assert [zone.id for zone in zones] == ["park", "school", "yard"]
    with pytest.raises(InputError, match=r"holds more\.gml, which may have zones too"):
        read(archive_of(layers | {"more.gml": "<gml/>"}), "z.kmz")
    with pytest.raises(InputError, match="network link, which is not fetched"):
        read(archive_of({"doc.kml": layers["doc.kml"]}), "z.kmz")


@pytest.mark.parametrize(
    "said",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 2},
        {"totalFeatures": 900},
        {"links": [{"rel": "next", "href": "page2"}]},
        {"nextPage": 2},
        {"hasMore": True},
        {"links": {"next": "page2"}},
    ],
    ids=str,
)
def test_one_page_of_several_is_refused(read, said):
    with pytest.raises(InputError, match="is only one page"):
        read(collection(feature()) | said)


def test_a_last_page_that_is_also_the_first_is_whole(read):
    said = {"exceededTransferLimit": False, "numberMatched": 1, "links": [{"rel": "next"}]}
    assert read(collection(feature()) | said).zones


def test_a_line_is_closed_with_the_clearance_or_its_own_buffer_on_each_side(read):
    (line,) = read(kml(f"<LineString>{places(ACROSS)}</LineString>"), "z.kml").zones
    assert line.distance_from(200, -30) < 0
    assert line.distance_from(190, -30) == pytest.approx(10, abs=0.2)
    geometry = {"type": "MultiLineString", "coordinates": [lon_lat(ACROSS)[:-1]]}
    (strip,) = read(feature(geometry, buffer="30 m")).zones
    assert all(-3 < strip.distance_from(*at) < 0 for at in ((170, -30), (230, -30), (200, -90)))


def test_the_plan_goes_round_a_line(cli, read, tmp_path):
    read(kml(f"<LineString>{places(ACROSS)}</LineString>"), "z.kml")
    waypoints = json.loads(cli("plan", tmp_path / "site.yaml", "--json")[1])["waypoints"]
    assert max(abs(each["y"]) for each in waypoints) >= 65


@pytest.mark.parametrize("roof", [face(SQUARE, [30] * 4), ""])
def test_walls_and_empty_shapes_add_nothing_to_a_building(read, roof):
    sides = zip(SQUARE, SQUARE[1:] + SQUARE[:1], strict=True)
    walls = "".join(face([a, b, b, a], [0, 0, 30, 30]) for a, b in sides)
    building = f"<MultiGeometry>{roof}{walls}</MultiGeometry>"
    scenario = read(kml(building, "<Polygon/>"), "z.kml")
    (zone,) = scenario.zones
    assert_is(zone, SQUARE)
    assert [each.reason for each in scenario.skipped] == ["it has no place"]


@pytest.mark.parametrize(
    ("ends", "start", "is_closed"),
    [
        ("2026-08-05", "2026-08-05T14:00Z", True),
        ("2026-08-05", "2026-08-05T23:50Z", True),
        ("2026-08-05T00:00:00Z", "2026-08-05T14:00Z", True),
        ("2026-08-05", "2026-08-06T09:00Z", False),
        ("2026-08-05T09:00:00Z", "2026-08-05T14:00Z", False),
    ],
)
def test_a_last_day_runs_to_its_end(read, ends, start, is_closed):
    period = {"startDateTime": "2026-08-03", "endDateTime": ends}
    scenario = read(feature(name="fair", limitedApplicability=[period]), start_time=start)
    assert (len(scenario.zones), len(scenario.skipped)) == (is_closed, not is_closed)


def test_a_note_names_the_nearest_first(read, caplog):
    points = ({"type": "Point", "coordinates": lon_lat([(0, y)])[0]} for y in range(900, 0, -100))
    read(collection(*(feature(point, name=f"pin {n}") for n, point in enumerate(points))))
    assert "'pin 8', 'pin 7', 'pin 6', 'pin 5', 'pin 4' and 4 further off" in caplog.text


@pytest.mark.parametrize("seam", [-40, 0, 0.2])
def test_fields_that_overlap_or_touch_are_one_site(read, seam):
    west = polygon([(-100, -200), (200, -200), (200, 200), (-100, 200)])
    east = polygon([(200 + seam, -200), (500, -200), (500, 200), (200 + seam, 200)])
    fields = collection(feature(west, ceiling=90), feature(east, ceiling=60))
    (fence,) = read(fields, key="fence").fence
    assert fence.distance_from(200, 0) == pytest.approx(-200, abs=0.1) and fence.ceiling == 60


def test_an_autopilots_own_inclusions_must_all_be_kept_to(read):
    areas = [{"polygon": lat_lon([(x + shift, y) for x, y in FIELD])} for shift in (0, -200)]
    document = {"fileType": "Plan", "geoFence": {"polygons": areas}}
    assert len(read(document, "f.plan", key="fence").fence) == 2


@pytest.mark.parametrize(("heights", "ceiling"), [("0 900", 460), ("0 0", float("inf"))])
def test_px4s_fence_file_begins_with_its_heights_above_the_sea(read, heights, ceiling):
    text = "\n".join([heights, *(f"{lat} {lon}" for lat, lon in lat_lon(FIELD))])
    (fence,) = read(text, "geofence.txt", key="fence", elevation=440).fence
    assert_is(fence, FIELD)
    assert fence.ceiling == ceiling


def test_a_shape_within_a_fence_is_not_swallowed_by_it(read, caplog):
    buffer = polygon([(2 * x, 2 * y) for x, y in FIELD])
    across = polygon([(450, 150), (1200, 150), (1200, 190), (450, 190)])
    shapes = feature(buffer), feature(polygon(FIELD)), feature(name="barn")
    scenario = read(collection(*shapes, feature(across, name="No-fly: road")), key="fence")
    assert len(scenario.fence) == 2 and "as it lies within the fence: 'barn'" in caplog.text
    assert {zone.id for zone in scenario.zones} == {"barn", "No-fly: road"}


def test_a_fence_that_was_drawn_as_a_wall_and_not_quite_closed(read):
    mode = "<extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"
    path = places([*FIELD, (-100, -198)], [30] * 5)
    (fence,) = read(kml(f"<LineString>{mode}{path}</LineString>"), "f.kml", key="fence").fence
    assert fence.ceiling == 30 and fence.distance_from(200, 0) == pytest.approx(-200, abs=0.1)


def test_a_polygons_buffer_counts_but_its_radius_is_drawn_already(read):
    assert -3 < read(feature(buffer_m=30)).zones[0].distance_from(70, 0) < 0
    assert_is(read(feature(radius=30)).zones[0], SQUARE)


def test_arcgiss_kml_and_what_else_is_in_its_archive(read, caplog):
    cells = {"floor": 100, "<b>unit</b>": "ft"}
    table = "".join(f"<tr><td>{key}</td><td>{value}</td></tr>" for key, value in cells.items())
    pin = f"<Point>{places([(4, 0)])}</Point>"
    text = kml(f"<description><![CDATA[{table}]]></description>{face(SQUARE)}", pin)
    text = text.replace("<Document>", '<Document xsi:schemaLocation="a b">')
    scenario = read(archive_of({"doc.kml": text, "meta.json": "{}", "masts.csv": ""}), "z.kmz")
    assert [zone.floor for zone in scenario.zones] == [30.48]
    assert scenario.skipped[0].reason == "it is a point at the depot"
    assert "not read: masts.csv, meta.json" in caplog.text


def test_a_servers_error_is_quoted(read):
    with pytest.raises(InputError, match="a server's error, not its zones: Invalid token"):
        read({"error": {"code": 498, "message": "Invalid token"}})


def test_an_archive_whose_directory_is_damaged(read):
    data = bytearray(archive_of({"doc.kml": kml(face(SQUARE))}))
    data[-3] = 0x7F  # where the directory begins
    with pytest.raises(InputError, match=r"cannot be unpacked|is a damaged"):
        read(bytes(data), "z.kmz")
