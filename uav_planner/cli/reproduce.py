"""Redraw Figures 2 to 10 of Tran et al., with their data."""

import argparse
import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from uav_planner.cli import common
from uav_planner.formats.files import write_text
from uav_planner.model import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--trials", type=common.number_between(2, 1e6, int), default=1000, metavar="N"
    )
    parser.add_argument("--seed", type=common.number_between(0, 2**31, int), default=0)
    parser.add_argument("--continuous", action="store_true", help="deadlines are not whole seconds")


def _write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()} for row in rows
    )
    write_text(path, text.getvalue())


def run(options: argparse.Namespace) -> int:
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{options.out}: cannot be made a folder: {error.strerror}") from None

    from rich.console import Console
    from rich.progress import track

    from uav_planner.plot import study as pictures
    from uav_planner.study import figures, trials

    sampling = trials.Sampling(options.trials, options.seed, options.continuous)
    settings = figures.all_settings()
    console, results = Console(stderr=True), {}
    outcomes = zip(settings, trials.run_all(settings, sampling), strict=True)
    for setting, outcome in track(outcomes, "Solving", len(settings), console=console):
        results[setting] = outcome
        if not console.is_terminal and len(results) % 5 == 0:
            console.print(f"{len(results)} of {len(settings)} settings done")

    problem, plans = figures.example_routes(sampling)
    _write_csv(options.out / "figure_2.csv", figures.route_rows(plans))
    pictures.draw_routes(problem, plans, options.out / "figure_2.png")
    for figure in figures.FIGURES:
        rows = figure.rows(results)
        _write_csv(options.out / f"figure_{figure.number}.csv", rows)
        pictures.draw_curves(figure, rows, options.out / f"figure_{figure.number}.png")
    stated = figures.stated_rows(results)
    _write_csv(options.out / "stated.csv", stated)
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
    return 0
