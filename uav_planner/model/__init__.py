"""Requests, vehicles, problems and plans. Units are SI; positions are east and north."""

from uav_planner.model.aircraft import Aircraft
from uav_planner.model.errors import InputError
from uav_planner.model.fleet import FleetPlan
from uav_planner.model.plan import Cause, Kind, Plan, Service, Status, Unserved, Waypoint
from uav_planner.model.problem import Problem, Start
from uav_planner.model.request import Request
from uav_planner.model.terrain import Terrain
from uav_planner.model.vehicle import Vehicle, preset, preset_names
from uav_planner.model.zone import Zone

__all__ = [
    "Aircraft",
    "Cause",
    "FleetPlan",
    "InputError",
    "Kind",
    "Plan",
    "Problem",
    "Request",
    "Service",
    "Start",
    "Status",
    "Terrain",
    "Unserved",
    "Vehicle",
    "Waypoint",
    "Zone",
    "preset",
    "preset_names",
]
