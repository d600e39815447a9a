"""The browser console: shows the mission on a page, and passes on what is asked for there."""

import sys
import time
from concurrent.futures import Future
from queue import SimpleQueue

from rclpy.node import Node

from uav_planner.console.access import Access
from uav_planner.console.board import Board
from uav_planner.console.commands import Command
from uav_planner.console.control import Control
from uav_planner.console.server import Server
from uav_planner.console.tiles import open_map
from uav_planner.nodes.common.runtime import declare, run, wall_timer
from uav_planner.nodes.watching.downlink import Downlink
from uav_planner.nodes.watching.uplink import Uplink

_PERIOD = 0.1  # s between frames


class Console(Node):
    def __init__(self) -> None:
        super().__init__("console")
        host = declare(self, "host", "127.0.0.1", "Where to listen. All but loopback need a token.")
        port = declare(self, "port", 8080, "Of the page; 0 for any that is free.", (0, 65535))
        source = declare(self, "map", "", "An MBTiles file, or a URL with {z}, {x} and {y}.")
        credit = declare(self, "map_credit", "", "Shown on the map; empty for the source's own.")
        tiles = open_map(source, credit) if source else None
        self._board = board = Board()
        uplink = Uplink(self)
        self._control = Control(board, uplink)
        self._commands: SimpleQueue[tuple[Command, str, Future[str]]] = SimpleQueue()
        self._wake = self.create_guard_condition(self._obey).trigger
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._server = Server(Access.parse(address), self._hand_over, board, tiles)
        Downlink(self, board, self._control.hear_notice, uplink.connect_to)
        wall_timer(self, _PERIOD, self._show)
        # Not through the logger, which would publish the token on /rosout.
        print(f"The console is at {self._server.access.url}", flush=True)

    def _hand_over(self, command: Command, mission: str, answer: Future[str]) -> None:
        """From the server's thread to the executor's."""
        self._commands.put((command, mission, answer))
        self._wake()

    def _obey(self) -> None:
        while not self._commands.empty():
            self._control.obey(*self._commands.get(), time.monotonic())

    def _show(self) -> None:
        self._control.poll(time.monotonic())
        self._server.show(self._board.parts(time.monotonic()))

    def destroy_node(self) -> None:
        self._server.close()
        super().destroy_node()


def main() -> int:
    return run(Console)


if __name__ == "__main__":
    sys.exit(main())
