"""A feature's floor, ceiling and radius, each from its number, its unit and its datum."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from uav_planner.formats.airspace import measures
from uav_planner.formats.airspace.fields import Field, Role, Subject, fields_of, names_a_height
from uav_planner.formats.airspace.measures import FLIGHT_LEVEL, FOOT, Datum, measure_in
from uav_planner.formats.airspace.shapes import SURFACE, UNLIMITED, Limit, unclear
from uav_planner.model import InputError

_OPENAIP_UNITS = {"0": 1.0, "1": FOOT, "6": FLIGHT_LEVEL}
_OPENAIP_DATUMS = {"0": Datum.GROUND, "1": Datum.SEA, "2": Datum.PRESSURE}
_NO_CEILING = 30_000.0  # m; feeds write 99999 for none
_LOWEST = -500.0  # m; and they write -9998 for one that they do not know
_FACILITY_MAP = re.compile(r"apt\d_\w+|map_eff|arpt_count|airspace_\d", re.IGNORECASE)
_STRAY_WORDS = re.compile(r"\b(f(ee|oo)?t|a?msl|sea level|navd ?88)\b")  # FL and NM are states too
_LABELS = {"id", "fid", "no", "nr", "num", "number", "width"}  # as in buffer_id or stroke-width
_TRUTHS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}


class Setting(NamedTuple):
    """What holds for all of a file's features."""

    as_fence: bool = False
    fields: Sequence[Field] = ()  # the collection's own units and datums
    unit: float | None = None  # its projection's, unless that is the metre
    has_datum: bool = False  # its projection has heights of its own


class _UnclearError(Exception):
    """Its text names the key that is at fault."""


