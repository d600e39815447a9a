"""Whole missions, as the page shows them."""

import csv
import re

import pytest
from PIL import Image
from support.console import wait_for
from support.page import button, field, fill, map_pixels, row, simulated, spots_of

expect = pytest.importorskip("playwright.sync_api").expect
TWO_BATTERIES = """
start_time: "14:25"
batteries: 3
swap_time: 20
vehicle: {preset: quad, battery_energy: 30 kJ}
requests:
  - {id: west, x: -230, y: 0, service_time: 5}
  - {id: east, x: 230, y: 0, service_time: 5, deadline: "14:27"}
"""
TWO_AIRCRAFT = """
objective: time
depot: {lat: 47.3977, lon: 8.5456}
aircraft: [{id: red}, {id: Nr. 2, depot: {x: 25, y: 0}}]
requests: [{id: west, x: -900, y: 0}, {id: east, x: 900, y: 0}]
"""
NOTE_ACTIVITIES = """() => {
  window.seen = new Set();
  const note = () => seen.add(document.querySelector(".activity").textContent);
  new MutationObserver(note).observe(fleet, { subtree: true, childList: true });
}"""


def seconds_in(text):
    hours, minutes, seconds = map(int, re.search(r"(\d\d):(\d\d):(\d\d)", text).groups())
    return 3600 * hours + 60 * minutes + seconds


def test_two_batteries_are_foretold_flown_and_summed_up_as_in_the_terminal(visit, tmp_path):
    (tmp_path / "job.yaml").write_text(TWO_BATTERIES)
    like_a_background_job = "sh", "-c", 'trap "" INT; exec "$@"', "-"
    options = "--web", 0, "--speedup", 12, "--plot", tmp_path / "flight.png"
    with simulated(tmp_path / "job.yaml", *options, prefix=like_a_background_job) as sim:
        page = visit(sim.url)
        page.evaluate(NOTE_ACTIVITIES)
        expect(page.locator(".sortie")).to_have_text("Sortie 1 of 2, on battery 1 of 3")
        expect(page.locator("#requests .name")).to_have_text(["east", "west"])
        expect(row(page, "east")).to_contain_text("spare")
        told = {name: page.locator(name).inner_text() for name in (".later", ".plan")}
        due = row(page, "west").locator(".finish").inner_text()
        expect(page.locator("#served")).to_have_text("2 of 2 served on time.")
        finished = row(page, "west").locator(".finish").inner_text()
        assert seconds_in(finished) == pytest.approx(seconds_in(due), abs=15)
        left = [
            int(re.search(r"(\d+) %", text)[1])
            for text in (told[".later"], page.locator(".battery-text").inner_text())
        ]
        assert left[0] == pytest.approx(left[1], abs=4)
        assert "behind" not in page.locator("aside").inner_text()
        seen = page.evaluate("[...seen]")
        assert "Waiting for battery 2" in seen and not any("window" in each for each in seen)

        # A request that comes afterwards is flown too.
        button(page, "New request").click()
        fill(page, Position="0, 20", Deadline="14:50", Service="0")
        button(page, "Add").click()
        expect(page.locator("#served")).to_have_text("3 of 3 served on time.")
        energy = re.search(r"3 sorties, ([\d.]+ kJ used)", page.locator("#flown").inner_text())[1]
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the report").click()
        rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert [(each["id"], each["sortie"], each["deadline"]) for each in rows] == [
        ("east", "1", "14:27:00"),
        ("west", "2", ""),
        ("web 1", "3", "14:50:00"),
    ]
    assert sim.returncode == 0 and "3 of 3 served on time" in sim.output and energy in sim.output
    number, reason = re.fullmatch(r"Plan (\d+): (.*)", told[".plan"]).groups()
    assert f"plan {number} ({reason})" in sim.output
    printed = re.search(r"(\S+) +west: served", sim.output)[1]
    assert seconds_in(printed) == pytest.approx(seconds_in(finished), abs=1)
    assert "WARN" not in sim.output and Image.open(tmp_path / "flight.png").width > 1000


def test_a_fleet_has_its_colours_and_obeys_together_or_one_by_one(visit, tmp_path):
    (tmp_path / "job.yaml").write_text(TWO_AIRCRAFT)
    with simulated(tmp_path / "job.yaml", "--web", 0, "--speedup", 8) as sim:
        page = visit(sim.url)
        red, other = (page.locator(".aircraft", has_text=name).first for name in ("red", "Nr. 2"))
        expect(red.locator(".activity")).to_have_text("Flying to west")
        expect(other.locator(".landing")).to_contain_text(re.compile(r"Lands at .* with \d+ %"))
        of_red, of_other = (spots_of(page, each) for each in ((0xC8, 0x1E, 0x1E), (0, 0x72, 0xB2)))
        assert of_red[:, 0].mean() < of_other[:, 0].mean() - 200

        button(page, "Hold").click()
        expect(page.locator(".activity")).to_have_text(2 * ["On hold: hovering"])
        button(page, "Resume").click()
        expect(other.locator(".activity")).to_have_text("Flying to east")
        red.locator("summary").click()
        button(page, "Return home red").click()
        expect(row(page, "west")).to_contain_text("accepted: Nr. 2")
        expect(red.locator(".activity")).to_have_text("Called home, on the ground")

        button(page, "Close an area").click()
        fill(page, Centre="-900, 0 m", Name="fire")
        button(page, "Close it").click()
        expect(row(page, "west")).to_contain_text(re.compile("deferred: .*'fire'"))
        button(page, "New request").click()
        fill(page, Position="0, 60 m")
        field(page, "Aircraft").select_option("red")
        button(page, "Add").click()
        expect(row(page, "web 1")).to_contain_text(re.compile("red: .*called"))
        button(page, "Return home").click()
        expect(page.locator("#served")).to_contain_text(re.compile(r"of 3 served .* unserved"))
    assert sim.returncode == 0 and "Not served: web 1" in sim.output


def test_with_no_map_the_terrain_is_shaded(visit):
    with simulated("hills", "--web", 0, "--speedup", 1) as sim:
        page = visit(sim.url)

        def greenish_shades():
            red, green, blue = map_pixels(page).reshape(-1, 3).T
            return len(set(green[(green > red + 5) & (green > blue + 10)]))

        wait_for(lambda: greenish_shades() > 40)
