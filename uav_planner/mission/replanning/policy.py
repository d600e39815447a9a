"""What to fly now, given what a search found a moment ago and what has been promised."""

from collections.abc import Collection
from dataclasses import replace

from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.mission.replanning.search import Found
from uav_planner.model import Plan
from uav_planner.solve import GAP, least_changed


def keep(commitments: Commitments) -> Plan | None:
    """The promised order: as it is being flown, or timed afresh if that is out of date."""
    standing = commitments.standing()
    if standing and not commitments.is_outdated:
        return standing
    return commitments.fly(commitments.order, spend_margins=True) or standing


def sortie_to_keep(commitments: Commitments, found: Found, later: Collection[str]) -> Plan | None:
    """The sortie under way, if a search over several has done worse. `later` were promised too.

    Only that route is flown with no delay, so a search may lose a request of it or put one off.
    """
    rank = commitments.rank
    standing = rank([*commitments.order, *(name for name in found.put_off if name in later)])
    lost, adds_a_swap = standing > rank(found.everyone), found.later and not later
    if not (lost or (adds_a_swap and standing == rank(found.everyone))):
        return None
    plan = keep(commitments)
    return plan if plan and (lost or plan.energy <= found.energy) else None


def choose(commitments: Commitments, found: Found) -> Plan | None:
    """None if what was found no longer holds."""
    promised, rank = commitments.order, commitments.rank
    best = commitments.fly(found.order, found.path, spend_margins=True)
    if best is None:
        return keep(commitments) if rank(promised) >= rank(found.order) else None
    # A search may lose a promise: the paper's methods answer "outage" to one request too many, and
    # only the route under way is flown with no delay.
    if rank(promised) > rank(best.order):
        return keep(commitments) or best
    steady, other = least_changed(promised, best.order), None
    if steady == promised and not commitments.is_outdated:
        other = commitments.standing()
    if not (other or tuple(steady) == best.order or commitments.turning.branch.start.on_ground):
        other = commitments.fly(steady)
    settings = commitments.snapshot.aircraft.settings
    cost = settings.reorder_cost * settings.vehicle.holding_power()
    is_as_good = other and other.energy <= best.energy + cost
    if other and settings.objective == "time":
        is_as_good = other.landing <= best.landing + settings.reorder_cost
    plan = other if other and is_as_good else best
    return _with_bound(plan, best, found.plan)


def _with_bound(plan: Plan, best: Plan, searched: Plan) -> Plan:
    """The search's gap, which was found from a slightly different start."""
    if searched.lower_bound is None:
        return replace(plan, lower_bound=None, proven=False)
    bound = best.energy * (searched.lower_bound / searched.energy if searched.energy else 1.0)
    proven = searched.proven and bound >= plan.energy * (1.0 - GAP)
    return replace(plan, lower_bound=min(bound, plan.energy), proven=proven)
