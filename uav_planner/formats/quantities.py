"""Numbers, units and durations, as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

from uav_planner.model import InputError

Units = Mapping[str, float]  # each name's size in SI units


def _units(*groups: tuple[str, float]) -> Units:
    return {name: size for names, size in groups for name in names.split()}


PLAIN: Units = {}
TIME = _units(
    ("s sec secs second seconds", 1.0),
    ("m min mins minute minutes", 60.0),
    ("h hr hrs hour hours", 3600.0),
    ("ms msec millisecond milliseconds", 1e-3),
    ("us μs usec microseconds", 1e-6),
    ("ns", 1e-9),
)
LENGTH = _units(
    ("m metre metres meter meters", 1.0),
    ("km kilometre kilometres kilometer kilometers", 1e3),
    ("cm", 0.01),
    ("mm", 1e-3),
    ("ft feet foot", 0.3048),
    ("yd yard yards", 0.9144),
    ("mi mile miles", 1609.344),
    ("nm nmi", 1852.0),
)
ANGLE = _units(("deg degree degrees ° dd wgs84 dms decimal decimaldegrees", 1.0))


def _hemispheres(plus: str, minus: str) -> Units:
    """Degrees, also as in `°N` or `degrees_south`."""
    return dict(ANGLE) | {
        f"{unit}{joint}{name}": sign
        for word, sign in ((plus, 1.0), (minus, -1.0))
        for name in (word, word[0])
        for unit in ("", *ANGLE)
        for joint in ("", "_", " ")
    }


LATITUDE, LONGITUDE = _hemispheres("north", "south"), _hemispheres("east", "west")
SPEED = _units(
    ("m/s mps", 1.0),
    ("km/h kph kmh", 1 / 3.6),
    ("cm/s", 0.01),
    ("mph", 0.44704),
    ("kt kts kn knot knots", 1852 / 3600),
)
# A "b" can mean bits or bytes, so both are spelt out.
DATA = _units(("bit bits", 1.0), ("kbit", 1e3), ("mbit", 1e6), ("gbit", 1e9), ("byte bytes", 8.0))
RATE = _units(("bit/s bps", 1.0), ("kbit/s kbps", 1e3), ("mbit/s mbps", 1e6))
ENERGY = _units(("j", 1.0), ("kj", 1e3), ("wh", 3600.0), ("kwh", 3.6e6))
CHARGE = _units(("ah", 3600.0), ("mah", 3.6))
POWER = _units(("w watts", 1.0), ("kw", 1e3))
VOLTAGE = _units(("v volts", 1.0), ("mv", 1e-3))
CURRENT = _units(("a amps", 1.0), ("ma", 1e-3), ("ca", 0.01))

_NUMBER = r"[+-]?[\d.,' _]*\d[.,]?(?:e[+-]?\d+)?"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_CELL_VOLTS = {"lipo": 3.7, "lihv": 3.8, "liion": 3.6, "life": 3.2}  # nominal
_PACK_LABEL = re.compile(
    r"(\d\d?) ?s(?:\dp)?\b|(\d+(?:[.,]\d+)?) ?v(?:olts)?\b|(li-?(?:po|hv|ion|fe))\b"
    r"|\d+c\b|at\b|([^\s,;@x*/()])"
)


def fold(text: str) -> str:
    """Lower case, with typographic spaces, signs and digits made plain."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    return text.replace("\u200b", "").strip().lower()


def decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """The mark that these cells show beyond doubt; `usual` if none does, None if both are used."""
    marks = {
        match[1]
        for cell in map(str.strip, cells)
        if (match := _DECIMAL.fullmatch(cell)) and not _THOUSANDS.fullmatch(cell)
    }
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def _number(text: str, mark: str | None) -> float:
    text = text.strip()
    if (match := _THOUSANDS.fullmatch(text)) and match[1] != mark:
        whole, decimal = text.replace(match[1], ""), text.replace(",", ".").rstrip("0")
        raise InputError(f"{text!r} could be {whole} or {decimal}; write it one way only")
    grouped = re.fullmatch(r"([+-]?[1-9]\d{0,2}([.,' _])\d{3}(?:\2\d{3})*)([.,]\d*)?", text)
    if grouped and not match and grouped[2] != (grouped[3] or "?")[0]:
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return float(text.replace(",", "."))


def quantity(text: str, units: Units = PLAIN, scale: float = 1.0, mark: str | None = ".") -> float:
    """A value in SI units. `scale` is the size of the unit that a bare number is in."""
    value = fold(text)
    if value in ("inf", ".inf", "+.inf", "infinity", "unlimited"):
        return math.inf
    try:
        if len(value) > 60:
            raise ValueError
        if re.fullmatch(_NUMBER, value):
            return _number(value, mark) * scale
        if units is TIME and (clock := _CLOCK.fullmatch(value)):
            return _clock_seconds(clock, scale)
        term = rf"({_NUMBER})\s*([^\d\s.,+-]+)\.?\s*"
        terms = re.findall(term, value)
        single = len(terms) == 1 or (units is TIME and terms and "-" not in value)
        if single and not re.sub(term, "", value):
            return sum(_number(number, mark) * units[unit] for number, unit in terms)
    except InputError:
        raise
    except (ValueError, KeyError):
        pass
    wanted = "a duration, such as 90, 1:30 or 2 min" if units is TIME else "a number"
    raise InputError(f"{text[:60]!r} is not {wanted}")


def _clock_seconds(clock: re.Match[str], scale: float) -> float:
    """h:mm:ss, or m:ss; in a column of hours, two parts are h:mm."""
    total = 0.0
    for part in filter(None, clock.groups()[:3]):
        total = 60.0 * total + int(part)
    total += float((clock[4] or "0").replace(",", "."))
    return total * 60.0 if scale == TIME["h"] and clock[3] is None else total


def energy(text: str) -> float:
    """In joules, also from what is printed on a pack: `5000 mAh 4S`, or `5 Ah 14.8 V`."""
    value = fold(text)
    charge = re.search(r"\d[\d.,']*(?: \d{3})?\s*m?ah\b", value)
    if charge is None or len(value) > 60:
        return quantity(text, ENERGY)
    label = _PACK_LABEL.findall(value.replace(charge[0], " "))
    cells, volts, chemistry, rest = ([each[at] for each in label if each[at]] for at in range(4))
    if rest or len(cells) > 1 or len(volts) > 1:
        raise InputError(f"{text!r} is not an energy, such as 74 Wh, 5000 mAh 4S or 5 Ah 14.8 V")
    if not (cells or volts):
        raise InputError(
            f"{text!r} needs a voltage to be an energy; write it as {text} 4S or {text} 14.8 V"
        )
    per_cell = _CELL_VOLTS[chemistry[0].replace("-", "") if chemistry else "lipo"]
    voltage = quantity(volts[0]) if volts else per_cell * int(cells[0])
    if cells and not 3.0 * int(cells[0]) <= voltage <= 4.0 * int(cells[0]):
        raise InputError(f"{text!r}: that is not the nominal voltage of {cells[0]} lithium cells")
    # No pack has thousandths of a mAh, so 5,000 and 5.000 are both five thousand.
    amount = re.sub(r"[.,](?=\d{3}\s*mah)", "", charge[0])
    return quantity(amount, CHARGE) * voltage
