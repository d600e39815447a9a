"""Each figure's settings, and its numbers with their 95 % intervals.

Whatever a figure varies, the paper's text gives no range for; those ranges are ours.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from uav_planner.model import Plan, Problem
from uav_planner.study.own_methods import OwnMethod
from uav_planner.study.trials import METHODS, Outcome, Sampling, Setting, draw, solve_trial

Results = Mapping[Setting, Outcome]
Row = dict[str, Any]

BUDGET = 500e3
_Z = 1.96
_AMPLE_SPEED = (
    300.0  # m/s; the paper's "sufficiently large", at which even the shortest tour is on time
)


class Point(NamedTuple):
    x: float
    setting: Setting
    budget: float = BUDGET


class Figure(NamedTuple):
    number: int
    measure: str  # outage, energy, spread or time
    x_name: str
    x_label: str
    caption: str
    points: Sequence[Point]
    methods: Sequence[str] = METHODS

    def rows(self, results: Results) -> list[Row]:
        rows = []
        for point in self.points:
            outcome = results[point.setting]
            for method in (*self.methods, *outcome.methods[len(METHODS) :]):
                place = {self.x_name: point.x, "users": point.setting.users, "method": method}
                rows.append(place | self._values(outcome, method, point.budget))
        return rows

    def _values(self, outcome: Outcome, method: str, budget: float) -> Row:
        index = outcome.methods.index(method)
        if self.measure == "outage":
            return outage(outcome.energy[index], budget)
        if self.measure == "time":
            return _mean(outcome.seconds[index])
        # Means are compared over the same trials: those that every built-in method serves.
        # The outages of a researcher's method take trials from its own mean only.
        compared = [*map(METHODS.index, self.methods), index]
        return _mean(outcome.energy[index, np.isfinite(outcome.energy[compared]).all(axis=0)])


def outage(energy: np.ndarray, budget: float) -> Row:
    """Per cent, with Wilson's interval."""
    trials, share = len(energy), float((energy > budget).mean())
    pull = _Z * _Z / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    low, high = max(round(centre - half, 12), 0.0), min(centre + half, 1.0)
    return {"value": 100 * share, "low": 100 * low, "high": 100 * high, "trials": trials}


def _mean(values: np.ndarray) -> Row:
    if len(values) < 2:
        return dict.fromkeys(("value", "low", "high", "minimum", "maximum"), math.nan) | {
            "trials": len(values)
        }
    mean, half = float(values.mean()), _Z * float(values.std(ddof=1)) / math.sqrt(len(values))
    extremes = {"minimum": float(values.min()), "maximum": float(values.max())}
    return {
        "value": mean,
        "low": mean - half,
        "high": mean + half,
        **extremes,
        "trials": len(values),
    }


_BY_USERS = [Point(users, Setting(users, (2, 9), _AMPLE_SPEED)) for users in range(3, 9)]
FIGURES = (
    Figure(
        *(3, "outage", "max_speed", "Top speed (m/s)", "Deadlines 2 to 6 s"),
        [Point(v, Setting(k, (2, 6), v)) for k in (4, 6) for v in (30, 40, 50, 60, 70, 80)],
    ),
    Figure(
        *(4, "outage", "least_deadline", "Least deadline (s)", "30 m/s, deadlines up to 6 s"),
        [Point(least, Setting(k, (least, 6), 30)) for k in (4, 6) for least in (1, 2, 3, 4, 5)],
    ),
    Figure(
        *(5, "outage", "budget_kj", "Energy budget (kJ)", "K = 6, 60 m/s, deadlines 3 to 9 s"),
        [Point(kj / 2, Setting(6, (3, 9)), 500.0 * kj) for kj in range(10, 25)],
    ),
    Figure(
        *(6, "outage", "side", "Side of the area (m)", "K = 7, 60 m/s, deadlines 3 to 8 s"),
        [Point(side, Setting(7, (3, 8), side=side)) for side in (50, 75, 100, 125, 150, 175)],
    ),
    Figure(7, "energy", "k", "Users", f"Deadlines 2 to 9 s, {_AMPLE_SPEED:g} m/s", _BY_USERS),
    Figure(8, "spread", "k", "Users", "As Fig. 7: mean, least and greatest", _BY_USERS),
    Figure(
        *(9, "energy", "side", "Side of the area (m)", "K = 6, 60 m/s, deadlines 3 to 9 s"),
        [Point(side, Setting(6, (3, 9), side=side)) for side in (50, 60, 70, 80, 90, 100)],
        [method for method in METHODS if method != "tsp"],
    ),
    Figure(10, "time", "k", "Users", "As Fig. 7: order, speeds and the check", _BY_USERS),
)
STATED = {
    "80 m/s, 2 to 6 s": (Setting(6, (2, 6), 80), ("0", "0", "< 3.5", "21", "-")),
    "30 m/s, 4 to 6 s": (Setting(6, (4, 6), 30), ("4.5", "4.5", "< 24", "45", "-")),
}


def all_settings() -> list[Setting]:
    return list(dict.fromkeys(point.setting for figure in FIGURES for point in figure.points))


def stated_rows(results: Results) -> list[Row]:
    """The outages that the paper's text gives, beside ours."""
    rows = []
    for name, (setting, stated) in STATED.items():
        outcome = results[setting]
        papers = dict(zip(METHODS, stated, strict=True))
        for method, energy in zip(outcome.methods, outcome.energy, strict=True):
            place = {"setting": name, "method": method, "paper": papers.get(method, "-")}
            rows.append(place | outage(energy, BUDGET))
    return rows


def disagreements(results: Results) -> tuple[int, int]:
    """All trials, and those in which only one of dp and exhaustive met the deadlines."""
    met = np.isfinite(np.concatenate([outcome.energy for outcome in results.values()], axis=1))
    return met.shape[1], int((met[METHODS.index("dp")] != met[METHODS.index("exhaustive")]).sum())


def example_routes(
    sampling: Sampling, own: Sequence[OwnMethod] = ()
) -> tuple[Problem, dict[str, Plan]]:
    """Fig. 2: the first trial that all of METHODS serve, the paper's by three or more routes."""
    setting = Setting(7, (2, 5))
    for trial in itertools.count():
        plans = solve_trial(setting, sampling, trial)
        served = all(plan.order and plan.energy <= 100e3 for plan in plans.values())
        if served and len({plans[method].order for method in METHODS[:4]}) >= 3:
            break
    return draw(setting, sampling, trial), solve_trial(setting, sampling, trial, own)


def route_rows(plans: Mapping[str, Plan]) -> list[Row]:
    return [
        {"method": method, "user": stop.request_id or "depot"}
        | {
            name: getattr(stop, name)
            for name in ("x", "y", "speed", "departure", "deadline", "energy")
        }
        for method, plan in plans.items()
        for stop in plan.waypoints
    ]
