"""Time and memory of `calibrate` on each kind of log, at 10 and 100 MB."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import heading, row, timed, use_test_support

use_test_support()
from support import logs  # noqa: E402

FILLER = 20  # messages or columns of no use for each position, as a real log has


def write(path, megabytes):
    """The same flight, again and again."""
    one, writer = logs.flight(), logs.WRITERS[path.name]
    repeats = round(megabytes * 1e6 / len(writer(one, FILLER)))
    table = {key: np.tile(column, repeats) for key, column in one.items()}
    table["time"] = logs.FIRST + logs.TICK * np.arange(len(table["time"]))
    path.write_bytes(writer(table, FILLER))


def calibrate(path):
    """Its peak memory, in MB."""
    command = [sys.executable, "-m", "uav_planner.cli", "calibrate", path]
    process = subprocess.Popen(
        [*command, "--out", path.with_suffix(".yaml")],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, path
    return usage.ru_maxrss * 1024 / 1e6


def main():
    heading("Log", "10 MB", "100 MB", "Ratio", "Peak memory at 10 MB", "At 100 MB")
    # Written by another process, since a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        for name in logs.WRITERS:
            path, results = Path(folder, name), []
            for megabytes in (10, 100):
                writer.submit(write, path, megabytes).result()
                results.append(timed(calibrate, path))
            path.unlink()
            (small, short), (large, long) = results
            times = f"{short:.1f} s", f"{long:.1f} s", f"{long / short:.1f}"
            row(f"`{path.suffix}`", *times, f"{small:.0f} MB", f"{large:.0f} MB")


if __name__ == "__main__":
    main()
