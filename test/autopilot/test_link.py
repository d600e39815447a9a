"""The transports other than UDP."""

import os
import socket
import time

from pymavlink.dialects.v20 import ardupilotmega as mav

from uav_planner.autopilot.link import Link

HEARTBEAT = mav.MAVLink_heartbeat_message(2, 3, 0, 5, 3, 3).pack(mav.MAVLink(None, 1, 1))


def until(condition):
    end = time.monotonic() + 20
    while not (result := condition()):
        assert time.monotonic() < end
        time.sleep(0.005)  # paces the polling
    return result


def test_a_serial_port_with_noise_before_the_message():
    ours, theirs = os.openpty()
    link = Link(f"{os.ttyname(theirs)},57600", 1, 245)
    os.write(ours, b"\x00noise" + HEARTBEAT)
    assert until(link.receive)[0].custom_mode == 5
    link.close()
    os.close(ours)
    os.close(theirs)


def test_tcp_connects_again_after_the_server_hangs_up():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        link = Link(f"tcp:127.0.0.1:{server.getsockname()[1]}", 1, 245)
        for _ in range(2):
            with server.accept()[0] as peer:
                peer.sendall(HEARTBEAT)
                assert until(link.receive)[0].custom_mode == 5
            until(lambda: not link.receive() and link._port is None)
            link.reopen()
        link.close()
