"""Turns a document of text into typed values, and validates it against its JSON Schema."""

import difflib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from uav_planner.formats import coordinates, quantities
from uav_planner.formats.files import located
from uav_planner.model import InputError

_FOLDER = Path(__file__).parent / "schemas"
_UNITS = {
    "s": quantities.TIME,
    "m": quantities.LENGTH,
    "m/s": quantities.SPEED,
    "bit": quantities.DATA,
    "bit/s": quantities.RATE,
    "W": quantities.POWER,
}
_KINDS = {
    "object": "a mapping of keys to values",
    "array": "a list",
    "string": "text",
    "boolean": "true or false",
}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@cache
def schema(name: str) -> dict[str, Any]:
    """A bundled schema, with its references to the others filled in."""

    def resolve(part: dict[str, Any]) -> dict[str, Any]:
        return schema(part["$ref"].partition(".")[0]) if "$ref" in part else part

    text = (_FOLDER / f"{name}.schema.json").read_text(encoding="utf-8")
    return dict(json.loads(text, object_hook=resolve))


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"the choices are {', '.join(known)}"


def place_of(document: Any, path: Iterable[str | int]) -> str:
    """Such as `requests[2] (id 'c').deadline`."""
    text = ""
    for step in path:
        document = document[step]
        text += f"[{step}]" if isinstance(step, int) else f".{step}"
        if (
            isinstance(step, int)
            and isinstance(document, dict)
            and isinstance(document.get("id"), str)
        ):
            text += f" (id {document['id'][:40]!r})"
    return text.lstrip(".")


def validated(document: Any, name: str) -> Any:
    """The document with its numbers read and its empty values left out. Raises InputError."""
    from jsonschema import Draft7Validator

    typed = _typed(document, schema(name), document, ())
    for error in Draft7Validator(schema(name)).iter_errors(typed):
        rule: Any = error.validator_value
        part: Any = error.schema
        if error.validator == "additionalProperties":
            key = next(key for key in error.instance if key not in part["properties"])  # type: ignore[attr-defined, unused-ignore]
            message = f"unknown key {key!r}; {suggestion(key, part['properties'])}"
        elif error.validator == "type":
            message = (
                f"must be {_KINDS.get(rule[-1] if isinstance(rule, list) else rule, 'a number')}"
            )
        elif error.validator == "const":
            message = f"this release reads version {rule} only"
        else:
            message = error.message[:200]
        place = place_of(typed, error.absolute_path)
        raise InputError(f"{place}: {message}" if place else message)
    return typed


def _typed(value: Any, rule: dict[str, Any], document: Any, path: tuple[str | int, ...]) -> Any:
    if isinstance(value, list) and "items" in rule:
        return [_typed(item, rule["items"], document, (*path, n)) for n, item in enumerate(value)]
    if isinstance(value, dict) and "properties" in rule:
        known = rule["properties"]
        return {
            key: _typed(item, known.get(key, {}), document, (*path, key))
            for key, item in value.items()
            if key not in known
            or not (item in (None, "") or (key != "id" and item in ("~", "null")))
        }
    if isinstance(value, str) and rule.get("type") == "boolean":
        return _TRUTHS.get(value.lower(), value)
    if isinstance(value, str) and rule.get("type") == "number":
        with located(place_of(document, path)):
            if path[-1] in ("lat", "lon"):
                return coordinates.degrees(value, str(path[-1]))
            if rule.get("unit") == "J":
                return quantities.energy(value)
            return quantities.quantity(value, _UNITS.get(rule.get("unit", ""), quantities.PLAIN))
    return value
