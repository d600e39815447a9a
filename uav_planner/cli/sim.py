"""Fly a scenario in closed loop: the planner, the mock UAV and the request player, over DDS."""

import argparse
import logging
import math
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from uav_planner.cli import common, summary
from uav_planner.cli.briefing import briefing_of, lines_of
from uav_planner.cli.fleet_output import band_values, heights_of
from uav_planner.console.access import TOKEN_VARIABLE, Access
from uav_planner.console.tiles import checked_map
from uav_planner.formats import Scenario
from uav_planner.formats.report import Row, write_report
from uav_planner.formats.scenario import DEFAULT_EXAMPLE, EXAMPLES
from uav_planner.model import InputError
from uav_planner.model.limits import check_size
from uav_planner.model.request_status import Notice, State
from uav_planner.model.rounds import DAY
from uav_planner.model.waiting import landing_note
from uav_planner.nodes import missing_part
from uav_planner.sim import pace
from uav_planner.sim.recording import Recording

_SWAP_TIME = 20.0  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        default=DEFAULT_EXAMPLE,
        help=f"as for plan; by default the example {DEFAULT_EXAMPLE}, of {', '.join(EXAMPLES)}",
    )
    common.add_scenario_options(parser)
    parser.add_argument(
        "--speedup",
        type=common.number_between(0.01, 100),
        metavar="N",
        help=f"simulated seconds per second; "
        f"up to {pace.FASTEST_DEFAULT:g} by default, or {pace.WATCHABLE:g} with --web",
    )
    parser.add_argument(
        "--time-limit",
        type=common.number_between(0.005, 60),
        metavar="S",
        help="for each search, during which the clock runs in real time; "
        "1 s by default, or 0.5 with --web",
    )
    parser.add_argument(
        "--web",
        metavar="[HOST:]PORT",
        help="watch and steer it in a browser, until Ctrl-C; all hosts but loopback get a token",
    )
    parser.add_argument(
        "--map",
        metavar="FILE|URL",
        help="under the route of --web: an MBTiles file, or a tile URL with {z}, {x} and {y}",
    )
    parser.add_argument("--map-credit", metavar="TEXT", help="shown on that map")
    parser.add_argument("--gust", type=common.number_between(0, 20), default=0.0, metavar="M/S")
    parser.add_argument(
        "--fail-rate",
        type=common.number_between(0, 1),
        metavar="SHARE",
        help="the payload confirms each service, and fails this share of them",
    )
    parser.add_argument(
        "--seed",
        type=common.number_between(0, 2**31, int),
        default=0,
        help="of the gusts and the failures",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw it: .png, .svg, .pdf, or .gif"
    )


