"""Sites in other programs' formats, titles and notations."""

import io
import json
import sys
import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import InputError

DEPOT, A = (47.3977, 8.5456), (105.7, 88.9)
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>
<Placemark><name>a</name><Point><coordinates> 8.547,47.3985,0 </coordinates></Point>
<ExtendedData><Data name="Deadline"><value>2 min</value></Data></ExtendedData></Placemark>
<Placemark><name>road</name><LineString/></Placemark></Folder></Document></kml>"""
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk/><wpt lat="47.3985" lon="8.547">
<time>2020-01-01T00:00:00Z</time><name>a</name></wpt></gpx>"""
UTM = 465817.0, 5249549.0


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def workbook(*rows):
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in (["Sites, May"], [], *rows):
        sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def geojson(*geometries, properties=None, **rest):
    features = [{"type": "Feature", "geometry": g, "properties": properties} for g in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features} | rest)


POINT = {"type": "Point", "coordinates": [8.547, 47.3985, 410]}
ONE_SITE = {
    "a.kml": KML,
    "a.kmz": zipped(doc_kml=KML, logo_png="x"),
    "a.gpx": GPX,
    "route.gpx": '<gpx><rte><rtept lat="47.3985" lon="8.547"/></rte></gpx>',
    "a.xlsx": workbook(["Name", "Latitude", "Longitude"], ["a", 47.3985, 8.547]),
    "mixed.geojson": geojson(POINT, {"type": "Polygon", "coordinates": []}),
    "no id.csv": "latitude,longitude,altitude(m)\n47.3985,8.547,30\n",
    "no misspelling.csv": "Park,SITE_CLASS,Created by,lat,lon\np1,A,us,47.3985,8.547\n",
    "both.csv": "name,X,Y,long,lat\na,465805,5249590,8.547,47.3985\n",
    "wkt.csv": 'WKT,name\n"POINT Z (8.547 47.3985 3)",a\n"LINESTRING (8 47, 9 47)",b\n',
    "one column.csv": 'name,coordinates\na,"47.3985, 8.547"\n',
    "longitude first.csv": "name;Lon/Lat\na;8,547 47,3985\n",
    "letters.csv": "name;GPS\na;8°32'49.2\"E 47°23'54.6\"N\n",
    "hemispheres.csv": "lat,NS,lon,EW,Open,Latest reading\n47.3985,N,8.547,E,yes,21.5\n",
    "as in KML.csv": 'coordinates\n"8.547,47.3985,0"\n',
    "wkt and x.csv": "x,y,wkt\n8.547,47.3985,POINT (8.547 47.3985)\n",
    "named twice.kml": KML.replace('"Deadline"', '"Name"'),
    "dms.csv": "id,lat,lon\na,47°23'54.6\"N,8°32'49.2\"E\n",
    "minutes.csv": "id,lat,lon\na,N 47° 23.910',E 008° 32.820'\n",
    "spaces.csv": "id,lat,lon\na,47 23 54.6,8:32:49.2\n",
    "titles.csv": "id,Latitude (°N),Longitude (°W)\na,47.3985,-8.547\n",
    "dms.yaml": "requests: [{id: a, lat: 47d23m54.6s N, lon: 8.547E}]",
}
PROJECTED = {
    "crs.geojson": geojson(
        {"type": "Point", "coordinates": UTM},
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}},
    ),
    "title.csv": "id,Easting (EPSG:32632),Northing (EPSG:32632)\na,{},{}\n".format(*UTM),
    "column.csv": "id,x,y,epsg\na,{},{},32632\n".format(*UTM),
    "ewkt.csv": "id,geom\na,SRID=32632;POINT({} {})\n".format(*UTM),
}


@pytest.mark.parametrize("name", [*ONE_SITE, *PROJECTED])
def test_each_form_puts_the_site_in_the_same_place(load, name):
    (user,) = load((ONE_SITE | PROJECTED)[name], name, depot=DEPOT).requests
    assert (user.x, user.y) == pytest.approx(A, abs=1)


