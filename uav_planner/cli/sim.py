"""Fly a scenario in closed loop: the planner, the mock UAV and the request player, over DDS."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from uav_planner.cli import common
from uav_planner.cli.briefing import briefing_of, lines_of
from uav_planner.console.access import TOKEN_VARIABLE, Access
from uav_planner.formats.scenario import DEFAULT_EXAMPLE, EXAMPLES
from uav_planner.model import InputError
from uav_planner.model.limits import check_size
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
    parser.add_argument("--gust", type=common.number_between(0, 20), default=0.0, metavar="M/S")
    parser.add_argument(
        "--seed", type=common.number_between(0, 2**31, int), default=0, help="of the gusts"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw it: .png, .svg, .pdf, or .gif"
    )


def run(options: argparse.Namespace) -> int:
    common.check_output(options.plot, (*common.PICTURES, ".gif"))
    scenario = common.scenario_from(options)
    check_size(options.algorithm, len(scenario.requests))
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
    if access:
        parameters["console"] = {"host": access.host, "port": access.port}
        parameters["planner"] = pace.for_a_console(parameters["planner"])
        if scenario.batteries == 1:  # or it could not go on taking requests
            parameters["mock_uav"]["battery_swap_time"] = scenario.swap_time or _SWAP_TIME
    if options.time_limit:
        parameters["planner"]["time_limit"] = options.time_limit
    events = sys.stderr if options.json else sys.stdout
    print(
        f"Flying {len(scenario.requests)} requests at {speedup:g} times real time.",
        *lines_of(briefing_of(scenario)),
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
    if options.plot:
        from uav_planner.plot.flight import draw_flight

        draw_flight(recording, options.plot)
    falls_short = recording.unserved() or any(service.is_late for service in recording.services())
    return 1 if falls_short and not access else 0  # an operator may stop it at any moment


def _claim(address: str) -> Access:
    """Find a port that is taken before any node starts, and hand the console its token."""
    access, listener = Access.parse(address).listen()
    listener.close()
    os.environ[TOKEN_VARIABLE] = access.token
    return access


def _document(recording: Recording) -> dict[str, Any]:
    return {
        "served": [
            {"id": name, "finished": finished, "deadline": common.finite(deadline)}
            | common.clock_times(
                recording.scenario.start_time, finished=finished, deadline=deadline
            )
            for name, finished, deadline in recording.services()
        ],
        "unserved": [
            {"id": name, "reason": reason} for name, reason in recording.unserved().items()
        ],
        "replans": recording.replans,
        "energy": recording.energy,
        "planned_energy": recording.planned_energy,
        "briefing": briefing_of(recording.scenario),
    }


def _print(recording: Recording) -> None:
    services, start = recording.services(), recording.scenario.start_time
    print()
    if services:
        common.print_table(
            (
                "served",
                *(common.time_title(start, t) for t in ("finished", "deadline")),
                "to spare (s)",
            ),
            (
                (name, common.when(start, end), common.when(start, due), common.tenths(due - end))
                for name, end, due in services
            ),
        )
        print()
    for name, reason in recording.unserved().items():
        print(f"Not served: {name}: {reason}")
    on_time = sum(not service.is_late for service in services)
    print(
        f"{on_time} of {len(recording.scenario.requests)} served on time, "
        f"{recording.replans} replans. "
        f"Energy: {recording.planned_energy / 1e3:.1f} kJ planned, "
        f"{recording.energy / 1e3:.1f} kJ used."
    )
