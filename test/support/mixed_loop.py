"""Seeded missions with every feature mixed at random, and every fault that the mock has."""

import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path

from support.airspace import hills, random_zones
from support.airspace_loop import judge, zone_ahead
from support.loop import (
    IN_FLIGHT,
    IN_RANGE,
    QUAD,
    START,
    Loop,
    act,
    random_conditions,
    random_events,
)
from uav_planner.model import Zone


def mixed_loop(seed, rng):
    radio = rng.choice([{}, IN_RANGE, IN_FLIGHT])
    vehicle = replace(QUAD, battery_energy=rng.uniform(30e3, 70e3), **radio)
    conditions = random_conditions(rng, seed, power_factor=rng.uniform(0.95, 1.1))
    settings = {"batteries": rng.randint(1, 4), "swap_time": rng.uniform(10, 60)}
    if rng.random() < 0.4:
        settings["zones"] = tuple(random_zones(rng, rng.randint(1, 5), 300))
    if rng.random() < 0.3:
        settings["fence"] = (Zone("fence", 0, 0, 330),)
    if rng.random() < 0.3:
        settings["terrain"] = hills(seed, relief=rng.uniform(5, 30))
    loop = Loop(vehicle, conditions, loss=rng.uniform(0, 0.3), max_iterations=10, **settings)
    loop.uav.airframe.battery *= rng.choice([1.0, 1.0, rng.uniform(0.4, 1.0)])
    loop.mission.aircraft.hear_battery(loop.uav.airframe.charge)
    return loop


def fly_mixed_mission(seed):
    """Swaps are early, late, never made or made with half a charge, and the planner restarts."""
    rng = random.Random(seed)
    loop = mixed_loop(seed, rng)
    names = [f"u{number}" for number in range(rng.randint(4, 12))]
    events = random_events(rng, names, 400)
    others = ["crew", "crew", "restart", *["zone"] * rng.choice([0, 0, 1])]
    events += [(rng.uniform(0, 400), kind, kind) for kind in others]
    spans = [[zone, 0, None] for zone in loop.mission.settings.zones]
    for time, kind, name in sorted(events):
        loop.run(START + time - loop.now)
        if kind == "crew":
            pace = rng.choice([0.3, 1, 1, 3, 3, math.inf])
            loop.crew_takes = pace * loop.mission.settings.swap_time
            loop.uav.fresh_charge = rng.choice([1.0, 1.0, rng.uniform(0.5, 0.9)])
        elif kind == "restart":
            with tempfile.TemporaryDirectory() as folder:
                loop.restart(Path(folder, "state.json"))
        elif kind != "zone":
            act(loop, rng, kind, name, longest=700)
        elif loop.mission.current and (zone := zone_ahead(rng, loop, name)):
            loop.mission.hear_zone(name, zone)
            spans.append([zone, len(loop.flown()), None])
    loop.finish()
    return judge(loop, names, spans)
