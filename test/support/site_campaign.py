"""The campaign of faults, with a day's work on top: heights, actions, retries, a dock, rounds."""

import math
import random
from dataclasses import replace
from functools import partial

from support import judge
from support.airspace import ground_under
from support.campaign import Campaign, random_loop
from support.site_judge import judge_site_work
from support.sites import random_work
from uav_planner.sim.payload import Payload


class NotedPayload(Payload):
    def __init__(self, fail_rate, seed):
        super().__init__(fail_rate, seed=seed)
        self.confirmed = set()

    def answers(self, progress):
        for answer in super().answers(progress):
            self.confirmed |= {answer.id} if answer.success else set()
            yield answer


class SiteCampaign(Campaign):
    longest = 3000.0

    def __init__(self, loop, rng):
        super().__init__(loop, rng)
        self._rounds = {}

    def _place(self):
        """A mast at the depot, or on another site, is refused. Other tests see to that."""
        taken = [(0, 0), *(place for user in self._all_users() for place in user.places)]
        while True:
            place = super()._place()
            if min(math.dist(place, other) for other in taken) > 30:
                return place

    def _all_users(self):
        return *self.users.values(), *(user for user, _ in self._rounds.values())

    def request(self):
        rng, loop, vehicle = self.rng, self.loop, self.loop.uav.airframe.vehicle
        work, place = random_work(rng), self._place()
        work["actions"] = tuple(work.get("actions", ()))
        service_time = rng.uniform(0, 8)
        earliest = rng.choice([0, 0, 0, rng.uniform(200, 600)])
        if every := rng.uniform(300, 500) if rng.random() < 0.15 else None:
            name, timeout = f"r{len(self._rounds)}", 2.2 * every
        else:
            name, timeout = f"u{len(self.users)}", earliest + rng.uniform(80, 600)
        loop.request(name, *place, timeout, service_time, earliest=earliest, every=every, **work)
        user = judge.User(
            places=[place],
            reach=vehicle.radio_range or vehicle.slant_range,
            earliest=loop.now + earliest,
            deadline=loop.now + timeout,
            service_time=service_time,
            site_height=work.get("site_height", 0.0),
            hover_height=work.get("hover_height"),
            has_actions=bool(work["actions"]),
            known_at=loop.now,
        )
        if every:
            self._rounds[name] = user, every
        else:
            self.users[name] = user

    def _open_request(self):
        names = [name for name in self.loop.mission.book.open if name in self.users]
        return self.rng.choice(names) if names else None

    def move(self):
        counts = {name: len(user.places) for name, user in self.users.items()}
        super().move()
        for name, user in self.users.items():
            user.known_at = self.loop.now if len(user.places) > counts[name] else user.known_at

    def flight(self):
        loop, settings = self.loop, self.loop.mission.settings
        for name, notices in loop.notices.items():
            user, _ = self._rounds.get(name.partition("#")[0], (None, None))
            if user and "#" in name:
                self.users[name] = replace(user, deadline=notices[-1].deadline)
                self.events += 1
        for name, user in self.users.items():
            user.acted = [time for time, whose, _ in loop.acted if whose == name]
            user.is_confirmed = name in loop.payload.confirmed or not settings.confirm_services
            self.events += sum("tried again" in notice.reason for notice in loop.notices[name])
        return replace(
            super().flight(),
            slant_range=settings.vehicle.slant_range or math.inf,
            max_flight_time=settings.vehicle.max_flight_time,
            rounds={name: every for name, (_, every) in self._rounds.items()},
            ground=partial(ground_under, settings.terrain),
        )

    def verdict(self, flight):
        verdict = super().verdict(flight)
        return verdict._replace(faults=verdict.faults + judge_site_work(flight))


def fly_site_mission(seed):
    rng = random.Random(seed)
    vehicle = {
        "slant_range": rng.choice([0.0, rng.uniform(45, 70)]),
        "recharge_time": rng.choice([math.inf, rng.uniform(200, 600)]),
        "max_flight_time": rng.choice([math.inf, math.inf, rng.uniform(180, 350)]),
    }
    settings = {"land_to_wait": rng.random() < 0.5, "confirm_services": rng.random() < 0.5}
    loop = random_loop(seed, rng, vehicle, **settings)
    loop.payload = NotedPayload(rng.uniform(0, 0.5), seed)
    return SiteCampaign(loop, rng).fly()
