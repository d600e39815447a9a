"""A problem made ready for the searches, and the way back from a route to waypoints."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uav_planner.model import Plan, Problem, Request, Status, Waypoint
from uav_planner.model.braking import pivot_of
from uav_planner.model.corners import steering_of
from uav_planner.model.hops import has_inertia, physics_of, ramp_time
from uav_planner.model.trajectory import track_of_hops
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.annealing.landscape import nearest
from uav_planner.solve.routing.estimates import Detours, detours_between
from uav_planner.solve.routing.router import UNKNOWN, Legs, router_for
from uav_planner.solve.speeds import exact
from uav_planner.solve.speeds.prices import economical_speed, estimated_costs, exact_costs
from uav_planner.solve.speeds.sites import Sites, fill_paths, fill_quickest, open_air

_ALL_LEGS, _NEAR_LEGS = 56, 12  # users up to which every leg is found; beyond, so many for each
_BEND_LOSS = 0.5  # of a stop's lost time; ample, so that a leg is seldom slower than its estimate


def _apart(xy: np.ndarray) -> np.ndarray:
    east, north = (np.subtract.outer(axis, axis) ** 2 for axis in xy.T)
    return np.sqrt(np.add(east, north, out=east), out=east)


class Schedule(NamedTuple):
    """A route with its speeds."""

    route: np.ndarray  # site numbers, from the start to the depot
    speeds: np.ndarray
    delay: float  # of take-off
    timeline: np.ndarray  # per hop: arrival, departure, joules for flying and waiting
    energy: float  # everything

    @property
    def users(self) -> np.ndarray:
        return self.route[1:-1]


class Instance:
    """Some of a problem's requests, numbered as in `Sites`."""

    def __init__(
        self, problem: Problem, requests: Sequence[Request], *, in_order: bool = False
    ) -> None:
        """`in_order` is for the one route that serves them as listed, which needs few legs."""
        vehicle, start = problem.vehicle, problem.initial_state
        self.problem, self.requests, self.start = problem, requests, start
        self.size = len(requests)
        self.depot = self.size + 1
        self.physics = physics_of(problem)
        self.climb, self.descent = vertical_legs(problem, bool(requests))
        self.epoch = start.time + self.climb[0]
        self.vertical_energy = self.climb[1] + self.descent[1]
        self.sites = self._sites()
        self.has_legs = problem.airspace is not None
        self.has_estimates = self.has_legs and self.size > _ALL_LEGS  # in its tables
        if self.has_legs:
            legs = router_for(problem).along(self._places) if in_order else self._first_legs()
            self.sites = self.sites._replace(
                velocity=pivot_of(problem)[1],
                points=legs.points,
                spans=legs.spans,
                steering=steering_of(vehicle),
            )
        self.priority = np.array([0.0, *(request.priority for request in requests), 0.0])
        serving_power = self.physics.holding_power + vehicle.transmit_power
        self.service_energy = self.sites.service * serving_power
        self.service_energy[1:-1] += [request.extra_energy for request in requests]
        self.has_openings = bool(self.sites.opens.max() > 0.0)
        self.is_ideal = not (
            has_inertia(self.physics)
            or vehicle.settling_time
            or problem.wind_speed
            or self.has_openings
            or problem.airspace
        )

    def _sites(self) -> Sites:
        problem, requests, start = self.problem, self.requests, self.start
        vehicle = problem.vehicle
        places = [(start.x, start.y), *((user.x, user.y) for user in requests), problem.depot]
        service = np.array([0.0, *(user.duration(vehicle) for user in requests), 0.0])
        earliest = np.array([0.0, *(user.earliest for user in requests), 0.0]) - self.epoch
        deadlines = (user.deadline - vehicle.deadline_margin for user in requests)
        due = np.array([math.inf, *deadlines, problem.return_by - self.descent[0]]) - self.epoch
        lengths = np.empty((0, 0))
        if problem.distances is not None:
            row = {user.id: number for number, user in enumerate(problem.requests, 1)}
            rows = [0, *(row[user.id] for user in requests), 0]
            lengths = np.ascontiguousarray(problem.distances[np.ix_(rows, rows)])
        opens = np.where(earliest > 0.0, earliest + service, -math.inf)
        return open_air()._replace(
            xy=np.array(places, dtype=float),
            lengths=lengths,
            service=service,
            opens=opens,
            due=due,
            velocity=(float(start.velocity[0]), float(start.velocity[1]), 0.0),
        )

    @cached_property
    def _places(self) -> np.ndarray:
        problem, xy = self.problem, self.sites.xy
        assert problem.airspace
        places = np.column_stack((xy, problem.airspace.ground(*xy.T) + problem.vehicle.altitude))
        places[0] = pivot_of(problem)[0]
        return places

    def _first_legs(self) -> Legs:
        """Legs between far users are hardly ever flown, so a large job finds them when they are."""
        wanted = np.full((self.size + 2, self.size + 2), not self.has_estimates)
        if self.has_estimates:
            np.put_along_axis(wanted, nearest(_apart(self.sites.xy), _NEAR_LEGS), True, axis=1)
            wanted[[0, self.depot]] = True
        return router_for(self.problem).table(self._places, wanted)

    def sites_for(self, route: np.ndarray) -> Sites:
        """With every leg of this route."""
        sites = self.sites
        if not self.has_legs:
            return sites
        is_new = sites.spans[route[:-1], route[1:], 0] == UNKNOWN
        if is_new.any():
            origins, targets = route[:-1][is_new], route[1:][is_new]
            found = router_for(self.problem).between(self._places[origins], self._places[targets])
            spans = sites.spans.copy()
            spans[origins, targets] = found.spans + len(sites.points)
            points = np.vstack((sites.points, found.points))
            self.sites = sites = sites._replace(points=points, spans=spans)
        return sites

    @cached_property
    def _detours(self) -> Detours:
        """Each leg's length, and what it takes beyond a straight hop of that length."""
        problem, physics = self.problem, self.physics
        detours = Detours(*np.zeros((3, self.size + 2, self.size + 2)))
        if self.has_estimates:
            detours = detours_between(problem, self._places)
            bends = _BEND_LOSS * (ramp_time(physics, physics.max_speed) + physics.settling_time)
            detours.seconds[:] += bends if problem.terrain else bends * (detours.metres > 0.0)
            detours.joules[:] += physics.holding_power * detours.seconds
            detours.metres[:] += _apart(self.sites.xy)
        fill_paths(physics, self.sites, *detours)
        return detours

    @property
    def _straight(self) -> Sites:
        """With hops in place of the legs."""
        if not self.has_legs:
            return self.sites
        return self.sites._replace(lengths=self._detours.metres, spans=open_air().spans)

    def estimate_costs(self, prices: np.ndarray, costs: np.ndarray) -> None:
        """Fill the first levels like `exact_costs`. A leg gains from slowing down as a hop does."""
        estimated_costs(self.physics, self._straight, self.longest, prices, costs)
        for level, price in enumerate(prices if self.has_legs else ()):
            costs[:, :, level] += self._detours.joules + price * self._detours.seconds
        # The start may be in motion, so its hops are not like the others.
        costs[0, :, : len(prices)] = exact_costs(self.physics, self.sites, prices, origins=1)[0]

    @cached_property
    def quickest(self) -> np.ndarray:
        """Seconds from finishing at one site to finishing at another, with no waiting."""
        times = np.empty((self.size + 2, self.size + 2))
        fill_quickest(self.physics, self._straight, times, times[:0])
        return times + self._detours.seconds if self.has_legs else times

    def top_speed_energies(self) -> np.ndarray:
        """Joules for each hop, without its service."""
        times, energies = np.empty((2, self.size + 2, self.size + 2))
        fill_quickest(self.physics, self._straight, times, energies)
        return energies + self._detours.joules if self.has_legs else energies

    @cached_property
    def lengths(self) -> np.ndarray:
        given = self._straight.lengths
        return given if len(given) else _apart(self.sites.xy)

    @property
    def longest(self) -> float:
        """No hop is longer than this."""
        diagonal = math.hypot(*np.ptp(self.sites.xy, axis=0))
        return max(float(self._straight.lengths.max(initial=0.0)) or diagonal, 1e-6)

    def quickest_from_start(self) -> np.ndarray:
        """Row 0 of `quickest`, without the work of the others."""
        times = np.empty((1, self.size + 2))
        if self.has_legs:
            return self.quickest[0].copy()
        fill_quickest(self.physics, self.sites, times, times[:0])
        return times[0]

    @cached_property
    def _workspace(self) -> exact.Workspace:
        return exact.workspace(self.size + 1)

    def route(self, users: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.array([0, *users, self.depot], dtype=np.int64)

    def numbers(self, ids: Sequence[str]) -> list[int]:
        """The sites of those ids that are here, each once."""
        number = {request.id: site for site, request in enumerate(self.requests, 1)}
        return [number[name] for name in dict.fromkeys(ids) if name in number]

    def schedule(self, route: np.ndarray) -> Schedule | None:
        """The route at its least-energy speeds, or None if it misses a deadline at any speed."""
        physics, sites = self.physics, self.sites_for(route)
        if not exact.is_on_time(physics, sites, route):
            return None
        speeds, delay = np.empty(len(route) - 1), 0.0
        if self.is_ideal:
            exact.ideal_speeds(physics, sites, route, economical_speed(physics), speeds)
        else:
            on_ground = self.start.on_ground
            delay = exact.best_speeds(physics, sites, route, on_ground, self._workspace, speeds)
        return self.flown_at(route, speeds, delay)

    def at_top_speed(self, route: np.ndarray) -> Schedule:
        """The route as early as it can be flown, on time or not."""
        speeds = np.empty(len(route) - 1)
        exact.fill_top_speeds(self.physics, self.sites_for(route), route, speeds)
        return self.flown_at(route, speeds, 0.0)

    def flown_at(self, route: np.ndarray, speeds: np.ndarray, delay: float) -> Schedule:
        timeline = np.empty((len(speeds), 3))
        exact.fill_timeline(self.physics, self.sites_for(route), route, speeds, delay, timeline)
        energy = timeline[-1, 2] + self.service_energy[route].sum() + self.vertical_energy
        return Schedule(route, speeds, delay, timeline, float(energy))

    def plan(self, schedule: Schedule, like: Plan | None = None) -> Plan:
        """In the open air. What does not follow from the schedule is as in `like`."""
        stops, begins = self._waypoints(schedule), float(self.start.time)
        takeoff = begins + float(schedule.delay)
        track = track_of_hops(self.problem, stops, takeoff)
        like = like or Plan(status=Status.FEASIBLE, waypoints=(), start_time=begins, takeoff=begins)
        return replace(like, waypoints=stops, takeoff=takeoff, track=track)

    def _waypoints(self, schedule: Schedule) -> tuple[Waypoint, ...]:
        times = (schedule.timeline[:, :2] + self.epoch).tolist()
        served = np.cumsum(self.service_energy[schedule.route[1:]])
        energies = (schedule.timeline[:, 2] + served + self.climb[1]).tolist()
        speeds, service = schedule.speeds.tolist(), self.sites.service.tolist()
        stops = []
        for leg, site in enumerate(schedule.users.tolist()):
            user = self.requests[site - 1]
            arrival, departure = times[leg]
            if 0.0 < departure - user.deadline < 1e-6:  # rounding must not read as lateness
                arrival, departure = min(arrival, user.deadline), user.deadline
            stops.append(
                Waypoint(
                    request_id=user.id,
                    x=float(user.x),
                    y=float(user.y),
                    speed=speeds[leg],
                    arrival=float(arrival),
                    departure=float(departure),
                    energy=energies[leg],
                    service_time=service[site],
                    earliest=float(user.earliest),
                    deadline=float(user.deadline),
                    z=self.problem.vehicle.altitude,
                )
            )
        home = times[-1][0]
        touchdown = float(home + self.descent[0])
        x, y = map(float, self.problem.depot)
        depot = Waypoint(
            request_id=None,
            x=x,
            y=y,
            speed=speeds[-1],
            arrival=home,
            departure=touchdown,
            energy=schedule.energy,
            z=self.problem.vehicle.altitude,
        )
        return (*stops, depot)
