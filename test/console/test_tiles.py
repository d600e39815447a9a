"""The map's two sources."""

import asyncio
import gzip
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from support.console import tile_picture, write_mbtiles
from support.radio import free_port

from uav_planner.console.tiles import TileError, open_map
from uav_planner.model import InputError

RED, BLUE = tile_picture("red"), tile_picture("blue")


def get(tiles, *numbers):
    return asyncio.run(tiles.get(*numbers))


def test_a_file_gives_its_tiles_and_its_credit_as_plain_text(tmp_path):
    credit = '<a href="x" onclick="y">&copy; Survey</a>\n<script>office</script>'
    path = tmp_path / "a map?#.mbtiles"
    write_mbtiles(path, {(3, 1, 2): RED, (5, 1, 2): BLUE}, attribution=credit)
    tiles = open_map(str(path))
    assert (tiles.credit, tiles.zooms) == ("© Survey office", (3, 5))
    assert [get(tiles, *each) for each in ((3, 1, 2), (5, 1, 2), (3, 1, 5))] == [RED, BLUE, None]
    assert open_map(str(path), "Mine").credit == "Mine"


def damaged(path):
    write_mbtiles(path, {(9, n, 0): RED + bytes(5000) for n in range(20)})
    path.write_bytes(path.read_bytes()[:30000])


def other_database(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE gpkg_contents (name)")


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "no such file"),
        (lambda path: path.write_bytes(RED), "not an MBTiles file"),
        (lambda path: path.touch(), "not an MBTiles file"),
        (other_database, "not an MBTiles file"),
        (damaged, "damaged"),
        (lambda path: write_mbtiles(path, {}), "no tiles"),
        (lambda path: write_mbtiles(path, {(0, 0, 0): gzip.compress(b"layer")}), "vector"),
        (lambda path: write_mbtiles(path, {(40, 0, 0): RED}), "zoom levels"),
    ],
)
def test_a_bad_file_is_named_before_anything_starts(cli, tmp_path, make, why):
    make(path := tmp_path / "site.mbtiles")
    status, _, errors = cli("sim", "flyby", "--web", 0, "--map", path)
    assert status == 2 and why in errors and "site.mbtiles" in errors


def test_a_map_needs_the_console_and_an_origin(cli, tmp_path):
    path = write_mbtiles(tmp_path / "site.mbtiles", {(0, 0, 0): RED})
    assert "needs --web" in cli("sim", "flyby", "--map", path)[2]
    assert "latitude and longitude" in cli("sim", "paper", "--web", 0, "--map", path)[2]


@pytest.mark.parametrize(
    "url",
    [
        "file:///{z}/{x}/{y}.png",
        "http://127.0.0.1/tiles.png",
        "http://127.0.0.1/{z}/{x}/{y}.png?key={key}",
        "http://127.0.0.{z}/{x}/{y}.png",
        "http://127.0.0.1:port/{z}/{x}/{y}.png",
    ],
)
def test_a_bad_url_is_told_its_form(url):
    with pytest.raises(InputError, match="has the form"):
        open_map(url)


@pytest.fixture
def tile_server():
    """Each column answers in its own way."""
    answers = [(200, RED), (404, b""), (403, b""), (200, b"<html>"), (302, b"")]

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, body = answers[int(self.path.split("/")[2])]
            self.send_response(status)
            self.send_header("Location", "/9/0/0")
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_server_is_asked_once_for_each_tile_and_only_pictures_come_through(tile_server):
    tiles = open_map(tile_server.url + "/{z}/{x}/{-y}{r}.png?key=secret")
    assert tiles.credit == "127.0.0.1"
    assert [get(tiles, 3, column, 1) for column in (0, 0, 1)] == [RED, RED, None]
    assert tile_server.asked == ["/3/0/6.png?key=secret", "/3/1/6.png?key=secret"]
    for column, why in ((2, "status 403"), (3, "other than PNG"), (4, "status 302")):
        with pytest.raises(TileError, match=why):
            get(tiles, 3, column, 1)


def test_a_server_that_is_down_is_named_without_its_key():
    tiles = open_map(f"http://127.0.0.1:{free_port()}/{{z}}/{{x}}/{{y}}?key=secret")
    with pytest.raises(TileError, match=r"^the tile server does not answer$"):
        get(tiles, 0, 0, 0)
