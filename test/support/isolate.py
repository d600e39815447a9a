"""Runs inside a new network namespace: hands sockets out of it, then becomes the simulator.

Usage: isolate.py CHANNEL PORT,PORT COMMAND...
"""

import fcntl
import os
import socket
import struct
import sys

SET_INTERFACE_FLAGS, UP = 0x8914, 1


def main(channel, ports, *command):
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in ports.split(",")]
    fcntl.ioctl(sockets[0], SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "the namespace has a network"
    for each, port in zip(sockets, ports.split(","), strict=True):
        each.bind(("127.0.0.1", int(port)))
    with socket.socket(fileno=int(channel)) as parent:
        socket.send_fds(parent, [b"ready"], [each.fileno() for each in sockets])
    # Its clock is the test's. On a busy machine it is better that time slows than that a node lags.
    os.nice(19)
    os.setpgid(0, 0)
    os.execv(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])
