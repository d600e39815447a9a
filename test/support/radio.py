"""The link between the bridge and an autopilot: late, lossy or dead."""

import random
import socket
from collections import deque


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Radio:
    def __init__(self, *, delay=0.0, loss=0.0, seed=0):
        """`delay` is each way."""
        self.delay, self.loss, self.is_up = delay, loss, True
        self._random, self._in_the_air = random.Random(seed), deque()

    def send(self, now, receiver, data):
        if self.is_up and self._random.random() >= self.loss:
            self._in_the_air.append((now + self.delay, receiver, data))

    def deliver(self, now):
        while self._in_the_air and self._in_the_air[0][0] <= now + 1e-6:
            _, receiver, data = self._in_the_air.popleft()
            if self.is_up:
                receiver(data)
