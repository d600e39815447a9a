"""YAML and JSON, read with every value left as text.

The schema then says which values are numbers. So `007` and `NO` stay ids, and `8e7` is a number.
"""

import json
from pathlib import Path
from typing import Any

import yaml

from uav_planner.formats.files import read_text
from uav_planner.model import InputError

MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"
_TOO_MANY = f"holds more than {MAX_VALUES} values, with its aliases expanded"


def read_document(path: Path, encoding: str | None = None) -> Any:
    return parse_document(read_text(path, encoding), path)


def parse_document(text: str, path: Path) -> Any:
    if path.suffix.lower() in (".json", ".geojson", ".plan"):
        return _from_json(text)
    try:
        _check_size(text)
        return _from_node(yaml.compose(text, _Loader))
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        hint += "; it holds no-break spaces, which YAML reads as letters" * ("\xa0" in text)
        raise InputError(f"{line}not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {key!r} is given twice")
        mapping[key] = value
    return mapping


def _from_json(text: str) -> Any:
    try:
        document = json.loads(
            text, object_pairs_hook=_unique, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    level, count = [document], 0
    for _ in range(MAX_DEPTH):
        groups = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [value for group in groups for value in group]
        count += len(level)
    if level or count > MAX_VALUES:
        raise InputError(_TOO_DEEP if level else f"holds more than {MAX_VALUES} values")
    return document


def _check_size(text: str) -> None:
    """Measure the document from its events, before anything is built from it."""
    total = 0
    anchors: dict[str, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise InputError(f"the alias *{event.anchor} contains itself")
            total += anchors.get(event.anchor or "", 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            anchors[anchor or ""] = total - before
        elif isinstance(event, yaml.NodeEvent):
            if isinstance(event, yaml.CollectionStartEvent):
                open_collections.append((event.anchor, total))
            total += 1
        if len(open_collections) > MAX_DEPTH or total > MAX_VALUES:
            raise InputError(_TOO_MANY if total > MAX_VALUES else _TOO_DEEP)


def _from_node(node: yaml.Node | None, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:  # aliases can nest deeper than the text does
        raise InputError(_TOO_DEEP)
    if isinstance(node, yaml.SequenceNode):
        return [_from_node(item, depth + 1) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return None if node is None else node.value
    own: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key.value, str):
            raise InputError(f"line {line}: a key must be plain text")
        if key.value in own:
            raise InputError(f"line {line}: the key {key.value!r} is given twice")
        own[key.value] = _from_node(value, depth + 1)
    bases = own.pop("<<", [])
    for base in bases if isinstance(bases, list) else [bases]:
        if not isinstance(base, dict):
            raise InputError(f"line {node.start_mark.line + 1}: << must merge a mapping")
        own = base | own
    return own
