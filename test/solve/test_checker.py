"""The checker catches each way in which a plan can be wrong."""

import subprocess
import sys
from dataclasses import replace

import pytest

from uav_planner.model import Problem, Request, preset
from uav_planner.solve import PlanError, check, solve

QUAD = preset("quad")
PROBLEM = Problem([Request("a", 200, 0, 60, 5), Request("b", 200, 20, 200, 5)], QUAD)


@pytest.mark.parametrize(
    ("index", "change", "fault"),
    [
        (0, {"speed": 11}, "too fast"),
        (1, {"speed": 9}, "too short"),
        (0, {"speed": 5}, "misstates the arrival"),
        (0, {"request_id": "b"}, "exactly once"),
        (2, {"x": 1}, "off the depot"),
        (2, {"energy": 1e3}, "misstates its energy"),
    ],
)
def test_a_tampered_plan_is_caught(index, change, fault):
    plan = solve(PROBLEM)
    stops = list(plan.waypoints)
    stops[index] = replace(stops[index], **change)
    with pytest.raises(PlanError, match=fault):
        check(PROBLEM, replace(plan, waypoints=tuple(stops)))


@pytest.mark.parametrize(
    ("change", "fault"), [({"deadline_margin": 30}, "late for a"), ({"reserve": 0.99}, "reserve")]
)
def test_a_plan_for_a_laxer_vehicle_is_caught(change, fault):
    with pytest.raises(PlanError, match=fault):
        check(replace(PROBLEM, vehicle=replace(QUAD, **change)), solve(PROBLEM))


@pytest.mark.parametrize("name", ["tran2019", "zeng2019"])
@pytest.mark.parametrize(
    "limits", [{"max_acceleration": 2.5}, {"max_jerk": 0.5, "induced_velocity": 2}]
)
def test_it_agrees_with_the_solver_on_long_ramps(name, limits):
    vehicle = replace(preset(name), **limits)
    for length in (100, 500, 3000):
        assert solve(Problem([Request("a", length, 0)], vehicle, wind=(7, 2))).status == "optimal"


def test_without_numba_it_warns_and_gives_the_same_plan():
    script = """if True:
        import sys
        sys.modules["numba"] = None
        from uav_planner.model import Problem, Request
        from uav_planner.solve import solve
        problem = Problem([Request("a", 200, 0, 60, 5), Request("b", 200, 20, 200, 5)])
        print(solve(problem, time_limit=60).energy, solve(problem, "dp").energy)
        many = Problem([Request(str(k), 9 * k, k * k % 70, 30 * k) for k in range(1, 11)])
        assert solve(many).order
        assert not any(name.startswith(("rclpy", "cvxpy", "matplotlib")) for name in sys.modules)
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "slow" in result.stderr
    assert list(map(float, result.stdout.split())) == pytest.approx([solve(PROBLEM).energy] * 2)


def test_a_numba_that_fails_to_load_falls_back_and_names_the_cure(tmp_path):
    (tmp_path / "numba.py").write_text("raise AttributeError('coverage.types has no Tracer')")
    command = [sys.executable, "-m", "uav_planner.cli", "plan", "paper", "--algorithm", "heuristic"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Solved in" in result.stdout and "Traceback" not in result.stderr
    assert "has no Tracer" in result.stderr and "--upgrade numba coverage" in result.stderr
