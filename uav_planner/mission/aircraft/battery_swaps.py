"""Which battery is on board, the sorties that come after it, and the wait for the next one."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from uav_planner.mission.aircraft.energy_estimate import FOR_NEW, FOR_PROMISED
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.replanning.spare_batteries import SpareBatteries
from uav_planner.mission.requests import updates
from uav_planner.mission.requests.book import Book
from uav_planner.model import Plan
from uav_planner.model.request import MAX_SERVICE
from uav_planner.model.request_status import Reason, State, Why

WAITING = "waiting for a fresh battery"
NEVER_CAME = Why.NO_BATTERY.value
_ANOTHER_PACK = 0.05  # of a full battery; a jump in the charge by more than this is a swap
_UNPLUGGED = 0.02  # likewise; so low a reading is of no battery at all
_SETTLING = 3.0  # s on the ground, in which a drop may still be the gauge catching up
_NOTICING = 2.0  # s from a swap until its sortie is planned


class Sortie(NamedTuple):
    number: int  # that of its battery
    order: tuple[str, ...]
    takeoff: float
    landing: float
    energy: float
    plan: Plan | None = None  # not after a restart


class Wait(NamedTuple):
    began: float
    due: float


class BatterySwaps:
    def __init__(self, book: Book, aircraft: StateEstimate) -> None:
        self._book, self._aircraft = book, aircraft
        self.fitted = 1  # the number of the battery on board
        self.later: tuple[Sortie, ...] = ()
        self.land_by = math.inf  # for the sake of the later sorties
        self.wait: Wait | None = None
        self.has_flown = False  # on this battery
        self.gave_up = False  # waiting for the next one
        self.level = aircraft.energy  # J, when it was last looked at
        self._landed_at: float | None = None

    @property
    def left(self) -> int:
        """The batteries that can be counted on, beside the one on board."""
        settings = self._aircraft.settings
        is_moot = self.gave_up or math.isinf(settings.vehicle.battery_energy)
        return 0 if is_moot else max(settings.batteries - self.fitted, 0)

    @property
    def promised(self) -> dict[str, Sortie]:
        """The open requests of the later sorties."""
        is_open = self._book.open.__contains__
        return {name: sortie for sortie in self.later for name in filter(is_open, sortie.order)}

    def spares(self) -> SpareBatteries | None:
        """For a search. None if it has only the battery on board to think of."""
        if not (self.left or self.promised):
            return None
        aircraft, settings, entries = self._aircraft, self._aircraft.settings, self._book.open
        delays = _NOTICING + settings.plan_latency + aircraft.change_latency
        guides = {sortie.number: sortie.plan or sortie.order for sortie in self.later}
        full = settings.vehicle.battery_energy
        return SpareBatteries(
            count=self.left,
            turnaround=min(settings.swap_time + delays, MAX_SERVICE),
            usable=(
                aircraft.usable_energy(FOR_NEW, full),
                aircraft.usable_energy(FOR_PROMISED, full),
            ),
            swap_began=self.wait.began if self.wait else None,
            is_unflown=not (self.has_flown or self.wait),
            accepted=frozenset(
                name for name in self.promised if entries[name].state is not State.PENDING
            ),
            next_up=guides.get(self.fitted),
            later=tuple(guide for number, guide in guides.items() if number > self.fitted),
        )

    def take(self, sorties: Sequence[Plan], land_by: float = math.inf) -> None:
        """Those that a search has put after the current one."""
        self.land_by = land_by
        self.later = tuple(
            Sortie(number, plan.order, plan.takeoff, plan.landing, plan.energy, plan)
            for number, plan in enumerate(sorties, self.fitted + 1)
        )

    def keep_only(self, names: Collection[str]) -> None:
        kept = (s._replace(order=tuple(n for n in s.order if n in names)) for s in self.later)
        self.later = tuple(sortie for sortie in kept if sortie.order)

    def announce(self) -> None:
        """Tell those of the later sorties which one is theirs."""
        for sortie in self.later:
            if sortie.plan:
                reason = Reason(Why.AWAITS_SWAP if self.wait else Why.LATER, (sortie.number,))
                updates.note_planned(self._book, sortie.plan, reason, only=set(sortie.order))

    def begin_or_end_wait(self, order: Sequence[str], now: float) -> None:
        """`order` is the current sortie's."""
        coming = [sortie for sortie in self.promised.values() if sortie.number > self.fitted]
        is_idle = self._aircraft.on_ground(now) and self._book.open.keys().isdisjoint(order)
        if not (coming and is_idle):
            self.wait = None
        elif self.wait is None:
            self.wait = Wait(now, max(now + self._aircraft.settings.swap_time, coming[0].takeoff))

    def watch(self, order: Sequence[str], now: float) -> str | None:
        """Call only with a fresh pose. Returns a reason to replan, if there is one."""
        aircraft, full = self._aircraft, self._aircraft.settings.vehicle.battery_energy
        if not aircraft.on_ground(now):
            self.level = min(self.level, aircraft.energy)
            self.has_flown, self.wait, self._landed_at = True, None, None
            return None
        if has_just_landed := self._landed_at is None:
            self._landed_at = now
        if aircraft.energy > _UNPLUGGED * full:
            change, self.level = (aircraft.energy - self.level) / full, aircraft.energy
            is_settled = abs(now - (self._landed_at or now)) > _SETTLING
            if (abs(change) if is_settled else change) > _ANOTHER_PACK and not self.swap():
                return f"battery {self.fitted} is in"
        if has_just_landed and self.has_flown and not self.wait:
            self.begin_or_end_wait(order, now)
            return WAITING if self.wait else None
        if self.wait and now > self.wait.due + aircraft.settings.swap_timeout:
            self.wait, self.gave_up = None, True
            return NEVER_CAME
        return None

    def swap(self) -> str | None:
        """Count a change of battery. If that cannot be one, returns why."""
        if self.fitted >= self._aircraft.settings.batteries:
            return f"all {self.fitted} of the mission's batteries have been used"
        if not (self.has_flown or self.wait or self.gave_up):
            return f"battery {self.fitted} is in, and has not flown yet"
        self._aircraft.battery.assume_fresh(self._aircraft.settings.vehicle)
        self.fitted, self.level = self.fitted + 1, self._aircraft.energy
        self.wait, self.has_flown, self.gave_up = None, False, False
        return None

    def shift(self, seconds: float) -> None:
        """Follow the clock back."""
        self.land_by += seconds
        if self.wait:
            self.wait = Wait(*(max(time + seconds, 0.0) for time in self.wait))
        self.later = tuple(
            s._replace(takeoff=s.takeoff + seconds, landing=s.landing + seconds, plan=None)
            for s in self.later
        )
