"""How a check fails."""

from uav_planner.model.errors import PlanError

SECONDS = 1e-5  # Unix times carry rounding errors of about a microsecond


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise PlanError(f"the plan {fault}")
