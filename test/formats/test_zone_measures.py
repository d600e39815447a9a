"""The units and datums of zones and fences, wherever their publishers put them."""

import json
import math

import pyproj
import pytest
from support.maps import FIELD, SQUARE, collection, feature, lon_lat, polygon

from uav_planner.model import InputError

CLOSED = 0, math.inf
IN_FEET = 30.48, 121.92
POINT = {"type": "Point", "coordinates": lon_lat([(200, 0)])[0]}


def faa(side, value, code):
    return {f"{side}_VAL": value, f"{side}_UOM": "FT", f"{side}_CODE": code}


def dipul(side, value):
    keys = (f"{side}_limit_{word}" for word in ("altitude", "unit", "reference"))
    return dict(zip(keys, (value, "ft", "AGL"), strict=True))


VOLUME = {"uomDimensions": "FT", "lowerLimit": 100, "upperLimit": 400}
VOLUME |= {"lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}


@pytest.mark.parametrize(
    ("properties", "limits"),
    [
        ({"floor": 100, "ceiling": 400, "unit": "ft"}, IN_FEET),
        ({"Floor": "100", "Ceiling": "400", "Units": "Feet"}, IN_FEET),
        ({"floor": "100 ft AGL", "ceiling": "400'"}, IN_FEET),
        ({"floor_ft": 100, "ceiling_ft": 400}, IN_FEET),
        ({"floor": 100, "floor_unit": "ft", "ceiling": 90, "ceiling_unit": "m"}, (30.48, 90)),
        ({"floor": {"value": 100, "unit": "ft"}, "ceiling": {"value": 400, "uom": "FT"}}, IN_FEET),
        ({"floor": 100, "ceiling": 400, "units": {"vertical": "ft"}}, IN_FEET),
        ({"geometry": VOLUME}, IN_FEET),
        ({"geometry": json.dumps(VOLUME)}, IN_FEET),
        (faa("LOWER", 100, "SFC") | faa("UPPER", 400, "AGL"), IN_FEET),
        (faa("LOWER", 2000, "MSL") | faa("UPPER", -9998, "UNLTD"), (169.6, math.inf)),
        (dipul("lower", 100) | dipul("upper", 400), IN_FEET),
        ({"lower": "GND", "upper": "2,000 ft AMSL"}, (0, 169.6)),
        ({"floor": 500, "ceiling": 600, "datum": "MSL"}, (60, 160)),
        ({"CEILING": 200, "UNIT": "Feet", "APT1_LAANC": 1}, (60.96, math.inf)),
        ({"CEILING": 0, "UNIT": "Feet", "APT1_LAANC": 1}, CLOSED),
        ({"ceiling": "400 ft AGL", "laanc_available": False}, (0, 121.92)),
        ({"floor": "98.425 ft", "ceiling": "1,000 ft"}, (29.99994, 304.8)),
        ({"floor": 100, "ceiling": 400, "altitude_units": "feet AGL"}, IN_FEET),
        ({"floor": 450, "ceiling": 600, "vdatum": "NAVD88"}, (10, 160)),
        ({"floor": 450, "ceiling": 600, "reference": "above mean sea level"}, (10, 160)),
        ({"floor": 100, "floor_ft": 100}, (30.48, math.inf)),
        ({"lowerLimit": {"value": 100, "unit": 1, "referenceDatum": 0}}, (30.48, math.inf)),
        ({"floor": 10, "ceiling": 50, "state": "FL", "stroke-width": 2}, (10, 50)),
    ],
    ids=str,
)
def test_limits_with_their_units_and_datums(read, caplog, properties, limits):
    (zone,) = read(feature(**properties), elevation=440).zones
    assert (zone.floor, zone.ceiling) == pytest.approx(limits) and not caplog.text


@pytest.mark.parametrize(
    ("properties", "key"),
    [
        ({"floor": 100, "ceiling": 400, "unit": "storeys"}, "'unit' is 'storeys'"),
        ({"floor": 100, "ceiling": 400, "masseinheit": "ft"}, "'masseinheit' may give the unit"),
        ({"floor": "100 m", "floor_unit": "ft"}, "more than one unit"),
        ({"floor": 100, "floor_amsl": "600 m"}, "disagree"),
        ({"lower": 100, "upper": 400}, "'lower' has no unit"),
        ({"lower": "100 ft", "upper": "400 ft"}, "'lower' has no datum"),
        ({"floor": 100, "floor_reference": "QFE"}, "'floor_reference' is 'QFE'"),
        ({"max_height": "30 m"}, "its top or the most allowed"),
        ({"min_altitude": "2000 ft AGL"}, "its base or the least allowed"),
        ({"Ceiling": 100, "Unit": "Feet"}, "its top or the most allowed"),
        ({"ceiling": "1.500 m"}, "may part thousands or decimals"),
        ({"floor": 450, "ceiling": 600, "is_amsl": True}, "'is_amsl' may give the datum"),
        ({"floor": 100, "ceiling": 400, "measure": "feet AGL"}, "'measure' may give the unit"),
        ({"height": 30}, "neither a floor nor a ceiling"),
    ],
    ids=str,
)
def test_an_unclear_limit_closes_the_zone_and_its_key_is_named(read, caplog, properties, key):
    (zone,) = read(feature(**properties), elevation=440).zones
    assert (zone.floor, zone.ceiling) == CLOSED and key in caplog.text


def test_a_collections_own_unit_holds_for_its_features(read):
    bare = feature(floor=100, ceiling=400)
    for document in (
        collection(bare) | {"units": "feet"},
        collection(bare) | {"metadata": {"vertical": "ft", "units": "degrees"}},
        bare | {"units": "ft"},
    ):
        (zone,) = read(document).zones
        assert (zone.floor, zone.ceiling) == pytest.approx(IN_FEET)


def test_bare_numbers_are_in_the_feet_of_the_projection(read, caplog):
    name = "+proj=tmerc +lat_0=47 +lon_0=8 +datum=WGS84 +units=ft"
    to_feet = pyproj.Transformer.from_crs(4326, name, always_xy=True).transform
    geometry = {"type": "Polygon", "coordinates": [[to_feet(*each) for each in lon_lat(SQUARE)]]}
    crs = {"type": "name", "properties": {"name": name}}
    (zone,) = read(collection(feature(geometry, floor=100, ceiling="90 m")) | {"crs": crs}).zones
    assert (zone.floor, zone.ceiling) == pytest.approx((30.48, 90)) and "in feet" in caplog.text


@pytest.mark.parametrize(
    "properties",
    [
        {"radius": 0.1, "units": "kilometers"},
        {"radius": "100 m"},
        {"Radius": 100},
        {"RADIUS_NM": 100 / 1852},
        {"radius": {"value": 328.084, "unit": "ft"}},
        {"radius": 100, "ceiling": 400, "ceiling_unit": "ft"},
        {"diameter_m": 200},
        {"radius": 100, "buffer_id": 700},
    ],
    ids=str,
)
def test_a_radius_with_its_unit(read, properties):
    assert read(feature(POINT, **properties)).zones[0].radius == pytest.approx(100)


@pytest.mark.parametrize(
    ("properties", "error"),
    [
        ({"radius": 5, "units": "chains"}, "'units' is 'chains'"),
        ({"radius": 0.1}, "'radius' has no unit"),
        ({"zone_radiu": 2}, "'zone_radiu' has no unit"),
        ({"radius": "1.000 m"}, "thousands or decimals"),
    ],
    ids=str,
)
def test_an_unclear_radius_is_refused_unless_it_is_far_away(read, properties, error):
    with pytest.raises(InputError, match=f"{error}; write its radius as in"):
        read(feature(POINT, **properties))
    abroad = feature({"type": "Point", "coordinates": [20, 47]}, **properties)
    assert len(read(collection(abroad, feature())).zones) == 1


def test_the_unit_of_a_formats_own_circle(read):
    circle = POINT | {"extent": {"subType": "Circle", "radius": 0.1, "uom": "km"}}
    assert read(feature(circle)).zones[0].radius == 100


def test_a_projection_with_heights_leaves_a_bare_limits_datum_open(read, caplog):
    crs = {"type": "name", "properties": {"name": "EPSG:4326+5773"}}
    (zone,) = read(collection(feature(floor=450, ceiling=600)) | {"crs": crs}).zones
    assert (zone.floor, zone.ceiling) == CLOSED and "'floor' has no datum" in caplog.text


def test_a_fences_ceiling_in_feet_is_kept_to_and_an_unclear_one_is_refused(read):
    permit = feature(polygon(FIELD), ceiling=100, unit="Feet")
    assert read(permit, key="fence").fence[0].ceiling == pytest.approx(30.48)
    with pytest.raises(InputError, match=r"the fence's ceiling is 15\.24 m"):
        read(feature(polygon(FIELD), max_height_ft=50), key="fence")
    with pytest.raises(InputError, match="ceiling is unclear, as 'unit' is 'storeys'"):
        read(feature(polygon(FIELD), ceiling=100, unit="storeys"), key="fence")
    for properties in ({"limit": "100 ft AGL"}, {"max_elev": 470}, {"zmax": 30}):
        with pytest.raises(InputError, match="the fence's ceiling is unclear"):
            read(feature(polygon(FIELD), **properties), key="fence")