class Properties:
    """One feature's, or those of one of its volumes."""

    def __init__(self, values: Mapping[str, Any], setting: Setting) -> None:
        self._setting, self._keys = setting, list(values)
        self._fields = fields_of(values)
        self.takes_projections_unit = False

    def heights(self) -> tuple[Limit, Limit]:
        floor, ceiling = self._limit(Subject.FLOOR), self._limit(Subject.CEILING)
        if not (floor or ceiling):
            return SURFACE, self._sideless() or UNLIMITED
        if not (self._setting.as_fence or (floor and ceiling) or ceiling == UNLIMITED):
            return self._one_sided(floor, ceiling)
        return floor or SURFACE, ceiling or UNLIMITED

    def _one_sided(self, floor: Limit | None, ceiling: Limit | None) -> tuple[Limit, Limit]:
        """A lone limit may be the zone's, or a rule for whoever flies there."""
        if ceiling and self._is_facility_map():  # its ceiling is the most that may be flown there
            return ceiling, UNLIMITED
        cure = "name it floor if the zone lies above it, or ceiling if below"
        for field in self._values(Subject.CEILING) if ceiling else ():
            words = field.meaning.words
            is_cap = words & {"max", "maximum"} or words >= {"height", "limit"}
            # As a facility map has them, with its other columns dropped.
            is_grid = field.key in ("CEILING", "Ceiling") and {"UNIT", "Unit"} & set(self._keys)
            if is_cap or is_grid:
                return SURFACE, unclear(f"{field.key!r} may be its top or the most allowed: {cure}")
        for field in self._values(Subject.FLOOR) if floor and floor != SURFACE else ():
            if field.meaning.words & {"min", "minimum"}:
                doubt = f"{field.key!r} may be its base or the least allowed: {cure}"
                return unclear(doubt), UNLIMITED
        return floor or SURFACE, ceiling or UNLIMITED

    def radius(self, *, of_area: bool = False) -> float:
        """0 if it has none. Raises InputError, since no area can stand in for an unclear one."""
        fields = self._values(Subject.RADIUS)
        if of_area:  # a radius is that of the circle which has been drawn
            fields = [
                each for each in fields if "buffer" in each.meaning.words and _has_digit(each)
            ]
        try:
            radii = [self._radius(field) for field in fields if _is_size(field)]
        except _UnclearError as error:
            raise InputError(f'{error}; write its radius as in "100 m"') from None
        return (min if self._setting.as_fence else max)(filter(None, radii), default=0.0)

    def _radius(self, field: Field) -> float:
        measure = measure_in(field.value)
        if not 0.0 <= measure.number < math.inf:
            raise InputError(f"its radius must be a number above 0, not {str(field.value)[:40]!r}")
        is_surely_metres = not (0.0 < measure.number < 1.0 or field.meaning.is_cut)
        unit = self._unit(field, measure.unit, 1.0 if is_surely_metres else None)
        return measure.number * unit * (0.5 if field.meaning.words & {"diameter", "width"} else 1.0)

    def _is_facility_map(self) -> bool:
        return any(map(_FACILITY_MAP.fullmatch, self._keys))

    def _values(self, subject: Subject) -> list[Field]:
        return [each for each in self._fields if each.meaning[:2] == (subject, Role.VALUE)]

    def _sideless(self) -> Limit | None:
        """A `height` may be the top of a mast, that of the ground, or the most that is allowed."""
        for field in self._fields:
            meaning = field.meaning
            if meaning.role is not Role.VALUE or not _has_digit(field):
                continue
            is_height = meaning.subject is Subject.HEIGHT and "vertical" not in meaning.words
            has_datum = meaning.subject is None and _has_own(field, Role.DATUM)
            if is_height or has_datum:
                cure = f"{field.key!r} is neither a floor nor a ceiling: rename it"
                return unclear(cure, is_stated="limit" in meaning.words)
        return None

    def _limit(self, subject: Subject) -> Limit | None:
        fields = [each for each in self._values(subject) if _is_limit(each)]
        # Beside a number, a bare SFC or MSL is its datum.
        fields = list(filter(_has_digit, fields)) or fields
        try:
            limits = [self._read(field) for field in fields]
        except _UnclearError as error:
            return unclear(f'{error}: write {subject.name.lower()} as in "400 ft AGL"')
        for field, limit in zip(fields, limits, strict=True):
            if limit.datum != limits[0].datum:
                return unclear(f"{fields[0].key!r} and {field.key!r} disagree")
        if not limits:
            return self._missing(subject)
        strictest = min if subject is Subject.FLOOR or self._setting.as_fence else max
        return strictest(limits, key=lambda limit: limit.metres)

    def _missing(self, subject: Subject) -> Limit | None:
        for field in self._fields:
            if field.meaning[:2] == (subject, Role.DATUM) and names_a_height(field.meaning):
                if measures.is_unlimited(field.value):
                    return UNLIMITED
                return unclear(f"{field.key!r} has no number beside it", is_stated=False)
        return None

    def _read(self, field: Field) -> Limit:
        meaning, measure = field.meaning, measure_in(field.value)
        if not meaning.is_known:
            raise _UnclearError(f"{field.key!r} is not understood")
        if math.isnan(measure.number):
            raise _UnclearError(f"{field.key!r} is {str(field.value)[:30]!r}")
        if measure.number == 0.0 and meaning.subject is Subject.FLOOR:
            return SURFACE
        datums = self._beside(field, Role.DATUM)
        if measure.number == math.inf or any(measures.is_unlimited(each.value) for each in datums):
            return UNLIMITED
        # Only our own keys are in metres above the ground unless they say otherwise.
        is_ours = field.path in (("floor",), ("ceiling",))
        usual = FOOT if self._is_facility_map() else 1.0 if is_ours else None
        unit = self._unit(field, measure.unit, usual)
        metres = measure.number * unit
        if unit != FLIGHT_LEVEL and unit > 1.0:
            raise _UnclearError(f"{field.key!r} has a unit that is not one for heights")
        if metres > _NO_CEILING:
            return UNLIMITED
        datum = Datum.PRESSURE if unit == FLIGHT_LEVEL else self._datum(field, measure.datum)
        if metres < _LOWEST:
            raise _UnclearError(f"{field.key!r} is {measure.number:g}")
        return Limit(metres, datum)

    def _beside(self, field: Field, role: Role) -> list[Field]:
        """The fields that give its unit or its datum most directly."""
        subject = field.meaning.subject
        subjects = [None, Subject.HEIGHT, subject]
        if subject is Subject.RADIUS:
            subjects.remove(Subject.HEIGHT)

        def rank(other: Field) -> tuple[int, int]:
            shared = [a == b for a, b in zip(field.path[:-1], other.path, strict=False)]
            return subjects.index(other.meaning.subject), [*shared, False].index(False)

        for fields in (self._fields, self._setting.fields):
            found = [
                each for each in fields if each.meaning.subject in subjects and _gives(each, role)
            ]
            if found:
                best = max(map(rank, found))
                return [each for each in found if rank(each) == best]
        return []

    def _settled(self, field: Field, role: Role, own: set[Any]) -> Any:
        """Its unit or its datum, or None if nothing gives one. `own` are in its value and key."""
        own, word = own - {None}, role.name.lower()
        for other in self._beside(field, role):
            is_shared = other.meaning.subject is not field.meaning.subject
            if is_shared and _has_own(field, role):
                continue
            reading = _reading(other, role)
            # A `datum` of WGS 84 may be that of the positions.
            if reading is None or (reading is Datum.ELLIPSOID and other.meaning.subject is None):
                raise _UnclearError(f"{other.key!r} is {str(other.value)[:30]!r}")
            own.add(reading)
        if len(own) > 1:
            raise _UnclearError(f"{field.key!r} is given more than one {word}")
        for other in () if own else (*self._fields, *self._setting.fields):
            if _is_stray(other, role):
                raise _UnclearError(f"{other.key!r} may give the {word} of {field.key!r}")
        return next(iter(own), None)

    def _unit(self, field: Field, own: float | None, usual: float | None) -> float:
        unit = self._settled(field, Role.UNIT, {own, field.meaning.unit})
        if unit is None and self._setting.unit:
            unit, self.takes_projections_unit = self._setting.unit, True
        if not (unit := unit or usual):
            raise _UnclearError(f"{field.key!r} has no unit")
        if unit <= 1.0 and measures.may_be_thousands(field.value):
            raise _UnclearError(f"the point in {field.key!r} may part thousands or decimals")
        return float(unit)

    def _datum(self, field: Field, own: Datum | None) -> Datum:
        datum = self._settled(field, Role.DATUM, {own, field.meaning.datum})
        words = field.meaning.words
        is_from_ground = words & {"floor", "ceiling", "height"} and not words & {"lower", "upper"}
        may_be_other = self._setting.has_datum or field.meaning.is_cut
        if datum is None and (may_be_other or not is_from_ground):
            raise _UnclearError(f"{field.key!r} has no datum")
        return datum or Datum.GROUND


