"""How a node starts and ends."""

import signal
import subprocess
import sys
import time

import pytest


def test_a_list_of_mixed_numbers_is_one_line_with_the_cure(ros):
    planner = ros.start("planner", origin=[47, 8.5])
    assert planner.wait(60) == 2
    (line,) = (line for line in planner.log().splitlines() if line.startswith("error"))
    assert "[47.0, 8.5]" in line and "Traceback" not in planner.log()


def test_ctrl_c_that_the_compiler_swallows_still_ends_the_command_line():
    script = """if True:
        import ctypes, os, signal, sys
        from uav_planner.cli import main, plan

        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
        callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))
        plan.run = lambda _options: callback() or 0
        sys.argv[1:] = ["plan", "paper"]
        sys.exit(main.main())
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 128 + signal.SIGINT


@pytest.mark.parametrize("name", ["request_player", "planner"])
def test_more_signals_during_the_exit_do_not_make_it_a_crash(ros, name):
    node = ros.start(name)
    ros.until(lambda: (name, ros.namespace) in ros.node.get_node_names_and_namespaces())
    if name == "planner":
        ros.diagnostic()
    else:
        ros.until(lambda: ros.node.count_subscribers(f"{ros.namespace}/plan") > 1)
    while node.poll() is None:
        node.send_signal(signal.SIGINT)
        time.sleep(0.002)  # paces the signals
    assert node.returncode == 0, node.log()
