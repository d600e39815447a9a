"""Keeps a planner's or a dispatcher's files, and tells the clients what has been saved."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rclpy.node import Node

from uav_planner import msg
from uav_planner.formats.report import require_report
from uav_planner.formats.times import Moment
from uav_planner.mission.operation import Operation
from uav_planner.mission.report_file import ReportFile
from uav_planner.mission.resumable import ResumableFile
from uav_planner.model import InputError
from uav_planner.model.request_status import Notice, State
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.planning.parameters import FileParameters

_WARN_EVERY = 5.0  # s


class Warnings:
    """At most one about each subject, every few seconds."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._warned: dict[str, float] = {}

    def __call__(self, subject: str, text: str) -> None:
        if time.monotonic() - self._warned.get(subject, -math.inf) >= _WARN_EVERY:
            self._warned[subject] = time.monotonic()
            self._node.get_logger().warning(text)


class Storage:
    """The state file and the report file, as far as they were asked for."""

    def __init__(
        self,
        node: Node,
        mission: Operation,
        options: FileParameters,
        open_file: Callable[[Path], ResumableFile[Any]],
        start_time: Moment | None,
    ) -> None:
        """It resumes the mission, if the state file is for it. Raises InputError."""
        self._node, self._mission, self._options = node, mission, options
        self._warn = Warnings(node)
        self.fault: str | None = None
        self._report = self._open_report(start_time) if options.report_file else None
        self._store = None
        if options.state_file:
            self._store = open_file(Path(options.state_file).expanduser())
            self._resume(self._store)

    def _resume(self, store: ResumableFile[Any]) -> None:
        options, mission, log = self._options, self._mission, self._node.get_logger()
        try:
            note = store.restore(
                mission, named=bool(options.mission_id), max_age=options.resume_within
            )
        except InputError as error:
            log.error(str(error))
        else:
            if note:
                log.warning(note)
            elif mission.began is not None or mission.book.open:
                log.info(f"resumed {len(mission.book.open)} open requests")

    def _open_report(self, start_time: Moment | None) -> ReportFile:
        options = self._options
        path = Path(options.report_file).expanduser()
        if options.state_file and path.resolve() == Path(options.state_file).expanduser().resolve():
            raise InputError("report_file and state_file must be two files")
        require_report(path)
        return ReportFile(path, self._mission, start_time)

    @property
    def is_due(self) -> bool:
        """Even with no change."""
        return bool(self.fault or (self._store and not self._store.is_fresh()))

    def save(self, *, ended: bool = False) -> None:
        self.fault = None
        if self._store:
            with self._noting_faults("state_file"):
                self._store.save(self._mission, ended=ended)
        if self._report:
            with self._noting_faults("report_file"):
                self._report.write()

    @contextmanager
    def _noting_faults(self, subject: str) -> Iterator[None]:
        """A full disk must not stop the planning."""
        try:
            yield
        except InputError as error:
            self.fault = str(error)
            self._warn(subject, str(error))

    def close(self) -> None:
        """The node is shut down on purpose."""
        if self._report:
            if not self._options.can_go_on:
                self._report.note_open()
            self.save(ended=True)  # so that the last save has no rows left over
        self.save(ended=True)


class Statuses:
    def __init__(self, node: Node, mission: Operation) -> None:
        self._mission, self._warn = mission, Warnings(node)
        self._publisher = node.create_publisher(
            msg.RequestStatus, "request_status", qos.KEPT_EVENTS
        )
        self._sent = 0

    def announce(self, notices: list[Notice]) -> None:
        self._sent += len(notices)
        if self._sent > qos.EVENT_DEPTH // 2:
            # A late subscriber gets only the newest messages. Keep every open request among them.
            fresh = {notice.id for notice in notices[-qos.EVENT_DEPTH // 2 :]}
            notices = notices + [e.notice for e in self._mission.book.live() if e.id not in fresh]
            self._sent = 0
        for notice in notices:
            self._publisher.publish(convert.status_message(notice, self._mission.time))
            if notice.state is State.REFUSED:
                self._warn("requests", f"refused {notice.id!r}: {notice.reason}")
