"""A fleet's mission in one thread: a dispatcher, and a link to a `Loop` for each aircraft."""

import math
import random
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

from support.loop import START, STEP, Loop
from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.fleet.member import Member
from uav_planner.fleet.state_file import DispatcherFile
from uav_planner.mission.settings import settings_of
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import CANCEL, Submission, Work
from uav_planner.sim.airframe import Conditions

OF_A_SCENARIO = "depot", "zones", "fence", "terrain", "batteries", "swap_time", "objective"


class AircraftLoop(Loop):
    """Its `link` is that to the vehicle. The one to the dispatcher is down until `cut_until`."""

    def __init__(self, part, bands, conditions, **settings):
        own = vars(settings_of(part))
        super().__init__(part.vehicle, conditions, **{k: own[k] for k in OF_A_SCENARIO} | settings)
        self.uav.airframe.battery *= part.charge
        self.report()
        self.bands, self.member = bands, Member(self.mission, bands)
        self.cut_until = self.paused_until = 0.0
        self.loss = self.delay = 0.0
        self.orders = None  # the latest that have come, which DDS would give a new planner too
        self.served = {}  # by the vehicle's own account
        advance_to, progress = self.uav.advance_to, self.uav.progress

        def hovering(time):
            while self.now < self.paused_until and time - self.uav.airframe.time > 1e-6:
                self.uav.airframe.hover(time - self.uav.airframe.time)
            advance_to(time)

        def paused():
            is_paused = self.now < self.paused_until
            return replace(progress(), phase=Phase.PAUSED) if is_paused else progress()

        self.uav.advance_to, self.uav.progress = hovering, paused

    def take_over(self, seconds):
        """A pilot stops it where it is."""
        if self.uav.phase is Phase.FLYING:
            self.paused_until = self.now + seconds

    def restart(self, file, downtime=0.0):
        super().restart(file, downtime)
        self.member = Member(self.mission, self.bands)

    def step(self):
        if self.orders:
            self.member.hear(self.orders, self.now)
        self.member.keep_up(self.now)
        super().step()
        self.served |= {done.id: done for done in self.uav.progress().finished}


class FleetLoop:
    def __init__(self, scenario, conditions=None, *, share_time=0.0, **settings):
        """The `settings` are the planners'."""
        self.scenario, parts = scenario, scenario.parts()
        conditions = conditions or Conditions(wind=scenario.wind)
        self.aircraft = {
            name: AircraftLoop(
                part,
                scenario.bands(name),
                replace(conditions, seed=conditions.seed + number),
                **{"max_iterations": 20} | settings,
            )
            for number, (name, part) in enumerate(parts.items())
        }
        self.dispatcher = self._new_dispatcher()
        self.now, self.share_time, self.down_until = START, share_time, 0.0
        self.notices, self.holders, self.events = defaultdict(list), defaultdict(list), []
        self._random = random.Random(conditions.seed)
        self._job, self._sent, self._reports = None, {}, []

    def _new_dispatcher(self):
        iterations = next(iter(self.aircraft.values())).mission.settings.max_iterations
        return Dispatcher(self.scenario, "fleet", time_limit=600.0, max_iterations=iterations)

    def __getitem__(self, name):
        return self.aircraft[name]

    def request(self, name, x, y, timeout=0.0, service_time=3.0, **fields):
        if work := {key: fields.pop(key) for key in Work._fields if key in fields}:
            fields["work"] = Work(**work)
        message = Submission(name, x, y, timeout, service_time=service_time, **fields)
        self.dispatcher.submit(message, self.now)

    def cancel(self, name):
        self.dispatcher.submit(Submission(name, action=CANCEL), self.now)

    def state(self, name):
        return self.dispatcher.book.find(name).state

    def reason(self, name):
        return self.dispatcher.book.find(name).notice.reason

    def holder(self, name):
        peer = self.dispatcher.custody.holder_of(name)
        return peer and peer.id

    def served_by(self, name):
        return [aircraft for aircraft, loop in self.aircraft.items() if name in loop.served]

    def restart(self, file, downtime=0.0, *, loses="nothing"):
        """It is killed as it thinks, and `loses` those thoughts, or their messages, or nothing."""
        with closing(DispatcherFile(file)) as store:
            self._collect()
            store.save(self.dispatcher)
            self._think()
            if loses != "thoughts":
                store.save(self.dispatcher)
            if loses == "nothing":
                self._collect()
            self._job, self._sent, self._reports = None, {}, []
            self.dispatcher = self._new_dispatcher()
            assert store.restore(self.dispatcher, named=True, max_age=0) is None
        self.down_until = self.now + downtime

    def _think(self):
        dispatcher = self.dispatcher
        for due, name, report in self._reports:
            if due <= self.now:
                dispatcher.hear_report(name, report, self.now)
        self._reports = [each for each in self._reports if each[0] > self.now]
        dispatcher.tick(self.now)
        if job := dispatcher.next_job(self.now):
            self._job = self.now + self.share_time, job, self.outcome_of(job)
        if self._job and self._job[0] <= self.now:
            dispatcher.finish(*self._job[1:], self.now)
            self._job = None

    def outcome_of(self, job):
        return job.run()

    def _collect(self):
        dispatcher = self.dispatcher
        for name, orders in dispatcher.take_orders().items():
            due = self._sent[name][0] if name in self._sent else self.now + self[name].delay
            self._sent[name] = due, orders
        for notice in dispatcher.book.outbox:
            self.notices[notice.id].append(notice)
        for name, aircraft in dispatcher.custody.assignments:
            if aircraft and self.holders[name][-1:] != [aircraft]:
                self.holders[name].append(aircraft)
        self.events += dispatcher.events
        for outbox in (dispatcher.book.outbox, dispatcher.custody.assignments, dispatcher.events):
            outbox.clear()

    def _gets_through(self, loop):
        is_up = self.now >= max(loop.cut_until, self.down_until)
        return is_up and self._random.random() >= loop.loss

    def step(self):
        if self.now >= self.down_until:
            self._think()
            self._collect()
        for name, loop in self.aircraft.items():
            if loop.now > self.now:  # its planner is down, and it has flown on meanwhile
                continue
            if name in self._sent and self._sent[name][0] <= self.now and self._gets_through(loop):
                loop.orders = self._sent.pop(name)[1]
            loop.step()
            if self._gets_through(loop):
                self._reports.append((self.now + loop.delay, name, loop.member.report(loop.now)))
        self.now += STEP

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def run_until(self, condition, limit=3000):
        end = self.now + limit
        while not condition():
            assert self.now < end, "the mission never got there"
            self.step()

    @property
    def has_landed(self):
        return all(loop.uav.phase is Phase.LANDED for loop in self.aircraft.values())

    def finish(self):
        self.run_until(lambda: not self.dispatcher.book.live() and self.has_landed)
        self._collect()

    @property
    def energy(self):
        return sum(loop.uav.airframe.energy_used for loop in self.aircraft.values())

    def lines(self):
        """Where each has flown, with z above one level."""
        terrain = self.scenario.terrain
        for loop in self.aircraft.values():
            ground = float(terrain.height(*loop.mission.settings.depot)) if terrain else 0.0
            yield [(x, y, z + ground) for _, x, y, z in loop.track]

    def cut(self, name, seconds=math.inf):
        self[name].cut_until = self.now + seconds