def run(options: argparse.Namespace) -> int:
    common.check_output(options.plot, (*common.PICTURES, ".gif"))
    scenario = common.scenario_from(options)
    check_size(options.algorithm, len(scenario.requests))
    of_the_map = _map_parameters(options, scenario)
    access = None if options.web is None else _claim(options.web)
    if missing := missing_part():
        raise InputError(missing)

    from uav_planner.nodes.launchers.simulation import SimulationError, simulate
    from uav_planner.solve import warm_up

    warm_up()  # here, where its message can be seen
    speedup = options.speedup or pace.default_speedup(scenario, is_watched=bool(access))
    parameters: dict[str, dict[str, Any]] = {
        "planner": {
            "algorithm": options.algorithm,
            "threads": options.threads,
            "max_range": 1e5,
            **pace.planner_timing(speedup),
        },
        "mock_uav": {
            "publish_clock": True,
            "speedup": speedup,
            "slow_for_planning": True,
            "gust": options.gust,
            "seed": options.seed,
        },
        "request_player": {"wait_for_plan": True},
    }
    if scenario.aircraft:
        parameters["dispatcher"] = {"max_range": 1e5, **pace.dispatcher_timing(speedup)}
    if access:
        parameters["console"] = {"host": access.host, "port": access.port, **of_the_map}
        parameters["console"]["use_sim_time"] = False  # it goes by the stamps that it hears
        for name in parameters.keys() & {"planner", "dispatcher"}:
            parameters[name] = pace.for_a_console(parameters[name])
        each_aircraft = scenario.parts().values() or [scenario]
        if all(own.batteries == 1 and not own.problem().may_land for own in each_aircraft):
            # Or it could not go on taking requests.
            parameters["mock_uav"]["battery_swap_time"] = scenario.swap_time or _SWAP_TIME
    else:
        scenario = _with_an_end(scenario)
        if pace.can_skip_waits(scenario):
            parameters["mock_uav"]["skip_waits"] = True
            parameters["planner"]["pose_timeout"] = pace.PATIENT_POSE_TIMEOUT
    if options.fail_rate is not None:
        parameters["mock_uav"]["fail_rate"] = options.fail_rate
        parameters["planner"] |= {"confirm_services": True, "confirm_timeout": max(speedup, 5.0)}
    if options.time_limit:
        for name in parameters.keys() & {"planner", "dispatcher"}:
            parameters[name]["time_limit"] = options.time_limit
    events = sys.stderr if options.json else sys.stdout
    print(
        f"Flying {len(scenario.requests)} requests at {speedup:g} times real time.",
        *_heights(scenario),
        *lines_of(_briefing(scenario)),
        sep="\n",
        file=events,
        flush=True,
    )

    def tell(time: float, text: str) -> None:
        start = scenario.start_time
        stamp = f"{time:7.1f} s" if start is None else common.when(start, time)
        print(f"{stamp}  {text}", file=events, flush=True)

    def invite() -> None:
        if access:
            print(f"Open {access.url} in a browser. Ctrl-C ends it.", file=events, flush=True)

    try:
        recording = simulate(scenario, parameters, tell, invite)
    except SimulationError as error:
        print(f"error: {error}", file=sys.stderr)
        return 3
    if options.json:
        common.print_json(_document(recording))
    else:
        _print(recording)
    if options.csv:
        write_report(options.csv, _rows(recording), scenario.start_time, scenario.origin)
    _offer_landing(recording)
    if options.plot:
        from uav_planner.plot.flight import draw_flight

        draw_flight(recording, options.plot)
    falls_short = recording.unserved() or any(service.is_late for service in recording.services())
    return 1 if falls_short and not access else 0  # an operator may stop it at any moment


def _heights(scenario: Scenario) -> list[str]:
    heights = [f"{name} at {text} m" for name, text in heights_of(scenario.parts()).items()]
    return [f"Aircraft: {', '.join(heights)}."] if heights else []


def _briefing(scenario: Scenario) -> dict[str, Any]:
    """A fleet's is that of its first aircraft."""
    return briefing_of(next(iter(scenario.parts().values()), scenario))


def _with_an_end(scenario: Scenario) -> Scenario:
    """The node would keep a round up for ever."""
    if math.isfinite(scenario.return_by):
        return scenario
    users = (
        replace(user, deadline=DAY) if user.every and math.isinf(user.deadline) else user
        for user in scenario.requests
    )
    return replace(scenario, requests=tuple(users))


def _offer_landing(recording: Recording) -> None:
    for log in recording.logs.values():
        problem = log.scenario.problem()
        notes = (landing_note(problem, dispatch.plan) for dispatch in log.plans)
        if not problem.may_land and (note := next(filter(None, notes), None)):
            logging.warning("%s", note)
            return


def _map_parameters(options: argparse.Namespace, scenario: Scenario) -> dict[str, str]:
    """A bad map is found before any node starts."""
    if options.map is None:
        if options.map_credit:
            raise InputError("--map-credit needs --map")
        return {}
    if options.web is None:
        raise InputError("--map is shown in the console, so it needs --web")
    source = checked_map(options.map)
    if scenario.origin is None:
        raise InputError("--map needs the depot in latitude and longitude")
    return {"map": source, "map_credit": options.map_credit or ""}


