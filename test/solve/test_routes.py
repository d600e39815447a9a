"""The search over routes by itself, and the driver that cools it."""

import itertools
import math

import numpy as np
import pytest

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Length, anneal
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.ranking import best_of, outranks
from uav_planner.solve.routes.network import Network, route_table, site_table, vehicle_table
from uav_planner.solve.routes.search import RouteSearch

USERS = 6


def two_aircraft(seed):
    """Sites 0 and 7 are their depots. The second starts aloft at 8, and is quick but thirsty."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, USERS + 3) + 1j * rng.uniform(0, 100, USERS + 3)
    metres = np.abs(places[:, None] - places)
    sites, routes = site_table(len(places)), route_table(2)
    sites["priority"][1 : USERS + 1] = rng.integers(1, 4, USERS)
    sites["due"][1 : USERS + 1] = rng.uniform(30, 200, USERS)
    routes["start"], routes["depot"], routes["vehicle"] = (0, 8), (0, 7), (0, 1)
    routes["allowance"], routes["ready"] = rng.uniform(150, 300, 2), (0, 15)
    routes["is_aloft"] = False, True
    hops = np.array([metres[:, :, None] * rates for rates in ((1.0, 1.0), (1.4, 0.5))])
    near = np.empty((len(places), 0), np.int64)
    return Network(
        hops, sites, vehicle_table(2), routes, near, USERS, (0.0, 0.0), False, True, False
    )


def rank_of(network, orders):
    """(0, inf) if a limit is broken."""
    priority = energy = 0.0
    for route, users in zip(network.routes, orders, strict=True):
        stops = [route.start, *users, route.depot]
        joules, seconds = network.hops[route.vehicle, stops[:-1], stops[1:]].T
        is_late = (route.ready + np.cumsum(seconds) > network.sites["due"][stops[1:]]).any()
        if is_late or (users and joules.sum() > route.allowance):
            return 0.0, math.inf
        priority, energy = priority + network.sites["priority"][stops].sum(), energy + joules.sum()
    return priority, energy


@pytest.mark.parametrize("seed", range(8))
def test_routes_with_their_own_start_depot_vehicle_and_allowance_match_brute_force(seed):
    network = two_aircraft(seed)
    sites, (energy, time) = network.sites, network.hops[0].transpose(2, 0, 1)
    search = RouteSearch(network, Landscape(energy, time, sites["opens"], sites["due"]), seed)
    search.begin([], search.by_priority())
    for afresh in (False, True, True):
        search.improve(Budget(math.inf, None, None), Length(10), afresh=afresh)
    orders = (
        each for size in range(USERS + 1) for each in itertools.permutations(range(1, 7), size)
    )
    splits = ((order[:cut], order[cut:]) for order in orders for cut in range(len(order) + 1))
    best = best_of((rank_of(network, split) for split in splits), lambda rank: rank)
    assert rank_of(network, search.routes) == pytest.approx(best) == search.rank


def test_priority_outranks_energy_and_rounding_does_not():
    assert outranks((3.0, 9e9), (2.9, 1.0)) and not outranks((3.0, 1.0), (3.0, 1.0))
    assert outranks((0.3, 1.0), (0.1 + 0.2, 2.0))


def temperatures(budget, length):
    seen = []
    anneal(lambda temperature: seen.append(temperature) or 1.0, budget, (16.0, 1.0), length)
    return seen


def test_a_run_cools_all_the_way_within_its_own_length_or_its_budget():
    assert temperatures(Budget(math.inf, 100, None), Length(4)) == pytest.approx([16, 8, 4, 2])
    assert temperatures(Budget(math.inf, 2, None), Length(4)) == pytest.approx([16, 4])


def test_its_least_length_outlasts_the_clock_but_not_a_call_to_stop():
    assert temperatures(Budget(1e-12, None, None), Length(8, least=2)) == pytest.approx([16, 4])
    assert not temperatures(Budget(math.inf, None, lambda: True), Length(8, least=2))
