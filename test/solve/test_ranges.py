"""Serving from within range, at rest and in flight. `solve` has every plan checked as well."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import random_features, random_problem

from uav_planner.model import Cause, InputError, Kind, Problem, Request, Start, Status, preset
from uav_planner.solve import PlanError, check, path_for, solve, solve_speeds

QUICK = {"time_limit": math.inf, "max_iterations": 60}
AT_REST = replace(preset("quad"), radio_range=60)
IN_FLIGHT = replace(AT_REST, serve_in_flight=True)


def scattered(seed, count, **fields):
    places = np.random.default_rng(seed).uniform(-500, 500, (count, 2)).tolist()
    return [
        Request(str(n), *place, **{"service_time": 5} | fields) for n, place in enumerate(places)
    ]


def distances_during(plan, service, samples=200):
    time, x, y = np.array(plan.track)[:, :3].T
    times = np.linspace(service.start, service.finish, samples)
    return np.hypot(np.interp(times, time, x) - service.x, np.interp(times, time, y) - service.y)


def with_ranges(problem, seed):
    rng = np.random.default_rng([seed, 5])
    vehicle = replace(
        problem.vehicle,
        radio_range=rng.choice([5, 60, 60, 200, 5000]),
        range_margin=rng.choice([0, 3]),
        serve_in_flight=bool(rng.random() < 0.7),
        corner_radius=rng.choice([0, 2, 15]),
        corner_acceleration=rng.choice([0, 0, 1.5]),
        service_step=rng.choice([0, 0, 1]),
        min_service_time=rng.choice([0, 0, 1]),
    )
    kinds = {}, {}, {"range": 0}, {"range": 25}, {"service_time": 0}, {"service_time": 40}
    kinds += ({"service_time": 0, "data_bits": 5e8}, {"x": 100.0, "y": 100.0})
    first, *others = problem.requests
    users = [first, *(replace(user, **kinds[rng.integers(len(kinds))]) for user in others)]
    return replace(problem, requests=users, vehicle=vehicle)


@pytest.mark.parametrize("seed", range(100))
def test_every_plan_holds_whatever_the_vehicle_and_the_requests(seed):
    features = [name for name in random_features(seed) if name != "matrix"]
    problem = with_ranges(random_problem(seed, 1 + seed % 9, features), seed)
    plan = solve(problem, time_limit=math.inf, max_iterations=20)
    assert not plan.proven and plan.status is not Status.OPTIMAL and plan.lower_bound is None
    users = {user.id: user for user in problem.requests}
    for service in plan.services:
        assert (
            distances_during(plan, service).max() <= users[service.id].reach(problem.vehicle) + 0.05
        )
    for one, other in itertools.pairwise(plan.waypoints):
        assert one.departure <= other.arrival + 0.02 and one.energy <= other.energy + 1e-6
    overhead = [replace(user, range=0) for user in problem.requests]
    other = solve(replace(problem, requests=overhead), **QUICK)
    if not any(problem.initial_state.velocity) and not other.unserved:
        assert not plan.unserved and plan.energy <= 1.01 * other.energy


@pytest.mark.parametrize("seed", range(3))
def test_a_range_saves_energy_and_not_stopping_saves_more(seed):
    users = scattered(seed, 12)
    overhead, at_rest, in_flight = (
        solve(Problem(users, vehicle), **QUICK) for vehicle in (preset("quad"), AT_REST, IN_FLIGHT)
    )
    assert at_rest.energy < 0.92 * overhead.energy and in_flight.energy < 0.72 * overhead.energy
    assert {stop.kind for stop in at_rest.waypoints} == {Kind.STOP, Kind.DEPOT}
    assert {stop.kind for stop in in_flight.waypoints} == {Kind.PASS, Kind.DEPOT}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("in_flight", [False, True])
def test_the_points_of_a_fixed_order_are_cvxpys(seed, in_flight):
    cvxpy = pytest.importorskip("cvxpy")
    users = scattered(seed, 4 + 3 * seed, service_time=0, range=30.0 + 25 * seed)
    problem = Problem(users, replace(preset("zeng2019"), serve_in_flight=in_flight))
    plan = solve_speeds(problem, [user.id for user in users])
    ours = np.array([(0, 0), *((stop.x, stop.y) for stop in plan.waypoints)])

    points = cvxpy.Variable((len(users), 2))
    route = cvxpy.vstack([np.zeros((1, 2)), points, np.zeros((1, 2))])
    offsets = cvxpy.norm(points - np.array([(user.x, user.y) for user in users]), axis=1)
    length = cvxpy.sum(cvxpy.norm(cvxpy.diff(route), axis=1))
    least = cvxpy.Problem(cvxpy.Minimize(length), [offsets <= users[0].range]).solve()
    assert np.hypot(*np.diff(ours, axis=0).T).sum() == pytest.approx(least, rel=1e-5)
    # A point on a straight line may lie anywhere along it, so only the corners are unique.
    ways = np.diff(route.value @ [1, 1j])
    is_corner = (np.abs(np.angle(ways[1:] / ways[:-1])) > 0.2) & (
        np.minimum(abs(ways[1:]), abs(ways[:-1])) > 1
    )
    for corner in points.value[is_corner]:
        assert np.hypot(*(ours - corner).T).min() < 0.5


def test_one_stop_serves_several_users_in_turn():
    users = [Request(str(n), 400 + 10 * n, 20 * (n % 2), service_time=10) for n in range(4)]
    plan = solve(Problem(users, AT_REST), **QUICK)
    assert len({(stop.x, stop.y) for stop in plan.waypoints[:-1]}) == 1
    assert plan.waypoints[-2].departure - plan.waypoints[0].arrival == pytest.approx(40)


@pytest.mark.parametrize("vehicle", [AT_REST, IN_FLIGHT])
def test_a_range_of_zero_is_visited_overhead(vehicle):
    users = [
        Request("tag", 300, 0, service_time=4, range=0),
        Request("b", 300, 300, service_time=4),
    ]
    plan = solve(Problem(users, vehicle), **QUICK)
    (stop,) = (stop for stop in plan.waypoints if stop.request_id == "tag")
    assert (stop.x, stop.y, stop.kind) == (300, 0, Kind.STOP)
    assert stop.departure - stop.arrival == pytest.approx(4)


@pytest.mark.parametrize("vehicle", [AT_REST, IN_FLIGHT])
def test_data_go_at_the_rate_of_the_slant_distance(vehicle):
    plan = solve(Problem(scattered(1, 5, service_time=0, data_bits=5e8), vehicle), **QUICK)
    for service in plan.services:
        slant = np.hypot(distances_during(plan, service), 20)
        rate = np.mean(5e6 * np.log2(1 + 1e8 / slant**2))
        assert 1 - 1e-6 <= rate * (service.finish - service.start) / 5e8 < 1.02


def test_a_minimum_rate_shortens_the_range():
    rate = 5e6 * math.log2(1 + 1e8 / (20**2 + 30**2))
    user = Request("a", 500, 0, service_time=5, min_rate=rate)
    assert user.reach(AT_REST) == pytest.approx(30)
    assert solve(Problem([user], AT_REST)).waypoints[0].x == pytest.approx(500 - 30 + 3, abs=0.01)
    (left_out,) = solve(Problem([replace(user, min_rate=1e9)], AT_REST)).unserved
    assert left_out.cause is Cause.LINK


def test_it_lingers_only_where_the_time_in_range_is_too_short():
    def seconds(service_time):
        users = [Request("a", 300, 0, service_time=service_time), Request("b", 700, 0)]
        return solve(Problem(users, IN_FLIGHT), **QUICK).duration

    assert seconds(9) == pytest.approx(seconds(0), abs=0.3)
    assert 60 - 2 * 12 < seconds(60) - seconds(0) < 60


def test_a_window_is_waited_for_on_the_ground_or_else_in_the_air():
    late = Request("late", 400, 0, service_time=5, earliest=300)
    assert solve(Problem([late], IN_FLIGHT), **QUICK).takeoff > 230
    plan = solve(Problem([late, Request("soon", 0, 300, deadline=50)], IN_FLIGHT), **QUICK)
    assert plan.order == ("soon", "late") and plan.services[1].start >= 300


def test_a_range_keeps_a_deadline_that_could_not_be_kept_overhead():
    users = [Request("a", 400, 0, deadline=60, service_time=5), Request("far", 900, 0, deadline=60)]
    assert not solve(Problem(users)).order
    plan = solve(Problem(users, IN_FLIGHT), **QUICK)
    assert plan.order == ("a",) and plan.unserved[0].cause is Cause.DEADLINE


def test_too_small_a_battery_goes_to_the_highest_priority():
    users = [*scattered(3, 10), Request("vip", -700, -700, service_time=5, priority=50)]
    users.append(Request("beyond", 9000, 0))
    plan = solve(Problem(users, replace(IN_FLIGHT, battery_energy=50e3)), **QUICK)
    causes = {entry.id: entry.cause for entry in plan.unserved}
    assert "vip" in plan.order and len(causes) > 2 and causes["beyond"] is Cause.ENERGY


def test_a_vehicle_in_motion_flies_on_to_where_it_could_stop_and_turns_there():
    start = Start(0, 0, velocity=(10, 0))
    corner = solve(Problem([Request("a", 0, 400)], IN_FLIGHT, start=start), **QUICK).waypoints[0]
    assert (corner.kind, corner.x, corner.y) == (Kind.PASS, pytest.approx(32.5), 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_can_be_taken_up_again_with_next_to_no_loss(seed):
    problem = Problem(scattered(seed, 30), IN_FLIGHT if seed % 3 else AT_REST)
    plan = solve(problem, **QUICK)
    assert path_for(problem, plan.order, plan).energy < 1.003 * plan.energy


def test_the_same_seed_gives_the_same_plan_and_the_papers_methods_get_their_points():
    problem = Problem(scattered(2, 8), IN_FLIGHT)
    assert solve(problem, **QUICK).waypoints == solve(problem, **QUICK).waypoints
    assert solve(problem, "tsp").energy < 1.03 * solve(problem, threads=2, **QUICK).energy


def spoilt(plan, index, **changes):
    stops = list(plan.waypoints)
    stops[index] = replace(stops[index], **changes)
    return replace(plan, waypoints=tuple(stops))


def test_the_checker_finds_each_fault_of_a_path():
    users = scattered(4, 6)
    problem = Problem(users, IN_FLIGHT)
    plan = solve(problem, **QUICK)
    corner = next(n for n, stop in enumerate(plan.waypoints) if not stop.request_id)
    mark = next(n for n, stop in enumerate(plan.waypoints) if stop.service)
    service = plan.waypoints[mark].service
    with_data = [replace(user, service_time=0, data_bits=6e8) for user in users]
    for fault, wrong_problem, wrong_plan in (
        ("misstates the arrival", problem, spoilt(plan, corner, speed=6)),
        ("misstates the arrival", Problem(users, replace(IN_FLIGHT, corner_radius=0.5)), plan),
        ("misstates its energy", problem, spoilt(plan, -1, energy=0.98 * plan.energy)),
        (
            "too briefly",
            problem,
            spoilt(plan, mark, service=replace(service, start=service.start + 1)),
        ),
        ("out of the range", Problem(users, replace(IN_FLIGHT, radio_range=50)), plan),
        ("is moving", Problem(users, AT_REST), plan),
        ("all the data", Problem(with_data, IN_FLIGHT), plan),
        ("is late", Problem([replace(user, deadline=100) for user in users], IN_FLIGHT), plan),
        ("is early", Problem([replace(user, earliest=100) for user in users], IN_FLIGHT), plan),
    ):
        with pytest.raises(PlanError, match=fault):
            check(wrong_problem, wrong_plan)


def test_bad_ranges_are_refused():
    for make in (
        lambda: Request("a", 0, 0, range=-1),
        lambda: replace(AT_REST, radio_range=math.nan),
        lambda: replace(AT_REST, serve_in_flight=1),
        lambda: Problem([Request("a", 0, 0)], AT_REST, distances=[[0, 1], [1, 0]]),
    ):
        with pytest.raises(InputError, match=r"range|serve_in_flight"):
            make()