def test_a_projection_from_an_option_or_a_file_beside_the_table(load, tmp_path):
    text = "id,x,y\na,{},{}\n".format(*UTM)
    given = load(text, depot=DEPOT, crs="EPSG:32632")
    (tmp_path / "sites.prj").write_text("+proj=utm +zone=32 +datum=WGS84")
    assert load(text, depot=DEPOT) == given
    assert given.requests[0].x == pytest.approx(A[0], abs=1)


def test_the_south_the_west_and_the_antimeridian(load):
    (user,) = load("id,lat,lon\ndepot,16°48'S,179.998\na,-16.801,180.003\n").requests
    assert (user.x, user.y) == pytest.approx((533.0, -110.7), abs=1)
    assert load("id,lat,lon\ndepot,-0°30',0°15'W\n").origin.lat == -0.5


def test_sites_with_no_name_or_the_same_one_are_numbered(load, caplog):
    scenario = load("name,x,y\nSite,10,0\nSite,20,0\n,30,0\n3,40,0\n")
    assert [user.id for user in scenario.requests] == ["Site 1", "Site 2", "3'", "3"]
    assert "numbered 3 sites" in caplog.text


def test_the_depot_may_be_named_beside_its_id_and_its_deadline_is_the_return(load):
    scenario = load("id,name,x,y,deadline\n1,Depot,5,0,600\n,pump,200,0,100\n")
    assert (scenario.depot, scenario.return_by, scenario.requests[0].id) == ((5, 0), 600, "pump")


@pytest.mark.parametrize(
    "columns",
    [
        {"READY TIME": 300, "DUE DATE": 900, "SERVICE TIME": 90},
        {"TimeWindowStart1": 300, "TimeWindowEnd1": 900, "ServiceTime": 90, "TimeWindowEnd2": ""},
        {"time_windows": [[300, 900]], "service": 90},
        {"Time window (min)": "5 - 15", "Dwell time": 90},
    ],
)
def test_the_titles_of_routing_tools(load, caplog, columns):
    scenario = load(geojson(POINT, properties=columns), "a.geojson", depot=DEPOT)
    (user,) = scenario.requests
    assert (user.earliest, user.deadline, user.service_time) == (300, 900, 90)
    assert "end of service" in caplog.text


def test_a_workbooks_dates_times_and_durations(load):
    rows = [["id", "x", "y", "deadline", "service_time"]]
    for number, due in enumerate((time(14, 30), datetime(2026, 5, 4, 14, 30), "2:30 PM", 300)):
        rows.append([number, 100, 10 * number, due, timedelta(seconds=90)])
    scenario = load(workbook(*rows), "a.xlsx", start_time="2026-05-04T14:25")
    assert {(user.deadline, user.service_time) for user in scenario.requests} == {(300, 90)}


@pytest.mark.parametrize("name", ["a.plan", "a.waypoints"])
def test_an_exported_mission_reads_back_as_its_sites(load, cli, tmp_path, name):
    load("id,lat,lon,elevation,hover\ndepot,47.3977,8.5456,488,\na,47.3985,8.547,n/a,5\n")
    assert cli("plan", tmp_path / "sites.csv", "--export", tmp_path / name)[0] == 0
    text = (tmp_path / name).read_text()
    scenario = load(text, name)
    (user,) = scenario.requests
    assert (user.x, user.y, user.service_time) == pytest.approx((*A, 5), abs=0.1)
    assert (scenario.origin.lat, scenario.elevation) == pytest.approx((DEPOT[0], 488))
    if name == "a.plan":
        mission = json.loads(text)["mission"]
        assert type(mission["cruiseSpeed"]) is type(mission["hoverSpeed"]) is int


