"""From a path to a plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uav_planner.model import Plan, Service, Status, Waypoint
from uav_planner.model.braking import braking_note
from uav_planner.model.corners import (
    ARRIVES,
    BRAKES,
    COLUMNS,
    CRUISES,
    KNOTS,
    LEAVES,
    TIME,
    UP,
    commanded_speed,
)
from uav_planner.model.plan import track_from
from uav_planner.solve.close_enough.changes import nearest_between
from uav_planner.solve.close_enough.flying import Part, flight_space, fly
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    STOP,
    THROUGH,
    Field,
    X,
    Y,
    Z,
    sites_of,
)
from uav_planner.solve.routing.paths import AT_GATE

TRAPPED = "no straight way out keeps clear of the other zones"
_ENERGY, _STEADY = COLUMNS, COLUMNS + 1  # a track's columns, after those of the knots
_SAME_TIME = 1e-4  # s
_DATA_STEPS = 32
_DATA_SPARE = 1.002  # the knots are only near the true track


class _Writer:
    def __init__(self, field: Field, path: np.ndarray, delay: float) -> None:
        self._field, self._path = field, path
        self._flight = flight_space(field.world, int(path[:, SITE].max()) + 1)
        whole = Part(float(delay), float(delay), has_start=True, has_end=True)
        level_energy = fly(field.world, self._flight, path, whole).energy
        self.energy = float(level_energy + field.climb[1] + field.descent[1])
        self.takeoff = float(field.start.time + delay)
        self._rows = np.flatnonzero(path[:, HOW] != ON_THE_WAY)
        self.track = self._track()
        self._columns = np.ascontiguousarray(self.track.T)

    def _track(self) -> np.ndarray:
        field, flight = self._field, self._flight
        sites = sites_of(self._path)[self._rows]
        track: np.ndarray = np.zeros((len(sites), KNOTS, _STEADY + 1))
        track[:, :, :_ENERGY] = knots = flight.knots[sites]
        begins = field.epoch + flight.arrival[sites] - knots[:, LEAVES, TIME]
        track[:, :, TIME] += begins[:, None]
        track[:, LEAVES:, TIME] += flight.hover[sites, None]
        # Within a turn, the joules are spread by time.
        shares = knots[:, :, TIME] / np.maximum(knots[:, -1:, TIME], 1e-300)
        hovers = flight.hover[sites] * field.world.physics.holding_power
        users = sites_of(self._path) < field.depot
        points = np.searchsorted(self._rows, np.flatnonzero(users))
        np.add.at(hovers, points, field.users.joules[sites_of(self._path)[users]])
        track[:, :, _ENERGY] = shares * flight.joules[sites, None]
        track[:, LEAVES:, _ENERGY] += hovers[:, None]
        earlier = np.cumsum(track[:, -1, _ENERGY]) - track[:, -1, _ENERGY]
        track[:, :, _ENERGY] += earlier[:, None] + field.climb[1]
        track[:-1, CRUISES, _STEADY] = 1.0
        track[self._path[self._rows, HOW] == STOP, ARRIVES, _STEADY] = 1.0
        track = track[:, BRAKES : CRUISES + 1].reshape(-1, _STEADY + 1)
        track[:, TIME] = np.maximum.accumulate(track[:, TIME])
        lift_off, touchdown = np.zeros((2, _STEADY + 1))
        lift_off[:3], lift_off[UP] = (self.takeoff, field.start.x, field.start.y), track[0, UP]
        if field.start.height is not None:
            lift_off[UP] -= max(field.problem.vehicle.altitude - field.start.height, 0.0)
        touchdown[:3], touchdown[_ENERGY] = track[-1, :3], self.energy
        touchdown[TIME] += field.descent[0]
        return np.vstack((lift_off, track, touchdown))

    def _at(self, time: float | np.ndarray, column: int) -> np.ndarray:
        return np.asarray(np.interp(time, self._columns[TIME], self._columns[column]))

    def _service(self, site: int) -> Service:
        field, flight = self._field, self._flight
        user, vehicle = field.requests[site - 1], field.problem.vehicle
        start, finish = (float(field.epoch + time[site]) for time in (flight.start, flight.finish))
        start = min(start, finish)
        if user.data_bits and field.users.in_flight[site]:
            # The search takes the whole flight at the rate of its farthest point.
            times = np.linspace(start, finish, _DATA_STEPS + 1)
            distances = np.hypot(self._at(times, 1) - user.x, self._at(times, 2) - user.y)
            heights = self._at(times, UP) - field.users.z[site]
            rates = np.array(list(map(vehicle.rate_at, distances, heights)))
            sent = np.append(0.0, np.cumsum(np.minimum(rates[1:], rates[:-1]) * np.diff(times)))
            finish = float(np.interp(_DATA_SPARE * user.data_bits, sent, times))
        return Service(
            id=user.id,
            x=float(user.x),
            y=float(user.y),
            start=start,
            finish=finish,
            range=float(user.reach(vehicle)),
            in_flight=bool(field.users.in_flight[site]),
            earliest=float(user.earliest),
            service_time=float(user.service_time),
            data_bits=float(user.data_bits),
            z=float(field.users.z[site]),
        )

    def _waypoint(self, row: int, arrival: float, departure: float) -> Waypoint:
        x, y, z, speed = self._path[row, X : SPEED + 1].tolist()
        earlier = self._rows[: np.searchsorted(self._rows, row)]
        origin = self._path[earlier[-1], X : Y + 1] if len(earlier) else self.track[0, 1:3]
        speed = commanded_speed(self._field.world.physics, x - origin[0], y - origin[1], speed)
        speed = float(speed)
        energy = float(self._at(departure, _ENERGY))
        return Waypoint(None, x, y, speed, arrival, departure, energy, passes=True, z=z)

    def _serving(self, stop: Waypoint, site: int, service: Service) -> Waypoint:
        deadline = float(self._field.requests[site - 1].deadline)
        return replace(stop, request_id=service.id, deadline=deadline, service=service)

    def _stop(self, row: int, served: list[tuple[int, Service]]) -> list[Waypoint]:
        """A waypoint for each service that ends there. The last has any rounding of the hover."""
        turn = int(self._path[row, SITE])
        time = float(self._field.epoch + self._flight.arrival[turn])
        leaves, stops = time + float(self._flight.hover[turn]), []
        for site, service in served:
            end = leaves if site == turn else max(service.finish, time)
            waits = service.earliest > time
            hover = max(end - (service.earliest if waits else time), 0.0)
            stop = replace(
                self._serving(self._waypoint(row, time, end), site, service),
                passes=False,
                service_time=hover,
                earliest=service.earliest if service.start >= time or waits else 0.0,
            )
            stops.append(stop)
            time = end
        return stops

    def _marks(self, passed: list[tuple[int, Service]], times: np.ndarray) -> list[list[Waypoint]]:
        """For each point, the services that finish on the segment which leads to it."""
        path, rows = self._path, self._rows
        marks: list[list[Waypoint]] = [[] for _ in rows]
        stops = np.flatnonzero(path[rows, HOW] == STOP)
        row_of = {site: row for row, site in enumerate(sites_of(path).tolist())}
        for site, service in passed:
            time = service.finish
            # One that takes no time may finish just as an earlier stop, of no length, is reached.
            after_stop = max(stops[rows[stops] < row_of[site]], default=-1) + 1
            index = max(int(np.searchsorted(times, time - _SAME_TIME)), int(after_stop))
            index = min(index, len(rows) - 1)
            ends = [tuple(path[row, X : Y + 1]) for row in (rows[max(index - 1, 0)], rows[index])]
            if index == 0:
                ends[0] = float(self._field.start.x), float(self._field.start.y)
            x, y = nearest_between(float(self._at(time, 1)), float(self._at(time, 2)), *ends)
            mark = self._waypoint(rows[index], time, time)
            z = path[rows[max(index - 1, 0)], Z] if index else self.track[0, UP]
            z += (
                (path[rows[index], Z] - z)
                * math.dist(ends[0], (x, y))
                / max(math.dist(*ends), 1e-30)
            )
            mark = replace(mark, x=float(x), y=float(y), z=float(z), is_mark=True)
            marks[index].append(self._serving(mark, site, service))
        return marks

    def waypoints(self) -> list[Waypoint]:
        field, path, rows = self._field, self._path, self._rows
        sites = sites_of(path)
        times = field.epoch + self._flight.arrival[sites[rows]]
        passed: list[tuple[int, Service]] = []
        at_stop = {row: list[tuple[int, Service]]() for row in rows.tolist()}
        for row, site in enumerate(sites[1:-1].tolist(), 1):
            if site > field.depot:
                continue
            index, service = int(np.searchsorted(rows, row)), self._service(site)
            is_there = row == rows[index] or service.finish >= times[index] - _SAME_TIME
            is_stop = path[rows[index], HOW] == STOP and index < len(rows) - 1
            (at_stop[rows[index]] if is_there and is_stop else passed).append((site, service))
        waypoints: list[Waypoint] = []
        for row, time, marks in zip(
            at_stop, times.tolist(), self._marks(passed, times), strict=True
        ):
            waypoints += marks
            if at_stop[row]:
                waypoints += self._stop(row, at_stop[row])
            elif row == rows[-1]:
                depot = self._waypoint(row, time, float(self.track[-1, TIME]))
                waypoints.append(replace(depot, passes=False, energy=self.energy))
            elif path[row, HOW] == THROUGH:
                corner = self._waypoint(row, time, time)
                if marks and _is_one_place(marks[-1], corner):
                    waypoints[-1] = replace(
                        marks[-1], x=corner.x, y=corner.y, z=corner.z, is_mark=False
                    )
                else:
                    waypoints.append(corner)
        return waypoints


def _is_one_place(mark: Waypoint, corner: Waypoint) -> bool:
    is_near = math.dist((mark.x, mark.y), (corner.x, corner.y)) < 0.01
    return is_near and abs(mark.arrival - corner.arrival) < 0.01


def plan_of(field: Field, path: np.ndarray, delay: float) -> Plan:
    writer = _Writer(field, path, delay)
    return Plan(
        status=Status.FEASIBLE,
        waypoints=tuple(writer.waypoints()),
        start_time=float(field.start.time),
        takeoff=writer.takeoff,
        track=track_from(writer.track.tolist()),
        escapes=math.dist(*field.users.spurs[0].reshape(2, 2)) > AT_GATE,
        notes=tuple(_notes(field)),
    )


def _notes(field: Field) -> Iterator[str]:
    if field.router and field.router.space.is_trapped(*field.centres[0].tolist()):
        yield TRAPPED
    if note := braking_note(field.problem):
        yield note
