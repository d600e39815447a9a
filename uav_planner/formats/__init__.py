"""The files that the planner reads and writes."""

from uav_planner.formats.scenario import Scenario, load_scenario
from uav_planner.formats.vehicles import load_vehicle

__all__ = ["Scenario", "load_scenario", "load_vehicle"]