@pytest.mark.parametrize(
    ("text", "depot"),
    [
        ("X,Y,Name\n-0.165,51.507,depot\n-0.17,51.508,a\n", None),
        ("X,Y,Name\n8.40,47.30,depot\n8.41,47.31,a\n8.65,47.32,b\n", None),
        ("X,Y\n8.547,47.3985\n", None),
        ("X,Y\n8.55,47.4\n", DEPOT),
        ("X,Y\n47.3985,8.547\n", DEPOT),
        ("X,Y\n151.2153,-33.8568\n", None),
        ("X,Y\n-33.8568,151.2153\n", None),
        ("X,Y\n-78.4551,-0.0022\n-78.4561,0.0012\n", None),
    ],
)
def test_degrees_are_never_planned_as_metres(load, text, depot):
    with pytest.raises(InputError, match="look like degrees"):
        load(text, depot=depot)
    in_metres = load(text.replace("X,", "X (m),"), depot=depot)
    assert load(scenario_text(in_metres), "site.yaml") == in_metres


@pytest.mark.parametrize(
    "rows",
    [
        "1,2",
        "0.5,0",
        "12.5,40.25",
        "100,0\n100.5,0",
        "50.125,40.375\n55.5,45.25",
        "12.3456,7.8912\n45.6789,33.3333",
    ],
)
def test_small_fields_in_metres_still_are(load, rows):
    assert len(load(f"x,y\n{rows}\n").requests) == rows.count("\n") + 1


