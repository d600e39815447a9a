"""`uav-planner plan`: its output, exit status, pictures and mission files."""

import json
import math
import xml.dom.minidom

import mavsdk
import pytest
from mavsdk.plugins.mission_raw import MissionRaw
from PIL import Image
from pymavlink import mavwp
from support.arducopter import ArduCopter

from uav_planner.solve import ALGORITHMS

GEODETIC = """
depot: {lat: 47.3977, lon: 8.5456}
vehicle: {preset: quad, deadline_margin: 0}
requests:
  - {id: a, lat: 47.3987, lon: 8.5456, deadline: 37, service_time: 2.2}
  - {id: b, lat: 47.3987, lon: 8.5476, earliest: 100.4, deadline: 103.4, service_time: 2.1}
"""


def write(tmp_path, text, name="site.yaml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_json_is_one_object_with_the_promised_fields(cli, tmp_path, algorithm):
    file = write(tmp_path, "id,x,y,deadline\na,100,0,60\nb,100,50,\n", "sites.csv")
    status, out, _ = cli(
        "plan", file, "--json", "--algorithm", algorithm, "--vehicle", "m100", "--depot", "-5,-1.5"
    )
    plan = json.loads(out)
    assert (status, plan["status"]) == (0, "optimal" if algorithm == "optimal" else "feasible")
    assert {"energy", "lower_bound", "duration", "solve_time", "unserved"} <= plan.keys()
    assert {"speed", "arrival", "departure"} <= plan["waypoints"][0].keys()
    assert [plan["waypoints"][-1][key] for key in ("request_id", "x", "y")] == [None, -5, -1.5]


def test_cvxpy_speeds_give_the_same_energy(cli):
    exact, convex = (
        json.loads(cli("plan", "paper", "--json", "--speed-solver", name)[1])
        for name in ("exact", "cvxpy")
    )
    assert convex["energy"] == pytest.approx(exact["energy"], rel=1e-5)


def test_something_unserved_is_status_1_and_still_printed(cli, tmp_path):
    file = write(
        tmp_path, "requests: [{id: '[bold]a', x: 9, y: 0}, {id: b, x: 900, y: 0, deadline: 60}]"
    )
    status, out, _ = cli("plan", file)
    assert status == 1
    assert "[bold]a" in out and "Not served: b: reachable at 111.5 s at the earliest" in out


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["plan", "missing.yaml"], "missing.yaml: cannot be read"),
        (["plan", "papr"], "did you mean 'paper'"),
        (["plan", "paper", "--time-limit", "nan"], "--time-limit"),
        (["plan", "paper", "--depot", "1"], "--depot"),
        (["plan", "paper", "--plot", "a.bmp"], "must end in .png"),
        (["plan", "paper", "--plot", "nowhere/a.png"], "no folder"),
        (["plan", "paper", "--export", "a.plan"], "lat and lon"),
        (["sim", "--speedup", "0"], "--speedup"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, arguments, named):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert named in err


@pytest.mark.parametrize("users", [0, 5, 200])
def test_a_picture_at_any_size(cli, tmp_path, users):
    rows = "".join(f"u{k},{k * 37 % 300},{k * 91 % 310},{20 * k + 1}\n" for k in range(users))
    file = write(tmp_path, f"id,x,y,deadline\n{rows}", "sites.csv")
    cli("plan", file, "--max-iterations", 10, "--plot", tmp_path / "a.png")
    assert len(Image.open(tmp_path / "a.png").getcolors(10**6)) > 100


def test_ids_stay_text_in_vector_pictures(cli, tmp_path):
    ids = [r"$\nope$", "<b>&", "=1+1"]
    file = write(
        tmp_path,
        json.dumps({"requests": [{"id": i, "x": 9 * len(i), "y": 5} for i in ids]}),
        "s.json",
    )
    assert (
        cli("plan", file, "--plot", tmp_path / "a.svg")[0]
        == cli("plan", file, "--plot", tmp_path / "a.pdf")[0]
        == 0
    )
    texts = xml.dom.minidom.parse(str(tmp_path / "a.svg")).getElementsByTagName("text")
    assert set(ids) <= {text.firstChild.data for text in texts}
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_pymavlink_reads_the_waypoints_and_the_rounded_times_meet_the_deadlines(cli, tmp_path):
    status, out, _ = cli(
        "plan", write(tmp_path, GEODETIC), "--json", "--export", tmp_path / "a.waypoints"
    )
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "a.waypoints"))
    items, stops = loader.wpoints, json.loads(out)["waypoints"]
    assert [item.command for item in items] == [16, 22, 178, 16, 178, 16, 178, 16, 21]
    assert (status, items[3].param1, items[3].frame, items[3].z) == (0, 3, 3, 20)
    assert (items[5].x, items[5].y) == pytest.approx((47.3987, 8.5476), abs=1e-7)
    for stop, speed, waypoint in zip(stops[:2], items[2::2], items[3::2], strict=False):
        assert (speed.param1, speed.param2, speed.param3) == pytest.approx((1, stop["speed"], -1))
        assert (
            waypoint.param1
            == int(waypoint.param1)
            == pytest.approx(stop["departure"] - stop["arrival"])
        )
        assert stop["departure"] <= stop["deadline"]
    assert items[5].param1 > 3  # it includes a wait


@pytest.mark.parametrize(("autopilot", "hover"), [("ardupilot", 3), ("px4", 2.9)])
def test_mavsdk_imports_the_plan(cli, tmp_path, autopilot, hover):
    cli(
        "plan", write(tmp_path, GEODETIC), "--export", tmp_path / "a.plan", "--autopilot", autopilot
    )
    # The importer hangs on a system, so give it one to see.
    vehicle = ArduCopter(0.0)
    sdk = mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    )
    sdk.add_any_connection(f"udpin://127.0.0.1:{vehicle.port}")
    for _ in range(300):
        vehicle.out.heartbeat_send(2, 12, 0, 0, 3)
        vehicle.radio.deliver(0.0)
        if system := sdk.first_autopilot(0.1):
            break
    importer = MissionRaw(system)
    items = importer.import_qgroundcontrol_mission(str(tmp_path / "a.plan")).mission_items
    for owner in (importer, sdk):
        owner.destroy()
    vehicle.close()
    assert [item.command for item in items] == [22, 178, 16, 178, 16, 178, 16, 21]
    assert (items[1].frame, items[2].param1, items[2].z) == (2, pytest.approx(hover), 20)
    assert abs(items[2].x - 473987000) <= 1
    assert math.isnan(items[2].param4) == (autopilot == "px4")


@pytest.mark.parametrize(
    ("window", "note"),
    [
        ("earliest: 60, deadline: 66", "from the file, a may start early"),
        ("deadline: 45", "from the file, a may finish late"),
        ("earliest: 900", "cannot hold the wait on the ground: start it at 85"),
    ],
)
def test_an_export_says_what_a_file_cannot_promise(cli, tmp_path, caplog, window, note):
    site = f"{{id: a, lat: 47.3997, lon: 8.5456, service_time: 2, {window}}}"
    text = f"{{vehicle: {{preset: px4, max_jerk: 30, deadline_margin: 0}}, requests: [{site}]}}"
    file, export = write(tmp_path, text), tmp_path / "a.plan"
    status, *_ = cli("plan", file, "--depot", "47.3977,8.5456", "--export", export)
    assert status == 0 and export.exists()
    assert note in caplog.text
