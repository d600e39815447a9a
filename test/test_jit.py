"""The cache of compiled code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from uav_planner import jit

pytestmark = pytest.mark.skipif(not jit.COMPILED, reason="needs numba")
PROBE = """
from uav_planner.solve.annealing.rng import below, random_state
below(random_state(0), 5)
print(sum(below.stats.cache_misses.values()))
"""


def test_another_copy_compiles_nothing_until_what_a_kernel_imports_is_changed(tmp_path):
    def compiles(name, edited=None):
        copy = tmp_path / name / "uav_planner"
        shutil.copytree(Path(jit.__file__).parent, copy, copy_function=shutil.copy)
        if edited:
            (copy / edited).write_text((copy / edited).read_text() + "\n")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", f"import uav_planner.jit as j; print(j.__file__)\n{PROBE}"]
        path, misses = subprocess.check_output(command, cwd=copy.parent, env=env, text=True).split()
        assert Path(path).parent == copy
        return int(misses) > 0

    assert compiles("first")
    assert not compiles("second", edited="cli/plan.py")
    assert compiles("third", edited="extras.py")
