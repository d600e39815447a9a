"""The sorties that are to come: whom each serves and when, and the charge that it will leave."""

from collections.abc import Iterator
from typing import NamedTuple

from uav_planner.mission.aircraft.battery_swaps import Sortie
from uav_planner.mission.mission import Mission
from uav_planner.model.plan import service_at
from uav_planner.model.problem import Vector


class SortieForecast(NamedTuple):
    """The message of that name."""

    number: int
    battery: int
    takeoff: float
    landing: float
    charge: float
    finishes: dict[str, float]  # in the order of service
    route: list[Vector]


class _Flight(NamedTuple):
    battery: int
    takeoff: float
    landing: float
    energy: float  # J that it still takes, by the model
    finishes: dict[str, float]
    route: list[Vector]


def forecast(mission: Mission) -> list[SortieForecast]:
    aircraft, vehicle, swaps = mission.aircraft, mission.settings.vehicle, mission.swaps
    later = (_later(mission, each) for each in swaps.later)
    flights = [*_current(mission), *(each for each in later if each.finishes)]
    is_aloft = not aircraft.on_ground(mission.time)
    first = max(swaps.flights, 1) if is_aloft else swaps.flights + 1
    energy, battery, landed = aircraft.energy, swaps.fitted, mission.time
    sorties: list[SortieForecast] = []
    for flight in flights:
        if flight.battery > battery:
            energy, battery = vehicle.battery_energy, flight.battery
        energy = vehicle.recharged(energy, flight.takeoff - landed)
        energy, landed = energy - flight.energy * aircraft.power_scale, flight.landing
        sorties.append(
            SortieForecast(
                number=first + len(sorties),
                battery=battery,
                takeoff=flight.takeoff,
                landing=flight.landing,
                charge=energy / vehicle.battery_energy,
                finishes=flight.finishes,
                route=flight.route,
            )
        )
    return sorties


def _current(mission: Mission) -> Iterator[_Flight]:
    """As far behind its plan as the vehicle is."""
    aircraft, progress, now = mission.aircraft, mission.progress, mission.time
    if progress is None:
        return
    plan, lags = progress.route.plan, list(progress.lags())
    finishes = {
        stop.request_id: max(service_at(stop).finish + lag, now)
        for stop, _, lag in lags
        if stop.request_id and stop.request_id in mission.book.open and not mission.command
    }
    if not aircraft.on_ground(now):
        takeoff = aircraft.took_off or now
    elif finishes:
        takeoff = max(plan.takeoff + progress.lag, now)
    else:
        return
    yield _Flight(
        battery=mission.swaps.fitted,
        takeoff=takeoff,
        landing=max(plan.landing + lags[-1][2], now),
        energy=max(progress.energy_needed(aircraft), 0.0),
        finishes=finishes,
        route=[],
    )


def _later(mission: Mission, sortie: Sortie) -> _Flight:
    entries = (
        [] if mission.command else list(filter(None, map(mission.book.open.get, sortie.order)))
    )
    # After a restart, only its order is known.
    stops = sortie.plan.waypoints[:-1] if sortie.plan else [each.request for each in entries]
    depot = mission.settings.depot
    return _Flight(
        battery=sortie.number,
        takeoff=sortie.takeoff,
        landing=sortie.landing,
        energy=sortie.energy,
        finishes={each.id: each.status.expected_finish for each in entries},
        route=[depot, *((stop.x, stop.y) for stop in stops if stop), depot],
    )
