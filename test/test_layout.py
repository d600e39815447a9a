"""Imports point one way."""

import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "uav_planner"


def importers(pattern):
    """The folders that import such a module."""
    wanted = re.compile(rf"^\s*(from|import) {pattern}", re.MULTILINE)
    files = (path for path in PACKAGE.rglob("*.py") if wanted.search(path.read_text()))
    return {path.relative_to(PACKAGE).parts[0] for path in files} - {"msg", "srv", "action"}


def test_the_rest_of_the_package_uses_only_the_solvers_face():
    assert importers(r"uav_planner\.solve\.") == {"solve"}


def test_only_the_nodes_import_ros():
    assert importers(r"(rclpy|launch|\w+_msgs)\b") == {"nodes"}


def test_only_the_checker_asks_which_kind_of_plan_it_has():
    """It has to, since it shares nothing with the model and has quicker sums for straight hops."""
    asks = re.compile(r"\b(is_path|_needs_path)\b")
    files = (path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
    found = {path.parent.as_posix() for path in files if asks.search((PACKAGE / path).read_text())}
    assert found == {"model", "solve/checker"}


def test_the_book_of_requests_knows_nothing_of_the_aircraft():
    for path in (PACKAGE / "mission" / "requests").glob("*.py"):
        assert not re.search(r"mission\.(aircraft|replanning|guard)", path.read_text())
