"""A quick part of the campaign of faults, and proof that its judge can fail."""

import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import judge
from support.campaign import Campaign, fly_mission
from support.loop import QUAD, Loop


@pytest.mark.parametrize("seed", range(30))
def test_a_mission_with_features_and_faults_at_random_holds_every_rule(seed):
    assert fly_mission(seed).faults == []


@pytest.fixture(scope="module")
def flight():
    campaign = Campaign(Loop(QUAD), random.Random(0))
    campaign.ask((400, 0), timeout=200, service_time=40)
    assert campaign.finish().faults == []
    return campaign.flight()


def user_with(flight, **changes):
    return {"users": {"u0": replace(flight.users["u0"], **changes)}}


SPOILERS = {
    "zone": lambda f: {"closures": [judge.Closure("z", shapely.box(200, 2, 240, 50), 110.0)]},
    "zone: it came within 0.0": lambda f: {
        "closures": [judge.Closure("z", shapely.box(3, -50, 240, 50))]
    },
    "ground": lambda f: {"heights": np.where(f.places[:, 0] > 300, 9.0, f.heights)},
    "home": lambda f: {"charges": np.where(f.times > 170, f.reserve + 1.0, f.charges)},
    "reserve": lambda f: {"charges": f.charges - f.charges[-1] + f.reserve - 200.0},
    "hold: it served": lambda f: {"commands": [judge.Command("hold", 120.0)]},
    "hold: it took off": lambda f: {"commands": [judge.Command("hold", 50.0, 120.0)]},
    "return_home: it was still": lambda f: (
        user_with(f, sent_at=0.0) | {"commands": [judge.Command("return_home", 115.0)]}
    ),
    "plans": lambda f: {"plans": f.plans * 20},
    "request: u0 did not end": lambda f: user_with(f, states=["SERVED", "SERVED"]),
    "request: u0 is EXPIRED": lambda f: user_with(f, states=["EXPIRED"]),
    "request: u0 is SERVED, but": lambda f: user_with(f, places=[(400, 5)]),
    "request: u0 is SERVED, and": lambda f: user_with(f, deadline=150.0),
}


@pytest.mark.parametrize("rule", SPOILERS)
def test_the_judge_finds_each_rule_broken(flight, rule):
    faults = judge.judge(replace(flight, **SPOILERS[rule](flight))).faults
    assert any(fault.startswith(rule) for fault in faults), faults


HARD_SEEDS = [
    *(100054, 100057, 100172, 100195, 100207, 100239, 100496, 100701, 100712, 100940),
    *(101043, 101435, 101919, 102100, 102579, 102670, 103244, 103593, 103821, 700886),
]


@pytest.mark.parametrize("seed", HARD_SEEDS)
def test_the_missions_of_the_benchmark_that_have_found_faults(seed):
    assert fly_mission(seed).faults == []
