"""A quick part of the campaign of faults, and proof that its judge can fail."""

import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import judge
from support.campaign import Campaign, fly_mission
from support.loop import QUAD, Loop
from support.site_campaign import NotedPayload, SiteCampaign, fly_site_mission
from support.site_judge import judge_site_work


@pytest.mark.parametrize("seed", range(15))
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


@pytest.mark.parametrize("seed", [*range(4), 100016])
def test_so_does_a_mission_with_site_work_and_rounds(seed):
    assert fly_site_mission(seed).faults == []


@pytest.fixture(scope="module")
def site_flight():
    campaign = SiteCampaign(Loop(QUAD), random.Random(0))
    campaign.loop.payload = NotedPayload(0.0, 0)
    campaign.ask((200, 0), 300, 5, site_height=40.0, actions=("photo",))
    campaign.users["u0"].site_height, campaign.users["u0"].has_actions = 40.0, True
    assert campaign.finish().faults == []
    return campaign.flight()


def two_visits(flight, gap):
    user = flight.users["u0"]
    return {"users": {"r#1": user, "r#2": replace(user, finish=user.finish + gap)}}


SITE_SPOILERS = {
    "mast": lambda f: user_with(f, site_height=44.0),
    "slant": lambda f: {"slant_range": 3.0},
    "height": lambda f: user_with(f, hover_height=50.0),
    "actions: those of u0 ran 0": lambda f: user_with(f, acted=[]),
    "actions: those of u0 ran 2": lambda f: user_with(f, acted=f.users["u0"].acted * 2),
    "actions: those of u0 ran at": lambda f: user_with(f, acted=[110.0]),
    "flight time": lambda f: {"max_flight_time": 100.0},
    "round": lambda f: two_visits(f, 61.0) | {"rounds": {"r": 60.0}},
}


@pytest.mark.parametrize("rule", SITE_SPOILERS)
def test_the_judge_of_site_work_finds_each_rule_broken(site_flight, rule):
    faults = judge_site_work(replace(site_flight, **SITE_SPOILERS[rule](site_flight)))
    assert any(fault.startswith(rule) for fault in faults), faults
