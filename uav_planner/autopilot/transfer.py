"""Missions to and from the autopilot.

The protocol asks for one item per round trip, which takes 20 s for a dozen stops on a slow link.
Both autopilots also take items that are sent ahead, as long as they come in order.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import Any

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.mission_items import FRAME_MISSION, Item
from uav_planner.autopilot.protocol import Exchange, NoRoomError, RefusedError, Task
from uav_planner.model.frames import from_e7, to_e7

WINDOW = 16  # items on their way at once: 800 bytes, which a telemetry radio can buffer
_SILENCE = 3.0  # s with no progress, beyond the link's delay; ArduPilot asks again once a second
_RESENDS = 3  # in that silence; starting again costs far more on a slow, lossy link
_REQUESTS = "MISSION_REQUEST", "MISSION_REQUEST_INT"
_HARMLESS = {
    mavlink.MAV_MISSION_ACCEPTED,
    mavlink.MAV_MISSION_INVALID_SEQUENCE,  # ArduPilot's answer to an item after a lost one
    mavlink.MAV_MISSION_DENIED,  # also what a transfer that is still open gets
}
_NOT_A_REFUSAL = _HARMLESS | {mavlink.MAV_MISSION_ERROR, mavlink.MAV_MISSION_OPERATION_CANCELLED}


class Upload(Enum):
    ACCEPTED = "accepted"
    BROKEN = "broken"  # it did not get through
    UNSURE = "unsure"  # every item went out, but no answer came


def upload(
    exchange: Exchange, items: Sequence[Item], current: int | None, part: range | None = None
) -> Task[Upload]:
    """One attempt. Raises RefusedError.

    With no `current`, the autopilot keeps its item number. Only ArduPilot can take a `part`, and
    only in place of items that it holds.
    """
    result = Upload.BROKEN
    try:
        if (yield from _open(exchange, len(items), part)):
            result = yield from _send_items(exchange, items, current, part or range(len(items)))
    finally:  # also when the task is dropped
        if result is not Upload.ACCEPTED:
            cancel(exchange)
    return result


def _send_items(
    exchange: Exchange, items: Sequence[Item], current: int | None, part: range
) -> Task[Upload]:
    wanted = sent = furthest = part.start
    end = part.stop
    progress_at = sent_at = exchange.now
    while abs(exchange.now - progress_at) < _SILENCE + _RESENDS * exchange.timeout:
        if abs(exchange.now - sent_at) > exchange.timeout:
            sent = wanted
        for seq in range(max(sent, wanted), min(wanted + WINDOW, end)):
            for _ in range(exchange.link.copies):
                _send_item(exchange, items[seq], seq, current)
            sent, sent_at, furthest = seq + 1, exchange.now, max(furthest, seq + 1)
        yield
        for request in exchange.find(*_REQUESTS):
            if wanted < request.seq < end:
                wanted, progress_at, sent_at = request.seq, exchange.now, exchange.now
        results = _results(exchange)
        if furthest == end and mavlink.MAV_MISSION_ACCEPTED in results:
            return Upload.ACCEPTED
        if wanted == end - 1 and any(map(is_receipt, exchange.inbox)):  # the answer was lost
            return Upload.ACCEPTED
        if results - _HARMLESS:
            if furthest < end or wanted == end - 1:
                break
            wanted = end - 1  # if it has them all, PX4 answers the last one again
    return Upload.UNSURE if furthest == end else Upload.BROKEN


def is_receipt(message: Any) -> bool:
    """ArduPilot tells every station when a mission has been written."""
    return message.get_type() == "STATUSTEXT" and "Flight plan received" in message.text


def _open(exchange: Exchange, count: int, part: range | None) -> Task[bool]:
    """Until the first request comes, a mere error may be an answer to the transfer before."""
    link, first = exchange.link, part.start if part else 0

    def is_open() -> bool:
        _results(exchange)
        return any(request.seq == first for request in exchange.find(*_REQUESTS))

    for _ in range(1 if part else 3):  # a part cannot be begun again
        for _ in range(link.copies):
            if part:
                link.mav.mission_write_partial_list_send(*link.target, first, part[-1])
            else:
                link.mav.mission_count_send(*link.target, count)
        if (yield from exchange.wait(is_open, 2.0 * exchange.timeout)):
            return True
    return False


def _results(exchange: Exchange) -> set[int]:
    results = {ack.type for ack in exchange.find("MISSION_ACK")}
    for result in results.difference(_NOT_A_REFUSAL):
        entry = mavlink.enums["MAV_MISSION_RESULT"].get(result)
        error = NoRoomError if result == mavlink.MAV_MISSION_NO_SPACE else RefusedError
        raise error(f"the mission was refused: {entry.name if entry else result}")
    return results


def cancel(exchange: Exchange, kind: int = 0) -> None:
    """PX4 takes nothing else while a transfer is open, and each new attempt keeps it open."""
    link = exchange.link
    link.mav.mission_ack_send(*link.target, mavlink.MAV_MISSION_OPERATION_CANCELLED, kind)


def _send_item(exchange: Exchange, item: Item, seq: int, current: int | None) -> None:
    exchange.link.mav.mission_item_int_send(
        *exchange.link.target,
        seq=seq,
        frame=item.frame,
        command=item.command,
        current=int(seq == current),
        autocontinue=1,
        **{f"param{number}": value for number, value in enumerate(item.params, 1)},
        x=round(item.lat) if item.frame == FRAME_MISSION else to_e7(item.lat),
        y=to_e7(item.lon),
        z=item.altitude,
    )


def download(exchange: Exchange, kind: int = 0) -> Task[list[Item] | None]:
    """None if it does not get through. `kind` is a MAV_MISSION_TYPE."""
    items = None
    for window in (WINDOW, 1):  # PX4 gives up if a request is lost among several
        try:
            items = yield from _download(exchange, window, kind)
        finally:  # also when the task is dropped
            if items is None:
                cancel(exchange, kind)
        if items is not None:
            break
    return items


def _download(exchange: Exchange, window: int, kind: int) -> Task[list[Item] | None]:
    mav, target = exchange.link.mav, exchange.link.target
    counts = yield from exchange.ask(
        lambda: mav.mission_request_list_send(*target, kind), "MISSION_COUNT", mission_type=kind
    )
    if not counts:
        return None
    count, found = counts[-1].count, dict[int, Item]()
    progress_at = exchange.now
    while missing := [seq for seq in range(count) if seq not in found][:window]:
        if abs(exchange.now - progress_at) > _SILENCE + _RESENDS * exchange.timeout:
            return None
        for seq in missing:
            mav.mission_request_int_send(*target, seq, kind)
        asked_at = exchange.now
        while not found.keys() >= set(missing) and abs(exchange.now - asked_at) < exchange.timeout:
            yield
            for message in exchange.find("MISSION_ITEM_INT", mission_type=kind):
                found[message.seq], progress_at = item_from(message), exchange.now
    mav.mission_ack_send(*target, mavlink.MAV_MISSION_ACCEPTED, kind)
    return [found[seq] for seq in range(count)]


def clear(exchange: Exchange) -> Task[bool]:
    mav, target = exchange.link.mav, exchange.link.target
    acks = yield from exchange.ask(lambda: mav.mission_clear_all_send(*target), "MISSION_ACK")
    return any(ack.type == mavlink.MAV_MISSION_ACCEPTED for ack in acks)


def item_from(message: Any) -> Item:
    return Item(
        command=message.command,
        frame=message.frame,
        params=(message.param1, message.param2, message.param3, message.param4),
        lat=from_e7(message.x),
        lon=from_e7(message.y),
        altitude=message.z,
    )


def is_same_item(theirs: Item, ours: Item) -> bool:
    """As far as an autopilot stores it. ArduPilot gives some frames back under another number."""
    if theirs.command != ours.command:
        return False
    if ours.frame == FRAME_MISSION:
        pairs = zip(theirs.params[:2], ours.params[:2], strict=True)
        return not any(abs(one - other) > 0.02 for one, other in pairs)  # NaN is left alone
    return (
        math.dist((theirs.lat, theirs.lon), (ours.lat, ours.lon)) < 3e-7
        and math.isclose(theirs.altitude, ours.altitude, abs_tol=0.02)
        and math.isclose(theirs.params[0], ours.params[0], abs_tol=0.02)
    )
