"""What was heard of one simulated aircraft."""

import bisect
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from uav_planner.formats import Scenario
from uav_planner.model.flight import Dispatch, Phase, Progress
from uav_planner.model.sorties import Overview


class Sample(NamedTuple):
    time: float
    x: float
    y: float
    energy: float  # J used so far
    z: float = 0.0


class _Flight(NamedTuple):
    takeoff: float
    energy_before: float
    landing: float = math.inf
    energy_after: float = math.nan


class FlightLog:
    """Times are the simulation's."""

    def __init__(self, scenario: Scenario, on_event: Callable[[float, str], None]) -> None:
        """The scenario is this aircraft's own."""
        self.scenario, self._event = scenario, on_event
        self.reported_at = -math.inf
        self.time = self.energy = self.landed_at = 0.0
        self.phase = Phase.LANDED
        self.track: list[Sample] = []
        self.latest: Dispatch | None = None
        self.flown_plan = 0
        self.plans: list[Dispatch] = []  # from the first that serves anyone
        self.planned_energy = 0.0  # what had been used before the last plan, plus that plan
        self.charges: list[tuple[float, float]] = []  # times, and fractions of the battery
        self.finished: dict[str, float] = {}
        self.began: dict[str, float] = {}  # when each service was first reported as under way
        self.tries: dict[str, set[float]] = {}  # when each finished
        self._serving: str | None = None
        self._flights: list[_Flight] = []
        self._swaps: list[float] = []
        self._awaits_battery = False

    def hear_pose(self, time: float, x: float, y: float, z: float = 0.0) -> None:
        self.time = max(self.time, time)
        if not self.track or time - self.track[-1].time >= 0.04:
            sample = Sample(time, x, y, self.energy, z)
            if len(self.track) > 1 and self.track[-2][1:] == self.track[-1][1:] == sample[1:]:
                self.track.pop()  # it may stand on the ground for days
            self.track.append(sample)

    def hear_plan(self, dispatch: Dispatch) -> None:
        self.latest, plan = dispatch, dispatch.plan
        if plan.order or (self.plans and self.phase is not Phase.LANDED):
            self.plans.append(dispatch)
            self.planned_energy = self.energy + plan.energy
            route = " > ".join([*plan.order[:12], *["..."] * (len(plan.order) > 12), "depot"])
            self._event(plan.start_time, f"plan {dispatch.id} ({dispatch.reason}): {route}")

    def hear_batteries(self, time: float, battery: int, awaits_one: bool) -> None:
        if awaits_one and not self._awaits_battery:
            self._event(time, "waiting for a fresh battery")
        if battery > 1 + len(self._swaps):
            self._swaps.append(time)
            self._event(time, f"battery {battery} is in")
        self._awaits_battery = awaits_one

    def hear_charge(self, time: float, charge: float) -> None:
        if len(self.charges) > 1 and self.charges[-2][1] == self.charges[-1][1] == charge:
            self.charges.pop()
        self.charges.append((time, charge))

    def hear_progress(self, progress: Progress) -> None:
        is_down, was_down = progress.phase is Phase.LANDED, self.phase is Phase.LANDED
        if was_down and not is_down:
            self._flights.append(_Flight(progress.time, self.energy))
        elif is_down and not was_down:
            self._flights[-1] = self._flights[-1]._replace(
                landing=progress.time, energy_after=progress.energy_used
            )
        if is_down != was_down:
            self._event(progress.time, "landed" if is_down else "took off")
            self.landed_at = progress.time
        serving = progress.request_id if progress.phase is Phase.SERVING else None
        if serving and serving != self._serving:
            self.began[serving] = progress.time
        for done in progress.finished:
            self.finished[done.id] = done.time
            self.tries.setdefault(done.id, set()).add(done.time)
        self._serving, self.phase, self.energy = serving, progress.phase, progress.energy_used
        self.reported_at, self.flown_plan = progress.time, progress.plan_id

    @property
    def is_at_rest(self) -> bool:
        """There are more poses than reports, so those may be behind."""
        return self.phase is Phase.LANDED and bool(self.latest) and self.time >= self.landed_at

    def sortie_of(self, name: str) -> int | None:
        """The number of the one in which it was last tried."""
        time = self.finished.get(name, -math.inf)
        return sum(flight.takeoff <= time for flight in self._flights) or None

    def sorties(self, served: Iterable[str], start: float) -> list[Overview]:
        """With their times counted from `start`."""
        counts, overviews = Counter(map(self.sortie_of, served)), []
        for number, (takeoff, before, landing, after) in enumerate(self._flights, 1):
            heard = bisect.bisect(self.charges, (landing, math.inf))
            has_limit = math.isfinite(self.scenario.vehicle.battery_energy + landing)
            overviews.append(
                Overview(
                    takeoff=takeoff - start,
                    landing=landing - start,
                    served=counts[number],
                    energy=(after if math.isfinite(landing) else self.energy) - before,
                    battery=1 + sum(time <= takeoff for time in self._swaps),
                    charge=self.charges[heard - 1][1] if heard and has_limit else math.nan,
                )
            )
        return overviews