def _claim(address: str) -> Access:
    """Find a port that is taken before any node starts, and hand the console its token."""
    access, listener = Access.parse(address).listen()
    listener.close()
    os.environ[TOKEN_VARIABLE] = access.token
    return access


def _sortie_values(recording: Recording, aircraft: str) -> list[dict[str, Any]]:
    start = recording.scenario.start_time
    return [
        {name: common.finite(value) for name, value in each._asdict().items()}
        | common.clock_times(start, takeoff=each.takeoff, landing=each.landing)
        | ({"aircraft": aircraft} if aircraft else {})
        for each in recording.sorties(aircraft)
    ]


def _fleet_values(recording: Recording) -> dict[str, Any]:
    if not recording.scenario.aircraft:
        return {}
    fleet = [
        {"id": name, "band": band_values(log.scenario), "energy": log.energy}
        for name, log in recording.logs.items()
    ]
    return {"aircraft": fleet, "nearest": common.finite(recording.nearest())}


def _document(recording: Recording) -> dict[str, Any]:
    is_fleet, start = bool(recording.scenario.aircraft), recording.scenario.start_time
    return {
        "served": [
            {"id": name, "finished": finished, "deadline": common.finite(deadline)}
            | common.clock_times(start, finished=finished, deadline=deadline)
            | ({"aircraft": recording.aircraft_of(name)} if is_fleet else {})
            for name, finished, deadline in recording.services()
        ],
        "unserved": [
            {"id": name, "reason": reason} for name, reason in recording.unserved().items()
        ],
        "sorties": [each for name in recording.logs for each in _sortie_values(recording, name)],
        **_fleet_values(recording),
        "replans": recording.replans,
        "energy": recording.energy,
        "planned_energy": recording.planned_energy,
        "briefing": _briefing(recording.scenario),
    }


def _print(recording: Recording) -> None:
    services, start = recording.services(), recording.scenario.start_time
    print()
    for name in recording.logs:
        if name and recording.sorties(name):
            print(f"Aircraft {name}\n")
        summary.print_sorties(recording.sorties(name), start)
    titles = ["served", *(common.time_title(start, t) for t in ("finished", "deadline"))]
    rows = [
        [name, common.when(start, end), common.when(start, due), common.tenths(due - end)]
        + [recording.aircraft_of(name)] * bool(recording.scenario.aircraft)
        for name, end, due in services
    ]
    if rows:
        titles += ["to spare (s)", *["by"] * bool(recording.scenario.aircraft)]
        common.print_table(titles, rows, most=common.MOST_ROWS)
        print()
    if math.isfinite(nearest := recording.nearest()):
        print(f"No two aircraft came nearer than {nearest:.1f} m.")
    summary.print_unserved(recording.unserved())
    on_time = sum(not service.is_late for service in services)
    print(
        f"{on_time} of {len(recording.users())} served on time, "
        f"{recording.replans} replans. "
        f"Energy: {recording.planned_energy / 1e3:.1f} kJ planned, "
        f"{recording.energy / 1e3:.1f} kJ used."
    )


def _rows(recording: Recording) -> list[Row]:
    start, unserved, rows = recording.start or 0.0, recording.unserved(), []
    finished = {service.id: service.finished for service in recording.services()}
    for user in sorted(recording.users(), key=lambda user: finished.get(user.id, math.inf)):
        notice = recording.notices.get(user.id) or Notice(user.id, State.PENDING, "it never came")
        outcome = "unserved" if notice.state is State.DEFERRED else "open"
        rows.append(
            Row(
                id=user.id,
                outcome=notice.state.name.lower() if notice.state.is_final else outcome,
                reason=unserved.get(user.id, notice.reason),
                place=(user.x, user.y),
                sortie=recording.sortie_of(user.id),
                deadline=user.deadline,
                promised=recording.promised.get(user.id, math.inf) - start,
                finished=finished.get(user.id, math.inf),
                tries=recording.tries(user.id),
                aircraft=recording.aircraft_of(user.id),
            )
        )
    return rows
