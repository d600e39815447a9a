"""The campaign of faults for a fleet: cut links, restarts and take-overs, on top of the rest."""

import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import shapely

from support import judge
from support.airspace import hills, random_zones, star
from support.fleet_loop import FleetLoop
from support.fleets import NAMES, nearest_of
from support.loop import IN_FLIGHT, IN_RANGE, START, random_conditions
from support.sites import random_work
from uav_planner.formats import Scenario
from uav_planner.mission.operator import Command
from uav_planner.model import Aircraft, InputError, Zone, preset
from uav_planner.sim.payload import Payload

FIELD = 220.0  # m each way from the first depot
EVENTFUL, LONGEST = 110.0, 1500.0  # s
FAULTS = (
    *("cut", "cut", "cut_all", "outage", "release", "take_over", "drop_charge", "hold_one"),
    *("restart_dispatcher", "kill_in_a_hand_over", "kill_in_a_hand_over", "restart_planner"),
    *("zone_ahead", "zone_over_vehicle", "wall", "withdraw", "move", "cancel", "command"),
)
LEAST_SHARE = 0.8  # of the separation


class Record(NamedTuple):
    faults: list
    nearest: float  # as a share of the separation, whatever the timing
    requests: int
    served: int
    hand_overs: int


def random_scenario(seed, rng):
    """Depots in a row as close as may be, or anywhere."""
    separation, bearing = rng.choice([10.0, 10.0, 15.0]), rng.uniform(0, math.tau)
    apart = rng.choice([separation + 0.1, 25.0, 25.0, 120.0])
    radio, fleet = rng.choice([{}, {}, IN_RANGE, IN_FLIGHT]), []
    for number in rng.sample(range(count := rng.choice([2, 2, 3])), count):
        vehicle = preset(rng.choice(["quad", "quad", "px4", "m100"]))
        battery = rng.uniform(280, 600) * vehicle.holding_power()
        fleet.append(
            Aircraft(
                NAMES[number],
                (number * apart * math.cos(bearing), number * apart * math.sin(bearing)),
                replace(vehicle, battery_energy=battery, **radio),
                batteries=rng.choice([1, 2]),
            )
        )
    zones = random_zones(rng, rng.choice([0, 0, 3]), FIELD)
    return Scenario(
        aircraft=tuple(fleet),
        separation=separation,
        swap_time=20.0,
        objective=rng.choice(["energy", "time"]),
        zones=tuple(z for z in zones if all(z.distance_from(*a.depot) > 40 for a in fleet)),
        terrain=hills(seed, 700.0, relief=rng.uniform(5, 40)) if rng.random() < 0.35 else None,
    )


