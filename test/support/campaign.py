"""Seeded missions with every feature on or off at random, and faults that come together."""

import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from support import judge
from support.airspace import ground_under, hills, random_zones, shape_of, star
from support.loop import IN_FLIGHT, IN_RANGE, QUAD, START, STEP, Link, Loop, random_conditions
from uav_planner.mission.operator import Command
from uav_planner.model import Zone
from uav_planner.model.flight import Limits, Phase

FIELD = 280.0  # m each way from the depot
EVENTFUL = 140.0  # s
FAULTS = (
    *("zone_ahead", "zone_over_vehicle", "zone_beside", "zone_anywhere", "shrink_fence"),
    *("withdraw", "drop_charge", "bad_pose", "outage", "slow_upload"),
    *("restart_planner", "restart_vehicle", "move", "cancel", "crew"),
)


class Record(NamedTuple):
    faults: list
    nearest: float
    lowest: float
    served: int
    on_time: int
    sorties: int
    plans: int
    events: int


def random_loop(seed, rng, of_the_vehicle=None, **settings):
    radio = rng.choice([{}, {}, IN_RANGE, IN_FLIGHT])
    vehicle = replace(
        QUAD, battery_energy=rng.uniform(40e3, 110e3), **radio, **of_the_vehicle or {}
    )
    conditions = random_conditions(rng, seed, power_factor=rng.uniform(0.95, 1.1))
    settings |= {"max_iterations": 1, "swap_timeout": 100.0, "improve": True}
    if rng.random() < 0.5:
        settings |= {"batteries": rng.randint(2, 3), "swap_time": rng.uniform(10, 40)}
    if rng.random() < 0.5:
        settings["zones"] = tuple(random_zones(rng, rng.randint(1, 6), FIELD))
    if rng.random() < 0.3:
        settings["fence"] = (Zone("fence", 0, 0, rng.uniform(330, 420)),)
    if rng.random() < 0.4:
        settings["terrain"] = hills(seed, relief=rng.uniform(5, 40))
    link = Link(
        loss=rng.choice([0, rng.uniform(0, 0.3)]),
        lateness=rng.choice([0, 0, 1.0]),
        upload=rng.choice([0, 0, 1.0, 3.0]),
    )
    search_time = rng.choice([0.5, 1.0, 1.0, 3.0, 10.0])
    loop = Loop(vehicle, conditions, link=link, search_time=search_time, **settings)
    loop.fit_time = rng.choice([0.0, STEP])
    loop.uav.airframe.battery *= rng.choice([1.0, 1.0, rng.uniform(0.5, 1.0)])
    loop.mission.aircraft.hear_battery(loop.uav.airframe.charge)
    return loop


