"""A whole mission in one thread: the planner's logic, the mock UAV, and a link between them."""

import math
import random
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.mission import Mission
from uav_planner.mission.replanning.jobs import SearchJob
from uav_planner.mission.requests.confirmations import Word
from uav_planner.mission.settings import Settings
from uav_planner.mission.state_file import StateFile
from uav_planner.model import Problem, Request, preset
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import CANCEL, State, Submission, Work
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.sim.payload import Payload
from uav_planner.sim.uav import MockUav

QUAD = preset("quad")
IDEAL_QUAD = replace(
    preset("zeng2019"), max_speed=10, altitude=20, battery_energy=QUAD.battery_energy, reserve=0.2
)
IN_RANGE = {"radio_range": 60.0}
IN_FLIGHT = IN_RANGE | {"serve_in_flight": True}
START = 100.0
STEP = 0.5
DONE = State.SERVED, State.LATE


@dataclass
class Link:
    """The times are in seconds. Plans travel reliably, so a loss only delays one."""

    loss: float = 0.0
    lateness: float = 0.0  # the most by which a reading is late
    upload: float = 0.0  # of a plan
    down_until: float = 0.0
    plans_held_until: float = 0.0


class Loop:
    def __init__(
        self,
        vehicle=QUAD,
        conditions=None,
        *,
        link=None,
        search_time=0.0,
        swaps_after=math.inf,
        has_gauge=True,
        **settings,
    ):
        """`vehicle` is the real one, and the planner's too unless `believed` is given.

        With `swaps_after`, it gets a fresh battery so long after every landing, unasked.
        """
        conditions = conditions or Conditions()
        settings |= {"vehicle": settings.pop("believed", vehicle)}
        defaults = {"wind": conditions.wind, "time_limit": 60.0, "max_iterations": 100}
        defaults["improve"] = False  # for speed; the campaign has it on
        self.mission = Mission(Settings(**(defaults | settings)), "test")
        self.uav = MockUav(
            Airframe(vehicle, conditions, self.mission.settings.depot, START), swaps_after
        )
        self.crew_takes = self.mission.settings.swap_time  # s for a swap that is asked for
        self.now, self.link, self.search_time = START, link or Link(), search_time
        self.payload = Payload()
        self._answers = []  # they travel reliably too
        self.has_gauge = has_gauge
        self.fit_time = 0.0  # s for any job but a search
        self.pose_errors = []  # each is added to one pose, as east, north and up
        self.plans, self.notices, self.track = [], defaultdict(list), []
        self.sent_at = []  # each plan
        self.acted = []  # the time, the id and the place of each stop's actions
        self.jobs = []  # all that were begun
        self.phases, self.charges = [], []  # at each point of the track
        self._random, self._is_asked = random.Random(conditions.seed), False
        self._readings, self._uploads, self._jobs = [], [], []  # each with the time that it is due
        self.report()

    def request(self, name, x, y, timeout=0.0, service_time=3.0, **fields):
        if work := {key: fields.pop(key) for key in Work._fields if key in fields}:
            fields["work"] = Work(**work)
        message = Submission(name, x, y, timeout, service_time=service_time, **fields)
        self.mission.submit(message, self.now)

    def cancel(self, name):
        self.mission.submit(Submission(name, action=CANCEL), self.now)

    def hold_speed(self, limit):
        """The vehicle flies no faster from now on, whatever it is told."""
        fly_to = self.uav.airframe.fly_to
        self.uav.airframe.fly_to = lambda to, speed, *rest, **more: fly_to(
            to, min(speed, limit), *rest, **more
        )

    def restart(self, file, downtime=0.0):
        """The planner's, through its state file."""
        self.collect()
        with closing(StateFile(file)) as store:
            store.save(self.mission)
            self._jobs, self._readings = [], []
            if self.now < max(self.link.down_until, self.link.plans_held_until):
                self._uploads = []  # what has not left the planner dies with it
            for _ in range(round(downtime / STEP)):
                self._fly()
            self.mission = Mission(self.mission.settings, "test")
            store.restore(self.mission, named=True, max_age=0)
        outbox = self.mission.book.outbox  # it repeats every status, for late subscribers
        assert all(notice.state is self.notices[notice.id][-1].state for notice in outbox)
        outbox.clear()

    def state(self, name):
        return self.mission.book.find(name).notice.state

    def was_cut_short(self, name):
        return any("cut short" in notice.reason for notice in self.notices[name])

    def was_in_range(self, user, vehicle, finish):
        """For the whole of a service that ended then."""
        times = np.linspace(finish - user.service_time, finish, 20)
        time, x, y, _ = np.transpose(self.track)
        distances = np.hypot(np.interp(times, time, x) - user.x, np.interp(times, time, y) - user.y)
        # The track is sampled coarsely, and a vehicle that is over a user is not exactly so.
        return distances.max() <= max(user.reach(vehicle) + 0.2, 2.5)

    def count_services(self, names):
        """How many were served, and how many of them on time."""
        states = [self.notices[name][-1].state for name in names]
        return sum(state in DONE for state in states), states.count(State.SERVED)

    @property
    def landed_below_reserve(self):
        return min(self.uav.landing_charges, default=1) < self.uav.airframe.vehicle.reserve

    def flights(self):
        """When each took off, and when it landed."""
        is_up = np.not_equal(self.phases, Phase.LANDED)
        changes = np.flatnonzero(np.diff(is_up, prepend=False, append=False))
        return np.array(self.track)[changes.clip(max=len(is_up) - 1), 0].reshape(-1, 2)

    def flown(self, since=0.0):
        """x, y and z, without the take-offs and landings."""
        aloft = (Phase.FLYING, Phase.WAITING, Phase.SERVING)
        pairs = zip(self.track, self.phases, strict=True)
        return [point[1:] for point, phase in pairs if point[0] >= since and phase in aloft]

    def _arrives(self):
        return self.now >= self.link.down_until and self._random.random() >= self.link.loss

    def report(self):
        airframe, mission, now = self.uav.airframe, self.mission, self.now
        error = self.pose_errors.pop(0) if self.pose_errors else (0, 0, 0)
        place = np.add((*airframe.position, airframe.height), error).tolist()
        for hear in (
            partial(mission.hear_progress, self.uav.progress()),
            partial(mission.aircraft.hear_velocity, airframe.velocity),
            partial(mission.aircraft.hear_pose, Pose(now, *place)),
            lambda _, charge=airframe.charge: (
                self.has_gauge and mission.aircraft.hear_battery(charge)
            ),
            partial(mission.aircraft.hear_wind, airframe.conditions.wind),
        ):
            if self._arrives():
                self._readings.append((now + self._random.uniform(0, self.link.lateness), hear))
        for (hear,) in self._due(self._readings):
            hear(now)
        if mission.settings.confirm_services:
            self._answers += self.payload.answers(self.uav.progress())
        while self._answers and self._arrives():
            name, *word = self._answers.pop(0)
            mission.hear_result(name, Word(*word), now)

    def _due(self, queue):
        due = [entry[1:] for entry in queue if entry[0] <= self.now]
        queue[:] = [entry for entry in queue if entry[0] > self.now]
        return due

    def think(self):
        """A job sees the mission as it was when it began, however long it takes."""
        mission = self.mission
        mission.tick(self.now)
        while True:
            for job, result in self._due(self._jobs):
                mission.finish(job, result, self.now)
                self.collect()
            if not (job := mission.next_job(self.now)):
                return self.collect()
            seconds = self.search_time if isinstance(job, SearchJob) else self.fit_time
            self.jobs.append(job)
            self._jobs.append((self.now + seconds, job, job.run()))

    def collect(self):
        if dispatch := self.mission.take_dispatch():
            self.plans.append(dispatch)
            self.sent_at.append(self.now)
            self._uploads.append((self.now + self.link.upload, dispatch))
        for notice in self.mission.book.outbox:
            self.notices[notice.id].append(notice)
        self.mission.book.outbox.clear()

    def step(self):
        self.think()
        self._fly()
        self.report()

    def _fly(self):
        if self._uploads and self.now >= self.link.plans_held_until and self._arrives():
            for (dispatch,) in self._due(self._uploads):
                self.uav.follow(dispatch)
        if self.mission.swaps.wait and not self._is_asked:
            self.uav.change_battery(self.crew_takes)
        self._is_asked = bool(self.mission.swaps.wait)
        self.now += STEP
        self.uav.advance_to(self.now)
        self.track.append((self.now, *self.uav.airframe.position, self.uav.airframe.height))
        self.acted += [(self.now, each.id, self.track[-1][1:]) for each in self.uav.take_actions()]
        self.phases.append(self.uav.phase)
        self.charges.append(self.uav.airframe.battery)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def run_for_days(self, seconds, skip=30.0):
        """Like `run`, but in long steps while the vehicle stands and nothing is about to happen."""
        end = self.now + seconds
        while self.now < end:
            self.step()
            upcoming = self.mission.swaps.upcoming
            event = min(self.uav.takeoff, upcoming.takeoff if upcoming else math.inf, end)
            is_idle = set(self.phases[-4:]) == {Phase.LANDED} and not (self._jobs or self._uploads)
            if is_idle and not self.mission.swaps.wait and event - self.now > 2 * skip:
                self.now += skip
                self.uav.advance_to(self.now)
                self.report()

    def gaps(self, name, begins, ends):
        """Between the visits of a round that were served."""
        visits = (n[-1] for key, n in self.notices.items() if key.startswith(f"{name}#"))
        return np.diff(
            [begins, *sorted(n.expected_finish for n in visits if n.state in DONE), ends]
        )

    def run_until(self, condition, limit=5000):
        end = self.now + limit
        while not condition():
            assert self.now < end, "the mission never got there"
            self.step()
        self.collect()

    def finish(self):
        self.run_until(lambda: not self.mission.book.live() and self.uav.phase is Phase.LANDED)


