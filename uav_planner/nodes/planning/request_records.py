"""Publishes each request as it changes and ends. Nothing is made of it until someone listens."""

import itertools
import math
from collections import deque

from rclpy.node import Node

from uav_planner import msg
from uav_planner.formats.report import Row
from uav_planner.mission.operation import Operation
from uav_planner.mission.record import row_of
from uav_planner.mission.requests.entry import Entry
from uav_planner.model import Request
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import Notice
from uav_planner.nodes.common import convert, qos, site_work

_AT_ONCE = 100  # so that a thousand hold the executor up for no longer than a few


class RequestRecords:
    def __init__(self, node: Node, mission: Operation) -> None:
        self._mission = mission
        self._publisher = node.create_publisher(
            msg.RequestRecord, "request_records", qos.KEPT_EVENTS
        )
        self._told: dict[str, tuple[Request | None, float]] = {}  # with its promise
        self._sent = 0
        self._ended: deque[tuple[Notice, Row]] = deque(maxlen=qos.EVENT_DEPTH)
        book = mission.book
        for entry in (*book.unserved.values(), *book.served.values()):  # before a restart
            row = row_of(mission, entry, None)._replace(sortie=None, recorded=math.inf)
            self._ended.append((entry.notice, row))
        book.on_end.append(self._note_end)

    def _note_end(self, entry: Entry, place: Vector | None) -> None:
        self._told.pop(entry.id, None)
        self._ended.append((entry.notice, row_of(self._mission, entry, place)))

    def publish(self) -> None:
        """Not while statuses wait to be announced, since those are not saved yet."""
        book = self._mission.book
        if book.outbox or not self._publisher.get_subscription_count():
            return
        for _ in range(min(len(self._ended), _AT_ONCE)):
            self._send(self._message(*self._ended.popleft()))
        if self._ended:  # an id may have been used again since
            return
        live = {entry.id: entry for entry in reversed(book.live())}  # the newest first
        if self._sent > qos.EVENT_DEPTH // 2:
            # A late subscriber gets only the newest messages. Keep every open request among them.
            self._told, self._sent = {}, -len(live)
        self._told = {name: told for name, told in self._told.items() if name in live}
        changed = (e for e in live.values() if self._told.get(e.id) != (e.request, e.promised))
        for entry in itertools.islice(changed, _AT_ONCE):
            self._told[entry.id] = entry.request, entry.promised
            self._send(self._open_message(entry))

    def _send(self, message: msg.RequestRecord) -> None:
        self._sent += 1
        self._publisher.publish(message)

    def _open_message(self, entry: Entry) -> msg.RequestRecord:
        mission, user = self._mission, entry.request
        assert user
        message = self._message(entry.notice, row_of(mission, entry, None))
        message.site, message.round_id = site_work.unstamped_message(user), entry.visit_of or ""
        fleet = mission.book.fleet
        able = [own for name, own in fleet.items() if user.aircraft in (None, name)]
        message.reach = float(max(user.reach(own.vehicle) for own in able or [mission.settings]))
        return message

    def _message(self, notice: Notice, row: Row) -> msg.RequestRecord:
        message = msg.RequestRecord(
            header=convert.header(row.recorded, self._mission.settings.frame_id),
            mission_id=row.mission,
            status=convert.status_message(notice, row.recorded),
            promised=convert.stamp(row.promised),
            tries=row.tries or 0,
            aircraft=row.aircraft,
            sortie=row.sortie or 0,
        )
        message.site.request.position = convert.point(*row.place or (math.nan, math.nan))
        return message
