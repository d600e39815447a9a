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
from uav_planner.model.hops import has_inertia, physics_of
from uav_planner.model.trajectory import track_of_hops
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.routing.router import Legs, router_for
from uav_planner.solve.speeds import exact
from uav_planner.solve.speeds.prices import economical_speed, estimated_costs
from uav_planner.solve.speeds.sites import Sites, fill_paths, fill_quickest, open_air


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
        self.sites, self.legs = self._sites(), None
        if problem.airspace:
            self.legs = self._legs(in_order)
            self.sites = self.sites._replace(
                velocity=pivot_of(problem)[1],
                points=self.legs.points,
                spans=self.legs.spans,
                steering=steering_of(vehicle),
            )
        self.priority = np.array([0.0, *(request.priority for request in requests), 0.0])
        serving_power = self.physics.holding_power + vehicle.transmit_power
        self.service_energy = self.sites.service * serving_power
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

    def _legs(self, in_order: bool) -> Legs:
        problem, xy = self.problem, self.sites.xy
        assert problem.airspace
        places = np.column_stack((xy, problem.airspace.ground(*xy.T) + problem.vehicle.altitude))
        places[0], router = pivot_of(problem)[0], router_for(problem)
        return router.along(places) if in_order else router.table(places)

    @cached_property
    def flat_out(self) -> np.ndarray | None:
        """In an airspace, each leg's seconds and joules at top speed, and its length."""
        if self.legs is None:
            return None
        flat_out = np.full((3, self.size + 2, self.size + 2), math.nan)
        memo, flying = self.legs.memo, (self.physics, self.sites.steering)
        # A place is known by where its leg to itself is kept. The start may be in motion.
        places = self.legs.spans[:, :, 0].diagonal()[1:].tolist()
        flown, rows, table = (memo or {}).get("flat out", (None, {}, None))
        if flown == flying:
            new = [site for site, place in enumerate(places, 1) if place in rows]
            old = [rows[places[site - 1]] for site in new]
            flat_out[np.ix_(range(3), new, new)] = table[np.ix_(range(3), old, old)]
        fill_paths(self.physics, self.sites, flat_out)
        if memo is not None and not (flown == flying and rows.keys() >= set(places)):
            memo["flat out"] = flying, {place: n for n, place in enumerate(places, 1)}, flat_out
        return flat_out

    def estimate_costs(self, prices: np.ndarray, costs: np.ndarray) -> None:
        estimated_costs(self.physics, self.sites, self.longest, self.flat_out, prices, costs)

    @cached_property
    def quickest(self) -> np.ndarray:
        """Seconds from finishing at one site to finishing at another, with no waiting."""
        if self.flat_out is not None:
            return self.flat_out[0] + self.sites.service
        times = np.empty((self.size + 2, self.size + 2))
        fill_quickest(self.physics, self.sites, times)
        return times

    @cached_property
    def lengths(self) -> np.ndarray:
        if self.flat_out is not None:
            return self.flat_out[2]
        if len(self.sites.lengths):
            return self.sites.lengths
        east, north = (np.subtract.outer(axis, axis) ** 2 for axis in self.sites.xy.T)
        return np.sqrt(np.add(east, north, out=east), out=east)

    @property
    def longest(self) -> float:
        """No hop is longer than this."""
        diagonal = math.hypot(*np.ptp(self.sites.xy, axis=0))
        lengths = self.lengths if self.legs else self.sites.lengths
        return max(float(lengths.max(initial=0.0)) or diagonal, 1e-6)

    def quickest_from_start(self) -> np.ndarray:
        """Row 0 of `quickest`, without the work of the others."""
        if self.legs:
            flat_out = np.full((3, 1, self.size + 2), math.nan)
            fill_paths(self.physics, self.sites, flat_out)
            return flat_out[0, 0] + self.sites.service
        times = np.empty((1, self.size + 2))
        fill_quickest(self.physics, self.sites, times)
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
        if not exact.is_on_time(self.physics, self.sites, route):
            return None
        speeds, delay = np.empty(len(route) - 1), 0.0
        if self.is_ideal:
            economical = economical_speed(self.physics)
            exact.ideal_speeds(self.physics, self.sites, route, economical, speeds)
        else:
            delay = exact.best_speeds(
                self.physics, self.sites, route, self.start.on_ground, self._workspace, speeds
            )
        return self.flown_at(route, speeds, delay)

    def at_top_speed(self, route: np.ndarray) -> Schedule:
        """The route as early as it can be flown, on time or not."""
        speeds = np.empty(len(route) - 1)
        exact.fill_top_speeds(self.physics, self.sites, route, speeds)
        return self.flown_at(route, speeds, 0.0)

    def flown_at(self, route: np.ndarray, speeds: np.ndarray, delay: float) -> Schedule:
        timeline = np.empty((len(speeds), 3))
        exact.fill_timeline(self.physics, self.sites, route, speeds, delay, timeline)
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
