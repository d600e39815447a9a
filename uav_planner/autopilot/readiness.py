"""Why the vehicle must not take off, each with its cure."""

import math

from uav_planner.autopilot.aircraft import Aircraft

COMMANDED = "the operator keeps the vehicle on the ground; call `resume` first"
_AT_DEPOT = 15.0  # m; a depot that is read off a map, and the satellite fix, are both a little off
_IN_THE_COLUMN = 0.25  # of the separation


def obstacle_to_flight(aircraft: Aircraft) -> str | None:
    """Beside the autopilot's own checks."""
    return (
        (COMMANDED if aircraft.is_commanded else None)
        or _away_from_depot(aircraft)
        or outside_heights(aircraft)
        or _unknown_charge(aircraft)
        or aircraft.failsafe()
        or aircraft.fence.fault
    )


def _away_from_depot(aircraft: Aircraft) -> str | None:
    position = aircraft.vehicle.position
    if not (aircraft.dispatch and position):
        return None
    depot = aircraft.dispatch.plan.waypoints[-1]
    distance = math.dist(position, (depot.x, depot.y))
    # In a fleet it has to climb within the column that the others keep clear of.
    separation = aircraft.bands.separation if aircraft.bands else 0.0
    if distance <= min(_AT_DEPOT, _IN_THE_COLUMN * separation or math.inf):
        return None
    return (
        f"the vehicle is {distance:.0f} m from the depot, where it would land; carry it there, "
        "or launch again with the depot where it stands"
    )


def outside_heights(aircraft: Aircraft) -> str | None:
    if aircraft.dispatch is None:
        return None
    fence, altitude = aircraft.fence.bounds, aircraft.dispatch.altitude
    heights = [altitude, *(stop.z for stop in aircraft.stops() if stop.z is not None)]
    if max(heights) > fence.height:
        return (
            f"the plan's altitude of {max(heights):.4g} m is above the "
            f"{fence.height:g} m that the fence allows; lower the vehicle's altitude"
        )
    if min(heights) < fence.floor:
        return (
            f"the plan's altitude of {min(heights):.4g} m is below the {fence.floor:g} m "
            "that the fence allows; raise the vehicle's altitude, or lower FENCE_ALT_MIN"
        )
    return None


def _unknown_charge(aircraft: Aircraft) -> str | None:
    if math.isinf(aircraft.believed.battery_energy) or not math.isnan(aircraft.vehicle.charge):
        return None
    return (
        "the autopilot does not know the battery's charge; "
        "set up its battery monitor, with the capacity"
    )


def failsafe_warning(aircraft: Aircraft) -> str | None:
    """It is no obstacle, since both autopilots come with none."""
    cure = aircraft.vehicle.stack.failsafe_advice(aircraft.parameters.values)
    return cure and (
        "no battery failsafe is set, so a vehicle that is stopped short of a zone, "
        f"and then loses its link, would hover until it falls: {cure}"
    )


def return_warning(aircraft: Aircraft) -> str | None:
    bands, values = aircraft.bands, aircraft.parameters.values
    for name, unit in aircraft.vehicle.stack.return_heights.items():
        if bands and name in values and (others := bands.crossed_by(values[name] * unit)):
            own = bands.heights[bands.aircraft][0]
            return (
                f"its own return home is at {values[name] * unit:g} m, which meets the band of "
                f"{', '.join(others)}: set {name} to {own / unit:g}"
            )
    return None
