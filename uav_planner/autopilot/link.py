"""One MAVLink 2 connection, which hears a single vehicle's autopilot and nothing else."""

import contextlib
import re
from typing import Any

from uav_planner.extras import install_line
from uav_planner.model import InputError

try:
    from pymavlink import mavutil
    from pymavlink.dialects.v20 import ardupilotmega as mavlink
except ImportError:
    raise InputError(f"the bridge needs pymavlink: {install_line('pymavlink pyserial')}") from None

__all__ = ["Link", "mavlink", "payload"]

_AUTOPILOT_COMPONENT = 1
_HEADER = 10  # bytes
_LOSS_SMOOTHING = 0.01  # the weight of the newest message
_OUTAGE = 10  # messages lost in a row
_LOSSY, _VERY_LOSSY = 0.02, 0.16
# pymavlink would also take the name of a log to replay, or of a program to run.
_ADDRESS = re.compile(r"(udpin|udpout|tcp):[\w.-]+:\d{1,5}|/dev/[^,]+(,\d+)?")


def payload(message: Any) -> bytes:
    """For fields that are newer than pymavlink's definitions. MAVLink 2 leaves out final zeros."""
    frame = bytes(message.get_msgbuf())
    return frame[_HEADER : _HEADER + frame[1]].ljust(255, b"\0")


def _header(message: Any) -> tuple[int, ...]:
    """Its sequence number, system and component."""
    if message.get_type().startswith("UNKNOWN"):  # pymavlink leaves its header unread
        return tuple(message.get_msgbuf()[4:7])
    return message.get_seq(), message.get_srcSystem(), message.get_srcComponent()


class Link:
    def __init__(self, address: str, system_id: int, source_system: int) -> None:
        if not _ADDRESS.fullmatch(address):
            raise InputError(
                "connection must be udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or "
                f"/dev/NAME,BAUD, not {address!r}; there is no default"
            )
        self.address, self.system_id = address, system_id
        self.target = system_id, _AUTOPILOT_COMPONENT
        self.mav = mavlink.MAVLink(self, source_system, mavlink.MAV_COMP_ID_PATHPLANNER)
        self.mav.robust_parsing = True
        self.loss = 0.0  # the share of the autopilot's messages that do not arrive
        self._seq: int | None = None
        try:
            self._port: Any = self._open()
        except (OSError, OverflowError, ValueError, ImportError) as error:
            raise InputError(f"connection {address}: {error}") from None

    def _open(self) -> Any:
        port = mavutil.mavlink_connection(self.address, retries=0)
        port.handle_eof = port.handle_disconnect = self.close  # the defaults print on every read
        return port

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def reopen(self) -> None:
        """A serial adapter may have been plugged in again, or a TCP server restarted."""
        if self._port is None:
            with contextlib.suppress(OSError):
                self._port = self._open()

    def write(self, data: bytes) -> None:
        try:
            if self._port:
                self._port.write(data)
        except OSError:
            self.close()

    def receive(self) -> list[Any]:
        messages: list[Any] = []
        try:
            for _ in range(500):  # a flood must not starve the caller
                data = self._port.recv(4096) if self._port else b""
                if not data:
                    break
                messages += self.mav.parse_buffer(data) or []
        except OSError:
            self.close()
        messages = [each for each in messages if _header(each)[1:] == self.target]
        for message in messages:
            self._count_losses(_header(message)[0])
        return messages

    def _count_losses(self, seq: int) -> None:
        lost = 0 if self._seq is None else (seq - self._seq - 1) % 256
        self._seq = seq
        if lost < _OUTAGE:
            self.loss = (1.0 - _LOSS_SMOOTHING) ** (lost + 1) * self.loss + _LOSS_SMOOTHING * lost

    @property
    def copies(self) -> int:
        """How often to send what matters. A copy costs far less than waiting to repeat it."""
        return 1 + (self.loss > _LOSSY) + (self.loss > _VERY_LOSSY)

    def is_for_us(self, message: Any) -> bool:
        """False for the vehicle's side of a talk with a ground station."""
        system, component = (
            getattr(message, "target_system", 0),
            getattr(message, "target_component", 0),
        )
        return system in (0, self.mav.srcSystem) and component in (0, self.mav.srcComponent)
