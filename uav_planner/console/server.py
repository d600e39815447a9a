"""Serves the page and its socket, on a thread of its own."""

import asyncio
import contextlib
import json
import threading
import time
from collections import deque
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from tornado import httpserver, web, websocket

from uav_planner.console import commands
from uav_planner.console.access import Access
from uav_planner.console.board import Parts
from uav_planner.model import InputError

MOST_BROWSERS = 16
LARGEST_COMMAND = 2048  # bytes
COMMAND_BURST, COMMAND_RATE = 30, 10.0  # at once, and then in a second, from all browsers together
_LARGEST_HEADERS = 16384  # bytes
_PATIENCE = 20  # s, with a connection that says nothing
_SEEN = "seen"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    """`obey` runs on the server's thread. It returns an answer in words, or raises InputError."""

    def __init__(self, access: Access, obey: Callable[[commands.Command], str]) -> None:
        self.access, self._listener = access.listen()
        self.parts: Parts = {}
        self.browsers: set[_Socket] = set()
        self._obey, self._allowance = obey, commands.Allowance(COMMAND_BURST, COMMAND_RATE)
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self._thread.start()
        self._ready.wait()

    async def _serve(self) -> None:
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        application = web.Application(
            [("/socket", _Socket), ("/(.*)", _Page)],
            server=self,
            log_function=lambda _handler: None,  # an address may hold the token
            websocket_max_message_size=LARGEST_COMMAND,
            websocket_ping_interval=_PATIENCE,
        )
        http = httpserver.HTTPServer(
            application,
            max_header_size=_LARGEST_HEADERS,
            max_body_size=LARGEST_COMMAND,
            idle_connection_timeout=_PATIENCE,
            body_timeout=_PATIENCE,
        )
        self._listener.setblocking(False)
        http.add_socket(self._listener)
        self._ready.set()
        await self._closing.wait()
        http.stop()
        for browser in list(self.browsers):
            browser.close()
        await http.close_all_connections()

    def show(self, parts: Parts) -> None:
        """From any thread. It never waits for a browser."""
        self._loop.call_soon_threadsafe(self._send, parts)

    def _send(self, parts: Parts) -> None:
        self.parts = parts
        for browser in list(self.browsers):
            browser.catch_up()

    def answer(self, text: str | bytes) -> dict[str, Any]:
        try:
            if not self._allowance.take(time.monotonic()):
                raise InputError("too many commands at once; try again in a moment")
            return {"ok": True, "text": self._obey(commands.parse(text))}
        except InputError as error:
            return {"ok": False, "text": str(error)}

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()


class _Guarded(web.RequestHandler):
    @property
    def server(self) -> Server:
        server: Server = self.settings["server"]
        return server

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        access, headers = self.server.access, self.request.headers
        if why := access.refusal(headers.get("Host", ""), headers.get("Origin")):
            self.refuse(403, why)
        # The scripts and styles are the same for everyone, and tell nothing of the flight.
        needs_token = not self.request.path.endswith((".js", ".css"))
        if needs_token and not access.admits(self.get_query_argument("token", "") or ""):
            self.refuse(403, "the token is missing or wrong; open the address that was printed")

    def refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        raise web.Finish(f"{why}\n")


class _Page(_Guarded):
    def get(self, name: str) -> None:
        name = name or "index.html"
        known = {
            file.name: file for file in files("uav_planner.console").joinpath("page").iterdir()
        }
        if name not in known:
            self.refuse(404, "there is no such page")
        self.set_header("Content-Type", f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8")
        self.write(known[name].read_bytes())


class _Socket(_Guarded, websocket.WebSocketHandler):
    """A page gets its next frame once it has seen the last, so a slow one skips and never lags."""

    def initialize(self) -> None:
        self._sent: Parts = {}
        self._answers: deque[dict[str, Any]] = deque(maxlen=COMMAND_BURST)
        self._is_unseen = False
        self._writing: asyncio.Future[None] | None = None

    def prepare(self) -> None:
        super().prepare()
        if len(self.server.browsers) >= MOST_BROWSERS:
            self.refuse(503, f"the limit is {MOST_BROWSERS} browsers")

    def open(self, *_arguments: str, **_keywords: str) -> None:
        self.set_nodelay(True)
        self.server.browsers.add(self)

    def on_close(self) -> None:
        self.server.browsers.discard(self)

    def on_message(self, message: str | bytes) -> None:
        if message == _SEEN:
            self._is_unseen = False
        else:
            self._answers.append(self.server.answer(message))

    def catch_up(self) -> None:
        if self._is_unseen or (self._writing and not self._writing.done()):
            return
        parts, sent = self.server.parts, self._sent
        news = {name: text for name, text in parts.items() if text != sent.get(name)}
        news["answers"] = json.dumps(list(self._answers))
        self._answers.clear()
        self._sent, self._is_unseen = parts, True
        members = ",".join(f'"{name}":{text}' for name, text in news.items())
        with contextlib.suppress(websocket.WebSocketClosedError):
            self._writing = self.write_message(f"{{{members}}}")
            # A browser that has left is no error, but asyncio logs one that nobody has looked at.
            self._writing.add_done_callback(lambda done: done.cancelled() or done.exception())
