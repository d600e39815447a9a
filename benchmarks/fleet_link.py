"""A dispatcher and an aircraft in separate network namespaces, through a cut and its mending.

Each side runs `ros2 launch`, in real time. Needs `ip`, `unshare`, `nsenter` and user namespaces.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from common import use_test_support

GROUND, AIR = "10.99.0.1", "10.99.0.2"
SCENARIO = """
aircraft:
  - {id: red, depot: {x: 0, y: 0}}
  - {id: blue, depot: {x: 300, y: 0}}
requests: []
"""


def run(command, *prefix):
    subprocess.run([*prefix, *command.split()], check=True)


def second_namespace(stack):
    """Joined to ours by a cable. Returns what runs a command there, with no memory shared."""
    script = "mount -t tmpfs none /dev/shm && echo ready && exec cat"
    command = ["unshare", "--net", "--mount", "sh", "-c", script]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    stack.enter_context(holder).stdout.readline()
    there = "nsenter", "--target", str(holder.pid), "--net", "--mount"
    run(f"ip link add ground type veth peer name air netns {holder.pid}")
    for name, address, prefix in (("ground", GROUND, ()), ("air", AIR, there)):
        run(f"ip address add {address}/24 dev {name}", *prefix)
        run(f"ip link set {name} up", *prefix)
        run("ip link set lo up", *prefix)
    return there


def launch(stack, ros, prefix, peer, *arguments):
    command = [*prefix, "ros2", "launch", "uav_planner", "fleet.launch.py", *arguments]
    command += [f"scenario:={ros.folder / 'fleet.yaml'}", f"namespace:={ros.namespace}"]
    log = stack.enter_context((ros.folder / f"{peer}.log").open("wb"))
    environment = os.environ | {"ROS_STATIC_PEERS": peer, "ROS_HOME": str(ros.folder)}
    process = subprocess.Popen(command, env=environment, stdout=log, start_new_session=True)
    stack.enter_context(process)
    stack.callback(os.killpg, process.pid, signal.SIGINT)


def fly(ros):
    from uav_planner.msg import RequestStatus, SiteRequest

    sites = ros.publisher(SiteRequest, "site_requests")
    ros.until(lambda: ros.diagnostic("dispatcher").message == "0 open requests")
    began, holders = time.monotonic(), ros.holders()

    def say(text):
        print(f"{time.monotonic() - began:5.0f} s  {text}", flush=True)

    def await_reason(name, words):
        ros.until(lambda: ros.statuses[name] and words in ros.statuses[name][-1].reason, 200)
        say(f"{name}: {ros.statuses[name][-1].reason}")

    ros.request("before", -60, 60, service_time=3.0)
    await_reason("before", "red: in the plan")
    run("ip link set ground down")
    say("the link is cut")
    await_reason("before", "out of contact")
    ros.request("during", 20, -60, service_time=3.0)
    await_reason("during", "blue: served")
    run("ip link set ground up")
    say("the link is mended")
    await_reason("before", "red: served")
    sites.publish(SiteRequest(request=ros.message("after", -60, -60), aircraft="red"))
    await_reason("after", "red: served")
    for name, own in holders.items():
        assert len(own) == ros.states(name).count(RequestStatus.SERVED) == 1


def main():
    if sys.argv[1:] != ["--inside"]:
        outer = "unshare", "--map-root-user", "--net"
        os.execvp("unshare", [*outer, sys.executable, __file__, "--inside"])
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    use_test_support()
    from support.ros import Harness

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        there = second_namespace(stack)
        Path(folder, "fleet.yaml").write_text(SCENARIO)
        ros = stack.enter_context(Harness(Path(folder)))
        launch(stack, ros, (), AIR, "aircraft:=blue", "play:=false")
        launch(stack, ros, there, GROUND, "aircraft:=red", "dispatcher:=false")
        fly(ros)


if __name__ == "__main__":
    main()
