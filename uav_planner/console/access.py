"""Where the console listens, who may reach it, and how often."""

import ipaddress
import os
import re
import secrets
import socket
from dataclasses import dataclass, replace
from urllib.parse import quote

from uav_planner.model import InputError

# Not a parameter, since every node on the domain can read those.
TOKEN_VARIABLE = "UAV_PLANNER_CONSOLE_TOKEN"
_SHORTEST_TOKEN = 16
_HOST = r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))"


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _ip(host)
    return address.is_loopback if address else host == "localhost"


def _host_in(match: re.Match[str]) -> str:
    return (match["v6"] or match["name"] or "").lower()


@dataclass(frozen=True)
class Access:
    host: str
    port: int
    token: str = ""

    @classmethod
    def parse(cls, text: str) -> "Access":
        """From [HOST:]PORT. Any address but loopback gets a token."""
        match = re.fullmatch(rf"(?:{_HOST}:)?(?P<port>\d{{1,5}})", text, re.ASCII)
        if not match or int(match["port"]) > 65535:
            raise InputError(f"the console's address must be PORT or HOST:PORT, not {text!r}")
        host, token = _host_in(match) or "127.0.0.1", os.environ.get(TOKEN_VARIABLE, "")
        if token and len(token) < _SHORTEST_TOKEN:
            raise InputError(f"{TOKEN_VARIABLE} must have at least {_SHORTEST_TOKEN} characters")
        if not (token or _is_loopback(host)):
            token = secrets.token_urlsafe(_SHORTEST_TOKEN)
        return cls(host, int(match["port"]), token)

    def listen(self) -> tuple["Access", socket.socket]:
        """The socket, and this with the port that it got: 0 asks for any free one."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
            raise InputError(f"the console cannot listen on {self.address}: {cause}") from None
        return replace(self, port=listener.getsockname()[1]), listener

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        is_everywhere = (address := _ip(self.host)) and address.is_unspecified
        shown = replace(self, host=socket.gethostname()) if is_everywhere else self
        return f"http://{shown.address}/" + (f"?token={quote(self.token)}" if self.token else "")

    def refusal(self, host: str, origin: str | None) -> str | None:
        """Why a request with these headers is turned away, if it is."""
        # Another site can point its own name at this computer, so only our own names count.
        match = re.fullmatch(rf"{_HOST}(?::\d+)?", host, re.ASCII)
        if not (match and self._answers_to(_host_in(match))):
            return "the console does not answer to that host name; use its IP address"
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "the console does not answer to the pages of other sites"
        return None

    def _answers_to(self, name: str) -> bool:
        if _is_loopback(name) or _is_loopback(self.host):
            return _is_loopback(name)
        own = socket.gethostname().lower()
        return _ip(name) is not None or name in (self.host, own, f"{own}.local")

    def admits(self, token: str) -> bool:
        return not self.token or secrets.compare_digest(token.encode(), self.token.encode())


class Allowance:
    """So many at once, and then so many a second."""

    def __init__(self, burst: int, rate: float) -> None:
        self._burst, self._rate = burst, rate
        self._left, self._counted_at = float(burst), 0.0

    def take(self, now: float) -> bool:
        self._left = min(self._left + self._rate * (now - self._counted_at), self._burst)
        self._counted_at = now
        if is_allowed := self._left >= 1.0:
            self._left -= 1.0
        return is_allowed
