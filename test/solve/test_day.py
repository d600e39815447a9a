"""Landing to wait, a longest flight, and a dock."""

import math
import random
from dataclasses import replace

import pytest
from support.airspace import hills, random_zones
from support.loop import IN_FLIGHT, IN_RANGE, QUAD
from support.problems import priority_served
from support.sites import random_sites

from uav_planner.model import Kind, Problem, Request, Start
from uav_planner.model.sorties import charges_of
from uav_planner.solve import PlanError, check, solve, solve_speeds, why_refused

APART = [
    Request("first", 150, 0, deadline=120, service_time=5),
    Request("second", 0, 150, earliest=1000, deadline=1100, service_time=5),
]
RING = [Request(f"u{n}", 400 * math.cos(n), 400 * math.sin(n), service_time=5) for n in range(6)]
SMALL = replace(QUAD, battery_energy=40e3)


def planned(problem):
    return solve(problem, max_iterations=40, time_limit=60)


def test_two_windows_far_apart_take_two_short_flights_on_one_battery():
    hovering, landing = (planned(Problem(APART, land_to_wait=key)) for key in (False, True))
    alone = sum(planned(Problem([user])).energy for user in APART)
    assert landing.energy == pytest.approx(alone) and hovering.energy > 4 * alone
    assert [stop.kind for stop in landing.waypoints] == ["stop", Kind.WAIT, "stop", "depot"]
    with pytest.raises(PlanError, match="lands to wait"):
        check(Problem(APART), landing)


@pytest.mark.parametrize("radio", [{}, IN_FLIGHT])
def test_it_lands_for_each_of_many_waits(radio):
    users = [
        Request(f"u{n}", 150, 20 * n, earliest=260 * n, deadline=260 * n + 60) for n in range(10)
    ]
    plan = planned(Problem(users, replace(QUAD, **radio), land_to_wait=True))
    assert [len(sortie.order) for sortie in plan.sorties] == [1] * 10


def test_the_sorties_share_the_charge_and_the_worthier_gets_it():
    users = [APART[0], replace(APART[1], priority=5)]
    one = planned(Problem(APART[:1])).energy
    vehicle = replace(QUAD, battery_energy=1.5 * one / 0.8)
    assert planned(Problem(users, vehicle, land_to_wait=True)).order == ("second",)
    plan = planned(Problem(users, vehicle, land_to_wait=True, batteries=2, swap_time=60))
    assert [sortie.keeps_battery for sortie in plan.sorties] == [False, False]


def test_no_sortie_outlasts_the_limit():
    vehicle = replace(QUAD, max_flight_time=200)
    alone, landing = (planned(Problem(RING, vehicle, land_to_wait=key)) for key in (False, True))
    assert len(alone.order) == 2 and len(landing.order) == 6 and len(landing.sorties) == 3
    assert max(each.landing - each.takeoff for each in (alone, *landing.sorties)) <= 200
    order = [user.id for user in RING]
    assert solve_speeds(Problem(RING, vehicle), order) is None
    assert "max_flight_time" in why_refused(Problem(RING, vehicle), order).reason
    with pytest.raises(PlanError, match="max_flight_time"):
        check(Problem(RING, vehicle), planned(Problem(RING)))


def test_the_limit_counts_from_the_take_off():
    plan = planned(Problem(APART[1:], replace(QUAD, max_flight_time=120)))
    assert plan.order == ("second",) and plan.takeoff > 900


def test_a_user_beyond_the_limit_is_told_so():
    far = Request("far", 2000, 0)
    plan = planned(Problem([far, RING[0]], replace(QUAD, max_flight_time=300), land_to_wait=True))
    assert plan.order == ("u0",) and "max_flight_time is 300 s" in plan.unserved[0].reason


def test_a_dock_charges_for_as_long_as_the_next_sortie_needs():
    problem = Problem(RING, replace(SMALL, recharge_time=1000))
    plan = planned(problem)
    assert len(plan.order) == 6 and len(plan.sorties) > 2
    for charge in charges_of(problem, plan.sorties)[1:]:
        assert charge.battery == 1 and 0.2 <= charge.at_landing / 40e3 < 0.22
    with pytest.raises(PlanError, match="reserve"):
        check(replace(problem, vehicle=replace(SMALL, recharge_time=1200)), plan)


def test_an_empty_battery_is_charged_before_the_first_take_off():
    start = Start(0, 0, height=0, energy=0)
    plan = planned(Problem(APART[1:], replace(SMALL, recharge_time=1000), start=start))
    assert [sortie.order for sortie in plan.sorties] == [(), ("second",)]
    (entry,) = planned(Problem(APART[:1], replace(SMALL, recharge_time=1000), start=start)).unserved
    assert "charging" in entry.reason


def test_a_spare_battery_is_used_only_where_charging_is_too_slow():
    vehicle = replace(SMALL, recharge_time=3000)
    hurried = [replace(user, deadline=800) for user in RING]
    for users, batteries in ((RING, 1), (hurried, 3)):
        problem = Problem(users, vehicle, batteries=4, swap_time=30)
        plan = planned(problem)
        assert len(plan.order) == 6 and charges_of(problem, plan.sorties)[-1].battery == batteries


def random_day(seed):
    rng = random.Random(seed)
    vehicle = replace(
        QUAD,
        battery_energy=rng.uniform(50e3, 150e3),
        max_flight_time=rng.choice([math.inf, rng.uniform(200, 400)]),
        recharge_time=rng.choice([math.inf, rng.uniform(300, 3000)]),
        **rng.choice([{}, IN_RANGE, IN_FLIGHT]),
    )
    users = []
    for user in random_sites(seed, rng.randint(2, 12)):
        earliest = rng.choice([0, rng.uniform(0, 3000)])
        deadline = earliest + rng.choice([math.inf, rng.uniform(100, 900)])
        users.append(
            replace(user, earliest=earliest, deadline=deadline, priority=rng.randint(1, 3))
        )
    moving = Start(5, 5, velocity=(2, 1), energy=0.7 * vehicle.battery_energy)
    return Problem(
        users,
        vehicle,
        wind=(rng.uniform(-3, 3), 0),
        zones=random_zones(rng, rng.choice([0, 2]), 250, size=40),
        terrain=rng.choice([None, hills(seed)]),
        batteries=rng.choice([1, 1, 2]),
        swap_time=60,
        land_to_wait=rng.random() < 0.7,
        start=rng.choice(
            [None, Start(0, 0, height=0, energy=0.3 * vehicle.battery_energy), moving]
        ),
    )


@pytest.mark.parametrize("seed", range(16))
def test_with_everything_else_leave_to_land_serves_no_less(seed):
    """`solve` has each plan checked."""
    problem = random_day(seed)
    plain = replace(
        problem, land_to_wait=False, vehicle=replace(problem.vehicle, recharge_time=math.inf)
    )
    assert priority_served(problem, planned(problem)) >= priority_served(plain, planned(plain))
