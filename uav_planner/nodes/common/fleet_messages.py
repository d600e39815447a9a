"""Orders, reports and bands as messages."""

import math
from dataclasses import replace
from functools import lru_cache

from geometry_msgs.msg import Vector3

from uav_planner import msg
from uav_planner.fleet.messages import Orders, Report
from uav_planner.mission.operator import Command
from uav_planner.mission.requests.book import MAX_OPEN
from uav_planner.model.bands import Bands
from uav_planner.model.errors import require_number
from uav_planner.model.request import MAX_COORDINATE
from uav_planner.nodes.common import convert, site_work

# Most of a message is as in the last.
_status = lru_cache(2 * MAX_OPEN)(convert.status_message)
_site = lru_cache(2 * MAX_OPEN)(site_work.unstamped_message)


def orders_message(orders: Orders, time: float, frame_id: str) -> msg.Orders:
    return msg.Orders(
        header=convert.header(time, frame_id),
        mission_id=orders.mission_id,
        serial=orders.serial,
        requests=list(map(_site, orders.requests)),
        recalled=list(orders.recalled),
        zones=list(map(convert.zone_message, orders.zones)),
        withdrawn_zones=list(orders.withdrawn_zones),
        command=orders.command.value if orders.command else "",
        command_serial=orders.command_serial,
        has_rounds=orders.has_rounds,
    )


def orders_from(message: msg.Orders) -> Orders:
    """Raises ValueError."""
    return Orders(
        mission_id=message.mission_id,
        serial=message.serial,
        requests=tuple(
            replace(site_work.request_from(each), every=None) for each in message.requests
        ),
        recalled=tuple(message.recalled),
        zones=tuple(map(convert.zone_from, message.zones)),
        withdrawn_zones=tuple(message.withdrawn_zones),
        command=Command(message.command) if message.command else None,
        command_serial=message.command_serial,
        has_rounds=message.has_rounds,
    )


def bands_message(bands: Bands) -> msg.Bands:
    return msg.Bands(
        aircraft=bands.aircraft,
        separation=bands.separation,
        ids=list(bands.heights),
        lowest=[float(lowest) for lowest, _ in bands.heights.values()],
        highest=[float(highest) for _, highest in bands.heights.values()],
        depots=[convert.point(*bands.depots[name]) for name in bands.heights],
    )


def bands_from(message: msg.Bands) -> Bands:
    """Raises ValueError."""
    rows = list(zip(message.ids, message.lowest, message.highest, message.depots, strict=True))
    if message.aircraft not in message.ids:
        raise ValueError("its own aircraft has no band")
    return Bands(
        message.aircraft,
        message.separation,
        {name: (lowest, highest) for name, lowest, highest, _ in rows},
        {name: (depot.x, depot.y) for name, _, _, depot in rows},
    )


def report_message(report: Report, frame_id: str) -> msg.AircraftReport:
    return msg.AircraftReport(
        header=convert.header(report.time, frame_id),
        mission_id=report.mission_id,
        serial=report.serial,
        statuses=[_status(notice, 0.0) for notice in report.notices],
        tries=[report.tries.get(notice.id, 0) for notice in report.notices],
        bands=bands_message(report.bands),
        has_contact=bool(report.has_contact),
        unavailable=report.unavailable or "",
        position=convert.point(*report.position),
        ready=convert.stamp(report.ready),
        wind=Vector3(x=float(report.wind[0]), y=float(report.wind[1])),
        took_off=convert.stamp(report.took_off or 0.0),
        landing=convert.stamp(report.landing or 0.0),
        flights=report.flights,
        usable_energy=float(report.usable_energy),
        spare_batteries=report.spare_batteries,
        sorties=[msg.Sortie(request_ids=list(order)) for order in report.sorties],
    )


def report_from(message: msg.AircraftReport) -> Report:
    """Raises ValueError."""
    place, wind = message.position, message.wind
    require_number("its position", math.hypot(place.x, place.y), 0.0, MAX_COORDINATE)
    require_number("its wind", math.hypot(wind.x, wind.y), 0.0, 1e3)
    require_number("its usable_energy", message.usable_energy, unlimited=True)
    notices = tuple(map(convert.notice_from, message.statuses))
    return Report(
        time=convert.seconds(message.header.stamp),
        mission_id=message.mission_id,
        serial=message.serial,
        notices=notices,
        tries={each.id: n for each, n in zip(notices, message.tries, strict=True) if n},
        bands=bands_from(message.bands),
        has_contact=message.has_contact,
        unavailable=message.unavailable or None,
        position=(place.x, place.y),
        ready=convert.seconds(message.ready),
        wind=(wind.x, wind.y),
        took_off=convert.seconds(message.took_off) or None,
        landing=convert.seconds(message.landing) or None,
        flights=message.flights,
        usable_energy=message.usable_energy,
        spare_batteries=message.spare_batteries,
        sorties=tuple(tuple(sortie.request_ids) for sortie in message.sorties),
    )
