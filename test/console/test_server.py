"""The console's web server, and what it turns away."""

import asyncio
import json
import socket
from contextlib import closing

import pytest
from support.board import board_with
from support.console import UPGRADE, get, serves_the_page, tile_picture
from tornado.httpclient import HTTPClientError
from tornado.websocket import websocket_connect

from uav_planner.console import commands
from uav_planner.console.access import TOKEN_VARIABLE, Access, Allowance
from uav_planner.console.server import (
    COMMAND_BURST,
    LARGEST_COMMAND,
    MOST_BROWSERS,
    REPORT_BURST,
    Server,
    said,
)
from uav_planner.console.tiles import Tiles
from uav_planner.model import InputError

TOKEN = "sixteen-letters!"
CANCEL = json.dumps({"do": "cancel", "id": "a"})
FILES = "/tiles/1/0/1", "/ground.png", "/report.csv"


class OneColour(Tiles):
    credit, zooms = "ours", (1, 3)

    async def get(self, *_numbers):
        return tile_picture("red")


def serve(token=""):
    obeyed, board = [], board_with()
    board.ground_picture = tile_picture("green")

    def obey(command, _mission, answer):
        obeyed.append(command)
        answer.set_result("done")

    server = Server(Access("127.0.0.1", 0, token), obey, board, OneColour())
    server.obeyed, server.url = obeyed, server.access.url
    return closing(server)


@pytest.fixture
def server():
    with serve() as running:
        yield running


def answer_to(server, text):
    return said(server.take(text)[1])


def connect(server):
    return websocket_connect(f"ws://{server.access.address}/socket")


async def next_frame(server, browser, parts):
    """Shows the parts steadily, as the node does."""
    reading = asyncio.ensure_future(browser.read_message())
    while not reading.done():
        server.show(parts)
        await asyncio.wait([reading], timeout=0.01)
    return reading.result() and json.loads(reading.result())


def test_it_serves_its_own_files_and_no_others(server):
    assert serves_the_page(server.url)
    assert "frame-ancestors 'none'" in get(server.url).getheader("Content-Security-Policy")
    for path in ("/../server.py", "/%2e%2e/server.py", "//etc/passwd", "/missing.js"):
        assert get(server.url, path).status == 404


@pytest.mark.parametrize(
    ("path", "headers"), [("/socket", UPGRADE), *((path, {}) for path in ("/", "/main.js", *FILES))]
)
def test_another_site_can_neither_read_nor_send(server, path, headers):
    own, port = f"http://{server.access.address}", server.access.port
    assert get(server.url, path, Origin=own, **headers).status in (101, 200)
    assert get(server.url, path, Host=f"localhost:{port}", **headers).status in (101, 200)
    for origin in ("http://example.invalid", "null", "http://127.0.0.1:1", f"{own}.invalid"):
        assert get(server.url, path, Origin=origin, **headers).status == 403
    for host in (f"example.invalid:{port}", f"127.0.0.1.invalid:{port}", "192.0.2.1"):
        assert get(server.url, path, Host=host, Origin=f"http://{host}", **headers).status == 403


@pytest.mark.parametrize("path", FILES)
def test_another_site_cannot_have_a_file_fetched_for_its_pictures(server, path):
    for site, status in (("cross-site", 403), ("same-site", 403), ("same-origin", 200)):
        assert get(server.url, path, **{"Sec-Fetch-Site": site}).status == status


def test_only_tiles_that_can_exist_are_looked_for(server):
    assert get(server.url, FILES[0]).getheader("Content-Type") == "image/png"
    for numbers in ("0/0/0", "4/0/0", "1/2/0", "1/0/2", "1/-1/0", "1/0/0.js", "99/0/0"):
        assert get(server.url, f"/tiles/{numbers}").status == 404


def test_tiles_and_reports_are_limited_in_rate(server):
    reports = [get(server.url, "/report.csv").status for _ in range(2 * REPORT_BURST)]
    assert reports[:REPORT_BURST] == [200] * REPORT_BURST and 429 in reports
    server.pictures = Allowance(2, rate=0.0)
    assert [get(server.url, path).status for path in 2 * FILES[:2]] == [200, 200, 429, 429]


def test_a_ticket_is_obeyed_once_and_never_after_it_was_given_up(server):
    def sent(do, ticket, **values):
        return answer_to(server, json.dumps({"do": do, "ticket": ticket, **values}))["ok"]

    assert sent("cancel", "1", id="a") and sent("ask", "1") and sent("cancel", "1", id="a")
    assert not sent("ask", "2") and not sent("cancel", "2", id="b")
    assert server.obeyed == [commands.Cancel("a")]


def test_with_a_token_the_page_the_socket_and_the_files_need_it():
    with serve(TOKEN) as server:
        for path, headers, status in (
            ("/socket", UPGRADE, 101),
            *((p, {}, 200) for p in ("/", *FILES)),
        ):
            for query in ("", "?token=", f"?token={TOKEN[:-1]}", "?token=%C3%A9"):
                assert get(server.url, path + query, **headers).status == 403
            assert get(server.url, f"{path}?token={TOKEN}", **headers).status == status


