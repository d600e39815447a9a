import os
import random

import pytest

# Before anything can import rclpy: every node that a test starts stays on loopback, in a domain of
# this run's own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(random.SystemRandom().randint(1, 100))
os.environ.pop("ROS_STATIC_PEERS", None)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"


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