def radius_in(circle: Mapping[str, Any]) -> float:
    """Of a format's own circle, which must have one."""
    if not (radius := Properties(circle, Setting()).radius()):
        raise InputError("its radius must be a number above 0")
    return radius


def _has_digit(field: Field) -> bool:
    return not isinstance(field.value, bool) and any(map(str.isdigit, str(field.value)[:60]))


def _has_own(field: Field, role: Role) -> bool:
    measure, meaning = measure_in(field.value), field.meaning
    return bool(
        measure.unit or meaning.unit if role is Role.UNIT else measure.datum or meaning.datum
    )


def _is_size(field: Field) -> bool:
    meaning = field.meaning
    return meaning.is_known or (_has_digit(field) and not meaning.words & _LABELS)


def _is_limit(field: Field) -> bool:
    if not field.meaning.is_known:
        return names_a_height(field.meaning) and _has_digit(field)
    return (
        names_a_height(field.meaning) or _has_own(field, Role.UNIT) or _has_own(field, Role.DATUM)
    )


def _reading(field: Field, role: Role) -> float | Datum | None:
    is_openaip = len(field.path) > 1 and bool(re.search("Ceiling|Limit", field.path[-2]))
    code = str(field.value) if is_openaip and field.meaning.role is role else ""
    named = measures.named_in(field.value)
    if role is Role.UNIT:
        return _OPENAIP_UNITS.get(code) or named.unit
    return _OPENAIP_DATUMS.get(code) or named.datum


def _gives(field: Field, role: Role) -> bool:
    """Whether it is there to give a unit, or a datum."""
    meaning = field.meaning
    reading = _reading(field, role)
    if meaning.role is Role.UNIT and role is Role.DATUM:  # as in "feet AGL"
        return meaning.is_known and bool(reading)
    if meaning.subject is None:
        is_named = role is Role.UNIT or "datum" in meaning.words
        is_said = reading and meaning.words & {"ref", "reference"}
        return meaning.is_known and meaning.role is role and bool(is_named or is_said)
    if meaning.role is role and meaning.is_known:
        return str(field.value) != "clampToGround"  # which says how KML is drawn
    # Such as lowerVerti, in a shapefile.
    return bool(meaning.role is Role.VALUE and not _has_digit(field) and reading)


def _is_stray(field: Field, role: Role) -> bool:
    """Whether it names a unit or a datum under a key that is not understood."""
    meaning, text = field.meaning, str(field.value).lower()
    if meaning.is_known and meaning.subject:
        return False
    if role is Role.DATUM and meaning.datum and text in _TRUTHS:  # as in is_amsl
        return _TRUTHS[text] != (meaning.datum is Datum.GROUND)
    is_telling = meaning.role in (role, Role.UNIT) or bool(_STRAY_WORDS.search(text[:60]))
    return is_telling and _reading(field, role) not in (None, 1.0, Datum.GROUND)
