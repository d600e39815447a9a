"""What the subcommands share: the scenario's options, and printing."""

import argparse
import contextlib
import json
import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uav_planner.formats import Scenario, load_scenario, load_vehicle, quantities
from uav_planner.formats.airspace import TERRAIN_KEYS
from uav_planner.formats.coordinates import pair_of_degrees
from uav_planner.formats.files import located, require_writable
from uav_planner.formats.report import require_report
from uav_planner.formats.times import Moment, moment_after, parse_start, time_of_day
from uav_planner.formats.winds import parse_wind
from uav_planner.model import InputError, preset_names
from uav_planner.model.errors import require_number
from uav_planner.model.limits import ALGORITHMS, check_batteries, check_fleet
from uav_planner.model.problem import MAX_BATTERIES, OBJECTIVES, require_batteries

PICTURES = (".png", ".svg", ".pdf")
MOST_ROWS = 60
THE_REST = "--csv and --json have all."


def number_between(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            require_number("it", value := kind(text), low, high)
        except ValueError:
            whole = "whole " if kind is int else ""
            raise argparse.ArgumentTypeError(
                f"must be a {whole}number from {low:g} to {high:g}"
            ) from None
        return value

    return parse


def _pair(text: str) -> tuple[float, float]:
    with contextlib.suppress(ValueError):
        first, second = map(float, text.split(","))
        return first, second
    try:
        first, second = pair_of_degrees(text, longitude_first=False)
    except InputError:
        raise argparse.ArgumentTypeError("must be two numbers, as X,Y or LAT,LON") from None
    return first, second


def _start(text: str) -> Moment:
    try:
        return parse_start(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _wind(text: str) -> tuple[float, float]:
    try:
        return parse_wind(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _duration(text: str) -> float:
    try:
        seconds = quantities.quantity(text, quantities.TIME)
        require_batteries(1, seconds)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return seconds


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help="of a file that is not UTF-8 or UTF-16, such as cp1250")


def add_scenario_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--vehicle", metavar="V", help=f"{', '.join(preset_names())}, or a file")
    parser.add_argument("--depot", type=_pair, metavar="X,Y", help="LAT,LON if the file has those")
    parser.add_argument(
        "--start",
        type=_start,
        metavar="TIME",
        help="such as 14:25, 2026-05-04T14:25 or now; windows may then be times of day",
    )
    parser.add_argument(
        "--wind",
        type=_wind,
        metavar="WIND",
        help="as a forecast gives it, such as '5 m/s from 270' or '10 kt from NW'; "
        "or the air's velocity in m/s, as EAST,NORTH",
    )
    parser.add_argument("--crs", metavar="EPSG:N", help="the projection of the file's x and y")
    parser.add_argument(
        "--zones",
        action="append",
        default=[],
        metavar="FILE",
        help="to stay out of: GeoJSON, KML, ED-269, ED-318, a shapefile or a GeoPackage; "
        "may be repeated",
    )
    parser.add_argument(
        "--fence", metavar="FILE", help="to stay in: as for --zones, or an autopilot's fence file"
    )
    parser.add_argument(
        "--terrain", metavar="FILE", help="an SRTM tile, a GeoTIFF or an .asc grid, or a folder"
    )
    for key, meaning in TERRAIN_KEYS.items():
        flag, name = key.replace("_", "-"), key.partition("_")[2].upper()
        parser.add_argument(f"--{flag}", metavar=name, help=meaning)
    parser.add_argument(
        "--batteries",
        type=number_between(1, MAX_BATTERIES, int),
        metavar="N",
        help="in all, with the one on board",
    )
    parser.add_argument(
        "--swap-time",
        type=_duration,
        metavar="TIME",
        help="from a touchdown until the next take-off can begin, such as 90 or 2min",
    )
    parser.add_argument(
        "--charge",
        type=number_between(0, 1),
        metavar="FRACTION",
        help="of the battery on board; 1 by default",
    )
    parser.add_argument(
        "--land-to-wait",
        action="store_const",
        const=True,
        help="it may land at the depot, and fly on with the same battery",
    )
    parser.add_argument(
        "--objective", choices=OBJECTIVES, help="time lands as soon as it can; energy by default"
    )
    parser.add_argument("--algorithm", choices=ALGORITHMS, default="optimal")
    parser.add_argument(
        "--threads",
        type=number_between(1, 64, int),
        default=1,
        metavar="N",
        help="for optimal; with 2, the search runs beside the proof",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each request")
    add_encoding(parser)


def scenario_from(options: argparse.Namespace) -> Scenario:
    _check_report(options)
    vehicle = load_vehicle(options.vehicle) if options.vehicle else None
    scenario = load_scenario(
        options.file,
        vehicle=vehicle,
        depot=options.depot,
        encoding=options.encoding,
        start_time=options.start,
        crs=options.crs,
        zones=options.zones,
        fence=options.fence,
        terrain=options.terrain,
        **{key: getattr(options, key) for key in TERRAIN_KEYS},
    )
    keys = "batteries", "swap_time", "charge", "land_to_wait", "wind", "objective"
    given = {key: getattr(options, key) for key in keys}
    scenario = replace(scenario, **{k: v for k, v in given.items() if v is not None})
    if options.wind:
        with located("--wind"):
            scenario.parts()
    check_batteries(options.algorithm, scenario.batteries)
    check_fleet(options.algorithm, bool(scenario.aircraft))
    is_endless = any(user.every and math.isinf(user.deadline) for user in scenario.requests)
    if is_endless and math.isinf(scenario.return_by) and not vars(options).get("web"):
        logging.warning("the rounds are taken to last for 24 hours; give return_by")
    flying = [scenario.alone(each.id) for each in scenario.aircraft] or [scenario]
    if any(own.batteries > 1 and not own.swap_time for own in flying) and options.swap_time is None:
        logging.warning("a swap is taken to need no time; give --swap-time")
    return scenario


def _check_report(options: argparse.Namespace) -> None:
    """A list of sites is a CSV file too, and must not be written over."""
    check_output(options.csv, (".csv",))
    if options.csv:
        require_report(options.csv)


def check_output(path: Path | None, suffixes: Sequence[str]) -> None:
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    require_writable(path)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def tenths(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}" if math.isfinite(value) else "-"


def when(start: Moment | None, seconds: float) -> str:
    """A time of the mission, on the clock if its start is known."""
    if start is None or not math.isfinite(seconds):
        return tenths(seconds)
    return time_of_day(start, seconds)


def time_title(start: Moment | None, title: str) -> str:
    return f"{title} (s)" if start is None else title


def clock_times(start: Moment | None, /, **times: float) -> dict[str, str | None]:
    """For JSON: `arrival_at` beside `arrival`, and so on, if the start is known."""
    if start is None:
        return {}
    return {
        f"{name}_at": moment_after(start, time).isoformat() if math.isfinite(time) else None
        for name, time in times.items()
    }


def print_table(
    titles: Sequence[str], rows: Iterable[Sequence[str]], most: int | None = None
) -> None:
    """The first column is text, and the others are numbers. Over `most` rows, the middle goes."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(titles):
        table.add_column(title, justify="right" if position else "left", overflow="fold")
    rows, hidden = list(rows), 0
    if most and len(rows) > most:
        hidden = len(rows) - 2 * (most // 3)
        rows[most // 3 : -(most // 3)] = [["..."] * len(titles)]
    for row in rows:
        table.add_row(*row)
    # Ids are never markup, and a narrow terminal must not cut digits off.
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)
    if hidden:
        print(f"{hidden} rows are left out. {THE_REST}")
