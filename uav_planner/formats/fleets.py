"""The `aircraft` of a scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from uav_planner.formats import coordinates
from uav_planner.formats.files import located
from uav_planner.formats.vehicles import vehicle_named, vehicle_values
from uav_planner.model import Aircraft, InputError
from uav_planner.model.frames import Origin

_OWN_KEYS = "batteries", "swap_time", "charge"
_LEVEL = 1.0  # m


class Setup(NamedTuple):
    """What a scenario says of an aircraft, and no plan depends on."""

    connection: str = ""
    system_id: int = 1
    elevation: float | None = None  # of its depot


def fleet_from(
    listed: Sequence[dict[str, Any]], origin: Origin | None, folder: Path
) -> tuple[tuple[Aircraft, ...], dict[str, Setup]]:
    """From values that the schema has passed."""
    fleet, setups = [], dict[str, Setup]()
    for number, values in enumerate(listed):
        name, home = values["id"], values.get("depot", {})
        with located(f"aircraft[{number}] (id {name[:40]!r})"):
            with located("depot"):
                depot = coordinates.position(home, origin) if home else None
            with located("vehicle"):
                vehicle = vehicle_named(values["vehicle"], folder) if "vehicle" in values else None
            own = {key: values[key] for key in _OWN_KEYS if key in values}
            fleet.append(Aircraft(name, depot, vehicle, **own))
            connection, system_id = values.get("connection", ""), int(values.get("system_id", 1))
            _require_link_of_its_own(connection, system_id, setups)
        setups[name] = Setup(connection, system_id, home.get("elevation"))
    return tuple(fleet), setups


def _require_link_of_its_own(connection: str, system_id: int, others: Mapping[str, Setup]) -> None:
    for name, other in others.items():
        if connection and (connection, system_id) == other[:2]:
            raise InputError(f"its connection and system_id are those of {name!r}")


def require_level(elevations: Sequence[float | None]) -> None:
    """With no terrain, each aircraft's heights count from its own depot."""
    known = [each for each in elevations if each is not None]
    if known and max(known) - min(known) > _LEVEL:
        raise InputError(
            f"the depots are at elevations from {min(known):g} to {max(known):g} m, so their "
            "aircraft cannot be kept apart on level ground; give the terrain"
        )


def aircraft_values(aircraft: Aircraft, setup: Setup) -> dict[str, Any]:
    """The inverse of `fleet_from`."""
    values: dict[str, Any] = {"id": aircraft.id}
    values |= {key: getattr(aircraft, key) for key in _OWN_KEYS}
    if aircraft.vehicle:
        values["vehicle"] = vehicle_values(aircraft.vehicle)
    if aircraft.depot is not None:
        x, y = map(float, aircraft.depot)
        values["depot"] = {"x": f"{x!r} m", "y": y, "elevation": setup.elevation}
    return values | {"connection": setup.connection, "system_id": setup.system_id}
