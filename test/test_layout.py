"""Imports point one way."""

import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "uav_planner"


def importers(pattern):
    """The folders that import such a module."""
    wanted = re.compile(rf"^\s*(from|import) {pattern}", re.MULTILINE)
    files = (path for path in PACKAGE.rglob("*.py") if wanted.search(path.read_text()))
    return {path.relative_to(PACKAGE).parts[0] for path in files} - {"msg", "srv"}


def test_the_rest_of_the_package_uses_only_the_solvers_face():
    assert importers(r"uav_planner\.solve\.") == {"solve"}


def test_only_the_nodes_import_ros():
    assert importers(r"(rclpy|launch|\w+_msgs)\b") == {"nodes"}
