"""Moves requests between states as plans are made, reports come in and deadlines pass."""

import math
from collections.abc import Collection, Mapping, Sequence

from uav_planner.mission.aircraft.battery_swaps import WAITING, BatterySwaps
from uav_planner.mission.requests.book import Book, Entry, State
from uav_planner.model import Plan
from uav_planner.model.flight import Phase, Progress

_LATER = "in sortie"
_REPORT_GRACE = 60.0  # s to wait for word of a service that may have finished in time
_NOTABLE_SHIFT = 1.0  # s by which an expected finish must move to be announced again


def note_plan(
    book: Book, plan: Plan, left_out: Mapping[str, str], urgent: bool, later: Collection[str]
) -> None:
    """`left_out` gives the reasons, and `later` are those of the later sorties."""
    finishes = {service.id: service.finish for service in plan.services}
    for name, entry in book.open.items():
        state = entry.notice.state
        if name in finishes:
            entry.dispatched = True
            was_later = entry.notice.reason.startswith(_LATER)
            if state is not State.SERVING and (was_later or _is_news(entry, finishes[name])):
                book.set_state(name, State.ACCEPTED, "in the plan", finishes[name])
        elif state is State.SERVING and not urgent:
            continue
        elif name not in later and state is not State.DEFERRED:
            book.set_state(name, State.DEFERRED, left_out.get(name, "it does not fit now"))


def note_later(book: Book, swaps: BatterySwaps) -> None:
    """Tell those of the later sorties which one is theirs."""
    for sortie in swaps.later:
        reason = f"{_LATER} {sortie.number}" + (f"; {WAITING}" if swaps.wait else "")
        for service in sortie.plan.services if sortie.plan else ():
            entry = book.open.get(service.id) if service.id in sortie.order else None
            if entry is None or entry.notice.state is State.SERVING:
                continue
            if entry.notice.reason != reason or _is_news(entry, service.finish):
                book.set_state(service.id, State.ACCEPTED, reason, service.finish)


def _is_news(entry: Entry, finish: float) -> bool:
    shifted = abs(finish - entry.notice.expected_finish) > _NOTABLE_SHIFT
    return shifted or entry.notice.state is not State.ACCEPTED


def note_waiting(book: Book, why: str) -> None:
    """Tell each pending request, once, why no plan is being made."""
    for name, entry in book.open.items():
        if entry.notice.state is State.PENDING and not entry.notice.reason.startswith("waiting"):
            book.set_state(name, State.PENDING, why)


def note_service(book: Book, report: Progress, order: Sequence[str]) -> str | None:
    """Follow the vehicle's newest report. Returns a reason to replan, if it gives one."""
    serving = report.request_id if report.phase is Phase.SERVING else None
    reason = None
    for name, entry in book.open.items():
        if name == serving and entry.notice.state is not State.SERVING:
            end = report.time + report.service_left
            book.set_state(name, State.SERVING, "the service is under way", end)
            if name not in order:
                reason = f"{name!r} is being served under an earlier plan"
        elif name != serving and entry.notice.state is State.SERVING:
            book.set_state(name, State.ACCEPTED, "the service was broken off")
            reason = f"the service of {name!r} was broken off"
    return reason


def expire(
    book: Book,
    order: Sequence[str],
    report: Progress | None,
    now: float,
    *,
    expects_reports: bool,
    landing: float,
) -> str | None:
    """End the requests that are overdue. Returns a reason to replan, if one was in the plan."""
    reason = None
    for entry in [entry for entry in book.open.values() if entry.notice.deadline < now]:
        name, planned = entry.notice.id, entry.notice.id in order
        if expects_reports and _may_yet_be_served(entry, report, planned, now, landing):
            continue
        why = "the vehicle did not report serving it" if planned else entry.notice.reason
        book.set_state(name, State.EXPIRED, f"its deadline passed: {why}")
        reason = f"{name!r} expired" if planned else reason
    return reason


def _may_yet_be_served(
    entry: Entry, report: Progress | None, planned: bool, now: float, landing: float
) -> bool:
    """A final state cannot be taken back, so wait while the vehicle's word is outstanding."""
    state, deadline = entry.notice.state, entry.notice.deadline
    heard_at = report.time if report else -math.inf
    if entry.dispatched and heard_at <= deadline:  # out of contact, it flies on until it lands
        return now <= max(deadline, landing) + _REPORT_GRACE
    if state is State.SERVING:
        return now - max(heard_at, deadline) <= _REPORT_GRACE
    if report is None or not entry.dispatched or now > deadline + _REPORT_GRACE:
        return False
    return planned and report.phase is not Phase.LANDED
