"""What the console knows of one aircraft, and how it puts that in words."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from uav_planner.console.news import Forecast, Overview, Sorties
from uav_planner.console.parts import LazyPart, finite, rounded
from uav_planner.console.requests import Requests
from uav_planner.model import Zone
from uav_planner.model.flight import Phase, Progress
from uav_planner.model.problem import Vector

SILENCE = 2.0  # s of wall time, after which a planner or a dispatcher is not answering
_STALE_POSE = 2.0  # s
_TRAIL_STEP, _TRAIL_POINTS = 3.0, 1500  # m, and how many are kept
_STRAIGHT = 0.005  # m that a point must add to the trail's length, or it is no bend
_DUE = 5.0  # s
_NOT_CLEARED = "standby", "held"  # states of the bridge
_UNDER_COMMAND = {"hold": "On hold", "return_home": "Called home"}


class Aircraft:
    def __init__(self, name: str) -> None:
        """One aircraft alone has no name."""
        self.name = name
        self.overview: Overview | None = None
        self.forecast = Forecast()
        self.batteries = Sorties()
        self.progress: Progress | None = None
        self.zones: Sequence[Zone] = ()
        self.fences: Sequence[Zone] = ()
        self.landed_at = math.inf
        self.bridge_state = ""
        self._heard_at = -math.inf
        self._trail: deque[Vector] = deque(maxlen=_TRAIL_POINTS)
        self.parts = {
            "trail": LazyPart(lambda: rounded(self._trail)),
            "route": LazyPart(lambda: rounded(self.overview.route if self.overview else ())),
            "sorties": LazyPart(self._sorties),
        }

    def hear_overview(self, overview: Overview, wall_time: float) -> None:
        old, self.overview, self._heard_at = self.overview, overview, wall_time
        if old and old.mission_id != overview.mission_id:
            self.landed_at = math.inf
            self._trail.clear()
        if not old or old.route != overview.route:
            self.parts["route"].outdate()
        if math.isfinite(overview.pose_age):
            self._extend_trail(overview.position)

    def _extend_trail(self, place: Vector) -> None:
        trail = self._trail
        if trail and math.dist(trail[-1], place) < _TRAIL_STEP:
            return
        if len(trail) > 1:
            by_the_last = math.dist(trail[-2], trail[-1]) + math.dist(trail[-1], place)
            if by_the_last - math.dist(trail[-2], place) < _STRAIGHT:
                trail.pop()
        trail.append(place)
        self.parts["trail"].outdate()

    def hear_forecast(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.parts["sorties"].outdate()

    def hear_progress(self, progress: Progress) -> None:
        was_aloft = self.progress and self.progress.phase is not Phase.LANDED
        if was_aloft and progress.phase is Phase.LANDED:
            self.landed_at = progress.time
        self.progress = progress

    def is_silent(self, wall_time: float) -> bool:
        return wall_time - self._heard_at > SILENCE

    def staleness(self, wall_time: float) -> str | None:
        if self.overview is None:
            return "Waiting for the planner."
        if self.is_silent(wall_time):
            return f"The planner has been silent for {wall_time - self._heard_at:.0f} s."
        if math.isinf(age := self.overview.pose_age):
            return "Waiting for the vehicle's position."
        return f"The vehicle's position is {age:.0f} s old." if age > _STALE_POSE else None

    @property
    def is_done(self) -> bool:
        """On the ground, with no flight to come."""
        return self.overview is not None and not (self.forecast.is_aloft or self.forecast.sorties)

    def values(
        self, now: float, wall_time: float, requests: Requests, *, has_rounds: bool
    ) -> dict[str, Any]:
        values = {"id": self.name, "stale": self.staleness(wall_time)}
        if (overview := self.overview) is None:
            return values | {"activity": "No vehicle yet"}
        is_known = math.isfinite(overview.pose_age)
        vehicle = {
            "position": overview.position,
            "height": overview.height,
            "velocity": overview.velocity,
        }
        return values | {
            "activity": self._activity(now, requests) if is_known else "No vehicle yet",
            "sortie": self._sortie(has_rounds),
            "command": self.forecast.command,
            "isAloft": self.forecast.is_aloft,
            "depot": overview.depot,
            "vehicle": vehicle if is_known else None,
            "charge": finite(overview.charge, 3),
            "reserve": overview.reserve,
            "plan": {"id": overview.plan_id, "reason": overview.plan_reason},
        }

    def _activity(self, now: float, requests: Requests) -> str:
        progress, command = self.progress, _UNDER_COMMAND.get(self.forecast.command)
        if progress and progress.phase is Phase.PAUSED:
            return "The pilot or a failsafe has control"
        if not self.forecast.is_aloft:
            if command:
                return f"{command}, on the ground"
            if self.batteries.awaits_battery:
                return f"Waiting for battery {self.batteries.battery + 1}"
            is_due = self.forecast.sorties and self.forecast.sorties[0].takeoff < now + _DUE
            if is_due and self.bridge_state in _NOT_CLEARED:
                return "On the ground, waiting for `start`"
            return "On the ground"
        phase, name = (progress.phase, progress.request_id) if progress else (None, None)
        user = requests.find(name) if name else None
        if phase is Phase.CLIMBING:
            doing = "Taking off"
        elif phase is Phase.LANDING:
            doing = "Landing"
        elif phase is Phase.SERVING and user:
            doing = f"Serving {name}"
        elif phase is Phase.WAITING and user and user.earliest > now and not command:
            doing = f"Waiting for the window of {name}"
        elif phase in (Phase.WAITING, Phase.SERVING):
            doing = "Hovering"
        elif phase is Phase.FLYING and user and not command:
            doing = f"Flying to {name}"
        else:
            doing = "Flying home" if phase is Phase.FLYING and not name else "Flying"
        return f"{command}: {doing[0].lower()}{doing[1:]}" if command else doing

    def _sortie(self, has_rounds: bool) -> str:
        """A battery may fly several sorties, and a spare may never be needed."""
        sorties, flights = self.forecast.sorties, self.forecast.flights
        if not sorties:
            return f"{flights} sortie{'s' * (flights != 1)} flown" if flights else ""
        first, batteries = sorties[0], self.batteries.batteries
        # A round's later visits are not planned yet.
        text = f"Sortie {first.number}" + ("" if has_rounds else f" of {sorties[-1].number}")
        return f"{text}, on battery {first.battery} of {batteries}" if batteries > 1 else text

    def _sorties(self) -> list[dict[str, Any]]:
        return [
            {
                "number": sortie.number,
                "takeoff": round(sortie.takeoff, 1),
                "landing": round(sortie.landing, 1),
                "charge": finite(sortie.charge, 2),
                "finishes": [[name, finite(time)] for name, time in sortie.finishes.items()],
                "route": rounded(sortie.route),
            }
            for sortie in self.forecast.sorties
        ]
