"""Describes the public interface as plain data, to compare it with a release's."""

import argparse
import enum
import importlib
import inspect
from pathlib import Path

import yaml

from uav_planner.cli import calibrate, plan, reproduce, sim

RELEASES = {
    name: yaml.safe_load((Path(__file__).parents[1] / f"release/surface_{name}.yaml").read_text())
    for name in ("0_1", "second")
}
MODULES = "uav_planner.model", "uav_planner.solve", "uav_planner.formats"


def message(name):
    kind = getattr(importlib.import_module("uav_planner.msg"), name)
    constants = {key: getattr(kind, key) for key in dir(type(kind)) if key.isupper()}
    return {
        "fields": _fields(kind),
        "constants": {key: value for key, value in constants.items() if not key.startswith("_")},
    }


def service(name):
    kind = getattr(importlib.import_module("uav_planner.srv"), name)
    return {way: _fields(getattr(kind, way)) for way in ("Request", "Response")}


def _fields(kind):
    return [f"{field} {of}" for field, of in kind.get_fields_and_field_types().items()]


def parameters(function):
    """Each as in a definition. Those that can be passed by position come first, in order."""
    found = {"positional": [], "keyword": []}
    for each in inspect.signature(function).parameters.values():
        text = each.name if each.default is each.empty else f"{each.name}={each.default!r}"
        found["keyword" if each.kind is each.KEYWORD_ONLY else "positional"].append(text)
    return found


def python_names():
    """Every public name with its members, and the parameters of those that can be called."""
    names = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = None
            if isinstance(value, enum.EnumMeta):
                names |= {f"{path}.{member.name}={member.value}": None for member in value}
            elif isinstance(value, type) and issubclass(value, Exception):
                names[f"{path}({value.__base__.__name__})"] = None
            elif callable(value):
                names[path] = parameters(value)
                names |= _members(path, value) if isinstance(value, type) else {}
            else:
                names |= {f"{path}[{entry}]": None for entry in value}
    return names


def _members(path, kind):
    return {
        f"{path}.{name}": parameters(member) if inspect.isfunction(member) else None
        for name, member in vars(kind).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
    }


def flags():
    """Every flag as "command --flag", and once more for each of its choices."""
    found = []
    for module in (plan, sim, reproduce, calibrate):
        parser, command = argparse.ArgumentParser(add_help=False), module.__name__.split(".")[-1]
        module.add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                found.append(f"{command} {flag}")
                found += [f"{command} {flag} {choice}" for choice in action.choices or ()]
    return found
