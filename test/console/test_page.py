"""What an operator does on the page, with the nodes behind it."""

import math
import re

import pytest
from support.console import tile_picture, wait_for, write_mbtiles
from support.page import (
    PHONE,
    TABLET,
    button,
    drag,
    field,
    fill,
    map_pixels,
    middle_of_the_map,
    row,
    spots_of,
    start_console,
)

from uav_planner.console.access import TOKEN_VARIABLE
from uav_planner.model.frames import Origin
from uav_planner.msg import RequestStatus, SiteWork, Zone, ZoneUpdate
from uav_planner.nodes.common import convert, qos
from uav_planner.srv import ListRequests

expect = pytest.importorskip("playwright.sync_api").expect
ORIGIN = Origin(47.3977, 8.5456)
BLUE, AMBER = (0, 0x72, 0xB2), (0xE6, 0x9F, 0)


def start_planner(ros, **parameters):
    process = ros.start("planner", use_sim_time=True, origin=[ORIGIN.lat, ORIGIN.lon], **parameters)
    ros.await_planner()
    return process


@pytest.fixture
def planner(ros):
    """With a clock that all but stands still, so that the map does too."""
    ros.start("mock_uav", speedup=0.05, charge=0.8)
    return start_planner(ros, max_range=1000.0)


def open_requests(ros):
    return {each.id: each for each in ros.call(ListRequests, "list_requests").requests}


def test_with_a_mouse_a_request_is_added_moved_and_cancelled(ros, planner, visit):
    page = visit(start_console(ros).url)
    left, top = middle_of_the_map(page)  # the depot
    page.mouse.click(left + 150, top)
    fill(page, Name="a", Deadline="15 min", Service="7", Priority="3")
    page.keyboard.press("Enter")
    east = ros.await_plan("a").waypoints[0].position
    request = open_requests(ros)["a"]
    assert (request.service_time, request.priority) == (7, 3)
    assert convert.seconds(request.timeout) == pytest.approx(900, abs=1)
    assert east.x > 50 and east.y == pytest.approx(0, abs=1)
    expect(row(page, "a")).to_contain_text("accepted: in the plan")
    wait_for(lambda: tuple(map_pixels(page)[int(top) + 3, int(left) + 150]) == BLUE)

    drag(page, (left + 150, top), (left, top - 150))
    ros.until(lambda: ros.plans[-1].waypoints[0].position.y > 50)
    north = ros.plans[-1].waypoints[0].position
    assert math.dist((north.x, north.y), (0, east.x)) < 2

    # Zoomed far out, the edge of the map is beyond max_range.
    for _ in range(6):
        button(page, "Zoom out").click()
    drag(page, (left, top - 150 / 1.5**6), (left - 350, top))
    expect(page.locator("#answer")).to_contain_text(re.compile("Not done: move refused: .*km"))
    expect(row(page, "a").locator(".reason")).to_have_text("accepted: in the plan")

    for name, y in (("b", 300), ("c", 400)):
        ros.request(name, 0, y)
    ros.await_plan(*"abc")
    expect(page.locator("#requests .turn")).to_have_text(["1.", "2.", "3."])
    first = page.locator("#requests .name").first.inner_text()
    button(page, f"Cancel {first}").dblclick(delay=150)
    expect(page.locator("#requests li").last).to_contain_text("cancelled")
    assert open_requests(ros).keys() == set("abc") - {first}

    ros.until(lambda: ("console", ros.namespace) in ros.node.get_node_names_and_namespaces())
    clients = ros.node.get_client_names_and_types_by_node("console", ros.namespace)
    assert {name.rpartition("/")[2] for name, _ in clients} == {"hold", "resume", "return_home"}


def press_by_keyboard(page, name):
    for _ in range(60):
        if button(page, name).and_(page.locator(":focus")).count():
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {name}")


