"""How fast a simulation may run. The loop's delays are in real time, so speed magnifies them."""

from typing import Any

from uav_planner.formats import Scenario

FASTEST_DEFAULT = 20.0
WATCHABLE = 4.0
_WATCHED_TIME_LIMIT = 0.5  # s
PATIENT_POSE_TIMEOUT = 120.0  # s; a moment of real time, while the waits are skipped


def default_speedup(scenario: Scenario, *, is_watched: bool = False) -> float:
    """Slow enough for the delays to stay small beside the time to each deadline."""
    windows = (user.deadline - scenario.appears_at.get(user.id, 0.0) for user in scenario.requests)
    fastest = WATCHABLE if is_watched else FASTEST_DEFAULT
    return max(min(fastest, min(windows, default=1e9) / 2.0), 1.0)


def can_skip_waits(scenario: Scenario) -> bool:
    """Whether it may stand on the ground for long. No request must appear meanwhile."""
    if scenario.aircraft:  # the mock that owns the clock knows only of its own waits
        return False
    return scenario.problem().may_land and not any(scenario.appears_at.values())


def planner_timing(speedup: float) -> dict[str, float]:
    """The planner's parameters for a clock that runs this fast, except while it plans."""
    return {"plan_latency": max(0.02 * speedup, 0.05)}


def dispatcher_timing(speedup: float) -> dict[str, float]:
    """A report takes as long in real time, whatever the clock does."""
    return {"link_timeout": 5.0 * max(speedup, 1.0)}


def for_a_console(parameters: dict[str, Any]) -> dict[str, Any]:
    """The planner's, with searches so short that an operator sees the plan within a second."""
    limit = min(parameters.get("time_limit", _WATCHED_TIME_LIMIT), _WATCHED_TIME_LIMIT)
    return parameters | {"time_limit": limit}
