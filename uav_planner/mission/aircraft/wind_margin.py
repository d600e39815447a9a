"""How late a wind that nobody has reported could make each service."""

import numpy as np

from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.model.trajectory import TIME, X, Y

_BEARINGS = np.exp(2j * np.pi * np.arange(16) / 16)
_CRAWL = 0.5  # m/s


def wind_delays(progress: RouteProgress, aircraft: StateEstimate) -> dict[str, float]:
    """Seconds by request, for `wind_margin` from the worst side. A tailwind wins nothing back."""
    margin, top = aircraft.settings.wind_margin, aircraft.settings.vehicle.max_speed
    columns, services = progress.route.track.columns, progress.route.plan.services
    times, steps = columns[TIME], np.diff(columns[X] + 1j * columns[Y])
    winds = (complex(*aircraft.wind) + margin * _BEARINGS)[:, None] * np.exp(-1j * np.angle(steps))
    limits = np.maximum(winds.real + np.sqrt(np.maximum(top**2 - winds.imag**2, 0.0)), _CRAWL)
    lost = np.maximum(np.abs(steps) / limits - np.diff(times), 0.0)
    totals = np.cumsum(np.insert(lost, 0, 0.0, axis=1), axis=1)
    moments = [progress.reached, *(service.finish for service in services)]
    by_then = np.array([np.interp(moments, times, total) for total in totals])
    worst = np.maximum(by_then[:, 1:] - by_then[:, :1], 0.0).max(axis=0)
    return {service.id: delay for service, delay in zip(services, worst.tolist(), strict=True)}


def in_doubt(progress: RouteProgress, aircraft: StateEstimate) -> set[str]:
    """The requests of the route that such a wind could make late."""
    if not aircraft.settings.wind_margin:
        return set()
    delays = wind_delays(progress, aircraft)
    spare = aircraft.settings.vehicle.deadline_margin
    return {
        stop.request_id
        for stop, _, lag in progress.lags()
        if stop.request_id
        and delays[stop.request_id] + spare > stop.deadline - stop.departure - lag
    }
