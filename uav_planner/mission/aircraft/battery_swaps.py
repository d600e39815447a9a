"""Which battery is on board, the sorties that come after it, and the wait for the next one."""

import copy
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
_ASKS_AGAIN = 10.0  # s, while a sortie waits for a charge that is late
_NOTICING = 2.0  # s from a swap until its sortie is planned


class Sortie(NamedTuple):
    number: int  # that of its battery
    order: tuple[str, ...]
    takeoff: float
    landing: float
    energy: float
    flight: int = 0  # its number among the mission's, where a battery may fly several
    keeps_battery: bool = False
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
        self.flights = 0  # that have taken off
        self._landed_at: float | None = None
        self._last_on_ground: float | None = None
        self._asked_at = -math.inf
        self._has_work = False  # in the current sortie

    def twin(self, book: Book, aircraft: StateEstimate) -> "BatterySwaps":
        twin = copy.copy(self)
        twin._book, twin._aircraft = book, aircraft
        return twin

    @property
    def may_land(self) -> bool:
        """Whether a landing can be planned that costs no battery."""
        settings = self._aircraft.settings
        has_rounds = self._book.rounds.standing or self._book.has_visits
        return settings.land_to_wait or bool(settings.vehicle.charging_power or has_rounds)

    @property
    def upcoming(self) -> Sortie | None:
        """The first of the later sorties that anyone still needs."""
        is_open = self._book.open.__contains__
        return next((sortie for sortie in self.later if any(map(is_open, sortie.order))), None)

    @property
    def awaits_charge(self) -> bool:
        aircraft, sortie = self._aircraft, self.upcoming
        is_down = self._landed_at is not None and aircraft.settings.vehicle.charging_power
        return bool(is_down and sortie and sortie.keeps_battery and not self._covers(sortie))

    def _covers(self, sortie: Sortie) -> bool:
        return self._aircraft.usable_energy(FOR_NEW) >= sortie.energy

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

    def spares(self, order: Sequence[str]) -> SpareBatteries | None:
        """For a search. None if it has only one sortie to think of, whose `order` that is."""
        if not (self.left or self.promised or self.may_land):
            return None
        aircraft, settings, entries = self._aircraft, self._aircraft.settings, self._book.open
        delays = _NOTICING + settings.plan_latency + aircraft.change_latency
        later = [sortie for sortie in self.later if sortie.number >= self.fitted]
        first = later[0] if later and later[0].number == self.fitted else None
        is_waiting = first and first.keeps_battery and (order or self._landed_at is None)
        next_up = later.pop(0) if first and not is_waiting else None
        full = settings.vehicle.battery_energy
        return SpareBatteries(
            count=self.left,
            may_land=self.may_land,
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
            next_up=next_up and (next_up.plan or next_up.order),
            later=tuple(sortie.plan or sortie.order for sortie in later),
        )

    def take(self, sorties: Sequence[Plan], land_by: float, order: Sequence[str]) -> None:
        """Those that a search has put after the current one, whose `order` that is."""
        self.land_by = land_by
        number, later = self.fitted, []
        flown = self.flights + bool(order and self._landed_at is not None)
        for flight, plan in enumerate(sorties, flown + 1):
            number += not plan.keeps_battery
            times = plan.takeoff, plan.landing
            later.append(
                Sortie(number, plan.order, *times, plan.energy, flight, plan.keeps_battery, plan)
            )
        self.later = tuple(later)

    def keep_only(self, names: Collection[str]) -> None:
        kept = (s._replace(order=tuple(n for n in s.order if n in names)) for s in self.later)
        self.later = tuple(sortie for sortie in kept if sortie.order)

    def announce(self) -> None:
        """Tell those of the later sorties which one is theirs."""
        why = Why.AWAITS_CHARGE if self.awaits_charge and not self._has_work else Why.LATER
        for sortie in self.later:
            if sortie.plan:
                reason = Reason(Why.AWAITS_SWAP if self.wait else why, (sortie.flight,))
                updates.note_planned(self._book, sortie.plan, reason, only=set(sortie.order))

    def begin_or_end_wait(self, order: Sequence[str], now: float) -> None:
        """`order` is the current sortie's."""
        coming = [sortie for sortie in self.promised.values() if sortie.number > self.fitted]
        self._has_work = not self._book.open.keys().isdisjoint(order)
        is_idle = self._aircraft.on_ground(now) and not self._has_work
        if not (coming and is_idle) or (self.upcoming and self.upcoming.keeps_battery):
            self.wait = None
        elif self.wait is None:
            self.wait = Wait(now, max(now + self._aircraft.settings.swap_time, coming[0].takeoff))

    def watch(self, order: Sequence[str], now: float) -> str | None:
        """Call only with a fresh pose. Returns a reason to replan, if there is one."""
        aircraft, vehicle = self._aircraft, self._aircraft.settings.vehicle
        if not aircraft.on_ground(now):
            self._note_flight(now)
            return None
        if self._last_on_ground is not None:
            aircraft.battery.assume_charged(now - self._last_on_ground, vehicle)
        self._last_on_ground, aircraft.took_off = now, None
        if has_just_landed := self._landed_at is None:
            self._landed_at = now
        if self._has_another_pack(now) and not self.swap():
            return f"battery {self.fitted} is in"
        if has_just_landed and self.has_flown and not self.wait:
            self.begin_or_end_wait(order, now)
            if self.wait or not (self.may_land and self._book.open):
                return WAITING if self.wait else None
            self._asked_at = now
            return "the vehicle has landed"
        if self._is_next_due(order, now):
            self._asked_at = now
            return "the next sortie is due"
        if self.wait and now > self.wait.due + aircraft.settings.swap_timeout:
            self.wait, self.gave_up = None, True
            return NEVER_CAME
        return None

    def _note_flight(self, now: float) -> None:
        aircraft = self._aircraft
        if aircraft.took_off is None:
            aircraft.took_off = now if self._last_on_ground is None else self._last_on_ground
            self.flights += 1
        self.level = min(self.level, aircraft.energy)
        self.has_flown = True
        self.wait = self._landed_at = self._last_on_ground = None

    def _has_another_pack(self, now: float) -> bool:
        """On a dock, the charge rises by itself."""
        energy, vehicle = self._aircraft.energy, self._aircraft.settings.vehicle
        if energy <= _UNPLUGGED * vehicle.battery_energy:
            return False
        change, self.level = (energy - self.level) / vehicle.battery_energy, energy
        is_settled = abs(now - (self._landed_at or now)) > _SETTLING
        is_awaited = bool(self.wait or self.gave_up or not vehicle.charging_power)
        return is_awaited and (abs(change) if is_settled else change) > _ANOTHER_PACK

    def _is_next_due(self, order: Sequence[str], now: float) -> bool:
        """One that needs no swap. The vehicle gets no plan for it until the charge is there."""
        sortie = self.upcoming
        if not (sortie and sortie.keeps_battery) or abs(now - self._asked_at) < _ASKS_AGAIN:
            return False
        is_idle = self._book.open.keys().isdisjoint(order)
        return is_idle and (self._covers(sortie) or now >= sortie.takeoff)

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
