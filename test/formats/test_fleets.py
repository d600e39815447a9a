"""The `aircraft` of a scenario."""

import pytest

from uav_planner.formats import load_scenario
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import InputError, preset

FLEET = """
depot: {lat: 47, lon: 8}
batteries: 3
separation: 50 ft
objective: time
aircraft:
  - {id: red, charge: 0.5, connection: "udpin:127.0.0.1:14550", system_id: 7}
  - {id: blue-2, depot: {lat: 47.001, lon: 8}, vehicle: m100, batteries: 1, swap_time: 2 min}
requests:
  - {id: a, x: 100, y: 0, aircraft: blue-2}
"""


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "fleet.yaml").write_text(text)
        return load_scenario(tmp_path / "fleet.yaml")

    return run


def test_an_aircraft_has_the_scenarios_values_unless_it_has_its_own(load):
    scenario = load(FLEET)
    red, blue = scenario.parts().values()
    assert (red.batteries, red.charge, red.depot) == (3, 0.5, (0, 0))
    assert (blue.batteries, blue.swap_time) == (1, 120)
    assert blue.depot == pytest.approx((0, 111.2), abs=0.1)
    assert blue.vehicle.battery_energy == preset("m100").battery_energy
    assert blue.vehicle.altitude - red.vehicle.altitude == pytest.approx(15.24)
    assert scenario.setup_of("red")[:2] == ("udpin:127.0.0.1:14550", 7)


def test_a_fleet_is_saved_whole(load):
    scenario = load(FLEET)
    assert load(scenario_text(scenario)) == scenario


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("id: red", "id: blue-2", "blue-2"),
        ("id: red", "id: blue_2", "blue_2"),
        ("aircraft: blue-2", "aircraft: blue2", "the fleet has red, blue-2"),
        ("lat: 47.001", "lat: 47.0001", "depots"),
        ("50 ft", "105", "height"),
        ("vehicle: m100", "vehicle: m10", r"aircraft\[1\].*did you mean 'm100'"),
        ("charge: 0.5", "charg: 0.5", "charge"),
        ("batteries: 1", 'connection: "udpin:127.0.0.1:14550", system_id: 7', "those of 'red'"),
        ("objective: time", "objective: money", "objective"),
    ],
)
def test_a_mistake_is_named(load, old, new, error):
    with pytest.raises(InputError, match=error):
        load(FLEET.replace(old, new))
