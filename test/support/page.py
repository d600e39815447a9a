"""Works the console's page in a real headless browser."""

import io
import sys
from contextlib import contextmanager

import numpy as np
from PIL import Image

from support.console import ADDRESS, chromium, watched

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
TABLET = {"viewport": {"width": 800, "height": 1100}, "has_touch": True}


@contextmanager
def visitor():
    """Opens pages. None may raise an error, or ask for anything but the console."""
    complaints, asked = [], []

    def open_page(url, prepare=None, waits=True, **device):
        page = browser.new_page(**device)
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: asked.append(request.url))
        if prepare:
            prepare(page)
        page.goto(url)
        if waits:
            page.locator("#stale").wait_for(state="hidden", timeout=60_000)
        return page

    with chromium() as browser:
        yield open_page
    assert not complaints and all(url.startswith("http://127.0.0.1:") for url in asked)


def start_console(ros, port=0, **parameters):
    console = ros.start("console", port=port, **parameters)
    console.url = ros.until(lambda: ADDRESS.search(console.log()))[0]
    console.port = int(console.url.split(":")[2].partition("/")[0])
    return console


def simulated(*arguments, prefix=()):
    return watched(*prefix, sys.executable, "-m", "uav_planner.cli", "sim", *arguments)


def row(page, name):
    return page.locator("#requests li", has=page.get_by_text(name, exact=True))


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def field(page, label):
    return page.locator("form:visible").get_by_label(label)


def fill(page, **texts):
    for label, text in texts.items():
        field(page, label.replace("_", " ")).fill(text)


def middle_of_the_map(page):
    box = page.locator("#map").bounding_box()
    return box["width"] / 2, box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def map_pixels(page):
    """By row, column and colour."""
    picture = Image.open(io.BytesIO(page.locator("#map").screenshot()))
    return np.asarray(picture.convert("RGB")).astype(int)


def spots_of(page, colour):
    """The column and the row of each pixel of the map that has it."""
    return np.argwhere((map_pixels(page) == colour).all(axis=2))[:, ::-1]
