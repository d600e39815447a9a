"""What the subcommands share: the scenario's options, and printing."""

import argparse
import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from uav_planner.formats import Scenario, load_scenario, load_vehicle
from uav_planner.formats.files import require_writable
from uav_planner.model import InputError, preset_names
from uav_planner.model.errors import require_number
from uav_planner.model.limits import ALGORITHMS

PICTURES = (".png", ".svg", ".pdf")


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
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError("must be two numbers, as X,Y or LAT,LON") from None
    return first, second


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help="of a file that is not UTF-8 or UTF-16, such as cp1250")


def add_scenario_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--vehicle", metavar="V", help=f"{', '.join(preset_names())}, or a file")
    parser.add_argument("--depot", type=_pair, metavar="X,Y", help="LAT,LON if the file has those")
    parser.add_argument("--algorithm", choices=ALGORITHMS, default="optimal")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    add_encoding(parser)


def scenario_from(options: argparse.Namespace) -> Scenario:
    vehicle = load_vehicle(options.vehicle) if options.vehicle else None
    return load_scenario(
        options.file, vehicle=vehicle, depot=options.depot, encoding=options.encoding
    )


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


def print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is text, and the others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(titles):
        table.add_column(title, justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    # Ids are never markup, and a narrow terminal must not cut digits off.
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)
