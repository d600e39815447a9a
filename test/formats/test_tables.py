"""A request table as people really save it gives the same requests as a clean one."""

import json

import pytest

from uav_planner.model import InputError, Request

CLEAN = "id,x,y,deadline,service_time\n007,120.5,40,90,5\nNO,-60,200,120,2.5\nCafé,1000,0,,0\n"
REQUESTS = (
    Request("007", 120.5, 40, 90, 5),
    Request("NO", -60, 200, 120, 2.5),
    Request("Café", 1000, 0),
)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted decimal commas": CLEAN.replace("120.5", '"120,5"').replace("2.5", '"2,5"'),
    "case, spaces and units": CLEAN.replace(
        "id,x,y,deadline,service_time", " ID , X (m),Y [m],Deadline (s),Service Time"
    ),
    "minutes": CLEAN.replace("deadline", "Deadline (min)")
    .replace(",90,", ",1.5,")
    .replace(",120,", ",2,"),
    "a unit as a suffix": CLEAN.replace("deadline", "deadline_min")
    .replace(",90,", ",1:30,")
    .replace(",120,", ",2,"),
    "hours": CLEAN.replace("deadline", "Deadline (h:min)")
    .replace(",90,", ",0.025,")
    .replace(",120,", ",0:02,"),
    "durations": CLEAN.replace(",90,", ",1:30,")
    .replace(",120,", ",2 min,")
    .replace(",5\n", ",0:00:05\n"),
    "a title and empty rows": "Field sites, May\n\n,,,,\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "extra columns": "".join(f"note,{line},\n" for line in CLEAN.splitlines()),
    "typography": CLEAN.replace("-60", "\u221260").replace("1000", "1\u00a0000"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_requests(load, form):
    assert load(FORMS[form]).requests == REQUESTS


def test_a_guessed_code_page_is_announced_and_can_be_given(load, caplog):
    pytest.importorskip("charset_normalizer")
    text = "id,x,y\nМосква север,1,2\nНижний Новгород,3,4\n"  # noqa: RUF001
    assert load(text.encode("cp1251")).requests[0].id == text.split("\n")[1].split(",")[0]
    assert "read as cp1251" in caplog.text
    assert load("id,x,y\nŁódź,1,2\n".encode("cp1250"), encoding="cp1250").requests[0].id == "Łódź"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y\na,1,2\n\na,3,4\n", "sites.csv: row 4: duplicate id 'a', first used in row 2"),
        ("id,x\na,1\n", "no column for y"),
        ("id,x,y,dealine\na,1,2,3\n", "unknown column 'dealine'; did you mean 'deadline'"),
        ("id,x,y,deadline (days)\na,1,2,3\n", "unknown unit"),
        ("id,x,y,deadline,Deadline (s)\na,1,2,3,4\n", "both give deadline"),
        ("id,x,y,deadline\na,1,2,soon\n", "row 2: column 'deadline': 'soon' is not a duration"),
        ("id;x;y\na;1.234;2,5\n", "'1.234' could be 1234 or 1.234"),
        ('id,x,y\na,"1,234",2\n', "could be 1234"),
        ("id,x,y\na,1,5,2\n", "row 2: has 4 cells under 3 titles"),
        ("id,x,y\na,1,\n", "row 2: needs x and y"),
        ("id,x,y\na,nan,2\n", "is not a number"),
        ("id,lat,lon\na,47,8\n", "--depot LAT,LON"),
        ("id,x,y\na,1,2\nTotal,1,2\n", "row 3: this looks like a row of totals"),
        ("id,x,y\nCafé,1,2\n".encode() + b"b\xe9,3,4\n", "line 3: one byte is not UTF-8"),
        ('id,x,y,notes\na,1,2,"open\nb,3,4,ok\n', "row 2: a quote is left open"),
        ("X,Y,name\n8.547,47.3985,a\n8.5445,47.3991,b\n", "look like degrees"),
        ("id,x,y,service\ndepot,0,0,100\n", "the depot takes no service_time"),
        ("id,x,y\ndepot,0,0\nDepot,5,5\n", "a second depot"),
        ("", "is empty"),
        (b"PK\x03\x04", "a damaged workbook"),
    ],
)
def test_what_is_wrong_is_named(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_key_misspelt_in_one_feature_is_refused(load):
    features = [point(8, 47, deadline=50), point(8, 47.001, dealine=50)]
    with pytest.raises(InputError, match="did you mean 'deadline'"):
        load(
            json.dumps({"type": "FeatureCollection", "features": features}), "s.json", depot=(47, 8)
        )


def point(lon, lat, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
        "properties": properties,
    }


def test_latitude_and_longitude_from_a_table_and_from_geojson(load):
    table = load("Name,Latitude,lng,Deadline\n007,47.001,8,2 min\n", depot=(47, 8))
    features = [point(8, 47, name="Depot"), point(8, 47.001, name="007", deadline=120)]
    points = load(json.dumps({"type": "FeatureCollection", "features": features}), "sites.geojson")
    assert table == points
    assert (table.requests[0].y, table.requests[0].deadline) == pytest.approx(
        (111.17, 120), abs=0.01
    )


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (point(47.001, 8), r"features\[0\]: .* look swapped"),
        ({"geometry": {"type": "Polygon"}}, "only lines or areas"),
        ({"geometry": None}, "must be a Point"),
    ],
)
def test_bad_geojson_is_named(load, feature, message):
    with pytest.raises(InputError, match=message):
        load(
            json.dumps({"type": "FeatureCollection", "features": [feature]}),
            "sites.json",
            depot=(47, 8),
        )


def test_a_name_that_is_wrapped_in_its_cell(load):
    (user,) = load('name,x,y\r\n"Pump house \r\n(north side)",120,40').requests
    assert user.id == "Pump house (north side)"


@pytest.mark.parametrize("units", [",m,m,min", "-,[m],[m],[min]", "text,,(m),minutes"])
def test_a_row_of_units_under_the_titles(load, units):
    scenario = load(f"id,x,y,deadline\n{units}\npump,120,40,3")
    assert scenario.requests == (Request("pump", 120, 40, 180),)


@pytest.mark.parametrize(
    ("title", "unit", "error"),
    [
        ("deadline (s)", "min", "is not the unit in the title"),
        ("deadline", "moons", "unknown unit"),
    ],
)
def test_a_row_of_units_that_will_not_do(load, title, unit, error):
    with pytest.raises(InputError, match=error):
        load(f"id,x,y,{title}\n,m,m,{unit}\npump,120,40,3")
