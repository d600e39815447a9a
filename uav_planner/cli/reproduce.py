"""Redraw Figures 2 to 10 of Tran et al., with their data."""

import argparse
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from uav_planner.cli import common
from uav_planner.formats.files import written_whole
from uav_planner.model import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--trials", type=common.number_between(2, 1e6, int), default=1000, metavar="N"
    )
    parser.add_argument("--seed", type=common.number_between(0, 2**31, int), default=0)
    parser.add_argument("--continuous", action="store_true", help="deadlines are not whole seconds")
    parser.add_argument(
        "--method",
        action="append",
        default=[],
        metavar="FILE.py:FUNCTION",
        help="add a method of your own, which takes a Problem and returns an order of ids, a Plan "
        "or None; also MODULE:FUNCTION; may be repeated",
    )


def _write_csv(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Row by row, since there may be millions. Numbers keep all their digits."""
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(rows):
            if number == 0:
                writer.writerow(row)
            writer.writerow(row.values())


def _write_rounded(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    _write_csv(
        path,
        ({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()} for row in rows),
    )


def run(options: argparse.Namespace) -> int:
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{options.out}: cannot be made a folder: {error.strerror}") from None

    from rich.console import Console
    from rich.progress import track

    from uav_planner.plot import study as pictures
    from uav_planner.study import figures, own_methods, records, trials

    own = own_methods.load_methods(options.method, taken=trials.METHODS)
    sampling = trials.Sampling(options.trials, options.seed, options.continuous)
    # First, so that a method that cannot run at all is refused at once.
    problem, plans = figures.example_routes(sampling, own)
    settings = figures.all_settings()
    console, results = Console(stderr=True), {}
    outcomes = zip(settings, trials.run_all(settings, sampling, own), strict=True)
    for setting, outcome in track(outcomes, "Solving", len(settings), console=console):
        results[setting] = outcome
        if not console.is_terminal and len(results) % 5 == 0:
            console.print(f"{len(results)} of {len(settings)} settings done")

    _write_csv(options.out / "trials.csv", records.trial_rows(results, sampling))
    _write_csv(options.out / "users.csv", records.user_rows(settings, sampling))
    _write_rounded(options.out / "figure_2.csv", figures.route_rows(plans))
    pictures.draw_routes(problem, plans, options.out / "figure_2.png")
    for figure in figures.FIGURES:
        rows = figure.rows(results)
        _write_rounded(options.out / f"figure_{figure.number}.csv", rows)
        pictures.draw_curves(figure, rows, options.out / f"figure_{figure.number}.png")
    stated = figures.stated_rows(results)
    _write_rounded(options.out / "stated.csv", stated)
    common.print_table(
        ("outage at K = 6", "paper (%)", "ours (%)", "95 % interval"),
        (
            (
                f"{row['setting']}: {row['method']}",
                row["paper"],
                f"{row['value']:.1f}",
                f"{row['low']:.1f} to {row['high']:.1f}",
            )
            for row in stated
        ),
    )
    compared, differing = figures.disagreements(results)
    print(f"\ndp and exhaustive disagree on feasibility in {differing} of {compared} trials.")
    print(
        f"Wrote Figures 2 to 10 to {options.out}. "
        "The paper's text gives no axis ranges, so they are ours."
    )
    print("Every trial's results are in trials.csv, and its users in users.csv.")
    return 0
