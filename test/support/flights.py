"""The planner and the bridge flying an autopilot, driven as an operator would drive them.

`SteppedFlight` runs their logic in this thread on a stepped clock, against a test autopilot.
"""

import contextlib
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from uav_planner.autopilot.bridge import Bridge
from uav_planner.autopilot.link import Link
from uav_planner.autopilot.mission_items import ACTIONS
from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.mission import Mission
from uav_planner.mission.operator import Command
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, preset
from uav_planner.model.request_status import CANCEL, State, Submission, Work

STEP = 0.1
AS_LAUNCHED = {"service_step": 1.0, "min_service_time": 1.0}  # by autopilot.launch.py


class Wish(NamedTuple):
    place: tuple[float, float]
    service_time: float
    earliest: float
    deadline: float


class Flight:
    def __init__(self, autopilot):
        self.autopilot, self.track, self.radio = autopilot, autopilot.track, autopilot.radio
        self.wishes, self.notices, self.plans = {}, defaultdict(list), []
        self.told = []  # the time and the kind of each action that a payload would hear of

    @property
    def now(self):
        return self.autopilot.now

    def until(self, condition, seconds=900):
        end = self.now + seconds
        while not condition():
            assert self.now < end, self.log()
            self.step()

    def run(self, seconds):
        end = self.now + seconds - 1e-6
        self.until(lambda: self.now >= end)

    def request(self, name, x, y, service_time=2.5, *, earliest=0.0, deadline=math.inf, **work):
        """The times are on the clock."""
        self.wishes[name] = Wish((x, y), service_time, earliest, deadline)
        timeout = deadline - self.now if deadline < math.inf else 0.0
        wait = max(earliest - self.now, 0.0)
        submission = Submission(name, x, y, timeout, wait, service_time, stamp=self.now)
        self.submit(submission._replace(work=Work(**work) if work else None))

    def cancel(self, name):
        self.submit(Submission(name, action=CANCEL, stamp=self.now))
        self.until(lambda: self.state(name) is State.CANCELLED or self.was(name, State.SERVING))

    def state(self, name):
        return self.notices[name][-1].state if self.notices[name] else None

    def was(self, name, state):
        return any(notice.state is state for notice in self.notices[name])

    def await_answers(self):
        """Until every request, as it stands now, has been accepted or deferred."""

        def is_answered(name, wish):
            notice = self.notices[name][-1] if self.notices[name] else None
            is_current = notice and math.isclose(notice.deadline, wish.deadline, abs_tol=0.01)
            is_planned = notice and notice.expected_finish < math.inf  # perhaps with no promise
            return is_current and (is_planned or notice.state is not State.PENDING)

        self.until(lambda: all(is_answered(*entry) for entry in self.wishes.items()))

    def tighten(self, **slacks):
        """Give these requests deadlines that leave so many seconds to spare in the present plan."""
        self.await_answers()
        self.until(lambda: slacks.keys() <= set(self.plans[-1].order))
        finishes = {stop.request_id: stop.departure for stop in self.plans[-1].waypoints}
        # While it waits for `start`, the plan falls behind the clock.
        waited = 0.0 if self.autopilot.armed else max(self.now - self.plans[-1].start_time, 0.0)
        for name, slack in slacks.items():
            place, service_time, earliest, _ = self.wishes[name]
            deadline = finishes[name] + waited + slack
            self.request(name, *place, service_time, earliest=earliest, deadline=deadline)
        self.await_answers()

    def take_off(self):
        self.await_answers()
        success, text = self.start()
        assert success, f"{text}\n{self.log()}"
        self.until(lambda: self.autopilot.armed)

    def cruise(self):
        """Take off, and get well into the first leg."""
        self.take_off()
        self.until(lambda: self.track.distance_to((0, 0)) > 45)

    def land(self):
        self.until(lambda: not self.autopilot.armed)

    def stops_at(self, name):
        return self.track.stops_at(self.wishes[name].place)

    def land_having_served(self, *names):
        """Each once, whole and in its window by the track, and never dropped. Gives the slacks."""
        self.until(lambda: not self.autopilot.armed and all(self.state(n).is_final for n in names))
        slacks = []
        for name in names:
            wish, states = self.wishes[name], [notice.state for notice in self.notices[name]]
            story = f"{name}: {self.notices[name]}\n{self.log()}"
            assert states[-1] is State.SERVED, story
            assert State.DEFERRED not in states[states.index(State.ACCEPTED) :], story
            reported = self.notices[name][-1].expected_finish
            assert reported >= wish.earliest + wish.service_time - 0.01, story
            try:
                slacks.append(self.track.slack(*wish))
            except AssertionError as error:
                raise AssertionError(f"{error}\n{story}") from None
        assert self.track.distance_to((0, 0)) < 5
        return slacks

    def land_having_reached(self, reach, *names):
        """Like `land_having_served`, from within range, and each at the first attempt."""
        self.until(lambda: not self.autopilot.armed and all(self.state(n).is_final for n in names))
        slacks = []
        for name in names:
            wish, notices = self.wishes[name], self.notices[name]
            story = f"{name}: {notices}\n{self.log()}"
            states, reported = [notice.state for notice in notices], notices[-1].expected_finish
            assert states[-1] is State.SERVED, story
            assert State.DEFERRED not in states[states.index(State.ACCEPTED) :], story
            assert not any("cut short" in notice.reason for notice in notices), story
            assert reported >= wish.earliest + wish.service_time - 0.01, story
            self.track.finish_in_range(
                wish.place, reach, wish.service_time, wish.earliest, reported
            )
            slacks.append(wish.deadline - reported)
        assert self.track.distance_to((0, 0)) < 5 and min(slacks) >= 0
        return slacks

    def said(self, words):
        return words in self.log()

    @property
    def uploads(self):
        return self.log().count("uploaded")


