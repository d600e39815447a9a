"""The console's web server, and what it turns away."""

import asyncio
import json
import socket
from contextlib import closing

import pytest
from support.console import UPGRADE, get, serves_the_page
from tornado.httpclient import HTTPClientError
from tornado.websocket import websocket_connect

from uav_planner.console import commands
from uav_planner.console.access import TOKEN_VARIABLE, Access
from uav_planner.console.server import COMMAND_BURST, LARGEST_COMMAND, MOST_BROWSERS, Server
from uav_planner.model import InputError

TOKEN = "sixteen-letters!"
CANCEL = json.dumps({"do": "cancel", "id": "a"})


def serve(token=""):
    obeyed = []
    server = Server(Access("127.0.0.1", 0, token), lambda command: obeyed.append(command) or "done")
    server.obeyed, server.url = obeyed, server.access.url
    return closing(server)


@pytest.fixture
def server():
    with serve() as running:
        yield running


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


@pytest.mark.parametrize(("path", "headers"), [("/", {}), ("/main.js", {}), ("/socket", UPGRADE)])
def test_another_site_can_neither_read_nor_send(server, path, headers):
    own, port = f"http://{server.access.address}", server.access.port
    assert get(server.url, path, Origin=own, **headers).status in (101, 200)
    assert get(server.url, path, Host=f"localhost:{port}", **headers).status in (101, 200)
    for origin in ("http://example.invalid", "null", "http://127.0.0.1:1", f"{own}.invalid"):
        assert get(server.url, path, Origin=origin, **headers).status == 403
    for host in (f"example.invalid:{port}", f"127.0.0.1.invalid:{port}", "192.0.2.1"):
        assert get(server.url, path, Host=host, Origin=f"http://{host}", **headers).status == 403


def test_with_a_token_the_page_and_the_socket_need_it():
    with serve(TOKEN) as server:
        for path, headers, status in (("/", {}, 200), ("/socket", UPGRADE, 101)):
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
    answer = server.answer(text)
    assert not answer["ok"] and answer["text"] and not server.obeyed


def test_commands_are_limited_in_rate(server):
    allowance = commands.Allowance(burst=3, rate=2.0)
    assert [allowance.take(10.0) for _ in range(4)] == [True, True, True, False]
    assert [allowance.take(10.5) for _ in range(2)] == [True, False]
    answers = [server.answer(CANCEL)["text"] for _ in range(1000)]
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
        assert first == {"fixed": 1, "count": 0, "answers": []}
        for count in range(1, 30):
            parts = {"fixed": "1", "count": str(count)}
            while (await next_frame(server, quick, parts)).get("count") != count:
                await quick.write_message("seen")
            await quick.write_message("seen")
        await slow.write_message(CANCEL)
        await slow.write_message("seen")
        answers = [{"ok": True, "text": "done"}]
        assert await next_frame(server, slow, parts) == {"count": 29, "answers": answers}

    asyncio.run(run())
    assert server.obeyed == [commands.Cancel("a")]
