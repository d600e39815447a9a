"""`uav-planner calibrate`, on logs made from a known vehicle."""

import re

import numpy as np
import pytest
from PIL import Image
from support import logs

from uav_planner.formats import load_vehicle
from uav_planner.model import preset

TRUE = logs.TRUE


def columns(top_speed, seed=0):
    """On the ground, a climb, a hover, a cruise, and on the ground again."""
    time = np.arange(0, 130, 0.2)
    speed = np.interp(time, (40, 50, 100, 110), (0, top_speed, top_speed, 0))
    climb = 2.0 * ((time > 10) & (time < 25))
    power = np.array([TRUE.power(value) for value in speed]) + TRUE.climb_energy * climb
    power *= np.random.default_rng(seed).normal(1, 0.05, len(time)) * ((time > 9) & (time < 120))
    x, z = np.cumsum(speed) * 0.2, np.cumsum(climb) * 0.2
    return {
        "time": time,
        "voltage": np.full(len(time), 16.0),
        "current": power / 16,
        "x": x,
        "y": 0 * x,
        "z": z,
        "speed": speed,
    }


def text(table):
    rows = (",".join(f"{value:.9f}" for value in row) for row in zip(*table.values(), strict=True))
    return "\n".join([",".join(table), *rows]) + "\n"


def test_the_fit_recovers_the_curve_and_caps_the_speed(cli, tmp_path):
    files = [tmp_path / f"{speed}.csv" for speed in (3, 6, 9, 14)]
    for seed, log in enumerate(files):
        log.write_text(text(columns(int(log.stem), seed)))
    status, out, _ = cli(
        "calibrate",
        *files,
        "--out",
        tmp_path / "v.yaml",
        "--plot",
        tmp_path / "fit.png",
        "--battery-wh",
        50,
    )
    vehicle = load_vehicle(tmp_path / "v.yaml")
    speeds = (0, 3, 6, 9, 14)
    assert list(map(vehicle.power, speeds)) == pytest.approx(
        list(map(TRUE.power, speeds)), rel=0.015
    )
    assert vehicle.climb_energy == pytest.approx(35, rel=0.15)
    assert (status, vehicle.battery_energy) == (0, 180e3) and 13.8 <= vehicle.max_speed <= 14
    mean, worst, baseline, _ = map(float, re.findall(r"([\d.]+) %", out))
    assert mean <= 3 < baseline and worst <= 8
    assert Image.open(tmp_path / "fit.png").width > 500


def test_other_columns_can_be_mapped(cli, tmp_path):
    table = columns(8)
    table["Zeit"] = table.pop("time") * 1e3
    (tmp_path / "a.csv").write_text(text(table))
    command = "calibrate", tmp_path / "a.csv", "--out", tmp_path / "v.yaml"
    assert "--column time=TITLE" in cli(*command)[2]
    assert "not in seconds" in cli(*command, "--column", "time=Zeit")[2]
    assert cli(*command, "--column", "time=Zeit:ms")[0] == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(columns(0)), "no forward flight"),
        (text(columns(8)).replace("\n1.000000000,", "\n0.1,"), "row 7: time runs backwards"),
        (text(columns(8)).replace("\n1.000000000,", "\nabc,"), "row 7: column 'time'"),
        ("time,power,speed\n", "only 0 complete rows"),
        (text(columns(8) | {"current": np.full(650, -1.0)}), "no current sensor"),
        (text(columns(8) | {"voltage": np.full(650, 16e3)}), "a multirotor takes 25 W to 40 kW"),
        (text(columns(8) | {"voltage": np.full(650, 0.16)}), "a multirotor takes 25 W to 40 kW"),
        (text(columns(8) | {"x": columns(8)["x"] * 10}), "which no multirotor does"),
    ],
    ids=["hover", "backwards", "word", "empty", "no sensor", "20 MW", "4 W", "too fast"],
)
def test_a_bad_log_is_named_and_nothing_is_written(cli, tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    status, _, err = cli("calibrate", tmp_path / "a.csv", "--out", tmp_path / "v.yaml")
    assert status == 2 and message in err
    assert not (tmp_path / "v.yaml").exists()


def test_the_motion_is_fitted_from_the_tracks_and_plans_a_flight_that_was_left_out(cli, tmp_path):
    files = []
    for seed, (speeds, altitude) in enumerate([((4, 8, 12), 40), ((6, 10), 25), ((5, 7, 9), 70)]):
        files.append(tmp_path / f"{seed}.csv")
        files[-1].write_bytes(logs.airdata(logs.flight(speeds, altitude, seed)))
    status, out, _ = cli("calibrate", *files, "--out", tmp_path / "v.yaml")
    vehicle = load_vehicle(tmp_path / "v.yaml")
    for key in ("max_acceleration", "max_jerk", "climb_speed", "descent_speed", "landing_speed"):
        assert getattr(vehicle, key) == pytest.approx(getattr(TRUE, key), rel=0.15), key
    assert vehicle.takeoff_time == pytest.approx(TRUE.takeoff_time, abs=1.5)
    assert vehicle.landing_height == pytest.approx(TRUE.landing_height, abs=2)
    worst = re.search(r"routes alone: .* ([\d.]+) % worst, over 3", out)[1]
    assert status == 0 and float(worst) < 3


def test_with_no_current_sensor_the_motion_alone_comes_from_the_parameters(cli, tmp_path):
    pytest.importorskip("pyulog")
    table = logs.flight()
    (tmp_path / "a.ulg").write_bytes(logs.ulog(table | {"current": 0 * table["time"] - 1}))
    command = "calibrate", tmp_path / "a.ulg", "--out", tmp_path / "v.yaml"
    status, _, err = cli(*command)
    assert status == 2 and "--motion-only" in err
    assert cli(*command, "--motion-only")[0] == 0
    vehicle = load_vehicle(tmp_path / "v.yaml")
    assert (vehicle.max_acceleration, vehicle.max_jerk, vehicle.climb_speed) == (2, 1.5, 3.5)
    assert vehicle.power(5) == preset("quad").power(5)


def test_two_vehicles_or_too_small_a_battery_are_refused(cli, tmp_path):
    for name, volts in (("a", 16), ("b", 48)):
        (tmp_path / f"{name}.csv").write_text(text(columns(8) | {"voltage": np.full(650, volts)}))
    out = "--out", tmp_path / "v.yaml"
    assert "one vehicle" in cli("calibrate", *tmp_path.glob("*.csv"), *out)[2]
    assert "check --battery-wh" in cli("calibrate", tmp_path / "a.csv", "--battery-wh", 5, *out)[2]
    assert not (tmp_path / "v.yaml").exists()
