"""Repeated visits in a plan."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import hills, random_zones
from support.loop import IN_FLIGHT, IN_RANGE, QUAD
from support.sites import random_sites

from uav_planner.model import InputError, Problem, Request, Status, Zone
from uav_planner.model.sorties import joined
from uav_planner.solve import PlanError, check, solve, solve_speeds

HOUR = 3600.0
DOCKED = replace(QUAD, recharge_time=2700)
PROBE = Request("probe", -200, 90, service_time=5, every=1800)
FAR = [Request(f"f{n}", 900 * math.cos(n), 900 * math.sin(n), service_time=90) for n in range(8)]


def planned(problem):
    return solve(problem, max_iterations=150, time_limit=60)


def gaps(plan, name, begins, ends):
    finishes = [each.finish for each in plan.services if each.id.startswith(f"{name}#")]
    return np.diff([begins, *finishes, ends])


def test_no_gap_is_too_long_and_few_are_much_shorter():
    problem = Problem([PROBE], DOCKED, return_by=8 * HOUR)
    plan = planned(problem)
    found = gaps(plan, "probe", 0, 8 * HOUR)
    assert plan.status is Status.FEASIBLE and plan.order[:2] == ("probe#1", "probe#2")
    assert found.max() <= 1800 and np.median(found) > 1500 and plan.landing <= 8 * HOUR
    with pytest.raises(PlanError, match="alone for too long"):
        check(problem, joined([*plan.sorties[:3], *plan.sorties[4:]]))


def test_with_no_end_it_is_planned_for_a_day_and_its_own_window_bounds_it():
    later = replace(PROBE, id="later", earliest=2 * HOUR, deadline=4 * HOUR)
    plan = planned(Problem([replace(PROBE, every=3 * HOUR), later], DOCKED))
    assert gaps(plan, "probe", 0, 24 * HOUR).max() <= 3 * HOUR
    own = gaps(plan, "later", 2 * HOUR, 4 * HOUR)
    assert own.min() >= 0 and own.max() <= 1800


def test_sensors_with_one_period_share_their_sorties():
    users = [replace(user, every=HOUR, site_height=0) for user in random_sites(1, 12)]
    plan = planned(Problem(users, replace(DOCKED, **IN_FLIGHT), return_by=6 * HOUR))
    assert not plan.unserved and len(plan.sorties) <= 8


def test_a_long_job_leaves_a_quick_round_its_time_and_its_charge():
    quick = replace(PROBE, every=600)
    plan = planned(Problem([quick, *FAR], DOCKED, return_by=4 * HOUR))
    assert not plan.unserved and gaps(plan, "probe", 0, 4 * HOUR).max() <= 600


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"every": 10}, "the least gap for it is 27 s"),
        ({"every": 300, "x": -1500}, "charging for that, takes at least"),
        ({"every": 7000, "x": -9000}, "a full battery gives"),
        ({"x": 0, "y": 300}, "inside the zone 'barn'"),
    ],
)
def test_a_round_that_cannot_be_kept_gets_one_reason_and_the_others_stand(change, words):
    users = [replace(PROBE, id="odd", **change), PROBE, FAR[0]]
    plan = planned(Problem(users, DOCKED, return_by=2 * HOUR, zones=[Zone("barn", 0, 300, 30)]))
    (entry,) = plan.unserved
    assert entry.id == "odd" and words in entry.reason and "f0" in plan.order


def test_with_no_dock_the_visits_go_on_while_the_batteries_last():
    vehicle = replace(QUAD, battery_energy=50e3)
    plan = planned(Problem([PROBE], vehicle, return_by=5 * HOUR, batteries=2, swap_time=60))
    assert len(plan.order) == 4 and plan.unserved[0].id == "probe#5"
    assert "its gap will be over 1800 s" in plan.unserved[0].reason


def test_what_cannot_be_planned_at_all_is_an_error():
    with pytest.raises(InputError, match="a visit of another"):
        Problem([PROBE, Request("probe#2", 0, 0)])
    with pytest.raises(InputError, match="use optimal"):
        solve(Problem([PROBE]), "dp")
    with pytest.raises(InputError, match="an earlier return_by"):
        solve(Problem([PROBE], DOCKED, return_by=1e9))


def test_a_given_order_serves_a_round_once():
    assert solve_speeds(Problem([PROBE]), ["probe"]).order == ("probe",)


@pytest.mark.parametrize("seed", range(6))
def test_mixed_rounds_are_kept_with_everything_else(seed):
    """`solve` has the gaps checked."""
    rng = random.Random(seed)
    vehicle = replace(
        DOCKED,
        max_flight_time=rng.choice([math.inf, 500]),
        **rng.choice([{}, IN_RANGE, IN_FLIGHT]),
    )
    periods = rng.choice([[1800], [1200, 3600], [900, 1500, 2400, None]])
    users = [replace(user, every=rng.choice(periods)) for user in random_sites(seed, 7)]
    problem = Problem(
        users,
        vehicle,
        wind=(rng.uniform(-3, 3), 0),
        zones=random_zones(rng, rng.choice([0, 2]), 250, size=40),
        terrain=rng.choice([None, hills(seed)]),
        return_by=3 * HOUR,
    )
    plan = planned(problem)
    assert [entry for entry in plan.unserved if entry.cause != "airspace"] == []