def type_into(page, *texts):
    """From the field that has the focus on, and then Enter. None leaves a field as it is."""
    for number, text in enumerate(texts):
        page.keyboard.press("Tab" if number else "Control+a")
        if text is not None:
            page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_all_of_it_works_by_keyboard(ros, planner, visit):
    work = ros.listen(SiteWork, "site_work", qos.LATCHED)
    page = visit(start_console(ros).url)
    answer = page.locator("#answer")
    press_by_keyboard(page, "New request")
    type_into(page, "47.3985, 8.547", "mast", "10 min")
    expect(answer).to_have_text("Added mast.")
    place = ros.await_plan("mast").waypoints[0].position
    assert (place.x, place.y) == pytest.approx(ORIGIN.to_local(47.3985, 8.547))
    deadline = ros.await_state("mast", RequestStatus.ACCEPTED).deadline

    press_by_keyboard(page, "Edit mast")
    expect(field(page, "Position")).to_have_value("47.398500, 8.547000")
    type_into(page, *5 * [None], "30", "25", "40", "dance")
    expect(page.locator("form:visible .verdict")).to_contain_text("unknown action 'dance'")
    type_into(page, "heading 90; photo")
    expect(answer).to_have_text("Changed mast.")
    ros.until(lambda: [action.kind for action in work[-1].actions] == ["heading", "photo"])
    ros.until(lambda: max(stop.position.z for stop in ros.plans[-1].waypoints) == 40)
    assert convert.seconds(ros.statuses["mast"][-1].deadline) == pytest.approx(
        convert.seconds(deadline)
    )
    press_by_keyboard(page, "Edit mast")
    for label, text in (("Range", "30 m"), ("Site", "25 m"), ("Actions", "heading 90; photo")):
        expect(field(page, label)).to_have_value(text)
    page.keyboard.press("Escape")

    press_by_keyboard(page, "Close an area")
    type_into(page, "47.3985, 8.547", "30", "fire")
    expect(row(page, "mast")).to_contain_text(re.compile("deferred: .*'fire'"))
    press_by_keyboard(page, "Open fire")
    expect(row(page, "mast")).to_contain_text("accepted")

    for name, words in (("Hold", "on hold"), ("Return home", "called"), ("Resume", "accepted")):
        press_by_keyboard(page, name)
        expect(row(page, "mast")).to_contain_text(words)

    page.locator("#map").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    fill(page, Repeat_every="20 min")
    page.keyboard.press("Enter")
    expect(row(page, "web 1")).to_contain_text("every 20 min")
    assert open_requests(ros)["web 1#1"].position.y < -30
    press_by_keyboard(page, "Edit web 1#1")
    expect(page.locator("form:visible h2")).to_have_text("Edit web 1")


def test_a_long_list_comes_in_pages_and_can_be_searched(ros, planner, visit):
    for number in range(60):
        ros.request(f"u{number}", 5.0 * number + 20)
    page = visit(start_console(ros).url)
    expect(page.locator("#counts")).to_have_text("60 open")
    expect(page.locator("#requests li")).to_have_count(50)
    button(page, "Show more of the other 10").click()
    expect(page.locator("#requests .turn")).to_have_text([f"{n}." for n in range(1, 61)])
    page.get_by_label("Find").fill("U59")
    expect(page.locator("#requests .name")).to_have_text(["u59"])


def test_a_finger_changes_nothing_unasked(ros, planner, visit):
    ros.request("a", 3000, 0)  # it is refused, and draws the view no further out
    ros.publisher(ZoneUpdate, "zones").publish(zone_update("lake", 100, 0, 30))
    ros.request("b", 100, 0)
    page = visit(start_console(ros).url, **PHONE)
    expect(row(page, "b")).to_contain_text("'lake'")
    marker = wait_for(lambda: len(spots := spots_of(page, AMBER)) and [spots.mean(axis=0)])[0]
    page.touchscreen.tap(60, 60)
    expect(page.locator("form:visible")).to_have_count(0)
    screen = page.context.new_cdp_session(page)
    for kind, down in (("touchStart", 0), ("touchMove", 20), ("touchMove", 60)):
        points = [{"x": marker[0], "y": marker[1] + down}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    wait_for(lambda: abs(spots_of(page, AMBER).mean(axis=0)[1] - marker[1] - 60) < 5)
    assert [(each.id, each.position.y) for each in open_requests(ros).values()] == [("b", 0)]

    # It takes a button to move one. The reason is then that of its new place.
    button(page, "Edit b").tap()
    ros.publisher(ZoneUpdate, "zones").publish(zone_update("wood", -100, 0, 30))
    fill(page, Position="-100, 0 m")
    button(page, "Save").tap()
    expect(row(page, "b")).to_contain_text("'wood'")

    for size in (PHONE["viewport"], {"width": 640, "height": 360}):
        page.set_viewport_size(size)
        button(page, "New request").tap()
        page.touchscreen.tap(60, 60)
        expect(button(page, "Add")).to_be_in_viewport(ratio=1)
        button(page, "Add").tap()
        expect(page.locator("form:visible")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert open_requests(ros).keys() == {"b", "web 1", "web 2"}


def zone_update(name, x, y, radius):
    return ZoneUpdate(zone=Zone(id=name, centre=convert.point(x, y), radius=float(radius)))


def chequered_map(path):
    """Red at zoom 16 but for one green tile, whose north-west corner is returned, in metres."""
    count = 2**16
    column = round((ORIGIN.lon / 360 + 0.5) * count)
    line = round((0.5 - math.asinh(math.tan(math.radians(ORIGIN.lat))) / math.tau) * count)
    around = ((16, column + x, line + y) for x in range(-4, 4) for y in range(-4, 4))
    tiles = dict.fromkeys(around, tile_picture((255, 0, 0)))
    tiles[16, column, line] = tile_picture((0, 255, 0))
    write_mbtiles(path, tiles, attribution="<b>Survey</b> &lt;img src=x&gt;")
    lat = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * line / count))))
    return ORIGIN.to_local(lat, 360 * column / count - 180)


