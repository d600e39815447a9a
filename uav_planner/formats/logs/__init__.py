"""Flight logs of any kind that we read, reduced to flights."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from uav_planner.calibration.flights import Flight
from uav_planner.formats import containers
from uav_planner.formats.files import located, read_start
from uav_planner.formats.logs import autopilots
from uav_planner.formats.logs.channels import channels_of
from uav_planner.formats.logs.csv_files import message_of, read_csv
from uav_planner.formats.logs.joining import flight_from
from uav_planner.formats.logs.sheets import KINDS, Log
from uav_planner.model import InputError

__all__ = ["KINDS", "load_flights"]

_log = logging.getLogger(__name__)


def load_flights(
    paths: Sequence[Path],
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    *,
    needs_power: bool = True,
) -> list[Flight]:
    """One for each log. `mapping` names a CSV's column for a kind, as `title` or `title:unit`."""
    flights = []
    for name, files in _logs(paths).items():
        log = Log([])
        for path in files:
            with located(path):
                part = _read(path, mapping or {}, encoding)
            log = Log(log.sheets + part.sheets, log.parameters | part.parameters)
        with located(name):
            channels = channels_of(log, name)
            if needs_power and not channels.packs:
                raise InputError(_no_power(log))
            log.sheets.clear()  # a long log's sheets are most of the memory
            del part
            flights.append(flight_from(name.name, channels, log.parameters))
    return flights


def _no_power(log: Log) -> str:
    if any(sheet.values.keys() & {"current", "power"} for sheet in log.sheets):
        cause = "its current is -1, 0 or missing throughout, so there is no current sensor"
        cure = "fit and calibrate one"
    else:
        cause = "no column or message for power, or voltage and current"
        cure = "name one with --column power=TITLE"
    return f"{cause}; {cure}, or give --motion-only to fit the motion alone"


def _logs(paths: Sequence[Path]) -> dict[Path, list[Path]]:
    """An export with a file for each message is one log. Its other messages are not needed."""
    parts: dict[Path, list[Path]] = {}
    for path in paths:
        if path.suffix.lower() == ".csv" and (message := message_of(path)):
            parts.setdefault(path.with_name(f"{message[0]}*.csv"), []).append(path)
    logs = {name: files for name, files in parts.items() if len(files) > 1}
    exports, others = list(logs), 0
    for path in paths:
        if any(path in logs[name] for name in exports):
            continue
        if any(_is_sibling(path, name) for name in exports):
            others += 1
        else:
            logs[path] = [path]
    if others:
        _log.warning("left out %d files of other messages", others)
    return logs


def _is_sibling(path: Path, export: Path) -> bool:
    prefix = export.name.removesuffix("*.csv")
    pattern = rf"{re.escape(prefix)}[-_. ][a-z]\w*\.csv"
    return path.parent == export.parent and bool(re.fullmatch(pattern, path.name, re.IGNORECASE))


def _read(path: Path, mapping: Mapping[str, str], encoding: str | None) -> Log:
    start, suffix = read_start(path, 4096), path.suffix.lower()
    if not start:
        raise InputError("is empty")
    if start.startswith(b"ULog\x01"):
        return autopilots.read_ulog(path)
    if start.startswith(b"\xa3\x95\x80") or (suffix == ".bin" and b"\xa3\x95" in start):
        return autopilots.read_dataflash(path, is_text=False)
    if re.search(rb"^FMT, ?\d+,", start, re.MULTILINE):
        return autopilots.read_dataflash(path, is_text=True)
    if suffix == ".tlog" or (start[:1] == b"\x00" and start[8:9] in (b"\xfd", b"\xfe")):
        return autopilots.read_telemetry(path)
    if containers.is_zip(start):
        raise InputError("is a workbook or an archive; save it as CSV, or unpack it")
    containers.refuse_other_format(start, path)
    if (suffix == ".dat" or path.name.startswith("DJIFlightRecord")) and b"\x00" * 4 in start:
        raise InputError("is a DJI flight record; export it as CSV, as Airdata does")
    return Log(read_csv(path, mapping, encoding))
