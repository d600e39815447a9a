"""Gets the solver ready. If it must be compiled, the node goes on taking messages meanwhile."""

import gc
import os
import threading
from collections.abc import Callable

from rclpy.node import Node

from uav_planner.mission.operation import Operation
from uav_planner.nodes.common.runtime import run
from uav_planner.nodes.planning.worker import tune_process
from uav_planner.solve import is_compiled, warm_up

COMPILING = "waiting for the solver to compile; this happens once, in a minute or two"
_THREAD = "compiler"


def _load() -> None:
    """numba's objects last for good, and each sweep over them would stop the node for 0.1 s."""
    warm_up()
    gc.collect()
    gc.freeze()


def run_solving(make_node: Callable[[], Node]) -> int:
    """Like `run`, for a node that has a SolverLoader."""
    tune_process()
    status = run(make_node)
    # The compiler cannot be stopped, and may crash if the interpreter ends under it.
    if any(thread.name == _THREAD for thread in threading.enumerate()):
        os._exit(status)
    return status


class SolverLoader:
    """Until it is ready, the executor must call no kernel: that would wait for the compiler's lock.

    It compiles on a thread. A child process would be of no use where no cache can be written.
    """

    def __init__(self, node: Node, mission: Operation) -> None:
        self._node = node
        self._mission = mission
        self._held_up = mission.held_up  # for another reason, which comes back afterwards
        self._thread: threading.Thread | None = None
        self._error: Exception | None = None
        if is_compiled():
            _load()
            return
        mission.held_up = COMPILING
        self._thread = threading.Thread(target=self._compile, name=_THREAD, daemon=True)
        self._thread.start()

    def _compile(self) -> None:
        try:
            _load()
        except Exception as error:  # it ends the node, as it would have on the node's own thread
            self._error = error

    def poll(self) -> bool:
        """Returns whether the solver is ready, and lets the mission plan once it is."""
        if self._thread and not self._thread.is_alive():
            if self._error:
                raise self._error
            self._thread = None
            self._mission.held_up = self._held_up
            self._node.get_logger().info("the solver is compiled")
        return self._thread is None
