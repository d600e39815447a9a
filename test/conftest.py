import os
import random

import pytest

# Before anything can import rclpy: every node that a test starts stays on loopback. Each worker has
# a domain of its own, since /clock is shared by all namespaces.
_first = int(os.environ.setdefault("TEST_FIRST_DOMAIN", str(random.SystemRandom().randint(1, 70))))
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(_first + _worker)
os.environ.pop("ROS_STATIC_PEERS", None)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"


def pytest_collection_modifyitems(items):
    """The install tests take minutes each, and would leave a worker idle if they came last."""
    items.sort(key=lambda item: "test_install.py" not in item.nodeid)


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """A probe node in a fresh namespace, which can start the package's nodes as processes."""
    from support.ros import Harness

    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    with Harness(tmp_path) as harness:
        yield harness


@pytest.fixture
def cli(capsys):
    """Runs the command line, and gives its exit status, output and errors."""
    from uav_planner.cli.main import main

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run
