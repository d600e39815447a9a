"""Requests in flight: the dispatcher, against the nearest aircraft that can take each."""

import argparse
import math
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import heading, row, use_test_support

from uav_planner.fleet.sharing import Outcome
from uav_planner.formats import Scenario
from uav_planner.mission.trial import Verdict, trial_of
from uav_planner.model import Aircraft
from uav_planner.model.request_status import State, Submission
from uav_planner.solve import warm_up

use_test_support()
from support.fleet_loop import FleetLoop  # noqa: E402
from support.fleets import NAMES, in_a_row  # noqa: E402

FIELD, BUSY, USERS = 600.0, 360.0, 24  # m each way; s within which they all call
LAYOUTS = {
    "One field": in_a_row(3),
    "Three fields": list(map(Aircraft, NAMES, [(-350, -200), (350, -200), (0, 400)])),
}
TIMEOUTS = {"90 to 200 s": (90, 200), "200 to 500 s": (200, 500)}


class NearestLoop(FleetLoop):
    """The same in all else, so what an aircraft cannot keep is handed over here too."""

    def outcome_of(self, job):
        outcome = Outcome({}, {}, {})
        for user in (each for each in job.requests.values() if each.id not in job.movable):
            away = {
                name: math.dist(each.report.position, (user.x, user.y))
                for name, each in job.candidates.items()
                if user in each.offered
            }
            names = sorted(away, key=away.get)
            outcome.nearest[user.id] = names[0]
            if taker := next((name for name in names if self._can_take(name, user)), None):
                outcome.takers[user.id] = taker
        return outcome

    def _can_take(self, name, user):
        """By its own planner's word, and with no other request pushed out."""
        mission = self[name].mission
        timeout = max(user.deadline - mission.time, 0.1)
        trial = trial_of(
            mission, Submission(user.id, user.x, user.y, timeout, 0, user.service_time)
        )
        if not isinstance(trial, Verdict):
            trial.run()
            trial = trial.verdict
        return trial.fits and not trial.displaced


def fly(kind, layout, timeouts, objective, seed):
    """How many are served on time, the joules, the seconds waited, and the promises broken."""
    rng = random.Random(seed)
    loop = kind(Scenario(aircraft=tuple(LAYOUTS[layout]), objective=objective))
    start, called = loop.now, {}
    for number, time in enumerate(sorted(rng.uniform(0, BUSY) for _ in range(USERS))):
        loop.run(start + time - loop.now)
        place = rng.uniform(-FIELD, FIELD), rng.uniform(-FIELD, FIELD)
        loop.request(f"u{number}", *place, rng.uniform(*TIMEOUTS[timeouts]), 5.0)
        called[f"u{number}"] = loop.now
    loop.finish()
    ends = (loop.notices[name][-1] for name in called)
    waits = [end.expected_finish - called[end.id] for end in ends if end.state is State.SERVED]
    accepted = sum(any(n.state is State.ACCEPTED for n in loop.notices[name]) for name in called)
    return len(waits), loop.energy, sum(waits), accepted - len(waits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--objective", choices=("energy", "time"), default="energy")
    arguments = parser.parse_args()
    warm_up()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    heading("Depots", "Due in", "On time: ours", "Nearest", "Energy for each", "Wait", "Broken")
    with ProcessPoolExecutor() as pool:
        for layout in LAYOUTS:
            for timeouts in TIMEOUTS:
                case = layout, timeouts, arguments.objective
                ours, theirs = (
                    np.sum(list(pool.map(partial(fly, kind, *case), seeds)), axis=0)
                    for kind in (FleetLoop, NearestLoop)
                )
                served = (f"{each[0] / USERS / len(seeds):.1%}" for each in (ours, theirs))
                changes = (ours[1:3] / ours[0]) / (theirs[1:3] / theirs[0]) - 1
                broken = f"{ours[3]:.0f} and {theirs[3]:.0f}"
                row(layout, timeouts, *served, *(f"{change:+.1%}" for change in changes), broken)


if __name__ == "__main__":
    main()