def random_conditions(rng, seed, **others):
    speed, bearing = rng.uniform(0, 4), rng.uniform(0, math.tau)
    wind = speed * math.cos(bearing), speed * math.sin(bearing)
    return Conditions(wind=wind, gust=rng.uniform(0.5, 1.5), seed=seed, **others)


def random_mission(seed, **conditions):
    """5 to 15 users in a 600 m square. Most missions cannot serve everyone, so plans are tight."""
    rng = random.Random(seed)
    users = rng.randint(5, 15)
    horizon = 60 * math.sqrt(users) + 12 * users
    requests = [
        Request(
            f"u{number}",
            *(rng.uniform(-300, 300) for _ in "xy"),
            deadline=30 + rng.uniform(0.1, 1.2) * horizon,
            service_time=rng.uniform(2, 8),
        )
        for number in range(users)
    ]
    # Some batteries are small enough to be what limits the plan.
    vehicle = replace(QUAD, battery_energy=rng.uniform(150, 400) * horizon)
    conditions = random_conditions(rng, seed, **conditions)
    return Problem(requests, vehicle, wind=conditions.wind), conditions


@dataclass
class Record:
    planned: int = 0  # services in the first plan
    on_time: int = 0  # of those
    energy_error: float = math.nan  # of the first plan, where it was flown in full
    below_reserve: bool = False


