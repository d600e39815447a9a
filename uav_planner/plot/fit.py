"""A calibration: the power curve over the logs, and the error on left-out flights."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uav_planner.calibration.flights import Flight, joined
from uav_planner.calibration.trials import Trial
from uav_planner.model import Vehicle
from uav_planner.plot.style import BLUE, GREY, INK, ORANGE, literal, picture


def draw_fit(
    vehicle: Vehicle, flights: Sequence[Flight], trials: Sequence[Trial], path: Path
) -> None:
    samples = joined(flights)
    level = np.abs(samples.climb) < 0.5
    speeds = np.linspace(0.0, vehicle.max_speed, 100)
    with picture(path, 11, 5) as figure:
        curve, errors = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
        curve.plot(
            samples.speed[level],
            samples.power[level],
            ".",
            color=GREY,
            alpha=0.3,
            markersize=4,
            label="one second of a log",
        )
        curve.plot(
            speeds,
            [vehicle.power(speed) for speed in speeds],
            color=BLUE,
            linewidth=2.5,
            label="fit",
        )
        curve.axvline(vehicle.max_speed, color=INK, linestyle=":", label="max_speed")
        curve.set(
            title="Level flight", xlabel="Ground speed (m/s)", ylabel="Power (W)", ylim=(0, None)
        )
        curve.legend(loc="lower left")
        rows = np.arange(len(trials))
        model, baseline = np.transpose([trial.errors for trial in trials])
        errors.axvline(0.0, color=INK, linewidth=0.8)
        errors.plot(model, rows, "o", color=BLUE, label="fit")
        errors.plot(
            baseline, rows, "x", color=ORANGE, markeredgewidth=2, label="one constant power"
        )
        planned = [trial.planned_error for trial in trials]
        if np.isfinite(planned).any():
            errors.plot(planned, rows, "s", color=INK, fillstyle="none", label="planned")
        if len(trials) <= 40:
            errors.set_yticks(rows, [literal(trial.name) for trial in trials], fontsize=8)
        errors.set(xlabel="Error in the energy of a left-out flight (%)")
        errors.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=3, borderaxespad=0)
