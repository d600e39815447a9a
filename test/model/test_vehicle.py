"""The presets give the values that can be checked against the two papers."""

import math
from dataclasses import replace

import pytest
from scipy.optimize import minimize_scalar

from uav_planner.model import InputError, Problem, Request, preset


def least(function):
    return minimize_scalar(function, bounds=(1, 60), method="bounded", options={"xatol": 1e-8})


@pytest.mark.parametrize(
    ("name", "serving", "least_power_speed", "per_metre", "economical_speed"),
    [("tran2019", 1857.61, 25.28, 34.088, 41.19), ("zeng2019", 168.49, 10.21, 8.83, 18.30)],
)
def test_checked_values(name, serving, least_power_speed, per_metre, economical_speed):
    vehicle = preset(name)
    assert vehicle.holding_power() == pytest.approx(serving, abs=0.01)
    assert least(vehicle.power).x == pytest.approx(least_power_speed, abs=0.01)
    best = least(lambda speed: vehicle.power(speed) / speed)
    assert best.fun == pytest.approx(per_metre, abs=0.002)
    assert best.x == pytest.approx(economical_speed, abs=0.01)


def test_ten_megabits_take_the_time_of_table_iv():
    request = Request("a", 0, 0, data_bits=1e7)
    assert request.duration(preset("tran2019")) == pytest.approx(0.1308, abs=5e-5)


def test_service_is_rounded_up_to_the_step():
    vehicle = replace(preset("quad"), service_step=1)
    durations = [Request("a", 0, 0, service_time=t).duration(vehicle) for t in (0, 2.1, 3)]
    assert durations == [0, 3, 3]


@pytest.mark.parametrize(
    ("key", "value"),
    [("max_speed", 0), ("max_speed", math.inf), ("reserve", 1), ("altitude", math.nan)],
)
def test_a_bad_vehicle_value_is_named(key, value):
    with pytest.raises(InputError, match=key):
        replace(preset("quad"), **{key: value})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"deadline": -1}, "deadline"),
        ({"priority": 0}, "priority"),
        ({"service_time": True}, "service_time must be a number"),
        ({"service_time": 1, "data_bits": 1}, "not both"),
    ],
)
def test_a_bad_request_value_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        Request("a", 0, 0, **fields)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wind": (8, 8)}, "too strong to fly against"),
        ({"distances": [[0]]}, "2 by 2"),
        ({"distances": [[0, -1], [1, 0]]}, "not negative"),
        ({"depot": (0, math.nan)}, "depot"),
    ],
)
def test_a_bad_problem_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Problem([Request("a", 1, 1)], **options)


def test_ids_must_differ():
    with pytest.raises(InputError, match="'a' is used 2 times"):
        Problem([Request("a", 1, 1), Request("a", 2, 2)])
