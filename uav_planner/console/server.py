"""Serves the page and its socket, on a thread of its own."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from importlib.resources import files
from typing import Any, NoReturn

from tornado import httpserver, web, websocket

from uav_planner.console import commands
from uav_planner.console.access import Access, Allowance
from uav_planner.console.board import Board
from uav_planner.console.parts import Parts, text_of
from uav_planner.console.tiles import TileError, Tiles, kind_of
from uav_planner.model import InputError

MOST_BROWSERS = 16
LARGEST_COMMAND = 2048  # bytes
# At once, and then in a second, from all browsers together.
COMMAND_BURST, COMMAND_RATE = 30, 10.0
PICTURE_BURST, PICTURE_RATE = 300, 50.0
REPORT_BURST, REPORT_RATE = 5, 0.2
_REMEMBERED_TICKETS = 1000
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
_UNANSWERED = "No answer has come. See whether it was done before you send it again."

Obey = Callable[[commands.Command, str, Future[str]], None]


class Server:
    """`obey` gets a command and its mission on the server's thread, and a future for the answer."""

    def __init__(
        self, access: Access, obey: Obey, board: Board, tiles: Tiles | None = None
    ) -> None:
        self.access, self._listener = access.listen()
        self.board, self.tiles = board, tiles
        self.parts: Parts = {}
        self.browsers: set[_Socket] = set()
        self.pictures = Allowance(PICTURE_BURST, PICTURE_RATE)
        self.reports = Allowance(REPORT_BURST, REPORT_RATE)
        self._obey, self._commands = obey, Allowance(COMMAND_BURST, COMMAND_RATE)
        self._tickets: dict[str, Future[str]] = {}
        self._map = text_of(tiles and {"credit": tiles.credit, "zooms": tiles.zooms})
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self._thread.start()
        self._ready.wait()

    async def _serve(self) -> None:
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        application = web.Application(
            [
                ("/socket", _Socket),
                (r"/tiles/([0-9]{1,2})/([0-9]{1,8})/([0-9]{1,8})", _Tile),
                (r"/ground\.png", _Ground),
                (r"/report\.csv", _Report),
                ("/(.*)", _Page),
            ],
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
        self.parts = parts | {"map": self._map}
        for browser in list(self.browsers):
            browser.catch_up()

    def take(self, text: str | bytes) -> tuple[str, Future[str]]:
        """Its ticket, and its answer to come. None is obeyed twice, or after it was asked for."""
        ticket, answer = "", Future[str]()
        try:
            is_allowed = self._commands.take(time.monotonic())
            envelope = commands.Envelope.parse(text)
            ticket = envelope.ticket
            if ticket in self._tickets:
                return ticket, self._tickets[ticket]
            if not is_allowed:
                raise InputError("too many commands at once; try again in a moment")
            command = envelope.command()
        except InputError as error:
            answer.set_exception(error)
            return ticket, answer
        if ticket:
            self._tickets[ticket] = answer
        if len(self._tickets) > _REMEMBERED_TICKETS:
            del self._tickets[next(iter(self._tickets))]
        if isinstance(command, commands.Ask):
            answer.set_exception(TimeoutError())  # an earlier console may have had it
        else:
            self._obey(command, envelope.mission, answer)
        return ticket, answer

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()


def said(answer: Future[str]) -> dict[str, Any]:
    if isinstance(error := answer.exception(), InputError):
        return {"ok": False, "text": f"Not done: {error}."}
    return {"ok": not error, "text": _UNANSWERED if error else answer.result()}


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
        # Another site's <img> sends no Origin. Only a link from there to the page itself is let in.
        is_foreign = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if is_foreign and self.request.path != "/":
            self.refuse(403, "the console does not answer to the pages of other sites")
        # The scripts and styles are the same for everyone, and tell nothing of the flight.
        needs_token = not self.request.path.endswith((".js", ".css"))
        if needs_token and not access.admits(self.get_query_argument("token", "") or ""):
            self.refuse(403, "the token is missing or wrong; open the address that was printed")

    def refuse(self, status: int, why: str) -> NoReturn:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        raise web.Finish(f"{why}\n")

    def count_against(self, allowance: Allowance) -> None:
        if not allowance.take(time.monotonic()):
            self.refuse(429, "too many at once; try again in a moment")

    def send_picture(self, picture: bytes | None) -> None:
        if picture is None:
            self.set_status(204)
        else:
            self.set_header("Content-Type", kind_of(picture) or "")
            self.write(picture)


class _Tile(_Guarded):
    async def get(self, *numbers: str) -> None:
        self.count_against(self.server.pictures)
        tiles, (zoom, column, row) = self.server.tiles, map(int, numbers)
        if not (tiles and tiles.zooms[0] <= zoom <= tiles.zooms[1] and max(column, row) < 2**zoom):
            self.refuse(404, "there is no such tile")
        try:
            self.send_picture(await tiles.get(zoom, column, row))
        except TileError as error:
            self.refuse(502, str(error))


class _Ground(_Guarded):
    def get(self) -> None:
        self.count_against(self.server.pictures)
        self.send_picture(self.server.board.ground_picture)


class _Report(_Guarded):
    async def get(self) -> None:
        self.count_against(self.server.reports)
        report = await asyncio.to_thread(self.server.board.report)  # a day's takes seconds
        if report is None:
            self.refuse(404, "there is no mission yet")
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", 'attachment; filename="report.csv"')
        self.write(report)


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
        self._answers: deque[tuple[str, Future[str]]] = deque(maxlen=_REMEMBERED_TICKETS)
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
            self._answers.append(self.server.take(message))

    def catch_up(self) -> None:
        if self._is_unseen or (self._writing and not self._writing.done()):
            return
        parts, sent = self.server.parts, self._sent
        news = {name: text for name, text in parts.items() if text != sent.get(name)}
        ready = [(ticket, answer) for ticket, answer in self._answers if answer.done()]
        news["answers"] = text_of([{"ticket": ticket} | said(answer) for ticket, answer in ready])
        for each in ready:
            self._answers.remove(each)
        self._sent, self._is_unseen = parts, True
        members = ",".join(f'"{name}":{text}' for name, text in news.items())
        with contextlib.suppress(websocket.WebSocketClosedError):
            self._writing = self.write_message(f"{{{members}}}")
            # A browser that has left is no error, but asyncio logs one that nobody has looked at.
            self._writing.add_done_callback(lambda done: done.cancelled() or done.exception())
