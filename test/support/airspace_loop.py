"""Seeded missions among zones and hills, judged by the mock's own track."""

import math
import random
from dataclasses import dataclass, field, replace

import shapely

from support.airspace import gap, heights_above, hills, random_zones, shape_of, star
from support.loop import IN_FLIGHT, QUAD, START, Loop, random_conditions
from uav_planner.model import Zone

IN_TIME = 70.0  # m from the vehicle; it takes 33 m to stop, and a second or two to hear


@dataclass
class Record:
    served: int = 0
    on_time: int = 0
    nearest: float = math.inf  # m from a zone that was known in time, or from the fence
    lowest: float = math.inf  # m above the ground
    highest: float = 0.0
    below_reserve: bool = False
    sorties: int = 0
    faults: list = field(default_factory=list)


def zone_ahead(rng, loop, name):
    """On the route as a rule, and never over the depot."""
    here = loop.uav.airframe.position
    route = shapely.LineString([here, *((stop.x, stop.y) for stop in loop.mission.stops_to_come())])
    for _ in range(20):
        centre = route.interpolate(rng.uniform(80, 300))
        x, y, size = (
            centre.x + rng.uniform(-20, 20),
            centre.y + rng.uniform(-20, 20),
            rng.uniform(15, 70),
        )
        zone = Zone(name, x, y, size) if rng.random() < 0.5 else star(rng, name, x, y, size, 7)
        if zone.distance_from(0, 0) > 20 and zone.distance_from(*here) > IN_TIME:
            return zone
    return None


def fly_among_zones(seed):
    """With gusts, lost messages, requests that come late, and zones that come and go."""
    rng = random.Random(seed)
    radio = IN_FLIGHT if rng.random() < 0.75 else {}
    vehicle = replace(QUAD, battery_energy=rng.uniform(60e3, 160e3), **radio)
    terrain = hills(seed, relief=rng.uniform(5, 40)) if rng.random() < 0.75 else None
    zones, fence = random_zones(rng, rng.randint(0, 6), 300), Zone("fence", 0, 0, 420)
    settings = {"zones": tuple(zones), "fence": (fence,) * (rng.random() < 0.5), "terrain": terrain}
    conditions = random_conditions(rng, seed)
    loop = Loop(vehicle, conditions, loss=rng.uniform(0, 0.2), max_iterations=10, **settings)
    names = [f"u{number}" for number in range(rng.randint(4, 9))]
    events = [(rng.choice([0, 0, rng.uniform(0, 120)]), "request", name) for name in names]
    events += [(rng.uniform(15, 150), "zone", f"new{number}") for number in range(3)]
    events.append((rng.uniform(60, 200), "withdraw", "new0"))
    spans = {zone.id: [zone, 0, None] for zone in zones}
    for time, kind, name in sorted(events):
        loop.run(START + time - loop.now)
        if kind == "request":
            place = (rng.uniform(-300, 300) for _ in "xy")
            loop.request(name, *place, rng.uniform(100, 400), rng.uniform(2, 8))
        elif kind == "withdraw" and name in spans:
            loop.mission.hear_zone(name, None)
            spans[name][2] = len(loop.flown())
        elif kind == "zone" and loop.plans and (zone := zone_ahead(rng, loop, name)):
            loop.mission.hear_zone(name, zone)
            spans[name] = [zone, len(loop.flown()), None]
    loop.finish()
    return judge(loop, names, spans.values())


def judge(loop, names, spans):
    settings, flown = loop.mission.settings, loop.flown()
    record = Record(*loop.count_services(names), below_reserve=loop.landed_below_reserve)
    for zone, first, end in spans:
        if len(flown[first:end]) > 1:
            record.nearest = min(record.nearest, gap(flown[first:end], [zone]))
    if len(flown) > 1:
        line = shapely.LineString(flown)
        for fence in map(shape_of, settings.fence):
            record.nearest = min(
                record.nearest, fence.contains(line) * fence.exterior.distance(line)
            )
        heights = (
            heights_above(settings.terrain, flown) if settings.terrain else [z for *_, z in flown]
        )
        record.lowest, record.highest = min(heights), max(heights)
    record.sorties, record.faults = len(loop.uav.landing_charges), loop.unaccounted(names)
    record.faults += [plan.reason for plan in loop.plans if "fail" in plan.reason]
    return record
