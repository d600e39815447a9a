"""The messages that are made for the console, as plain values. A bad one raises ValueError."""

import math
from datetime import datetime, time

import numpy as np

from uav_planner import msg
from uav_planner.console import news
from uav_planner.formats.report import Row
from uav_planner.formats.times import Clock
from uav_planner.mission.forecast import SortieForecast
from uav_planner.model.frames import Origin
from uav_planner.model.request_status import State
from uav_planner.nodes.common import convert, site_work


def summary_from(message: msg.MissionSummary) -> news.MissionSummary:
    kind = datetime if "T" in message.clock else time
    start = kind.fromisoformat(message.clock) if message.clock else None
    has_origin = not math.isnan(message.latitude)
    return news.MissionSummary(
        time=convert.seconds(message.header.stamp),
        mission_id=message.mission_id,
        clock=Clock(start, convert.seconds(message.clock_zero)),
        aircraft=tuple(message.aircraft),
        command=message.command,
        origin=Origin(message.latitude, message.longitude) if has_origin else None,
        ended=dict(zip(State, message.ended, strict=False)),
    )


def record_from(message: msg.RequestRecord) -> news.RequestRecord:
    notice, place = convert.notice_from(message.status), message.site.request.position
    has_ended = notice.state.is_final
    row = Row(
        id=notice.id,
        outcome=notice.state.name.lower() if has_ended else "open",
        reason=notice.reason,
        place=None if math.isnan(place.x) else (place.x, place.y),
        sortie=message.sortie or None,
        deadline=notice.deadline,
        promised=convert.seconds(message.promised) or math.inf,
        finished=notice.expected_finish if has_ended else math.inf,
        tries=message.tries,
        recorded=convert.seconds(message.header.stamp) or math.inf,
        mission=message.mission_id,
        aircraft=message.aircraft,
    )
    user = None if has_ended else site_work.request_from(message.site)
    return news.RequestRecord(notice, row, user, message.reach, message.round_id)


def overview_from(message: msg.Overview) -> news.Overview:
    return news.Overview(
        mission_id=message.mission_id,
        depot=(message.depot.x, message.depot.y),
        position=(message.position.x, message.position.y),
        height=message.position.z,
        velocity=(message.velocity.x, message.velocity.y),
        pose_age=message.pose_age,
        charge=message.charge,
        reserve=message.reserve,
        plan_id=message.plan_id,
        plan_reason=message.plan_reason,
        route=list(zip(message.route_x, message.route_y, strict=False)),
    )


def forecast_from(message: msg.Forecast) -> news.Forecast:
    sorties = [
        SortieForecast(
            number=each.number,
            battery=each.battery,
            takeoff=convert.seconds(each.takeoff),
            landing=convert.seconds(each.landing),
            charge=each.charge,
            finishes=dict(zip(each.request_ids, each.finishes, strict=False)),
            route=list(zip(each.route_x, each.route_y, strict=False)),
        )
        for each in message.sorties
    ]
    return news.Forecast(message.command, message.is_aloft, message.flights, sorties)


def ground_from(message: msg.Ground) -> news.Ground | None:
    if message.columns < 2 or len(message.heights) < 2 * message.columns:
        return None
    heights = np.array(message.heights, float).reshape(-1, message.columns)
    return news.Ground(message.west, message.south, message.spacing, heights)
