"""The model of corners, against the times that the autopilots' simulators took."""

import argparse
import cmath
import csv
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row

from uav_planner.model import Problem, preset
from uav_planner.model.corners import fly_leg


def points_of(entry):
    lengths, turns, rises = (
        list(map(float, entry[key].split())) for key in ("legs_m", "turns_deg", "rises_m")
    )
    headings = np.radians(np.cumsum([0.0, *turns]))
    places = np.cumsum([0j, *map(cmath.rect, lengths, headings)])
    heights = np.cumsum([0.0, *(rises or [0.0] * len(lengths))])
    return list(zip(places.real, places.imag, heights, strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="corners.csv")
    errors = defaultdict(list)
    for entry in csv.DictReader(parser.parse_args().table.read_text().splitlines()):
        name = "px4" if entry["autopilot"].startswith("PX4") else "quad"
        vehicle = replace(preset(name), corner_radius=float(entry["corner_radius_m"]))
        seconds, _ = fly_leg(Problem([], vehicle), points_of(entry), float(entry["speed_mps"]))
        errors[name].append((100 * (seconds / float(entry["seconds"]) - 1), entry))
    heading("Vehicle", "Flights", "Mean error", "Within 5 %", "Worst of those")
    for name, results in errors.items():
        sizes = np.abs([error for error, _ in results])
        within = sizes[sizes <= 5]
        row(f"`{name}`", len(sizes), f"{sizes.mean():.1f} %", len(within), f"{max(within):.1f} %")
    for error, entry in (result for results in errors.values() for result in results):
        if not math.fabs(error) <= 5:
            print(f"{error:+.1f} %: {', '.join(entry.values())}")


if __name__ == "__main__":
    main()
