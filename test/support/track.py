"""Where a vehicle really was. Flights are judged by this, and never by what the bridge reports."""

import itertools
import math
from typing import NamedTuple

from uav_planner.model.frames import Origin

HOME = Origin(47.3977, 8.5456)
OVER = 3.0  # m from a user, within which the vehicle is over it; a simulated GPS is up to 2 m off
STILL = 1.0  # m/s


class Point(NamedTuple):
    time: float
    x: float
    y: float
    height: float
    speed: float


class Track:
    def __init__(self):
        self.points, self.origin, self._ground = [], None, 0.0

    def add(self, time, lat, lon, altitude):
        """The first point is the origin."""
        if self.origin is None:
            self.origin, self._ground = Origin(lat, lon), altitude
        self.add_local(time, *self.origin.to_local(lat, lon), altitude - self._ground)

    def add_local(self, time, x, y, height):
        # Over a few samples, since their times are only as good as the last clock message.
        earlier = self.points[-4:][0] if self.points else None
        span = time - earlier.time if earlier else 0.0
        speed = math.dist((x, y), earlier[1:3]) / span if span else 0.0
        self.points.append(Point(time, x, y, height, speed))

    @property
    def here(self):
        return self.points[-1]

    def distance_to(self, place):
        return math.dist(self.here[1:3], place)

    def distance_flown(self, since):
        places = (point[1:3] for point in self.points if point.time >= since)
        return sum(itertools.starmap(math.dist, itertools.pairwise(places)))

    def stops_at(self, place):
        """(began, ended) of each stay over a place in which the vehicle came to rest."""
        stays = itertools.groupby(
            self.points, lambda point: math.dist(point[1:3], place) < OVER and point.height > 10
        )
        stops = []
        for is_over, points in stays:
            still = [point.time for point in points if is_over and point.speed < STILL]
            if still:
                stops.append((still[0], still[-1]))
        return stops

    def slack(self, place, service_time, earliest=0.0, deadline=math.inf):
        """Seconds to spare of the one service at a place. Fails unless it was whole and in time."""
        stops = self.stops_at(place)
        assert len(stops) == 1, f"stopped at {place} {len(stops)} times: {stops}"
        ((began, ended),) = stops
        finish = max(began, earliest) + service_time
        assert finish <= ended, f"left {place} {finish - ended:.1f} s too soon"
        assert finish <= deadline, f"served {place} {finish - deadline:.1f} s late"
        return deadline - finish

    def finish_in_range(self, place, reach, seconds, earliest=0.0, near=None):
        """When that many seconds in range had run: in the stay around `near`, or the first."""
        stays = itertools.groupby(
            self.points, lambda point: math.dist(point[1:3], place) <= reach and point.height > 10
        )
        for times in ([point.time for point in points] for is_in, points in stays if is_in):
            finish = max(times[0], earliest) + seconds
            if finish <= times[-1] and (near is None or finish - 1 <= near <= times[-1] + 1):
                return finish
        raise AssertionError(f"never within {reach} m of {place} for {seconds} s")

    def time_stopped(self, since, places):
        """Seconds at rest in the air, away from these places."""
        return sum(
            point.time - last.time
            for last, point in itertools.pairwise(self.points)
            if point.time > since
            and point.speed < STILL
            and all(math.dist(point[1:3], place) > 2 * OVER for place in places)
        )
