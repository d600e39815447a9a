"""Reaches the console as a browser does, and opens it in a real one."""

import http.client
import io
import re
import shutil
import signal
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest
from PIL import Image

ADDRESS = re.compile(r"http://\S+")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def get(url, path="/", **headers):
    """The response, with its `body` and `text` read."""
    with closing(http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=30)) as server:
        server.request("GET", path, headers=headers)
        response = server.getresponse()
        response.body = b"" if response.status == 101 else response.read()
        response.text = response.body.decode(errors="replace")
        return response


def serves_the_page(url):
    """With every file that it names, and every file that those name."""
    names = ["index.html"]
    for name in names:  # it grows while it is read
        response = get(url, f"/{name}")
        assert response.status == 200, name
        names += set(re.findall(r'"(?:\./)?(\w+\.(?:js|css))"', response.text)) - set(names)
    return {"map.js", "style.css"} <= set(names)


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return result


@contextmanager
def watched(*command, **options):
    """Runs a `sim --web` command, and ends it as Ctrl-C does. It has a `url`, and then `output`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes, **options) as process:
        try:
            heard = ""
            while not ADDRESS.search(heard):
                line = process.stdout.readline()
                assert line, heard
                heard += line
            process.url = ADDRESS.search(heard)[0]
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            watchdog = threading.Timer(60, process.terminate)
            watchdog.start()
            process.output = heard + process.stdout.read()
            is_in_time = watchdog.is_alive()
            watchdog.cancel()
            assert is_in_time, "Ctrl-C did not end it"


@contextmanager
def chromium():
    executable = shutil.which("chromium") or shutil.which("google-chrome")
    if not executable:
        pytest.skip("chromium is not installed")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=60_000)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=executable, args=[offline, "--disable-gpu"]
        )


def tile_picture(colour, size=256):
    picture = io.BytesIO()
    Image.new("RGB", (size, size), colour).save(picture, "PNG")
    return picture.getvalue()


def write_mbtiles(path, tiles, **metadata):
    """`tiles` are by zoom, column and row from the north."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        rows = [(z, x, 2**z - 1 - y, data) for (z, x, y), data in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path
