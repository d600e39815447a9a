"""Each kind of flight log gives the flight that was flown."""

import random
import subprocess
import sys

import numpy as np
import pytest
from support import logs

from uav_planner.formats.logs import load_flights
from uav_planner.model import InputError

TABLE = logs.flight()
TIME, CURRENT = TABLE["time"], TABLE["current"]
PLAIN = {"time": TIME, "voltage": logs.VOLTS + 0 * TIME, "current": CURRENT}
PLACE = {"x": TABLE["east"], "y": TABLE["north"], "z": TABLE["height"]}
NEEDS = {"bin": "pymavlink", "log": "pymavlink", "tlog": "pymavlink", "ulg": "pyulog"}


def written(tmp_path, name):
    if library := NEEDS.get(name.rpartition(".")[2]):
        pytest.importorskip(library)
    (tmp_path / name).write_bytes(logs.WRITERS[name](TABLE, filler=1))
    return tmp_path / name


def assert_is_the_flight(paths):
    (flight,) = load_flights(sorted(paths))
    assert flight.power.sum() == pytest.approx(CURRENT.sum() * logs.VOLTS * logs.TICK, rel=0.015)
    assert (flight.speed.max(), flight.speed.sum()) == pytest.approx((12, 780), rel=0.015)
    assert (flight.climb.max(), flight.climb.min()) == pytest.approx((3.5, -2.5), rel=0.015)
    return flight


@pytest.mark.parametrize("name", logs.WRITERS)
def test_a_log_as_it_comes(tmp_path, name):
    flight = assert_is_the_flight([written(tmp_path, name)])
    expected = {"flight.ulg": logs.PX4, "airdata.csv": {}}.get(name, logs.ARDUPILOT)
    assert flight.parameters == expected


def test_the_export_of_ulog2csv_is_one_log(tmp_path):
    command = "from pyulog.ulog2csv import main; main()"
    subprocess.run([sys.executable, "-c", command, written(tmp_path, "flight.ulg")], check=True)
    files = list(tmp_path.glob("*.csv"))
    assert len(files) == 4
    assert_is_the_flight(files)


@pytest.mark.parametrize(
    ("source", "files"),
    [
        ("flight.tlog", {"all": "SYS_STATUS,GLOBAL_POSITION_INT"}),
        ("flight.bin", {"7_BAT": "BAT", "7_POS": "POS"}),
    ],
)
def test_the_export_of_mavlogdump_is_one_log(tmp_path, source, files):
    pytest.importorskip("pymavlink.tools")
    log = written(tmp_path, source)
    for name, types in files.items():
        tool = [sys.executable, "-m", "pymavlink.tools.mavlogdump", "--format", "csv"]
        with (tmp_path / f"{name}.csv").open("w") as output:
            subprocess.run([*tool, "--types", types, log], stdout=output, check=True)
    assert_is_the_flight(tmp_path.glob("*.csv"))


def every_other(column, first):
    return np.where(np.arange(len(column)) % 2 == first, column, np.nan)


def in_turn(*tables):
    return {key: np.column_stack([table[key] for table in tables]).ravel() for key in tables[0]}


