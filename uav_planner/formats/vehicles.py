"""Vehicle files, and the `vehicle` key of a scenario."""

import os
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

from uav_planner.formats.documents import read_document
from uav_planner.formats.files import located
from uav_planner.formats.schema import suggestion, validated
from uav_planner.model import InputError, Vehicle, preset, preset_names


def load_vehicle(name: str | Path, folder: Path = Path()) -> Vehicle:
    """A preset by its name, or a YAML or JSON file, whose path may be relative to `folder`."""
    if isinstance(name, str) and name.lower() in preset_names():
        return preset(name.lower())
    path = folder / os.path.expanduser(name)
    if not path.suffix and not path.is_file():
        raise InputError(
            f"{str(name)!r} is no preset or file; {suggestion(str(name), preset_names())}"
        )
    with located(path):
        values = validated(read_document(path), "vehicle")
        if not isinstance(values, dict):
            raise InputError("must be a mapping of keys to values")
        return vehicle_from(values)


def vehicle_named(given: str | dict[str, Any], folder: Path) -> Vehicle:
    """From a scenario's key."""
    return vehicle_from(given) if isinstance(given, dict) else load_vehicle(given, folder)


def vehicle_from(values: dict[str, Any]) -> Vehicle:
    """From values that the schema has passed."""
    own = {key: value for key, value in values.items() if key not in ("version", "preset")}
    if "preset" in values:
        return Vehicle(**(asdict(preset(values["preset"].lower())) | own))
    missing = [f.name for f in fields(Vehicle) if f.default is MISSING and f.name not in own]
    if missing:
        raise InputError(f"give a preset to start from, or else {', '.join(missing)}")
    return Vehicle(**own)


def vehicle_values(vehicle: Vehicle) -> dict[str, float]:
    """What a file needs to say to describe this vehicle."""
    values = asdict(vehicle)
    return {"version": 1} | {
        f.name: values[f.name] for f in fields(Vehicle) if values[f.name] != f.default
    }
