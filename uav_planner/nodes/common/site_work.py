"""Heights and actions as messages: in a request, beside a plan, and for the payload."""

import math
from dataclasses import replace

from uav_planner import msg
from uav_planner.model import Request
from uav_planner.model.actions import Action, is_sound
from uav_planner.model.flight import Dispatch
from uav_planner.model.plan import with_services
from uav_planner.model.request_status import Submission, Work
from uav_planner.nodes.common import convert


def submission_from(message: msg.SiteRequest) -> Submission:
    work = Work(
        site_height=message.site_height,
        hover_height=message.hover_height or None,
        actions=tuple(message.actions),
        every=convert.seconds(message.every) or None,
        aircraft=message.aircraft or None,
    )
    reach = None if message.range < 0.0 else message.range
    return convert.submission_from(message.request, reach)._replace(work=work)


def site_message(user: Request, request: msg.GroundUserRequest) -> msg.SiteRequest:
    return msg.SiteRequest(
        request=request,
        range=-1.0 if user.range is None else float(user.range),
        site_height=float(user.site_height),
        # Zero would mean the usual height, and not one that is refused.
        hover_height=0.0 if user.hover_height is None else max(float(user.hover_height), 1e-9),
        actions=list(user.actions),
        every=convert.duration(user.every or 0.0),
        aircraft=user.aircraft or "",
    )


def unstamped_message(user: Request) -> msg.SiteRequest:
    """Its `timeout` and `earliest` are times on the clock."""
    return site_message(user, convert.request_message(user, 0.0))


def request_from(message: msg.SiteRequest) -> Request:
    """The inverse of `unstamped_message`. Raises InputError."""
    sent = submission_from(message)
    assert sent.work
    return Request(
        *sent[:3],
        deadline=sent.timeout or math.inf,
        earliest=sent.earliest,
        service_time=sent.service_time,
        data_bits=sent.data_bits,
        priority=sent.priority or 1.0,
        min_rate=sent.min_rate,
        range=sent.range,
        **sent.work._asdict(),
    )


def action_message(action: Action, name: str, time: float) -> msg.PayloadAction:
    return msg.PayloadAction(header=convert.header(time), request_id=name, **action._asdict())


def work_message(dispatch: Dispatch) -> msg.SiteWork:
    plan = dispatch.plan
    return msg.SiteWork(
        header=convert.header(plan.start_time),
        plan_id=dispatch.id,
        mission_id=dispatch.mission_id,
        approach_waypoints=[n for n, stop in enumerate(plan.waypoints) if stop.in_approach],
        actions=[
            action_message(action, service.id, service.finish)
            for service in plan.services
            for action in service.actions
        ],
    )


def with_work(dispatch: Dispatch, work: msg.SiteWork) -> Dispatch:
    """Raises ValueError if they do not agree."""
    plan, approaches = dispatch.plan, set(work.approach_waypoints)
    actions: dict[str | None, tuple[Action, ...]] = {}
    for each in work.actions:
        if not is_sound(action := Action(each.kind, each.channel, each.value)):
            raise ValueError(f"an action of {each.request_id!r} cannot be done")
        actions[each.request_id] = (*actions.get(each.request_id, ()), action)
    if not (actions or approaches):
        return dispatch
    if actions.keys() - set(plan.order) or max(approaches, default=0) >= len(plan.waypoints) - 1:
        raise ValueError("its site work is for other waypoints")
    stops = [
        replace(
            stop,
            in_approach=number in approaches,
            service=stop.service
            and replace(stop.service, actions=actions.get(stop.request_id, ())),
        )
        for number, stop in enumerate(with_services(plan.waypoints))
    ]
    return replace(dispatch, plan=replace(plan, waypoints=tuple(stops)))
