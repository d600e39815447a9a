"""How fast a simulation may run. The loop's delays are in real time, so speed magnifies them."""

from uav_planner.formats import Scenario

FASTEST_DEFAULT = 20.0


def default_speedup(scenario: Scenario) -> float:
    """Slow enough for the delays to stay small beside the time to each deadline."""
    windows = (user.deadline - scenario.appears_at.get(user.id, 0.0) for user in scenario.requests)
    return max(min(FASTEST_DEFAULT, min(windows, default=1e9) / 2.0), 1.0)


def planner_timing(speedup: float) -> dict[str, float]:
    """The planner's parameters for a clock that runs this fast."""
    return {
        "time_limit": min(max(1.0 / speedup, 0.05), 1.0),
        "plan_latency": max(0.02 * speedup, 0.05),
    }
