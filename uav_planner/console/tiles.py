"""The map under the route: an MBTiles file, or a tile server that the operator has named."""

import html
import re
import sqlite3
import time
from abc import ABC, abstractmethod
from collections import OrderedDict
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from uav_planner.model import InputError

MOST_ZOOM = 24
_ZOOMS_OF_A_SERVER = 0, 19
_LARGEST_TILE = 4 << 20  # bytes
_CACHED = 32 << 20  # bytes
_PATIENCE = 10.0  # s
_LONGEST_CREDIT = 300  # characters
_KINDS = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
_DAMAGE = sqlite3.Error, UnicodeDecodeError  # the second is from quoting a garbled schema
_OPTIONAL = {"{s}": "a", "{r}": ""}  # a server among several, and a mark for sharp screens


class TileError(RuntimeError):
    """The source has failed, as against having no such tile."""


def kind_of(tile: Any) -> str | None:
    """Only a picture is passed on to a browser."""
    is_bytes = isinstance(tile, bytes)
    return next((kind for key, kind in _KINDS.items() if is_bytes and tile.startswith(key)), None)


class Tiles(ABC):
    credit: str
    zooms: tuple[int, int]

    @abstractmethod
    async def get(self, zoom: int, column: int, row: int) -> bytes | None:
        """Rows count from the north. Raises TileError."""


def open_map(source: str, credit: str = "") -> Tiles:
    """Raises InputError."""
    tiles = _Server(source) if "://" in source else _File(Path(source).expanduser())
    # A file's credit is HTML, which the page must never be given to run.
    words = html.unescape(re.sub(r"<[^<>]*>", "", credit or tiles.credit)).split()
    tiles.credit = " ".join(words)[:_LONGEST_CREDIT]
    return tiles


def checked_map(source: str) -> str:
    """For a console that is yet to start, perhaps in another folder. Raises InputError."""
    is_file = isinstance(open_map(source), _File)
    return str(Path(source).expanduser().resolve()) if is_file else source


class _File(Tiles):
    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; a map is an MBTiles file or a URL")
        try:
            address = f"{path.resolve().as_uri()}?mode=ro"
            self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
            self._database.text_factory = lambda text: text.decode(errors="replace")
            self._database.set_progress_handler(lambda: time.monotonic() > self._until, 10_000)
            tile = self._first("SELECT tile_data FROM tiles")
            low = self._first("SELECT min(zoom_level) FROM tiles")
            high = self._first("SELECT max(zoom_level) FROM tiles")
            self._tile(0, 0, 0)  # it has every column
            credit = self._metadata("attribution") or self._metadata("name")
            self._counts_from_north = self._metadata("scheme") == "xyz"
        except _DAMAGE as error:
            raise InputError(f"{path}: is not an MBTiles file, or is damaged: {error}") from None
        if tile is None:
            raise InputError(f"{path}: has no tiles")
        if not kind_of(tile):
            raise InputError(
                f"{path}: its tiles are not PNG, JPEG or WebP; export a vector map as pictures"
            )
        if not (isinstance(low, int) and isinstance(high, int) and 0 <= low <= high <= MOST_ZOOM):
            raise InputError(f"{path}: its zoom levels are not whole numbers from 0 to {MOST_ZOOM}")
        self.credit, self.zooms = str(credit or path.name), (low, high)

    def _first(self, query: str, *values: Any) -> Any:
        self._until = time.monotonic() + _PATIENCE
        row = self._database.execute(f"{query} LIMIT 1", values).fetchone()
        return row and row[0]

    def _metadata(self, name: str) -> Any:
        if self._first("SELECT name FROM sqlite_master WHERE name = 'metadata'"):
            return self._first("SELECT value FROM metadata WHERE name = ?", name)
        return None

    def _tile(self, zoom: int, column: int, row: int) -> Any:
        where = "zoom_level = ? AND tile_column = ? AND tile_row = ?"
        return self._first(f"SELECT tile_data FROM tiles WHERE {where}", zoom, column, row)

    async def get(self, zoom: int, column: int, row: int) -> bytes | None:
        try:
            tile = self._tile(zoom, column, row if self._counts_from_north else 2**zoom - 1 - row)
        except _DAMAGE as error:
            raise TileError(f"the map's file cannot be read: {error}") from None
        if tile is not None and not kind_of(tile):
            raise TileError("the map's file has a tile that is no picture")
        return tile


class _Server(Tiles):
    """The console fetches for the browsers, so that none sees a key in the URL."""

    def __init__(self, url: str) -> None:
        for placeholder, value in _OPTIONAL.items():
            url = url.replace(placeholder, value)
        try:
            parts = urlsplit(url)
            is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_web = False
        names = set(re.findall(r"\{(.*?)\}", url))
        if not is_web or "{" in parts.netloc or names not in ({*"zxy"}, {*"zx", "-y"}):
            raise InputError("a map's URL has the form https://HOST/PATH/{z}/{x}/{y}.png")
        self._url = url
        self.credit, self.zooms = parts.hostname or "", _ZOOMS_OF_A_SERVER
        self._cache: OrderedDict[str, bytes] = OrderedDict()

    async def get(self, zoom: int, column: int, row: int) -> bytes | None:
        from tornado.httpclient import AsyncHTTPClient, HTTPClientError

        url = self._url
        for name, value in (("z", zoom), ("x", column), ("y", row), ("-y", 2**zoom - 1 - row)):
            url = url.replace(f"{{{name}}}", str(value))
        if url in self._cache:
            self._cache.move_to_end(url)
            return self._cache[url]
        try:
            response = await AsyncHTTPClient(max_body_size=_LARGEST_TILE).fetch(
                url,
                user_agent="uav_planner console",
                request_timeout=_PATIENCE,
                follow_redirects=False,  # only the host that the operator named is asked
                raise_error=False,
            )
        except (OSError, HTTPClientError):
            raise TileError("the tile server does not answer") from None
        if response.code in (204, 404):
            return None
        if response.code != 200:
            raise TileError(f"the tile server answers with status {response.code}")
        if not kind_of(response.body):
            raise TileError("the tile server sends something other than PNG, JPEG or WebP")
        self._cache[url] = response.body
        while sum(map(len, self._cache.values())) > _CACHED:
            self._cache.popitem(last=False)
        return response.body
