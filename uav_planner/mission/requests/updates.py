"""Moves requests between states as plans are made, reports come in and deadlines pass."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from uav_planner.mission.requests.book import Book
from uav_planner.mission.requests.entry import Entry
from uav_planner.model import Plan
from uav_planner.model.flight import Finished, Phase, Progress
from uav_planner.model.request_status import Reason, State, Why

_REPORT_GRACE = 60.0  # s to wait for word of a service that may have finished in time


class Flight(NamedTuple):
    """Of a vehicle that reports its services."""

    report: Progress | None
    landing: float


def note_planned(
    book: Book, plan: Plan, reason: Reason, only: Collection[str], in_doubt: Collection[str] = ()
) -> None:
    """Accept those of a sortie. One that is `in_doubt` keeps a promise, but gets no new one."""
    for service in plan.services:
        entry = book.open.get(service.id) if service.id in only else None
        if entry is None or entry.state is State.SERVING:
            continue
        if service.id in in_doubt and entry.state is not State.ACCEPTED:
            book.set_state(service.id, State.PENDING, Reason(Why.UNPROMISED), service.finish)
        else:
            book.set_state(service.id, State.ACCEPTED, reason, service.finish)


def note_promised(book: Book, names: Collection[str]) -> None:
    """Those that were planned, and are no longer in doubt."""
    for entry in filter(None, map(book.open.get, names)):
        if entry.status.reason.why is Why.UNPROMISED:
            finish = entry.status.expected_finish
            book.set_state(entry.id, State.ACCEPTED, Reason(Why.PLANNED), finish)


def note_left_out(book: Book, reasons: Mapping[str, Reason], *, urgent: bool = False) -> None:
    """Only an urgent plan breaks off a service."""
    for name, reason in reasons.items():
        entry = book.open.get(name)
        if entry and (urgent or entry.state is not State.SERVING):
            book.set_state(name, State.DEFERRED, reason)


def note_waiting(book: Book, why: str) -> None:
    """Tell each pending request why no plan is being made."""
    for name, entry in book.open.items():
        if entry.state is State.PENDING and entry.status.reason.why is not Why.UNPROMISED:
            book.set_state(name, State.PENDING, Reason(Why.NO_PLAN, words=why))


def note_missed(book: Book, name: str) -> bool:
    """Returns whether it is still open."""
    if entry := book.open.get(name):
        entry.misses += 1
        book.set_state(name, State.PENDING, Reason(Why.CUT_SHORT))
    return entry is not None


def is_for_old_place(book: Book, report: Progress, pose: Sequence[float] | None) -> bool:
    """Whether the service under way will not count, since its user had moved away."""
    entry = book.open.get(report.request_id or "")
    if not (pose and entry and entry.request and report.phase is Phase.SERVING):
        return False
    user, (time, x, y, _) = entry.request, pose
    reach = user.reach(book.settings.vehicle) + book.settings.vehicle.max_speed * abs(
        report.time - time
    )
    return not Finished(user.id, time, (x, y)).reaches(user.x, user.y, reach)


def note_service(book: Book, report: Progress, order: Sequence[str]) -> str | None:
    """Follow the vehicle's newest report. Returns a reason to replan, if it gives one."""
    serving = report.request_id if report.phase is Phase.SERVING else None
    reason = None
    for name, entry in book.open.items():
        if name == serving and entry.state is not State.SERVING:
            end = report.time + report.service_left
            book.set_state(name, State.SERVING, Reason(Why.UNDER_WAY), end)
            if name not in order:
                reason = f"{name!r} is being served under an earlier plan"
        elif name != serving and entry.state is State.SERVING:
            finish = entry.status.expected_finish
            book.set_state(name, State.ACCEPTED, Reason(Why.BROKEN_OFF), finish)
            reason = f"the service of {name!r} was broken off"
    return reason


def expire(book: Book, order: Sequence[str], flight: Flight | None, now: float) -> str | None:
    """End the requests that are overdue. Returns a reason to replan, if one was in the plan."""
    reason = None
    for entry in [entry for entry in book.open.values() if entry.deadline < now]:
        name, planned = entry.id, entry.id in order
        if flight and _may_yet_be_served(entry, flight, planned, now):
            continue
        why = "the vehicle did not report serving it" if planned else str(entry.status.reason)
        book.set_state(
            name, State.EXPIRED, Reason(Why.EXPIRED, words=f"its deadline passed: {why}")
        )
        reason = f"{name!r} expired" if planned else reason
    return reason


def _may_yet_be_served(entry: Entry, flight: Flight, planned: bool, now: float) -> bool:
    """A final state cannot be taken back, so wait while the vehicle's word is outstanding."""
    state, deadline, (report, landing) = entry.state, entry.deadline, flight
    heard_at = report.time if report else -math.inf
    if entry.dispatched and heard_at <= deadline:  # out of contact, it flies on until it lands
        return now <= max(deadline, landing) + _REPORT_GRACE
    if state is State.SERVING:
        return now - max(heard_at, deadline) <= _REPORT_GRACE
    if report is None or not entry.dispatched or now > deadline + _REPORT_GRACE:
        return False
    return planned and report.phase is not Phase.LANDED


def unplanned_visits(book: Book) -> dict[str, float]:
    """Those that no search has judged yet, each with the time at which its window opens."""
    return {
        name: entry.request.earliest
        for name, entry in book.open.items()
        if entry.visit_of and entry.request and entry.state is State.PENDING
        if math.isinf(entry.status.expected_finish)
    }


def renew_rounds(book: Book, order: Sequence[str], now: float) -> str | None:
    """Returns a reason to replan, if the visits that are known already give one."""
    rounds = book.rounds
    if not rounds.standing:
        return None
    rounds.renew(now)
    moved, rounds.moved = rounds.moved, set()
    if rounds.make_way():
        rounds.moved.clear()
        return "a visit does not fit, so the others may come sooner"
    return None if moved.isdisjoint(order) else "a visit's window has moved"