def test_only_loopback_goes_without_a_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    assert Access.parse("8080") == Access("127.0.0.1", 8080)
    assert not Access.parse("[::1]:80").token and not Access.parse("localhost:80").token
    everywhere = Access.parse("0.0.0.0:8080")
    assert len(everywhere.token) >= 16 and everywhere.token != Access.parse("0.0.0.0:8080").token
    assert everywhere.url == f"http://{socket.gethostname()}:8080/?token={everywhere.token}"
    assert everywhere.refusal("192.0.2.7:8080", "http://192.0.2.7:8080") is None
    assert everywhere.refusal(f"{socket.gethostname()}:8080", None) is None
    assert everywhere.refusal("example.invalid:8080", None)
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with pytest.raises(InputError, match="at least 16"):
        Access.parse("0.0.0.0:8080")


@pytest.mark.parametrize("address", ["", "web", "70000", ":80", "a b:80", "http://localhost:80"])
def test_a_bad_address_is_named(cli, address):
    status, _, errors = cli("sim", "--web", address)
    assert status == 2 and "PORT or HOST:PORT" in errors


def test_a_port_that_is_taken_is_named(cli, server):
    status, _, errors = cli("sim", "--web", server.access.port)
    assert status == 2 and "already in use" in errors


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "[" * 2000,
        b"\xff",
        '{"do": "start"}',
        '{"do": ["add"]}',
        '{"do": "call", "service": "start", "aircraft": ""}',
        '{"do": "call", "service": ["hold"], "aircraft": ""}',
        '{"do": "add", "id": "", "fields": []}',
        '{"do": "add", "id": "", "fields": {"min_rate": "1"}}',
        '{"do": "edit", "id": "a", "fields": {"range": 1}}',
        '{"do": "close_area", "id": "", "position": null, "radius": "1"}',
        '{"do": "cancel", "id": "a", "ticket": []}',
        '{"do": "cancel"}',
        '{"do": "cancel", "id": 7}',
        '{"do": "cancel", "id": "a", "arm": true}',
        '{"do": "cancel", "id": "\\ud800"}',
        '{"do": "cancel", "id": "a\\u0000b"}',
        '{"do": "cancel", "id": "' + "a" * 65 + '"}',
        '{"do": "move", "id": "a", "x": NaN, "y": 0}',
        '{"do": "move", "id": "a", "x": "1", "y": 0}',
        '{"do": "move", "id": "a", "x": 1' + "0" * 400 + ', "y": 0}',
    ],
    ids=lambda text: repr(text[:30]),
)
def test_a_bad_command_is_answered_and_not_obeyed(server, text):
    answer = answer_to(server, text)
    assert not answer["ok"] and answer["text"] and not server.obeyed


def test_commands_are_limited_in_rate(server):
    allowance = Allowance(burst=3, rate=2.0)
    assert [allowance.take(10.0) for _ in range(4)] == [True, True, True, False]
    assert [allowance.take(10.5) for _ in range(2)] == [True, False]
    answers = [answer_to(server, CANCEL)["text"] for _ in range(1000)]
    assert answers[:COMMAND_BURST] == ["done"] * COMMAND_BURST
    assert any("too many" in answer for answer in answers)


def test_a_command_that_is_too_large_closes_the_socket(server):
    async def run():
        browser = await connect(server)
        await browser.write_message(CANCEL + " " * LARGEST_COMMAND)
        assert await browser.read_message() is None

    asyncio.run(run())
    assert not server.obeyed


def test_there_is_a_limit_to_the_browsers(server):
    async def run():
        browsers = [await connect(server) for _ in range(MOST_BROWSERS)]
        with pytest.raises(HTTPClientError, match="503"):
            await connect(server)
        for browser in browsers:
            browser.close()

    asyncio.run(run())


def test_a_slow_browser_holds_up_nobody_and_then_gets_only_the_newest(server):
    async def run():
        slow, quick = await connect(server), await connect(server)
        first = await next_frame(server, slow, {"fixed": "1", "count": "0"})
        assert first == {
            "fixed": 1,
            "count": 0,
            "map": {"credit": "ours", "zooms": [1, 3]},
            "answers": [],
        }
        for count in range(1, 30):
            parts = {"fixed": "1", "count": str(count)}
            while (await next_frame(server, quick, parts)).get("count") != count:
                await quick.write_message("seen")
            await quick.write_message("seen")
        await slow.write_message(CANCEL)
        await slow.write_message("seen")
        answers = [{"ticket": "", "ok": True, "text": "done"}]
        assert await next_frame(server, slow, parts) == {"count": 29, "answers": answers}

    asyncio.run(run())
    assert server.obeyed == [commands.Cancel("a")]