class SteppedFlight(Flight):
    def __init__(self, autopilot, *, vehicle=None, auto_start=False, radio=None, **settings):
        super().__init__(autopilot)
        self._vehicle = replace(preset(vehicle or autopilot.VEHICLE), **radio or {})
        self._auto_start = auto_start
        launched = replace(self._vehicle, **AS_LAUNCHED)
        settings = Settings(vehicle=launched, time_limit=60, max_iterations=30, **settings)
        self.mission, self._lines = Mission(settings, "test"), []
        self.start_bridge()

    def start_bridge(self):
        self._link = Link(f"udpin:127.0.0.1:{self.autopilot.port}", 1, 245)
        self.bridge = Bridge(
            self._link, self._vehicle, None, self._note, auto_start=self._auto_start
        )
        if self.mission.current:
            self.bridge.follow(self.mission.current)  # the topic is latched

    def kill_bridge(self):
        self._link.close()
        self.bridge = None

    def close(self):
        self._link.close()
        self.autopilot.close()

    def _note(self, _level, text):
        self._lines.append(f"{self.now:.1f} {text}")

    def log(self):
        return "\n".join(self._lines)

    def diagnostics(self):
        return " | ".join(fault.text for fault in self.bridge.faults.worst_first().values())

    def submit(self, message):
        self.mission.submit(message, self.now)

    def announce(self, zone):
        self.mission.hear_zone(zone.id, zone)

    def command(self, name):
        return self.mission.obey(None if name == "resume" else Command(name), self.now)

    def start(self):
        replies = []
        self.bridge.start(lambda *reply: replies.append(reply))
        self.until(lambda: replies)
        return replies[0]

    def step(self):
        self.autopilot.step(self.now + STEP)
        now, mission = self.now, self.mission
        if self.bridge:
            self.bridge.vehicle.gauge.expects_swap = bool(mission.swaps.wait)
            self.bridge.step(now)
            self.told += [(now, a.kind) for s in self.bridge.take_actions() for a in s.actions]
            self.report(now, self.bridge.vehicle, mission.aircraft)
        mission.tick(now)
        while job := mission.next_job(now):
            mission.finish(job, job.run(), now)
        if dispatch := mission.take_dispatch():
            self.plans.append(dispatch.plan)
            self._note("info", f"plan {dispatch.id} ({dispatch.reason}): {dispatch.plan.order}")
            if self.bridge:
                self.bridge.follow(dispatch)
        for notice in mission.book.outbox:
            self.notices[notice.id].append(notice)
        mission.book.outbox.clear()

    def report(self, now, vehicle, aircraft):
        if not vehicle.age("battery", now):
            with contextlib.suppress(InputError):
                aircraft.hear_battery(vehicle.charge)
        if self.bridge.may_report(now) and not vehicle.age("position", now):
            self.mission.hear_abilities(ACTIONS[vehicle.stack.autopilot])
            self.mission.hear_limits(self.bridge.limits())
            self.mission.hear_progress(self.bridge.progress(now), now)
            aircraft.hear_velocity(vehicle.velocity[:2], now)
            aircraft.hear_pose(Pose(now, *vehicle.position, vehicle.height), now)
