"""What to fly now, given what a search found a moment ago and what has been promised."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from uav_planner.mission.promises import Promises
from uav_planner.mission.replanning.commitments import Reroutes
from uav_planner.mission.replanning.search import Found
from uav_planner.mission.settings import Settings
from uav_planner.model import Cause, Plan
from uav_planner.solve import GAP


def route_to_keep(
    promises: Promises | Reroutes, found: Found, later: Collection[str]
) -> Plan | None:
    """The sortie under way, if a search over several has done worse. `later` were promised too.

    Only that route is flown with no delay, so a search may lose a request of it or put one off.
    """
    standing = promises.rank([*promises.order, *(name for name in found.put_off if name in later)])
    lost, adds_a_swap = standing > promises.rank(found.everyone), found.later and not later
    if not (lost or (adds_a_swap and standing == promises.rank(found.everyone))):
        return None
    plan = promises.fly(promises.order)
    if plan is None or not (lost or plan.energy <= found.energy):
        return None
    return promises.shortened(plan) if isinstance(promises, Reroutes) else plan


def choose(promises: Promises | Reroutes, found: Found, settings: Settings) -> Plan | None:
    """None if what was found no longer holds."""
    if isinstance(promises, Reroutes):
        route = _choose_route(promises, found, settings)
        return route and promises.shortened(route)
    best = promises.fly(found.order, spend_margins=True)
    if best is None:
        return None
    plan, on_ground = best, promises.starts.same_route.base.initial_state.on_ground
    steady = least_changed(promises.order, best.order)
    # A search may lose a promise: the paper's methods answer "outage" to one request too many, and
    # only the route under way is flown with no delay.
    if promises.rank(promises.order) > promises.rank(best.order):
        plan = promises.fly(promises.order) or best
    elif tuple(steady) != best.order and not on_ground:
        cost = settings.reorder_cost * settings.vehicle.holding_power()
        other = promises.fly(steady)
        plan = other if other and other.energy <= best.energy + cost else best
    if any(stop.earliest > plan.start_time for stop in plan.waypoints):
        plan = promises.fly(plan.order, spend_margins=True, keep_slack=True) or plan
    searched = found.plan
    if searched.lower_bound is None or set(plan.order) != set(best.order):
        return plan
    bound = best.energy * (searched.lower_bound / searched.energy if searched.energy else 1.0)
    proven = searched.proven and bound >= plan.energy * (1.0 - GAP)
    return replace(plan, lower_bound=min(bound, plan.energy), proven=proven)


def _choose_route(reroutes: Reroutes, found: Found, settings: Settings) -> Plan | None:
    standing, best = reroutes.standing, reroutes.fly(found.order, found.plan)
    if standing is None and reroutes.is_closed:
        # A detour may take some of the margins, which the search has to leave alone.
        closed = {entry.id for entry in found.plan.unserved if entry.cause is Cause.AIRSPACE}
        promised = [name for name in reroutes.order if name not in closed]
        if not reroutes.accepted - closed <= set(found.order) and reroutes.rank(
            promised
        ) >= reroutes.rank(found.order):
            return reroutes.fly(promised) or best
    if standing is None or reroutes.rank(standing.order) < reroutes.rank(found.order):
        return best
    if best is None or reroutes.rank(standing.order) > reroutes.rank(best.order):
        return standing
    cost = settings.reorder_cost * settings.vehicle.holding_power()
    return best if reroutes.is_outdated or best.energy + cost < standing.energy else standing


def least_changed(old: Sequence[str], new: Sequence[str]) -> list[str]:
    """The users of `new` in their old order, with each newcomer after whoever precedes it there."""
    known, wanted = set(old), set(new)
    followers: dict[str | None, list[str]] = {}
    leader = None
    for name in new:
        if name in known:
            leader = name
        else:
            followers.setdefault(leader, []).append(name)
    order = followers.get(None, [])
    for name in old:
        if name in wanted:
            order += [name, *followers.get(name, [])]
    return order
