"""How a fleet is doing."""

from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.model.aircraft import said_by
from uav_planner.model.request_status import State
from uav_planner.nodes.common import convert


def diagnostics(dispatcher: Dispatcher, name: str, fault: str | None) -> DiagnosticArray:
    peers, book = dispatcher.peers.values(), dispatcher.book
    counts = Counter(entry.state for entry in book.open.values())
    counts.update(book.totals)
    absent = {peer.id: why for peer in peers if (why := peer.unavailable)}
    is_grave = any(peer.is_mismatched or (peer.is_lost and peer.has_joined) for peer in peers)
    findings = (
        (DiagnosticStatus.ERROR, fault),
        (DiagnosticStatus.ERROR if is_grave else DiagnosticStatus.WARN, said_by(absent, 0)),
        (DiagnosticStatus.WARN, dispatcher.waiting),
        (DiagnosticStatus.WARN, counts[State.DEFERRED] and "not every request fits"),
        (DiagnosticStatus.OK, f"{len(book.open)} open requests"),
    )
    level, text = next(finding for finding in findings if finding[1])
    values = {state.name.lower(): str(counts[state]) for state in State}
    for peer in peers:
        values[f"aircraft {peer.id}"] = absent.get(peer.id) or f"{len(peer.holds)} requests"
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=text, hardware_id=name, values=pairs)
    return DiagnosticArray(header=convert.header(dispatcher.time), status=[status])