class FleetCampaign:
    """One mission. Each name in `FAULTS` is a method."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        conditions = random_conditions(rng, seed, power_factor=rng.uniform(0.95, 1.1))
        self.loop = FleetLoop(
            replace(random_scenario(seed, rng), wind=conditions.wind),
            conditions,
            share_time=rng.choice([0.0, 1.0, 3.0]),
            search_time=rng.choice([0.5, 1.0, 3.0]),
            max_iterations=1,
            confirm_services=rng.random() < 0.25,
        )
        for own in self.loop.aircraft.values():
            own.loss, own.delay = rng.choice([0, rng.uniform(0, 0.3)]), rng.choice([0, 0, 1.0])
            own.link.upload, own.payload = rng.choice([0, 0, 1.0]), Payload(0.3, seed=seed)
        self.users, self._zones, self._kills, self._later = {}, [], 0, []

    def fly(self):
        rng, loop = self.rng, self.loop
        times = (rng.choice([0, 0, rng.uniform(0, EVENTFUL)]) for _ in range(rng.randint(4, 8)))
        self._later = [(START + time, self.request) for time in times]
        for _ in range(rng.randint(1, 3)):
            time = START + rng.uniform(5, EVENTFUL)
            for fault in rng.sample(FAULTS, rng.randint(1, 4)):
                self._later.append(
                    (time + rng.choice([0, rng.uniform(0, 8)]), getattr(self, fault))
                )
        while loop.now < LONGEST and (self._later or not self._is_over()):
            self._step()
        loop.run(1)
        return self.record()

    def _is_over(self):
        return self.loop.has_landed and not self.loop.dispatcher.book.live()

    def _step(self):
        loop = self.loop
        if loop.now >= loop.down_until:  # a client's message waits for the dispatcher
            due = [event for time, event in self._later if time <= loop.now]
            self._later = [each for each in self._later if each[0] > loop.now]
            for event in due:
                event()
            if self._kills and any(peer.recalled for peer in loop.dispatcher.peers.values()):
                self._kills -= 1
                self._after(self.rng.choice([0, 0, 0.5, 1, 2]), self.restart_dispatcher)
        loop.step()

    def _after(self, seconds, event):
        self._later.append((self.loop.now + seconds, event))

    def _place(self):
        taken = [own.mission.settings.depot for own in self.loop.aircraft.values()]
        taken += [user["place"] for user in self.users.values()]
        while True:
            place = self.rng.uniform(-FIELD, FIELD), self.rng.uniform(-FIELD, FIELD)
            if min(math.dist(place, other) for other in taken) > 25:
                return place

    def _any(self):
        """The busy ones are the likelier."""
        loops = list(self.loop.aircraft.items())
        return self.rng.choices(loops, [0.3 + len(own.mission.order) for _, own in loops])[0]

    def request(self):
        rng, name, place = self.rng, f"u{len(self.users)}", self._place()
        work = random_work(rng) if rng.random() < 0.5 else {}
        work["actions"] = ("photo",) * (rng.random() < 0.4)
        work["aircraft"] = rng.choice(list(self.loop.aircraft)) if rng.random() < 0.1 else None
        self.loop.request(name, *place, rng.uniform(80, 400), rng.uniform(0, 10), **work)
        self.users[name] = work | {"place": place}

    def _open_request(self):
        return self.rng.choice(list(self.loop.dispatcher.book.open) or [None])

    def cancel(self):
        if name := self._open_request():
            self.loop.cancel(name)

    def move(self):
        if name := self._open_request():
            self.loop.dispatcher.move(name, *self._place())
            self.users[name]["has_moved"] = True

    def cut(self):
        self.loop.cut(self._any()[0], self.rng.choice([3, 20, 60, 300]))

    def cut_all(self):
        for name in self.loop.aircraft:
            self.loop.cut(name, self.rng.uniform(3, 40))

    def outage(self):
        """Between a planner and its vehicle."""
        self._any()[1].link.down_until = self.loop.now + self.rng.choice([3, 20, 60, 300])

    def release(self):
        name, _ = self._any()
        self.loop.cut(name, self.rng.uniform(10, 100))
        self._after(7, lambda: self.loop.dispatcher.release(name))

    def take_over(self):
        self._any()[1].take_over(self.rng.uniform(2, 40))

    def drop_charge(self):
        airframe = self._any()[1].uav.airframe
        spare = max(airframe.battery - airframe.vehicle.reserve_energy, 0.0)
        airframe.battery -= self.rng.uniform(0.5, 0.9) * spare

    def _command(self, operation):
        operation().obey(self.rng.choice(list(Command)), self.loop.now)
        self._after(self.rng.uniform(1, 40), lambda: operation().obey(None, self.loop.now))

    def command(self):
        self._command(lambda: self.loop.dispatcher)

    def hold_one(self):
        _, own = self._any()
        if own.now <= self.loop.now:
            own.mission.obey(self.rng.choice(list(Command)), own.now)
            self._after(self.rng.uniform(1, 40), lambda: own.mission.obey(None, own.now))

    def restart_dispatcher(self):
        with tempfile.TemporaryDirectory() as folder:
            loses = self.rng.choice(["nothing", "messages", "thoughts"])
            self.loop.restart(Path(folder, "state.json"), self.rng.choice([0, 2, 20]), loses=loses)

    def kill_in_a_hand_over(self):
        self._kills += 2
        self.rng.choice([self.take_over, self.drop_charge, self.hold_one])()

    def restart_planner(self):
        with tempfile.TemporaryDirectory() as folder:
            self._any()[1].restart(Path(folder, "state.json"), self.rng.choice([0.0, 2.0, 8.0]))

    def _close(self, x, y, size):
        rng, name = self.rng, f"new{len(self._zones)}"
        zone = Zone(name, x, y, size) if rng.random() < 0.5 else star(rng, name, x, y, size, 7)
        self._zones.append(name)
        self.loop.dispatcher.hear_zone(name, zone)

    def zone_ahead(self):
        _, own = self._any()
        stops = [(stop.x, stop.y) for stop in own.mission.stops_to_come()] or [(0, 0)]
        centre = shapely.LineString([own.uav.airframe.position, *stops]).interpolate(
            self.rng.uniform(60, 300)
        )
        self._close(centre.x + self.rng.uniform(-20, 20), centre.y, self.rng.uniform(15, 70))

    def zone_over_vehicle(self):
        x, y = self._any()[1].uav.airframe.position
        self._close(x + self.rng.uniform(-30, 30), y, self.rng.uniform(30, 100))

    def wall(self):
        """Round the depots, or through them. It cuts those in the air off from their homes."""
        name, rng = f"new{len(self._zones)}", self.rng
        home = shapely.Point(self._any()[1].mission.settings.depot)
        inner = rng.uniform(12, 60)
        outer, hole = (home.buffer(size, 3).exterior.coords[:-1] for size in (inner + 15, inner))
        self._zones.append(name)
        self.loop.dispatcher.hear_zone(name, Zone(name, polygon=outer, holes=[hole]))

    def withdraw(self):
        if self._zones:
            self.loop.dispatcher.hear_zone(self.rng.choice(self._zones), None)

    def record(self):
        loop = self.loop
        nearest = nearest_of(loop.lines()) / loop.scenario.separation
        faults = [f"separation: {nearest:.0%} of it"] * int(nearest < LEAST_SHARE)
        faults += filter(None, (self._fault_of(name, user) for name, user in self.users.items()))
        served = sum(loop.notices[name][-1].state.name in judge.SERVED for name in self.users)
        hand_overs = sum(max(len(each) - 1, 0) for each in loop.holders.values())
        return Record(faults, nearest, len(self.users), served, hand_overs)

    def _fault_of(self, name, user):
        """A restarted dispatcher says each last status again, which is no second end."""
        loop, notices = self.loop, self.loop.notices[name]
        ends = [notice for notice in notices if notice.state.name in judge.FINAL]
        if len(set(ends)) != 1 or notices[-len(ends) :] != ends:
            return f"request: {name} did not end exactly once: {notices[-3:]}"
        (end,), visitors = set(ends), loop.served_by(name)
        acted = [whose for own in loop.aircraft.values() for _, whose, _ in own.acted]
        is_served, may_miss = end.state.name in judge.SERVED, user.get("has_moved")
        if acted.count(name) > 1 and not may_miss:
            return f"actions: those of {name} ran {acted.count(name)} times"
        if user["aircraft"] and set(visitors) - {user["aircraft"]}:
            return f"request: {name} was served by {visitors}"
        if len(loop.holders[name]) > 2 * len(loop.aircraft):
            return f"request: {name} bounced: {loop.holders[name]}"
        if is_served and not visitors:
            return f"request: {name} is {end.state.name}, but no vehicle came"
        is_unknown = any(words in end.reason for words in ("out of contact", "did not report"))
        confirms = any(own.mission.settings.confirm_services for own in loop.aircraft.values())
        if visitors and end.state.name == "EXPIRED" and not (is_unknown or may_miss or confirms):
            return f"request: {name} was served by {visitors}, but ended as: {end.reason}"
        return None


def fly_fleet_mission(seed):
    while True:
        try:
            campaign = FleetCampaign(seed)
        except InputError:  # over these hills, so many aircraft do not fit
            seed += 10**7
        else:
            return campaign.fly()
