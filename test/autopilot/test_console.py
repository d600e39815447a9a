"""The console beside the bridge and a real simulator."""

from support.kinds import on
from support.page import button, fill, row, start_console, visitor
from support.simulators import ArduCopterSimulator, Px4Simulator


@on(ArduCopterSimulator, Px4Simulator)
def test_an_operator_steers_a_real_autopilot_but_cannot_start_it(fly, kind, ros):
    flight = fly(kind)
    with flight.autopilot.paused():
        console = start_console(ros)
    with visitor() as visit:
        page = visit(console.url, waits=False)

        def until(part, words):
            """The simulator has to be served meanwhile."""
            part = page.locator(part) if isinstance(part, str) else part
            flight.until(lambda: flight.run(0.5) or words in "".join(part.all_inner_texts()))

        def press(name, answer):
            button(page, name).press("Enter")
            until("#answer", answer)

        def add(name, north):
            button(page, "New request").press("Enter")
            place = "{:.7f}, {:.7f}".format(*flight.track.origin.to_geodetic(0, north))
            fill(page, Position=place, Name=name, Deadline="")
            press("Add", f"Added {name}")

        until(".activity", "On the ground")
        add("near", 250)
        until(".activity", "waiting for `start`")
        press("Hold", "stays on the ground")
        press("Resume", "does not stand in for `start`")
        flight.run(20)
        assert not flight.autopilot.armed

        assert flight.start()[0]
        until(".activity", "Flying to near")
        press("Hold", "hovers")
        until(".activity", "On hold: hovering")
        add("far", 900)
        button(page, "Close an area").press("Enter")
        fill(page, Centre="0, 900 m", Name="fire")
        press("Close it", "Closed fire")
        press("Resume", "planned again")
        until(row(page, "near"), "served on time")
        press("Open fire", "Opened fire")
        until(".activity", "Flying to far")
        press("Return home", "comes home")
        until("#served", "1 of 2 served on time, 1 unserved")
    assert flight.track.stops_at((0, 250)) and flight.track.distance_to((0, 0)) < 5
