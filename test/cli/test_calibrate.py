"""`uav-planner calibrate`, on logs made from a known vehicle."""

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from uav_planner.formats import load_vehicle
from uav_planner.formats.flight_log import load_flight
from uav_planner.model import preset
from uav_planner.model.frames import Origin

TRUE = replace(
    preset("quad"), blade_profile_power=150, induced_power=260, induced_velocity=6, climb_energy=35
)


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
    logs = [tmp_path / f"{speed}.csv" for speed in (3, 6, 9, 14)]
    for seed, log in enumerate(logs):
        log.write_text(text(columns(int(log.stem), seed)))
    status, out, _ = cli(
        "calibrate",
        *logs,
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


def forms():
    clean = columns(8)
    lat, lon = np.array([Origin(40, -80).to_geodetic(x, 0) for x in clean["x"]]).T
    time, power, z = clean["time"], clean["voltage"] * clean["current"], clean["z"]
    return {
        "german spreadsheet": (
            "Flug 1\n\n" + text(clean).replace(",", ";").replace(".", ",")
        ).encode("utf-16"),
        "units": text(
            {
                "Time (ms)": time * 1e3,
                "Power [W]": power,
                "Speed (km/h)": clean["speed"] * 3.6,
                "Alt": z,
            }
        ).encode(),
        "ardupilot names": text(
            {
                "TimeUS": time * 1e6,
                "Volt": clean["voltage"],
                "Curr": -clean["current"],
                "Lat": lat,
                "Lng": lon,
                "Alt": z,
            }
        ).encode(),
        "degrees as x and y": text(
            {"time": time, "power": power, "position_x": lon, "position_y": lat, "position_z": z}
        ).encode(),
        "velocity": text(
            {
                "t": time,
                "power": power,
                "vx": 0.6 * clean["speed"],
                "vy": 0.8 * clean["speed"],
                "z": z,
            }
        ).encode(),
    }


@pytest.mark.parametrize("form", forms())
def test_each_form_of_a_log_gives_the_same_flight(tmp_path, form):
    (tmp_path / "clean.csv").write_text(text(columns(8)))
    (tmp_path / "other.csv").write_bytes(forms()[form])
    clean, other = (load_flight(tmp_path / name, {}) for name in ("clean.csv", "other.csv"))
    assert other.power == pytest.approx(clean.power, rel=1e-4)
    assert np.array(other[2:]) == pytest.approx(np.array(clean[2:]), abs=0.3)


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
    ],
    ids=["hover", "backwards", "word", "empty"],
)
def test_a_bad_log_is_named_and_nothing_is_written(cli, tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    status, _, err = cli("calibrate", tmp_path / "a.csv", "--out", tmp_path / "v.yaml")
    assert status == 2 and message in err
    assert not (tmp_path / "v.yaml").exists()
