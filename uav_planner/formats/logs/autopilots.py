"""The autopilots' own logs: ArduPilot's .bin and .log, MAVLink's .tlog and PX4's .ulg."""

import contextlib
import io
import logging
import mmap
import re
import struct
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from uav_planner.extras import install_line
from uav_planner.formats.logs.sheets import Log, RunningClock, Sheet, SheetBuilder, columns_in
from uav_planner.model import InputError

DATAFLASH_MESSAGES = ("BAT", "BAT2", "CURR", "CUR2", "POS", "GPS", "ARM")
PX4_TOPICS = (
    "battery_status",
    "vehicle_local_position",
    "vehicle_global_position",
    "vehicle_gps_position",
    "vehicle_status",
)
MAVLINK_MESSAGES = ("SYS_STATUS", "BATTERY_STATUS", "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED")
_ARMING_EVENTS = {10: 1.0, 11: 0.0}  # ArduPilot's ids, and whether it is armed after each
_STAMP = 8  # bytes before each frame of a telemetry log
_FRAME_START = re.compile(rb"[\xfd\xfe]")
UNUSED_CELL = 65535

_log = logging.getLogger(__name__)


def _library(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"this kind of log needs {package}: {install_line(package)}") from None


@contextlib.contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    """The libraries print a line for each bad byte, and raise whatever their parts do."""

    class Complaints(io.StringIO):
        count = 0

        def write(self, text: str) -> int:
            self.count += 1
            return len(text)

    complaints = Complaints()
    try:
        with contextlib.redirect_stdout(complaints), contextlib.redirect_stderr(complaints):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is damaged: {str(error)[:100] or type(error).__name__}") from None
    if complaints.count:
        _log.warning("%s: parts of it are damaged, and were left out", path)


class _Sheets:
    def __init__(self) -> None:
        self._builders: dict[str, SheetBuilder] = {}

    def add(self, name: str, fields: dict[str, Any]) -> None:
        if name not in self._builders:
            self._builders[name] = SheetBuilder(name, list(fields))
        self._builders[name].add(fields)

    def all(self) -> list[Sheet]:
        return [builder.sheet() for builder in self._builders.values()]


def read_dataflash(path: Path, *, is_text: bool) -> Log:
    library = _library("pymavlink.DFReader")
    sheets, parameters, clock = _Sheets(), {}, RunningClock()
    with _damage_named(path):
        reader = (library.DFReader_text if is_text else library.DFReader_binary)(str(path))
        wanted = {*DATAFLASH_MESSAGES, "PARM", "EV"}
        with contextlib.closing(reader):
            while message := reader.recv_match(type=wanted):
                name, fields = message.get_type(), message.to_dict()
                if name == "PARM":
                    parameters[fields["Name"]] = float(fields["Value"])
                    continue
                # ArduCopter 3 counts in milliseconds, and its events have no time.
                milliseconds = fields.pop("T", fields.pop("TimeMS", None))
                if "TimeUS" in fields:
                    clock.tick(fields.pop("TimeUS") * 1e-6)
                elif milliseconds is not None:
                    clock.tick(milliseconds * 1e-3)
                if name != "EV":
                    sheets.add(name, {"time": clock.now} | fields)
                elif fields["Id"] in _ARMING_EVENTS:
                    sheets.add(name, {"time": clock.now, "armed": _ARMING_EVENTS[fields["Id"]]})
    return Log(sheets.all(), parameters)


def read_ulog(path: Path) -> Log:
    library, sheets = _library("pyulog"), []
    with _damage_named(path):
        log = library.ULog(str(path), list(PX4_TOPICS))
    for topic in log.data_list:
        titles = [{"timestamp": "time (us)"}.get(title, title) for title in topic.data]
        columns, data = columns_in(titles, topic.name), list(topic.data.values())
        values = {key: data[c.position].astype(float) * c.scale for key, c in columns.items()}
        sheets.append(Sheet(f"{topic.name}[{topic.multi_id}]", columns, values))
    changed = {name: value for _, name, value in log.changed_parameters}
    return Log(sheets, log.initial_parameters | changed)


def read_telemetry(path: Path) -> Log:
    """On the vehicle's clock, since the station's stamps bear the radio's delays."""
    mavlink = _library("pymavlink.dialects.v20.ardupilotmega")
    sheets, parameters, clock = _Sheets(), {}, RunningClock()
    vehicles: list[int] = []
    for message in _messages(path, mavlink):
        name, system, fields = message.get_type(), message.get_srcSystem(), message.to_dict()
        if name == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_INVALID:
            continue
        if name != "PARAM_VALUE" and system not in vehicles:
            vehicles.append(system)
        if vehicles and system != vehicles[0]:
            continue
        if name == "PARAM_VALUE":
            parameters[message.param_id] = message.param_value
            continue
        if "time_boot_ms" in fields:
            clock.tick(fields.pop("time_boot_ms") * 1e-3)
        if name == "HEARTBEAT":
            fields = {"armed": bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)}
        elif name == "BATTERY_STATUS":
            cells = [*message.voltages, *getattr(message, "voltages_ext", ())]
            fields["voltage_battery"] = sum(cell for cell in cells if cell != UNUSED_CELL)
            fields["pack"] = message.id
        if clock.now:
            sheets.add(name, {"time": clock.now} | fields)
    if len(vehicles) > 1:
        _log.warning("%s: it holds several vehicles; read system %d alone", path, vehicles[0])
    return Log(sheets.all(), parameters)


def _messages(path: Path, mavlink: Any) -> Iterator[Any]:
    """Decodes only the frames that are wanted, which is many times faster than decoding all."""
    names = (*MAVLINK_MESSAGES, "HEARTBEAT", "PARAM_VALUE")
    wanted = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names}
    decoder = mavlink.MAVLink(None)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = _STAMP
        while (start := _FRAME_START.search(data, at)) and start.start() + 10 <= len(data):
            at = start.start()
            head = data[at : at + 10]
            if head[0] == mavlink.PROTOCOL_MARKER_V1:
                length, number = head[1] + 8, head[5]
            else:
                signature = 13 * (head[2] & mavlink.MAVLINK_IFLAG_SIGNED)
                length, number = head[1] + 12 + signature, int.from_bytes(head[7:], "little")
            if number in wanted:
                try:
                    yield decoder.decode(bytearray(data[at : at + length]))
                except (mavlink.MAVError, struct.error):
                    at += 1
                    continue
            at += length + _STAMP
