"""A fleet's job as a network: a table for each aircraft, and a route for each of its sorties.

All share the sites of the start and the depot, which mean each one's own. The time of a visit to
the depot is that of the touchdown, so its `due` is when all must be back.
"""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.hops import physics_of
from uav_planner.model.problem import MAX_BATTERIES
from uav_planner.model.sorties import is_parked, sortie_problem
from uav_planner.model.vertical import climb, descent
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.fleet.hops import Hops, hops_of
from uav_planner.solve.routes.network import (
    ENERGY,
    HASTE,
    TIME,
    Network,
    route_table,
    site_table,
    vehicle_table,
)
from uav_planner.solve.speeds.prices import economical_speed, haste_exponent, top_price

_ON_THE_GROUND = 0.05  # of the cost of a wait, for an aircraft that may land for a long one


class FleetJob:
    """A member's requests are those that it may serve. Times count from the first start."""

    def __init__(self, members: Sequence[Problem], *, is_timed: bool) -> None:
        self.members = members
        self.users = list({u.id: u for member in members for u in member.requests}.values())
        self.epoch = min(member.initial_state.time for member in members)
        self.routes = [self._routes_of(number) for number in range(len(members))]
        sites, vehicles = self._sites(), vehicle_table(len(members))
        has_points = any(member.has_ranges for member in members)
        is_timed |= bool(np.isfinite(sites["due"]).any())
        may_hurry = is_timed and any(top_price(physics_of(member)) for member in members)
        columns = (HASTE if may_hurry and not has_points else TIME) + 1
        hops = np.zeros((len(members), len(sites), len(sites), columns))
        for number, own in hops_of(members, self.users, has_points=has_points, is_timed=is_timed):
            hops[number, :, :, : own.table.shape[2]] = own.table[:, :, :columns]
            _complete(members[number], hops[number])
            self._take_in(number, own, sites[1:-1], vehicles[number])
        has_openings = bool(sites["opens"].max() > 0.0)
        self.network = Network(
            hops=hops,
            sites=sites,
            vehicles=vehicles,
            routes=np.concatenate(self.routes),
            near=np.empty((len(sites), 0), np.int64),
            users=len(self.users),
            wind=(float(members[0].wind[0]), float(members[0].wind[1])),
            has_points=has_points,
            has_windows=is_timed or has_openings,
            has_openings=has_openings,
        )
        self.landscape = self._landscape()

    def _sites(self) -> np.ndarray:
        sites, users = site_table(len(self.users) + 2), self.users
        margin = min(member.vehicle.deadline_margin for member in self.members)
        sites["x"][[0, -1]], sites["y"][[0, -1]] = self.members[0].depot
        sites["due"][1:-1] = [user.deadline - margin - self.epoch for user in users]
        sites["due"][-1] = max(member.return_by for member in self.members) - self.epoch
        sites["priority"][1:-1] = [user.priority for user in users]
        sites["radius"][1:-1] = math.inf
        return sites

    def _take_in(self, number: int, own: Hops, sites: np.ndarray, vehicle: np.record) -> None:
        """What the aircraft share of a user is the least that any of them has."""
        member, may = self.members[number], own.is_allowed
        sites["barred"][~may] |= 1 << number
        sites["x"][may], sites["y"][may] = own.points[may].real, own.points[may].imag
        sites["radius"][may] = np.minimum(sites["radius"], own.radii)[may]
        earliest = np.array([user.earliest for user in self.users]) - self.epoch
        waits = may & (earliest > 0.0)
        sites["opens"][waits] = (earliest + own.seconds)[waits]
        physics = physics_of(member)
        vehicle["holding_power"] = physics.holding_power * (
            _ON_THE_GROUND if member.may_land else 1
        )
        vehicle["haste_exponent"] = haste_exponent(physics)
        vehicle["pace"], vehicle["cruise_power"] = own.pace, own.cruise_power

    def _routes_of(self, number: int) -> np.ndarray:
        member, home = self.members[number], complex(*self.members[0].depot)
        start, allowances = member.initial_state, _allowances(member)
        routes = route_table(len(allowances))
        routes["vehicle"] = number
        routes["allowance"] = allowances
        routes["start"][1:] = routes["depot"] = len(self.users) + 1
        routes["start_offset"] = routes["depot_offset"] = complex(*member.depot) - home
        routes["start_offset"][0] = complex(start.x, start.y) - home
        routes["ready"][0] = start.time - self.epoch
        routes["follows"][1:] = True
        routes["is_aloft"][0] = not start.on_ground
        return routes

    def _landscape(self) -> Landscape:
        """By straight lines, since no one table has every pair of users."""
        sites, members = self.network.sites, self.members
        places = np.array([0j, *(complex(user.x, user.y) for user in self.users), 0j])
        apart = np.abs(places[:, None] - places)
        depots = np.array([complex(*member.depot) for member in members])
        apart[[0, -1]] = np.abs(depots[:, None] - places).min(axis=0)
        apart[:, -1] = apart[-1]
        speed, vehicle = economical_speed(physics_of(members[0])), members[0].vehicle
        energy = apart * (vehicle.power(speed) / speed)
        return Landscape(energy, apart / vehicle.max_speed, sites["opens"], sites["due"])

    def nearest(self) -> np.ndarray:
        """Per user, the number of the aircraft that may serve it, and whose depot is nearest."""
        places = np.array([complex(user.x, user.y) for user in self.users])
        away = np.abs([places - complex(*member.depot) for member in self.members])
        is_barred = self.network.sites["barred"][1:-1] >> np.arange(len(self.members))[:, None] & 1
        return np.where(is_barred, np.inf, away).argmin(axis=0)

    def sites_of(self, names: Sequence[str]) -> list[int]:
        number = {user.id: site for site, user in enumerate(self.users, 1)}
        return [number[name] for name in names if name in number]

    def user_at(self, site: int) -> Request:
        return self.users[site - 1]