class Campaign:
    """One mission. Each name in `FAULTS` is a method."""

    longest = 2000.0  # s, after which it is judged as it stands

    def __init__(self, loop, rng):
        self.loop, self.rng = loop, rng
        settings = loop.mission.settings
        self.closures = [judge.Closure(zone.id, shape_of(zone)) for zone in settings.zones]
        self.closures += [judge.Closure(each.id, _outside(each)) for each in settings.fence]
        self.users, self.drops, self.blackouts, self.events = {}, [], [], 0
        self.commands = []
        self._served = {}  # by the vehicle, before any restart of it
        self._limits = Limits(change_latency=rng.choice([0.0, loop.link.upload]))
        loop.mission.hear_limits(self._limits)

    def fly(self):
        rng, loop = self.rng, self.loop
        events = [
            (rng.choice([0, 0, rng.uniform(0, 0.7 * EVENTFUL)]), "request")
            for _ in range(rng.randint(3, 7))
        ]
        for _ in range(rng.randint(1, 3)):
            time = rng.uniform(15, EVENTFUL)
            for fault in rng.sample(FAULTS, rng.randint(1, 4)):
                events.append((time + rng.choice([0, 0, rng.uniform(0, 8)]), fault))
        own = random.Random(-loop.uav.airframe.conditions.seed)  # the hard seeds keep their draws
        if own.random() < 0.2:
            events.append((time + own.uniform(-10, 10), "slow_down"))
        if own.random() < 0.3:
            time += own.uniform(-10, 10)
            events.append((time, own.choice(["hold", "hold", "return_home"])))
            if own.random() < 0.8:
                events.append((time + own.choice([0, 2, own.uniform(5, 60)]), "resume"))
        for time, name in sorted(events, key=lambda event: event[0]):
            loop.run(START + time - loop.now)
            self.events += 1
            getattr(self, name)()
        return self.finish()

    def finish(self):
        loop = self.loop
        loop.run(5)
        while loop.now < self.longest and (
            loop.mission.book.live() or loop.uav.phase is not Phase.LANDED
        ):
            loop.step()
            self._end_idling()
        loop.collect()
        flight = self.flight()
        served, on_time = loop.count_services(self.users)
        verdict, sorties = self.verdict(flight), len(flight.sorties())
        return Record(*verdict, served, on_time, sorties, len(loop.plans), flight.events)

    def verdict(self, flight):
        return judge.judge(flight)

    def _end_idling(self):
        """On the ground, waiting for the last deadlines to pass shows nothing more."""
        loop, entries = self.loop, self.loop.mission.book.open
        is_idle = set(loop.phases[-30:]) == {Phase.LANDED} and not loop.mission.swaps.wait
        if is_idle and all(entry.notice.state.name == "DEFERRED" for entry in entries.values()):
            for name in [*loop.mission.book.rounds.standing, *entries]:
                self.events += 1
                loop.cancel(name)

    def flight(self):
        loop, vehicle = self.loop, self.loop.uav.airframe.vehicle
        conditions, track = loop.uav.airframe.conditions, np.array(loop.track)
        served = self._served | {done.id: done for done in loop.uav.progress().finished}
        for name, user in self.users.items():
            user.states = [notice.state.name for notice in loop.notices[name]]
            user.finish = loop.notices[name][-1].expected_finish
            done = served.get(name)
            if done and math.dist(done.place, user.places[-1]) <= judge.MOVED_WITHIN + user.reach:
                user.sent_at = done.time
        wind = math.hypot(*conditions.wind)
        fastest = vehicle.max_speed + wind
        powers = [vehicle.power(speed) for speed in np.linspace(0, fastest, 20)]
        link, ground = loop.link, ground_under(loop.mission.settings.terrain, *track.T[1:3])
        lost = 2 * STEP * math.log(1e-3) / math.log(link.loss) if link.loss else 0.0
        slow_part = vehicle.landing_height
        return judge.Flight(
            times=track[:, 0],
            places=track[:, 1:3],
            heights=np.where(np.equal(loop.phases, Phase.LANDED), 0.0, track[:, 3] - ground),
            charges=np.array(loop.charges),
            closures=self.closures,
            users=self.users,
            plans=[
                (time, [name for name in each.plan.order if name in self.users])
                for time, each in zip(loop.sent_at, loop.plans, strict=True)
            ],
            events=self.events + len(loop.uav.landing_charges),
            drops=self.drops,
            commands=self.commands,
            blackouts=self.blackouts,
            delay=link.lateness + link.upload + lost,
            clearance=vehicle.clearance,
            altitude=vehicle.altitude,
            reserve=vehicle.reserve_energy,
            top_speed=vehicle.max_speed,
            lowered_speed=min(vehicle.max_speed, self._limits.max_speed - wind),
            powers=tuple(conditions.power_factor * bound(powers) for bound in (min, max)),
            landing_time=(vehicle.altitude - slow_part) / vehicle.descent_speed
            + slow_part / vehicle.landing_speed,
        )

    def _place(self):
        return self.rng.uniform(-FIELD, FIELD), self.rng.uniform(-FIELD, FIELD)

    def request(self):
        rng = self.rng
        earliest = rng.choice([0, 0, 0, 0, rng.uniform(10, 90)])
        service_time = rng.choice([rng.uniform(0, 8), rng.uniform(0, 8), rng.uniform(15, 45)])
        timeout = earliest + service_time + rng.uniform(40, 300)
        self.ask(self._place(), timeout, service_time, earliest, priority=rng.choice([1, 1, 2, 5]))

    def ask(self, place, timeout, service_time, earliest=0.0, **fields):
        loop, name = self.loop, f"u{len(self.users)}"
        loop.request(name, *place, timeout, service_time, earliest=earliest, **fields)
        reach = loop.uav.airframe.vehicle.radio_range
        self.users[name] = judge.User(
            [place], reach, loop.now + earliest, loop.now + timeout, service_time
        )

    def _open_request(self):
        names = list(self.loop.mission.book.open)
        return self.rng.choice(names) if names else None

    def cancel(self):
        if name := self._open_request():
            self.loop.cancel(name)

    def move(self):
        if name := self._open_request():
            self.loop.mission.move(name, *self._place())
            user = self.loop.mission.book.open[name].request
            self.users[name].places.append((user.x, user.y))

    def close(self, x, y, size, *, is_round=None):
        rng, name = self.rng, f"new{len(self.closures)}"
        is_round = rng.random() < 0.5 if is_round is None else is_round
        zone = Zone(name, x, y, size) if is_round else star(rng, name, x, y, size, 7)
        self.loop.mission.hear_zone(name, zone)
        self.closures.append(judge.Closure(name, shape_of(zone), self.loop.now))

    def zone_ahead(self):
        loop, rng = self.loop, self.rng
        stops = [(stop.x, stop.y) for stop in loop.mission.stops_to_come()] or [(0, 0)]
        route = shapely.LineString([loop.uav.airframe.position, *stops])
        centre = route.interpolate(rng.uniform(60, 300))
        self.close(
            centre.x + rng.uniform(-20, 20), centre.y + rng.uniform(-20, 20), rng.uniform(15, 70)
        )

    def _near_vehicle(self, distance):
        x, y = self.loop.uav.airframe.position
        bearing = self.rng.uniform(0, math.tau)
        return x + distance * math.cos(bearing), y + distance * math.sin(bearing)

    def zone_over_vehicle(self):
        size = self.rng.uniform(30, 160)
        self.close(*self._near_vehicle(self.rng.uniform(0, 0.6) * size), size)

    def zone_beside(self):
        size = self.rng.uniform(15, 70)
        self.close(*self._near_vehicle(size + self.rng.uniform(1, 20)), size, is_round=True)

    def zone_anywhere(self):
        self.close(*self._place(), self.rng.uniform(15, 70))

    def shrink_fence(self):
        fence = Zone(f"fence{len(self.closures)}", 0, 0, self.rng.uniform(120, 300))
        self._limits = replace(self._limits, fences=(*self._limits.fences, fence))
        self.loop.mission.hear_limits(self._limits)
        self.closures.append(judge.Closure(fence.id, _outside(fence), self.loop.now))

    def withdraw(self):
        for number, closure in enumerate(self.closures):
            if closure.name.startswith("new") and math.isinf(closure.ends):
                self.loop.mission.hear_zone(closure.name, None)
                self.closures[number] = closure._replace(ends=self.loop.now)
                return

    def drop_charge(self, charge=None):
        airframe = self.loop.uav.airframe
        spare = max(airframe.battery - airframe.vehicle.reserve_energy, 0.0)
        airframe.battery -= self.rng.uniform(0.2, 0.9) * spare
        if charge is not None:
            airframe.battery = charge * airframe.vehicle.battery_energy
        self.drops.append(self.loop.now)

    def slow_down(self):
        """The vehicle holds to a lower top speed, and says so."""
        speed = math.hypot(*self.loop.uav.airframe.conditions.wind) + self.rng.uniform(2.5, 5)
        self._limits = replace(self._limits, max_speed=speed)
        self.loop.hold_speed(speed)
        self.loop.mission.hear_limits(self._limits)
        self.drops.append(self.loop.now)

    def bad_pose(self):
        """Just as a search begins, and again as it ends. The worst lies beyond a zone."""
        loop, here = self.loop, np.array(self.loop.uav.airframe.position)
        offset = self._near_vehicle(self.rng.uniform(100, 400)) - here
        zones = loop.mission.settings.zones
        for zone in sorted(zones, key=lambda zone: zone.distance_from(*here))[:1]:
            way = shapely.get_coordinates(shape_of(zone).representative_point())[0] - here
            offset = way * (1.0 + 100.0 / np.hypot(*way))
        error = *offset, 0.0
        self.request()
        loop.pose_errors = [error, *[(0, 0, 0)] * (round(loop.search_time / STEP) - 1), error]
        loop.report()

    def _black_out(self, seconds):
        self.blackouts.append((self.loop.now, self.loop.now + seconds))

    def outage(self):
        link, seconds = self.loop.link, self.rng.uniform(2, 20)
        link.down_until = max(link.down_until, self.loop.now + seconds)
        self._black_out(seconds)

    def slow_upload(self):
        """The next plans are held up, while the readings go on."""
        seconds = self.rng.uniform(2, 12)
        self.loop.link.plans_held_until = max(
            self.loop.link.plans_held_until, self.loop.now + seconds
        )
        self._black_out(seconds)

    def restart_planner(self):
        seconds = self.rng.choice([0.0, 2.0, 8.0])
        self._black_out(seconds + STEP)
        with tempfile.TemporaryDirectory() as folder:
            self.loop.restart(Path(folder, "state.json"), seconds)
        self.loop.mission.hear_limits(self._limits)  # a vehicle repeats them

    def restart_vehicle(self):
        """As the bridge does: the flight goes on, but the record of the services is gone."""
        finished = self.loop.uav.progress().finished
        if not any(done.id in self.loop.mission.book.open for done in finished):
            self._served |= {done.id: done for done in finished}
            self.loop.uav._logbook._finished.clear()
            self.outage()

    def hold(self):
        self._command(Command.HOLD)

    def return_home(self):
        self._command(Command.RETURN_HOME)

    def resume(self):
        self.loop.mission.obey(None, self.loop.now)
        self.commands[-1] = self.commands[-1]._replace(ends=self.loop.now)

    def _command(self, command):
        self.loop.mission.obey(command, self.loop.now)
        self.commands.append(judge.Command(command.value, self.loop.now))

    def crew(self):
        pace = self.rng.choice([0.3, 3, math.inf])
        self.loop.crew_takes = pace * max(self.loop.mission.settings.swap_time, 1.0)
        self.loop.uav.fresh_charge = self.rng.choice([1.0, self.rng.uniform(0.5, 0.9)])


def _outside(fence):
    return shapely.box(-2e3, -2e3, 2e3, 2e3) - shape_of(fence)


def fly_mission(seed):
    rng = random.Random(seed)
    return Campaign(random_loop(seed, rng), rng).fly()