HALF = PLAIN | PLACE | {"current": CURRENT / 2}
DEGREES = {"lat": TABLE["lat"], "lon": TABLE["lon"], "alt": TABLE["height"]}
FORMS = {
    "two packs": in_turn(HALF | {"Inst": 0 * TIME}, HALF | {"Inst": 0 * TIME + 1}),
    "packs side by side": HALF | {"voltage2": HALF["voltage"], "current2": HALF["current"]},
    "a swapped pack": PLAIN | PLACE | {"battery_id": 1.0 + (TIME > 100), "armed": np.nan * TIME},
    "millimetres": PLAIN
    | {"lat": TABLE["lat"], "lon": TABLE["lon"], "relative_alt": TABLE["height"] * 1e3},
    "z down": PLAIN | PLACE | {"z": -TABLE["height"]},
    "ROS's negative current": PLAIN | PLACE | {"current": -CURRENT},
    "no fix at first": PLAIN | {key: column * (TIME > 33) for key, column in DEGREES.items()},
    "a lost fix": PLAIN
    | DEGREES
    | {"fix_type": 3 - 2 * (TIME < 33), "lat": TABLE["lat"] + (TIME < 33)},
    "antimeridian": PLAIN | DEGREES | {"lon": (TABLE["lon"] + 439.999) % 360 - 180},
    "MAVLink's units": {
        "time_boot_ms": TIME * 1e3,
        "voltage_battery": PLAIN["voltage"] * 1e3,
        "current_battery": np.round(CURRENT * 100),
        "lat": TABLE["lat"] * 1e7,
        "lon": TABLE["lon"] * 1e7,
        "relative_alt": TABLE["height"] * 1e3,
    },
    "hundredths": PLACE
    | {"TimeMS": TIME * 1e3, "Volt": PLAIN["voltage"] * 100, "Curr": CURRENT * 100},
    "different rates": {key: every_other(column, 0) for key, column in PLAIN.items()}
    | {key: every_other(column, 1) for key, column in PLACE.items()}
    | {"time": TIME},
    "a message in each title": {"timestamp(ms)": TIME * 1e3}
    | {"BAT[0].Volt": PLAIN["voltage"], "BAT[0].Curr": CURRENT}
    | {"ESC[0].Volt": PLAIN["voltage"], "ESC[0].Curr": CURRENT / 4}
    | {f"POS.{key}": column for key, column in DEGREES.items()},
    "degrees as x and y": PLAIN | PLACE | {"x": TABLE["lon"], "y": TABLE["lat"]},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_table(tmp_path, form):
    (tmp_path / "a.csv").write_bytes(logs.csv(FORMS[form]).replace(b"nan", b""))
    assert_is_the_flight([tmp_path / "a.csv"])


def test_a_german_spreadsheet_with_a_title(tmp_path):
    text = logs.csv(PLAIN | PLACE).decode().replace(",", ";").replace(".", ",")
    (tmp_path / "a.csv").write_text(f"Flug 1\n\n{text}", encoding="utf-16")
    assert_is_the_flight([tmp_path / "a.csv"])


def test_a_list_of_cells_and_a_last_row_that_was_cut_short(tmp_path):
    battery = {
        "BATTERY_STATUS.voltages": 0 * TIME - 7,
        "BATTERY_STATUS.current_battery": CURRENT * 100,
    }
    text = logs.csv({"timestamp": TIME} | battery | PLACE).replace(
        b",-7,", b",[11000, 11000, 65535],"
    )
    (tmp_path / "a.csv").write_bytes(text + b"20")
    assert_is_the_flight([tmp_path / "a.csv"])


def test_velocity_will_do_for_position(tmp_path):
    rates = {f"v{key}": np.gradient(column, logs.TICK) for key, column in PLACE.items()}
    (tmp_path / "a.csv").write_bytes(logs.csv(PLAIN | rates | {"vz": -rates["vz"]}))
    assert_is_the_flight([tmp_path / "a.csv"])


@pytest.mark.parametrize("name", ["flight.bin", "flight.tlog"])
def test_a_reboot_within_a_log_makes_two_sorties(tmp_path, name):
    log = written(tmp_path, name)
    log.write_bytes(log.read_bytes() * 2)
    assert len(load_flights([log])[0].sorties) == 2


@pytest.mark.parametrize("name", logs.WRITERS)
def test_a_damaged_log_is_read_or_refused(tmp_path, name):
    log, rng = written(tmp_path, name), random.Random(0)
    whole, energies = log.read_bytes(), []
    for size in (0, 9, 200, len(whole) - 7, len(whole) // 2):
        data = bytearray(whole[:size])
        if size == len(whole) // 2:
            data[size // 2 : size // 2 + 50] = rng.randbytes(50)
        log.write_bytes(data)
        try:
            energies.append(load_flights([log])[0].power.sum())
        except InputError as error:
            assert name in str(error)
    assert energies[0] == pytest.approx(CURRENT.sum() * logs.VOLTS * logs.TICK, rel=0.015)


def test_a_missing_reader_is_named_with_the_line_that_installs_it(tmp_path, monkeypatch):
    (tmp_path / "a.ulg").write_bytes(logs.ulog(TABLE))
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(InputError, match=r"pip install .*pyulog"):
        load_flights([tmp_path / "a.ulg"])


@pytest.mark.parametrize("has_height", [True, False])
def test_a_hover_is_flight_though_a_dash_takes_three_times_its_power(tmp_path, has_height):
    # Seconds, speed, climb and power: idle, up, hover, cruise, dash, hover, down, idle.
    phases = [(40, 0, 0, 5), (15, 0, 2, 46), (40, 0, 0, 35), (30, 5, 0, 34), (30, -16, 0, 106)]
    phases += [(30, 0, 0, 35), (20, 0, -1.5, 33), (40, 0, 0, 5)]
    seconds, *values = np.array(phases).T
    speed, climb, power = np.repeat(values, seconds.astype(int), axis=1)
    table = {"time": np.arange(len(power)), "x": speed.cumsum(), "y": 0 * speed, "power": power}
    table |= {"z": climb.cumsum()} if has_height else {}
    rows = np.column_stack(list(table.values()))
    np.savetxt(log := tmp_path / "dash.csv", rows, "%.2f", ",", header=",".join(table), comments="")
    (flight,) = load_flights([log])
    assert len(flight.power) == pytest.approx(165, abs=2)
    assert np.median(flight.power[flight.speed < 0.1]) == pytest.approx(35)
