"""Frame conversions, against figures that do not come from the library."""

import math

import numpy as np
import pytest

from uav_planner.model import InputError, frames
from uav_planner.model.frames import Origin


@pytest.mark.parametrize(
    ("lat", "per_degree_east", "per_degree_north"),
    [(0, 111_320, 110_574), (45, 78_847, 111_132), (-60, 55_800, 111_412)],
)
def test_the_lengths_of_a_degree_on_wgs84(lat, per_degree_east, per_degree_north):
    east, north = Origin(lat, 20).to_local(lat + 1e-4, 20 + 1e-4)
    assert (east * 1e4, north * 1e4) == pytest.approx((per_degree_east, per_degree_north), abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_a_round_trip_is_exact_to_a_millimetre(seed):
    rng = np.random.default_rng(seed)
    origin, point = Origin(rng.uniform(-85, 85), rng.uniform(-180, 180)), rng.uniform(-5e4, 5e4, 2)
    assert origin.to_local(*origin.to_geodetic(*point)) == pytest.approx(point, abs=1e-3)


def test_the_date_line_is_no_obstacle():
    origin = Origin(0, 179.9995)
    assert origin.to_local(0, -179.9995) == pytest.approx((111.32, 0), abs=0.01)
    assert origin.to_geodetic(111.32, 0)[1] == pytest.approx(-179.9995)


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [
        (-122.1, 37.4, "out of the range -90 to 90; latitude and longitude look swapped"),
        (8.5, 47.4, "they look swapped"),
        (47.4, 190, "longitude 190 is out of the range"),
        (52.5, 13.4, "the limit is 100 km"),
        (-47.4, -171.5, "the limit is 100 km"),  # the antipode has no east or north
        (math.nan, 0, "finite"),
    ],
)
def test_bad_coordinates_say_what_is_wrong(lat, lon, message):
    with pytest.raises(InputError, match=message):
        Origin(47.4, 8.5).to_local(lat, lon)


def test_mavlinks_conventions():
    assert frames.enu_from_ned(1, 2, 3) == (2, 1, -3)
    assert [frames.yaw_from_heading(h) for h in (0, 90, 180)] == pytest.approx(
        [math.pi / 2, 0, -math.pi / 2]
    )
    assert frames.wind_from_bearing(270, 5) == pytest.approx((5, 0))  # a westerly blows east
    assert frames.from_e7(frames.to_e7(-33.86881234)) == -33.8688123
