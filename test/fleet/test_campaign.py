"""A quick part of the fleet's campaign of faults, and proof that its judge can fail."""

import pytest
from support.fleet_campaign import FleetCampaign, fly_fleet_mission

from uav_planner.model.request_status import State


@pytest.mark.parametrize("seed", range(5))
def test_aircraft_stay_apart_and_no_request_is_lost(seed):
    assert fly_fleet_mission(seed).faults == []


def test_the_judge_finds_a_meeting_a_second_end_and_a_service_that_never_was():
    campaign = FleetCampaign(0)
    assert campaign.fly().faults == []
    loop = campaign.loop
    first, second, *_ = (name for name in campaign.users if loop.state(name) is State.SERVED)
    one, other, *_ = loop.aircraft.values()
    one.track += other.track
    loop.notices[first].append(loop.notices[first][-1]._replace(state=State.EXPIRED))
    for own in loop.aircraft.values():
        own.served.pop(second, None)
    found = " ".join(campaign.record().faults)
    assert all(words in found for words in ("separation", "exactly once", "no vehicle came"))