def test_a_tablet_with_a_token_has_its_map_and_names_stay_text(ros, planner, visit, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "a token, with spaces & signs")
    corner = chequered_map(file := ros.folder / "map.mbtiles")
    page = visit(start_console(ros, map=str(file)).url, **TABLET)
    expect(page.locator(".battery-text")).to_have_text("Battery 80 %, with a reserve of 20 %")
    expect(page.locator("#credit")).to_have_text("Map: Survey <img src=x>")
    markup = "<img src=x onerror=alert(1)><b>"
    ros.publisher(ZoneUpdate, "zones", qos.KEPT_EVENTS).publish(zone_update(markup, -150, 0, 10))
    ros.request(markup, -150, 0)
    expect(row(page, markup).locator(".reason")).to_contain_text(markup)
    expect(page.locator("#faults")).to_contain_text("Planner: 1 request does not fit")
    button(page, f"Edit {markup}").tap()
    expect(page.locator("form:visible h2")).to_contain_text(markup)
    assert page.locator("img, b").count() == 0

    # A tap on the corner of a tile gives that corner's place.
    spot = wait_for(lambda: len(spots := spots_of(page, (0, 255, 0))) and [spots.min(axis=0)])[0]
    page.touchscreen.tap(*map(float, spot))
    tapped = map(float, field(page, "Position").input_value().split(","))
    assert math.dist(ORIGIN.to_local(*tapped), corner) < 4
    button(page, "Back").tap()
    with page.expect_download() as report:
        page.get_by_role("link", name="Report").tap()
    assert markup in report.value.path().read_text()


class Link:
    """Between the page and the console. It can lose all that goes one way, and then drop."""

    def __init__(self):
        self.loses = None

    def prepare(self, page):
        page.route_web_socket("**/socket", self._connect)

    def _connect(self, browser):
        console, self._browser, self.loses = browser.connect_to_server(), browser, None
        browser.on_message(lambda text: self._is_lost(text) or console.send(text))
        console.on_message(lambda text: self.loses == "answers" or browser.send(text))

    def _is_lost(self, text):
        if '"add"' in text:
            self.loses = self.will_lose
        return self.loses == "commands"

    def drop(self):
        self._browser.close()


def test_a_form_waits_for_its_answer_and_keeps_what_was_typed(ros, planner, visit):
    link, console = Link(), start_console(ros)
    page = visit(console.url, link.prepare)
    verdict = page.locator("form:visible .verdict")
    button(page, "New request").click()
    fill(page, Position="50, 50 m", Priority="7")
    for link.will_lose in ("commands", "answers"):
        page.keyboard.press("Enter")
        expect(page.locator("#stale")).to_be_visible()
        expect(verdict).to_contain_text("Waiting")
        page.keyboard.press("Enter")
        link.drop()
        if link.will_lose == "commands":
            expect(verdict).to_contain_text("No answer")
            expect(field(page, "Priority")).to_have_value("7")
    expect(page.locator("#answer")).to_have_text("Added web 1.")
    assert [each.priority for each in open_requests(ros).values()] == [7]


def test_a_form_outlasts_the_consoles_restart_but_not_its_mission(ros, planner, visit):
    console = start_console(ros)
    page = visit(console.url)
    button(page, "New request").click()
    fill(page, Position="50, 50 m")
    assert ros.interrupt(console) == 0 and "Traceback" not in console.log()
    expect(page.locator("#stale")).to_contain_text("No contact with the console")
    button(page, "Add").click()
    expect(page.locator("form:visible .verdict")).to_contain_text("Not done")
    ros.request("meanwhile")
    ros.await_state("meanwhile", RequestStatus.ACCEPTED)
    start_console(ros, console.port)
    expect(page.locator("#counts")).to_have_text("1 open")
    expect(field(page, "Position")).to_have_value("50, 50 m")

    assert ros.interrupt(planner) == 0
    expect(page.locator("#stale")).to_contain_text("The planner has been silent")
    start_planner(ros)
    expect(page.locator("#answer")).to_contain_text("A new mission has begun")
    expect(page.locator("form:visible, #requests li")).to_have_count(0)