def _complete(member: Problem, hops: np.ndarray) -> None:
    """Add the climbs, the descents and the turnarounds. An empty sortie then takes nothing."""
    later = sortie_problem(member, (), after=0.0)
    for site, (seconds, joules) in ((0, climb(member)), (-1, climb(later))):
        hops[site, :, TIME] += seconds
        hops[site, :, ENERGY] += joules
    hops[-1, :, TIME] += _turnaround(member)
    seconds, joules = descent(member, member.vehicle.altitude)
    hops[:, -1, TIME] += seconds
    hops[:, -1, ENERGY] += joules
    hops[-1, -1] = 0.0
    if is_parked(member):
        hops[0, -1] = 0.0


def _turnaround(member: Problem) -> float:
    vehicle = member.vehicle
    if not vehicle.charging_power or member.batteries > 1:
        return member.swap_time
    return _per_sortie(member, vehicle.battery_energy - vehicle.reserve_energy) / (
        vehicle.charging_power
    )


def _per_sortie(member: Problem, joules: float) -> float:
    vehicle = member.vehicle
    power = vehicle.power(economical_speed(physics_of(member)))
    return min(joules, power * vehicle.max_flight_time)


def _allowances(member: Problem) -> list[float]:
    """A battery that may fly several sorties is cut into the longest that are allowed."""
    vehicle, start = member.vehicle, member.initial_state
    full, longest = vehicle.battery_energy - vehicle.reserve_energy, _per_sortie(member, math.inf)
    count = MAX_BATTERIES if vehicle.charging_power else member.batteries
    flown = 0.0 if start.took_off is None else start.time - start.took_off
    limit, allowances = longest * max(1.0 - flown / vehicle.max_flight_time, 1e-9), []
    for left in (member.energy_budget, *[full] * (count - 1)):
        allowances.append(min(left, limit))
        while member.may_land and left > limit and len(allowances) < MAX_BATTERIES:
            left, limit = left - limit, longest
            allowances.append(min(left, limit))
        limit = longest
    return allowances[:MAX_BATTERIES]
