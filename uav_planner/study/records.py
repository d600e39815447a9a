"""Every trial's users and results, from which the figures can be worked out again."""

import math
from collections.abc import Iterator, Sequence

from uav_planner.study.figures import Results, Row
from uav_planner.study.trials import Sampling, Setting, draw_users


def trial_rows(results: Results, sampling: Sampling) -> Iterator[Row]:
    for setting, outcome in results.items():
        for trial in range(sampling.trials):
            key = _key(setting, sampling, trial)
            for index, method in enumerate(outcome.methods):
                energy = float(outcome.energy[index, trial])
                served = math.isfinite(energy)
                yield key | {
                    "method": method,
                    "served": int(served),
                    "energy": energy if served else "",
                    "seconds": float(outcome.seconds[index, trial]),
                    "order": outcome.orders[index, trial].decode(),
                }


def user_rows(settings: Sequence[Setting], sampling: Sampling) -> Iterator[Row]:
    for setting in settings:
        for trial in range(sampling.trials):
            key = _key(setting, sampling, trial)
            for number, (x, y, deadline) in enumerate(draw_users(setting, sampling, trial), 1):
                yield key | {"id": number, "x": x, "y": y, "deadline": deadline}


def _key(setting: Setting, sampling: Sampling, trial: int) -> Row:
    """The columns that join the two tables."""
    return {
        "users": setting.users,
        "least_deadline": setting.deadlines[0],
        "greatest_deadline": setting.deadlines[1],
        "max_speed": f"{setting.max_speed:g}",
        "side": f"{setting.side:g}",
        "seed": sampling.seed,
        "trial": trial,
    }
