"""A fleet's problem as one for each aircraft, and their plans as one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from uav_planner.model.aircraft import Aircraft, naming
from uav_planner.model.levelling import with_structures
from uav_planner.model.plan import Plan, Service
from uav_planner.model.problem import Problem, charged_to
from uav_planner.model.request import round_of
from uav_planner.model.separation import kept_apart


@dataclass(frozen=True, kw_only=True)
class FleetPlan(Plan):
    """The waypoints, the sorties and the track are in the plans of its `aircraft`, by their ids."""

    aircraft: Mapping[str, Plan] = field(default_factory=dict)

    @property
    def landing(self) -> float:
        return max(plan.landing for plan in self.aircraft.values())

    @property
    def energy(self) -> float:
        return sum(plan.energy for plan in self.aircraft.values())

    @property
    def services(self) -> tuple[Service, ...]:
        """By their finish."""
        services = (each for plan in self.aircraft.values() for each in plan.services)
        return tuple(sorted(services, key=lambda service: service.finish))

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(service.id for service in self.services)

    @property
    def sorties(self) -> tuple[Plan, ...]:
        """Those that serve anyone, by their take-off."""
        flown = (each for plan in self.aircraft.values() for each in plan.sorties if each.order)
        return tuple(sorted(flown, key=lambda sortie: sortie.takeoff))


def members_of(fleet: Problem) -> dict[str, Problem]:
    """Each aircraft's problem, with all the requests. Raises InputError."""
    alone = {}
    for aircraft in fleet.aircraft:
        with naming(repr(aircraft.id)):
            alone[aircraft.id] = _alone(fleet, aircraft)
    apart = kept_apart(alone, fleet.separation)
    return {name: with_structures(apart[name]) for name in alone}


def shares_of(fleet: Problem, plan: FleetPlan) -> dict[str, Problem]:
    """Likewise, with only the requests that its plan is for."""
    shares = {}
    for name, member in members_of(fleet).items():
        own = plan.aircraft[name]
        listed = {*own.order, *(entry.id for entry in own.unserved)}
        visited = set(map(round_of, listed))
        users = [u for u in member.requests if u.id in (visited if u.every else listed)]
        shares[name] = replace(member, requests=users)
    return shares


def _alone(fleet: Problem, aircraft: Aircraft) -> Problem:
    own = replace(
        fleet,
        aircraft=(),
        vehicle=aircraft.vehicle or fleet.vehicle,
        depot=fleet.depot if aircraft.depot is None else aircraft.depot,
        batteries=fleet.batteries if aircraft.batteries is None else aircraft.batteries,
        swap_time=fleet.swap_time if aircraft.swap_time is None else aircraft.swap_time,
    )
    return replace(own, start=charged_to(own.vehicle, own.depot, aircraft.charge))
