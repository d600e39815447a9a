"""What each of a feature's properties says of its heights or its radius, by the words of its key.

Publishers have no common names, but they build them from few words: `LOWER_UOM`, `radius_nm`,
`upperLimit.referenceDatum`. A word that is not among these makes a field unknown, never absent.
"""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from uav_planner.formats.airspace.measures import Datum, datum_of, unit_of
from uav_planner.formats.gis import SHAPEFILE_KEY

_MOST_DEPTH, _MOST_FIELDS = 5, 2000


class Subject(Enum):
    FLOOR = auto()
    CEILING = auto()
    HEIGHT = auto()  # either of those
    RADIUS = auto()


class Role(Enum):
    VALUE = auto()
    UNIT = auto()
    DATUM = auto()


class Meaning(NamedTuple):
    subject: Subject | None
    role: Role
    unit: float | None  # as in floor_ft
    datum: Datum | None
    words: frozenset[str]
    is_known: bool  # all of its words are
    is_cut: bool  # by a shapefile, so its unit or datum may be lost


class Field(NamedTuple):
    path: tuple[str, ...]  # of keys, through nested objects
    value: Any
    meaning: Meaning

    @property
    def key(self) -> str:
        return ".".join(self.path)[:60]


_FLOORS, _CEILINGS = {"floor", "lower", "lwr"}, {"ceiling", "ceil", "upper", "upr"}
# These name a limit only beside a word for height: a grid's cells have a `top` too.
_LOWS = {"min", "minimum", "bottom", "base", "low"}
_HIGHS = {"max", "maximum", "top", "high"}
_HEIGHTS = {"alt", "altitude", "altitudes", "height", "heights", "vertical", "vert", "dimensions"}
_HEIGHTS |= {"hgt", "z"}
_RADII = {"radius", "buffer", "diameter", "width"}
_UNIT_WORDS = {"unit", "units", "uom"}
_DATUM_WORDS = {"datum", "reference", "ref", "code", "mode", "type"}
_FILLERS = {"limit", "limits", "val", "value", "level", "distance", "dist", "size", "in", "of"}
_WRAPPERS = {"geometry", "layer", "volume", "volumes", "extent", "properties", "attributes"}
_WRAPPERS |= {"airspace", "zone", "circle", "metadata", "restriction", "restrictions"}
_GROUPS = _FLOORS, _CEILINGS, _LOWS, _HIGHS, _HEIGHTS, _RADII, _UNIT_WORDS, _DATUM_WORDS
_WORDS = set[str]().union(*_GROUPS, _FILLERS, _WRAPPERS)
_COMPLETIONS = sorted(
    _WORDS | {"feet", "metres", "kilometres", "miles", "agl", "amsl", "msl"}, key=len
)
# As a database leaves camelCase.
_RUN_TOGETHER = re.compile("|".join(sorted(_WORDS - {"in", "of"}, key=len, reverse=True)))


def fields_of(properties: Mapping[str, Any]) -> list[Field]:
    """Those that have a value."""
    return [Field(path, value, _meaning(path)) for path, value in _leaves(properties, ())]


def unpacked(value: Any) -> Any:
    """A format with flat attributes holds a nested object as JSON text."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def _leaves(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    value = unpacked(value)
    if len(path) < _MOST_DEPTH and isinstance(value, dict):
        for key, inner in value.items():
            if key not in ("coordinates", "horizontalProjection"):
                yield from _leaves(inner, (*path, key))
    elif len(path) < _MOST_DEPTH and isinstance(value, list):
        for number, inner in enumerate(value[:_MOST_FIELDS]):
            yield from _leaves(inner, (*path, str(number)))
    elif value is not None and str(value).strip().lower() not in ("", "null", "<null>", "-"):
        yield path, value


def _words(key: str) -> list[str]:
    words = _written_words(key)
    if _is_cut(key):
        words[-1] = next(each for each in _COMPLETIONS if each.startswith(words[-1]))
    return words


def _written_words(key: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key[:100]).lower()
    spaced = re.sub(r"^v ?_?(?=datum|unit)", "vertical ", spaced)
    words = []
    for word in re.findall(r"wgs84|[^\W\d_]+", spaced):
        parts = _RUN_TOGETHER.findall(word)
        words += parts if "".join(parts) == word else [word]
    return words


def _is_cut(key: str) -> bool:
    words = _written_words(key) if len(key) == SHAPEFILE_KEY else []
    is_fragment = len(words) > 1 and not _is_known(words[-1])
    return is_fragment and any(each.startswith(words[-1]) for each in _COMPLETIONS)


def _is_known(word: str) -> bool:
    return bool(word in _WORDS or unit_of(word) or datum_of(word))


@lru_cache(maxsize=4096)
def _meaning(path: tuple[str, ...]) -> Meaning:
    ordered = [word for key in path for word in _words(key)]
    words, last = frozenset(ordered), set(_words(path[-1]) if path else ())
    role = Role.UNIT if last & _UNIT_WORDS else Role.DATUM if last & _DATUM_WORDS else Role.VALUE
    if role is Role.VALUE and words & _UNIT_WORDS:  # as in units.vertical
        role = Role.UNIT
    units, datums = set(map(unit_of, words)) - {None}, set(map(datum_of, words)) - {None}
    is_known = all(map(_is_known, words)) and len(units) < 2 and len(datums) < 2
    unit, datum = next(iter(units), None), next(iter(datums), None)
    return Meaning(_subject(ordered), role, unit, datum, words, is_known, any(map(_is_cut, path)))


def _subject(words: list[str]) -> Subject | None:
    if _RADII.intersection(words):
        return Subject.RADIUS
    for word in words:  # the first counts, since openAIP has a lowerCeiling
        if word in _FLOORS | _LOWS:
            return Subject.FLOOR
        if word in _CEILINGS | _HIGHS:
            return Subject.CEILING
    return Subject.HEIGHT if _HEIGHTS.intersection(words) else None


def names_a_height(meaning: Meaning) -> bool:
    """Whether its key does so beyond doubt."""
    is_sided = meaning.subject in (Subject.FLOOR, Subject.CEILING)
    named = _FLOORS | _CEILINGS | _HEIGHTS | ({"elev", "elevation"} if is_sided else set())
    return bool(meaning.words & named)
