"""The link between the bridge and an autopilot: late, lossy or dead."""

import contextlib
import os
import random
import socket
from collections import deque

# Above those of the tests' ROS domains, and below those that the system hands out by itself.
_FIRST_PORT, _LAST_PORT = 27_000, 32_767


def free_port():
    """One that stays free until it is used: no other worker of this run is given it."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    while True:
        port = random.SystemRandom().randrange(_FIRST_PORT + worker, _LAST_PORT, workers)
        probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        with probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


class Radio:
    def __init__(self, *, delay=0.0, loss=0.0, seed=0):
        """`delay` is each way."""
        self.delay, self.loss, self.is_up = delay, loss, True
        self._random, self._in_the_air = random.Random(seed), deque()

    def worsen(self, *, delay, loss, seed):
        self.delay, self.loss, self._random = delay, loss, random.Random(seed)

    def send(self, now, receiver, data):
        if self.is_up and self._random.random() >= self.loss:
            self._in_the_air.append((now + self.delay, receiver, data))

    def deliver(self, now):
        while self._in_the_air and self._in_the_air[0][0] <= now + 1e-6:
            _, receiver, data = self._in_the_air.popleft()
            if self.is_up:
                receiver(data)
