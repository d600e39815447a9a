"""Like `plan_output`, for a fleet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uav_planner.cli import common, plan_output, summary
from uav_planner.formats import Scenario
from uav_planner.formats.report import Row
from uav_planner.model import FleetPlan, Plan
from uav_planner.model.fleet import shares_of
from uav_planner.model.separation import band_of


def parts_of(plan: Plan, scenario: Scenario) -> dict[str, tuple[Plan, Scenario]]:
    """Each aircraft's plan, and its scenario with only the requests that it has."""
    assert isinstance(plan, FleetPlan)
    shares = shares_of(scenario.problem(), plan)
    return {
        name: (plan.aircraft[name], replace(own, requests=tuple(shares[name].requests)))
        for name, own in scenario.parts().items()
    }


def document_of(plan: Plan, scenario: Scenario) -> dict[str, Any]:
    return {
        "status": plan.status,
        "energy": plan.energy,
        "duration": plan.duration,
        "solve_time": plan.solve_time,
        "unserved": [{"id": e.id, "cause": e.cause, "reason": e.reason} for e in plan.unserved],
        "aircraft": [
            {"id": name, "band": band_values(own), **plan_output.document_of(part, own)}
            for name, (part, own) in parts_of(plan, scenario).items()
        ],
    }


def band_values(own: Scenario) -> dict[str, float | None]:
    return {key: common.finite(value) for key, value in band_of(own.vehicle)._asdict().items()}


def heights_of(parts: Mapping[str, Scenario]) -> dict[str, str]:
    """At which each one's route runs."""
    return {
        name: f"{own.vehicle.altitude:g}" + f" to {own.vehicle.max_height:g}" * bool(own.terrain)
        for name, own in parts.items()
    }


def print_plan(plan: Plan, scenario: Scenario) -> None:
    parts = parts_of(plan, scenario)
    flying = {name: pair for name, pair in parts.items() if pair[0].order}
    for name, (part, own) in flying.items():
        print(f"Aircraft {name}\n")
        plan_output.print_flights(replace(part, unserved=()), own)
        print()
    heights, start = (
        heights_of({name: own for name, (_, own) in parts.items()}),
        scenario.start_time,
    )
    common.print_table(
        ["aircraft", "height (m)", "served", "energy (kJ)", common.time_title(start, "back at")],
        (
            [
                *(name, heights[name], str(len(part.order)), common.tenths(part.energy / 1e3)),
                common.when(start, part.landing) if part.order else "-",
            ]
            for name, (part, _) in parts.items()
        ),
    )
    print()
    summary.print_unserved({entry.id: entry.reason for entry in plan.unserved})
    plan_output.print_outcome(
        plan, len(plan.order) + len(plan.unserved), f" by {len(flying)} aircraft"
    )


def rows_of(plan: Plan, scenario: Scenario) -> list[Row]:
    rows = [
        row._replace(aircraft=name)
        for name, (part, own) in parts_of(plan, scenario).items()
        for row in plan_output.rows_of(part, own)
    ]
    users = {user.id: user for user in scenario.requests}
    return rows + [
        Row(user.id, "unserved", entry.reason, (user.x, user.y), deadline=user.deadline)
        for entry in plan.unserved
        if (user := users.get(entry.id))
    ]
