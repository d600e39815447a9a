"""The page in a real headless browser, with the nodes behind it."""

import math
import sys

import pytest
from PIL import Image
from support.console import ADDRESS, chromium, wait_for, watched

from uav_planner.console.access import TOKEN_VARIABLE
from uav_planner.msg import RequestStatus, Zone, ZoneUpdate
from uav_planner.nodes.common import convert, qos
from uav_planner.srv import ListRequests

expect = pytest.importorskip("playwright.sync_api").expect
TABLET = {"viewport": {"width": 800, "height": 1100}, "has_touch": True}


@pytest.fixture
def visit():
    """Opens a page. None may raise an error, or ask for anything but the console."""
    complaints, asked = [], []

    def open_page(url, **device):
        page = browser.new_page(**device)
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url)
        expect(page.locator("#stale")).to_be_hidden()
        return page

    with chromium() as browser:
        yield open_page
    assert not complaints and all(url.startswith("http://127.0.0.1:") for url in asked)


def start_console(ros, port=0):
    console = ros.start("console", port=port)
    console.url = ros.until(lambda: ADDRESS.search(console.log()))[0]
    return console


@pytest.fixture
def planner(ros):
    """With a clock that all but stands still, so that the map does too."""
    ros.start("mock_uav", speedup=0.01, charge=0.8)
    process = ros.start("planner", use_sim_time=True)
    ros.await_planner()
    return process


def row(page, name):
    return page.locator("#requests li", has=page.get_by_text(name, exact=True))


def screenshot(page, folder):
    page.screenshot(path=folder / "page.png")
    return Image.open(folder / "page.png").convert("RGB")


def test_a_request_that_is_added_by_a_click_is_served(visit, tmp_path):
    (tmp_path / "site.yaml").write_text("requests: [{id: first, x: 30, y: 0}]")
    command = sys.executable, "-m", "uav_planner.cli", "sim", tmp_path / "site.yaml", "--web", "0"
    like_a_background_job = "sh", "-c", 'trap "" INT; exec "$@"', "-"
    options = "--speedup", 15, "--plot", tmp_path / "flight.png"
    with watched(*like_a_background_job, *command, *options) as sim:
        page = visit(sim.url)
        expect(row(page, "first")).to_contain_text("served on time")
        expect(page.locator("#phase")).to_have_text("On the ground")
        page.mouse.click(350, 250)
        page.get_by_role("button", name="Add").click()
        expect(row(page, "web 1")).to_contain_text(" left")
        expect(row(page, "web 1")).to_contain_text("served on time")
        expect(page.locator("#phase")).to_have_text("On the ground")
    assert sim.returncode == 0 and "2 of 2 served on time" in sim.output
    assert "WARN" not in sim.output and Image.open(tmp_path / "flight.png").width > 1000


def test_an_operator_adds_drags_and_cancels(ros, planner, visit, tmp_path):
    page = visit(start_console(ros).url)
    box = page.locator("#map").bounding_box()
    left, top = box["width"] / 2, box["height"] / 2  # the depot
    page.mouse.click(left + 150, top)
    for label, value in (("Name", "a"), ("Deadline", "900"), ("Service", "7"), ("Priority", "3")):
        page.get_by_label(label).fill(value)
    page.keyboard.press("Enter")
    east = ros.await_plan("a").waypoints[0].position
    (request,) = ros.call(ListRequests, "list_requests").requests
    assert (request.service_time, request.priority) == (7, 3)
    assert convert.seconds(request.timeout) == pytest.approx(900, abs=1)
    assert east.x > 50 and east.y == pytest.approx(0, abs=1)
    expect(row(page, "a")).to_contain_text("accepted: in the plan")
    wait_for(lambda: screenshot(page, tmp_path).getpixel((left + 150, top + 3)) == (0, 0x72, 0xB2))

    page.mouse.move(left + 150, top)
    page.mouse.down()
    page.mouse.move(left, top - 150, steps=5)
    page.mouse.up()
    ros.until(lambda: ros.plans[-1].waypoints[0].position.y > 50)
    north = ros.plans[-1].waypoints[0].position
    assert math.dist((north.x, north.y), (0, east.x)) < 2

    row(page, "a").get_by_role("button").click()
    ros.await_state("a", RequestStatus.CANCELLED)
    expect(row(page, "a")).to_contain_text("cancelled")
    expect(row(page, "a").get_by_role("button")).to_be_hidden()
    ros.until(lambda: ("console", ros.namespace) in ros.node.get_node_names_and_namespaces())
    assert not ros.node.get_client_names_and_types_by_node("console", ros.namespace)


def test_a_tablet_with_a_token_shows_zones_faults_and_names_as_text(
    ros, planner, visit, tmp_path, monkeypatch
):
    monkeypatch.setenv(TOKEN_VARIABLE, "a token, with spaces & signs")
    page = visit(start_console(ros).url, **TABLET)
    expect(page.locator("#battery-text")).to_have_text("Battery 80 %, with a reserve of 20 %")
    page.touchscreen.tap(200, 200)
    page.get_by_role("button", name="Add").tap()
    ros.await_plan("web 1")
    markup = "<img src=x onerror=alert(1)><b>"
    zone = Zone(id=markup, centre=convert.point(120, -100), radius=60.0)
    ros.publisher(ZoneUpdate, "zones", qos.KEPT_EVENTS).publish(ZoneUpdate(zone=zone))
    ros.request(markup, 120, -100)
    expect(row(page, markup).locator(".reason")).to_contain_text(markup)
    expect(page.locator("#faults")).to_contain_text("Planner: 1 request does not fit")
    assert page.locator("img, b").count() == 0

    def zone_pixels():
        colours = screenshot(page, tmp_path).getcolors(10**6)
        return sum(count for count, (r, g, b) in colours if r > 235 and 15 < r - g < r - b < 45)

    wait_for(lambda: zone_pixels() > 5000)


def test_it_says_when_its_data_are_stale_and_reconnects(ros, planner, visit):
    console = start_console(ros)
    page, port = visit(console.url), int(console.url.split(":")[2].strip("/"))
    assert ros.interrupt(console) == 0 and "Traceback" not in console.log()
    expect(page.locator("#stale")).to_contain_text("No contact with the console")
    page.mouse.click(300, 300)
    page.get_by_role("button", name="Add").click()
    expect(page.locator("#answer")).to_contain_text("Not done")
    ros.request("meanwhile")
    start_console(ros, port)
    expect(row(page, "meanwhile")).to_contain_text("accepted")
    expect(page.locator("#stale")).to_be_hidden()
    planner.kill()
    expect(page.locator("#stale")).to_contain_text("The planner has been silent")