BOMB = '<!DOCTYPE kml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>'
OUTSIDE = '<!DOCTYPE kml [<!ENTITY a SYSTEM "sites.csv">]><kml>&a;</kml>'
REFUSED = [
    (
        "a.yaml",
        "depot: {x: 8.5456, y: 47.3977}\nrequests: [{id: a, x: 8.547, y: 47.3985}]",
        "like degrees",
    ),
    ("a.csv", "id,Easting,Northing\na,407500,4254300\n", "0, 0 is 4,274 km away"),
    ("a.csv", "id,x,y,deadline\n", "has no sites"),
    ("a.csv", "id,x,y,Must arrive by\na,1,2,60\n", "'Must arrive by' looks like a limit"),
    ("a.csv", "id,x,y,deadline,due\na,1,2,60,30\n", "'due' looks like a limit"),
    ("a.csv", "id,x,y,service_time,due_in\na,1,2,60,60\n", "'due_in' looks like a limit"),
    ("a.csv", "id,x,y,From,To\na,1,2,14:30,14:40\n", "'From' looks like a limit"),
    (
        "a.kml",
        KML.replace("<name>a", "<description>Due: 14:30</description><name>a"),
        "'description'",
    ),
    ("a.geojson", geojson(POINT, properties={"rules": {"deadline": 60}}), "'rules' looks like"),
    ("a.csv", "id,x,y\ndepot,47.3977,8.5456\na,465800,5249500\n", "depot is in degrees"),
    ("a.csv", "id,x,y,expires_at\na,1,2,60\n", "looks like a limit"),
    ("a.csv", 'id,x,y,time_windows\na,1,2,"[[0,20],[50,70]]"\n', "is not one window"),
    ("a.csv", "id,lat,lon\ndepot,8°32'E,47°23'N\n", "is not a latitude"),
    ("a.csv", "id,lat,lon\ndepot,47°75'N,8°\n", "is not an angle"),
    ("a.csv", "id,wkt\na,POINT (465805 5249590)\n", "--crs"),
    ("a.csv", "id,x,y,crs\na,1,2,EPSG:1\n", "is not a projection"),
    ("a.xlsx", workbook(["x", "y", "deadline"], [1, 2, "=1+1"]), "UNCALCULATED"),
    ("a.xlsx", zipped(**{"xl/workbook_xml": "x"}), "damaged workbook"),
    ("a.xls", b"\xd0\xcf\x11\xe0....", "an old Excel workbook"),
    ("a.ods", zipped(content_xml="x"), "OpenDocument"),
    ("a.zip", zipped(a_shp="x"), "a.shp: is not a shapefile"),
    ("a.gpkg", b"SQLite format 3\x00", "GeoPackage"),
    ("a.csv", "<!DOCTYPE html><html></html>", "a web page"),
    ("a.xml", "<osm></osm>", "OpenStreetMap"),
    ("a.kml", BOMB, "XML entities"),
    ("a.kmz", zipped(doc_kml=OUTSIDE), "XML entities"),
    ("a.kmz", zipped(doc_kml=" " * 3_000_000), "larger than the limit"),
    ("a.kmz", zipped(doc_kml=KML, more=bytes(51_000_000)), "expands to more than"),
    ("a.kml", KML[:-9], "not valid XML"),
    ("a.waypoints", "QGC WPL 110\n0 1 0 16 0 0\n", "line 2: does not have"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSED, ids=[c[2] for c in REFUSED])
def test_what_cannot_be_read_is_named(load, name, content, message):
    with pytest.raises(InputError, match=message):
        load(content, name)


def test_a_missing_reader_is_named_with_the_line_that_installs_it(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(InputError, match=r"install .*pyproj"):
        load("id,x,y\na,1,2\n", crs="EPSG:3006")  # one that no other test leaves in the cache


def test_a_projection_in_feet(load):
    text = "id,x (ft),y (ft)\ndepot,1000000,200000\na,1000300,200000\n"
    assert load(text, crs="EPSG:2263").requests[0].x == pytest.approx(91.4, abs=0.1)


def dji_waypoints(*hovers):
    action = "<wpml:action><wpml:hoverTime>{}</wpml:hoverTime></wpml:action>"
    placemarks = (
        f"<Placemark><Point><coordinates>8.547,47.398{n}</coordinates></Point>"
        f"{''.join(map(action.format, times))}</Placemark>"
        for n, times in enumerate(hovers)
    )
    return f'<kml xmlns:wpml="http://www.dji.com/wpmz/1.0.2">{"".join(placemarks)}</kml>'


@pytest.mark.parametrize("has_template", [True, False])
def test_a_dji_missions_hovers_are_service_times(load, has_template):
    waypoints = dji_waypoints([30], [], [2.5, 4])
    archive = zipped(template_kml=waypoints if has_template else "<kml/>", waylines_wpml=waypoints)
    requests = load(archive, "dji.kmz", depot=DEPOT).requests
    assert [each.service_time for each in requests] == [30, 0, 6.5]


def test_every_layer_of_a_kmz_gives_sites(load):
    archive = zipped(one_kml=KML, two_kml=KML.replace("<name>a", "<name>b"))
    assert [each.id for each in load(archive, "a.kmz", depot=DEPOT).requests] == ["a", "b"]


@pytest.mark.parametrize(("first", "sites"), [(0, 2), (1, 3)])
def test_only_row_0_of_a_waypoint_file_is_its_home(load, first, sites):
    rows = (f"{first + n} 0 0 16 0 0 0 0 47.3985 8.54{7 + n} 480 1" for n in range(3))
    scenario = load("QGC WPL 110\n" + "\n".join(rows), "a.waypoints", depot=DEPOT)
    assert len(scenario.requests) == sites


@pytest.mark.parametrize(
    "text",
    [
        "OID,POINT_X,POINT_Y\n1,8.547,47.3985",
        "id;lat;lon\na;47.3985;8.547",
        "id;lat;lon;service_time\na;47,3985;8.547;2,5",
        'id,lat,lon\na,47.3985,"8,547"',
        "id,lat,lon\n-,[deg],[deg]\na,47.3985,8.547",
    ],
)
def test_numbers_that_can_only_be_degrees(load, text):
    (user,) = load(text, depot=DEPOT).requests
    assert (user.x, user.y) == pytest.approx(A, abs=0.1)


def test_a_latitude_is_never_in_the_thousands(load):
    (user,) = load("id;lat;lon\na;14.101;100.602", depot=(14.1, 100.602)).requests
    assert user.y == pytest.approx(110.6, abs=0.1)