def fly_known_mission(seed, *, ideal=False, replan=True, radio=None, **conditions):
    """Every request is known before take-off. Without `replan`, the first plan just stands."""
    problem, conditions = random_mission(seed, **conditions)
    real = replace(problem.vehicle, **radio or {})
    believed = replace(IDEAL_QUAD, battery_energy=real.battery_energy) if ideal else real
    loop = Loop(real, conditions, believed=believed)
    for user in problem.requests:
        loop.request(user.id, user.x, user.y, user.deadline, user.service_time)
    loop.step()
    plan = loop.plans[0].plan
    while plan.order and not loop.uav.landing_charges:
        loop.step() if replan else loop.uav.advance_to(loop.uav.airframe.time + 5)
    finished = {done.id: done.time for done in loop.uav.progress().finished}
    stops = [stop for stop in plan.waypoints if stop.request_id]
    kept = [s for s in stops if finished.get(s.request_id, math.inf) <= s.deadline]
    if radio:  # at the first attempt, and by the track
        users = {user.id: user for user in problem.requests}
        kept = [
            stop
            for stop in kept
            if not loop.was_cut_short(stop.request_id)
            and loop.was_in_range(users[stop.request_id], real, finished[stop.request_id])
        ]
    record = Record(len(stops), len(kept))
    if stops and finished.keys() == set(plan.order):
        record.energy_error = plan.energy / loop.uav.airframe.energy_used - 1
    record.below_reserve = loop.landed_below_reserve
    return record
