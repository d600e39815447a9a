"""An aircraft's side of the fleet: it brings its mission in line with the orders, and reports."""

import math

from uav_planner.fleet.messages import Orders, Report
from uav_planner.mission.aircraft.energy_estimate import FOR_NEW
from uav_planner.mission.mission import Mission
from uav_planner.mission.requests.entry import Entry, differs_only_in_place
from uav_planner.mission.structures import zones_for
from uav_planner.model import InputError, Request
from uav_planner.model.bands import Bands
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import Notice, Reason, State, Why

TAKEN_OVER = "a pilot or a failsafe has the vehicle"
_RECALLED = Reason(Why.CANCELLED, words="the dispatcher has taken it back")
_IN_DOUBT = "taken back, though the vehicle may not know that yet"
_UNCONFIRMED = "served as it was taken back, so the payload's word was not heard"
_TAKE_OVER_LASTS = 3.0  # s; a switch that is flicked and put back costs no request
_TO_BE_SURE = 0.5  # s beyond the time that the vehicle takes to change its route
_LONG_WAIT = 600.0  # s on the ground, beyond which the next landing is no news of the aircraft


class Member:
    def __init__(self, mission: Mission, bands: Bands) -> None:
        self._mission = mission
        self._bands = bands
        self._orders = Orders(mission_id="", serial=0)
        self._taken: dict[str, Request] = {}  # as the orders had each
        self._parted_at: dict[str, float] = {}  # since when the vehicle has a plan without each
        self._paused_at = math.inf
        self._fault: str | None = None

    def hear(self, orders: Orders, now: float) -> bool:
        """Returns whether they are new."""
        mission, last = self._mission, self._orders
        if orders.mission_id == last.mission_id and orders.serial <= last.serial:
            return False
        self._orders, mission.book.has_visits = orders, orders.has_rounds
        command = f"{orders.mission_id} {orders.command_serial}"
        if orders.command_serial and command != mission.obeyed:
            mission.obeyed = command
            mission.obey(orders.command, now)
        try:
            self._take_zones(orders)
            self._fault = None
        except InputError as error:
            self._fault = f"it cannot take the dispatcher's zones: {error}"
        wanted = {user.id for user in orders.requests}
        self._taken = {name: user for name, user in self._taken.items() if name in wanted}
        self.keep_up(now)
        return True

    def _take_zones(self, orders: Orders) -> None:
        mission = self._mission
        heard = mission.aircraft.live_airspace.heard
        for name in heard.keys() & set(orders.withdrawn_zones):
            mission.hear_zone(name, None)
        for zone in zones_for(mission.settings, orders.zones):
            if zone != heard.get(zone.id):
                mission.hear_zone(zone.id, zone)

    def keep_up(self, now: float) -> bool:
        """A service under way holds a change up, so call this often. True if any is made."""
        mission, book, changed = self._mission, self._mission.book, False
        for user in self._orders.requests:
            before, entry = self._taken.get(user.id), book.find(user.id)
            if user is before or user == before or (entry and entry.state is State.SERVING):
                continue
            self._taken[user.id] = user
            if before and user.id in book.open and differs_only_in_place(before, user):
                changed |= self._follow(user)
            else:
                changed |= mission.take(user, now)
        for entry in filter(None, map(book.open.get, self._orders.recalled)):
            if entry.state is not State.SERVING:
                book.set_state(entry.id, State.CANCELLED, _RECALLED)
                mission.replan(f"{entry.id!r} was taken back")
                changed = True
        return changed

    def _follow(self, user: Request) -> bool:
        """In steps, as for any user who moves."""
        try:
            return self._mission.move(user.id, user.x, user.y)
        except InputError:
            return self._mission.take(user, self._mission.time)

    def report(self, now: float) -> Report:
        """Send it only once the mission is saved."""
        mission, aircraft, swaps = self._mission, self._mission.aircraft, self._mission.swaps
        progress, pose = aircraft.fresh_progress(now), aircraft.pose
        is_paused = progress is not None and progress.phase is Phase.PAUSED
        self._paused_at = min(self._paused_at, now) if is_paused else math.inf
        names = [*(user.id for user in self._orders.requests), *self._orders.recalled]
        self._parted_at = {name: self._parted_at[name] for name in self._parted_at.keys() & names}
        entries = {name: mission.book.find(name) for name in names}
        is_aloft = pose is not None and not aircraft.on_ground(now)
        why = mission.waiting or mission.why_homeward or (TAKEN_OVER if is_paused else None)
        why = why or aircraft.restrictions.grounding or self._fault
        return Report(
            time=now,
            mission_id=self._orders.mission_id,
            serial=self._orders.serial,
            notices=tuple(self._notice(name, entry, now) for name, entry in entries.items()),
            tries={name: entry.tries for name, entry in entries.items() if entry and entry.tries},
            bands=self._bands,
            has_contact=aircraft.pose_age(now) <= mission.settings.pose_timeout,
            unavailable=str(why) if why else None,
            position=(pose.x, pose.y) if pose else mission.settings.depot,
            ready=now + (progress.service_left if progress else 0.0),
            wind=aircraft.planning_wind,
            took_off=(aircraft.took_off or now) if is_aloft else None,
            landing=self._landing(is_aloft, now),
            flights=swaps.flights,
            usable_energy=0.0 if swaps.wait else aircraft.usable_energy(FOR_NEW),
            spare_batteries=swaps.left,
            sorties=(mission.order, *(sortie.order for sortie in swaps.later)),
        )

    def _landing(self, is_aloft: bool, now: float) -> float | None:
        mission, progress = self._mission, self._mission.progress
        if progress and (is_aloft or progress.order):
            plan = progress.route.plan
            takeoff, landing = plan.takeoff, plan.landing + max(progress.lag, 0.0)
        elif upcoming := mission.swaps.upcoming:
            takeoff, landing = upcoming.takeoff, upcoming.landing
        else:
            return None
        return landing if is_aloft or takeoff < now + _LONG_WAIT else None

    def _notice(self, name: str, entry: Entry | None, now: float) -> Notice:
        if entry is None:
            return Notice(name, State.CANCELLED, "it never came")
        if entry.state in (State.CANCELLED, State.REFUSED) and entry.dispatched:
            return self._after_a_recall(entry, now)
        self._parted_at.pop(name, None)
        is_to_come = entry.state in (State.PENDING, State.ACCEPTED)
        if is_to_come and now - self._paused_at > _TAKE_OVER_LASTS:
            return Notice(name, State.DEFERRED, TAKEN_OVER)
        return entry.notice

    def _after_a_recall(self, entry: Entry, now: float) -> Notice:
        """The vehicle has had a plan with it, and flies that until it has another."""
        mission, name = self._mission, entry.id
        progress = mission.aircraft.fresh_progress(now)
        if progress is None or progress.mission_id not in ("", mission.mission_id):
            self._parted_at.pop(name, None)
            return Notice(name, State.PENDING, _IN_DOUBT)
        done = next((each for each in progress.finished if each.id == name), None)
        if done and done.time >= entry.since:
            if mission.settings.confirm_services:
                return Notice(name, State.EXPIRED, _UNCONFIRMED, done.time)
            return Notice(name, State.SERVED, Why.ON_TIME.value, done.time)
        planned = mission.progress.route.plan.order if mission.progress else ()
        has_parted = name not in planned and progress.plan_id >= mission.plan_id
        if progress.request_id == name and progress.phase not in (Phase.PAUSED, Phase.LANDED):
            self._parted_at.pop(name, None)
        elif has_parted:
            self._parted_at.setdefault(name, now)
        wait = mission.aircraft.change_latency + _TO_BE_SURE
        is_sure = now - self._parted_at.get(name, math.inf) >= wait
        return entry.notice if is_sure else Notice(name, State.PENDING, _IN_DOUBT)
