"""`uav-planner plan`: its output, exit status, pictures and mission files."""

import json
import math
import re
import xml.dom.minidom

import pytest
from PIL import Image

from uav_planner.formats import load_scenario
from uav_planner.formats.scenario import EXAMPLES
from uav_planner.solve import ALGORITHMS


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
    pytest.importorskip("cvxpy")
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
    file = write(tmp_path, f"id,x,y,deadline\ndepot,0,0,\n{rows}", "sites.csv")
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


def test_with_a_start_the_output_shows_clock_times(cli, tmp_path):
    file = write(tmp_path, "id,x,y,earliest,deadline\na,100,0,23:59,00:10\n", "sites.csv")
    status, out, _ = cli("plan", file, "--start", "11:50 PM")
    assert status == 0 and "23:59:00" in out and "00:10:00 +1d" in out and "off at 23:58" in out
    stop = json.loads(cli("plan", file, "--json", "--start", "2026-05-04T23:50Z")[1])["waypoints"][
        0
    ]
    assert (stop["deadline"], stop["deadline_at"]) == (1200, "2026-05-05T00:10:00+00:00")


def test_return_by_leaves_out_what_would_land_too_late(cli, tmp_path):
    text = "{return_by: 2 min, requests: [{id: a, x: 50, y: 0}, {id: b, x: 900, y: 0}]}"
    status, out, _ = cli("plan", write(tmp_path, text), "--json")
    plan = json.loads(out)
    assert (status, [entry["id"] for entry in plan["unserved"]]) == (1, ["b"])
    assert plan["duration"] <= 120


def test_a_plan_with_ranges_lists_its_services_and_its_deadlines_change_the_route(cli, tmp_path):
    status, out, _ = cli(
        "plan", "flyby", "--json", "--max-iterations", 200, "--plot", tmp_path / "a.png"
    )
    plan, users = json.loads(out), {user.id: user for user in load_scenario("flyby").requests}
    kinds = {stop["request_id"]: stop["kind"] for stop in plan["waypoints"]}
    assert status == 0 and (kinds["tag"], kinds["clinic"], kinds[None]) == ("stop", "pass", "depot")
    assert {stop["z"] for stop in plan["waypoints"]} == {20}
    assert sorted(service["id"] for service in plan["services"]) == sorted(users)
    for service in plan["services"]:
        user = users[service["id"]]
        assert user.earliest <= service["start"] <= service["finish"] <= user.deadline
    text = re.sub(r", deadline: \d+", "", EXAMPLES["flyby"].read_text())
    (tmp_path / "unhurried.yaml").write_text(text)
    unhurried = json.loads(cli("plan", tmp_path / "unhurried.yaml", "--json")[1])
    assert unhurried["energy"] < 0.9 * plan["energy"]
    assert re.search(r"\(corner\) +pass", cli("plan", "flyby")[1])


def test_a_list_of_sites_may_give_each_a_range(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y,Range (km)\na,500,0,0.1\nb,500,300,\n")
    plan = json.loads(cli("plan", tmp_path / "sites.csv", "--json")[1])
    places = {stop["request_id"]: (stop["x"], stop["y"]) for stop in plan["waypoints"]}
    assert places["b"] == (500, 300) and 90 < math.dist(places["a"], (500, 0)) <= 100
