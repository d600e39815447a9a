"""How a vehicle joins a plan that arrives in time, or late."""

import pytest
from support.loop import QUAD

from uav_planner.execution.itinerary import Itinerary
from uav_planner.execution.service_counter import Fix
from uav_planner.model import Plan, Status, Waypoint
from uav_planner.model.flight import Dispatch, Logbook

OUT_AND_ROUND = (200, 0, 20), (200, 200, 40), (400, 200, 60)  # x, y and the arrival


def dispatch(*corners):
    points = [Waypoint(None, x, y, 10, time, time, passes=True, z=20) for x, y, time in corners]
    stops = *points, Waypoint(None, 0, -300, 10, 500, 530, z=20)
    plan = Plan(status=Status.FEASIBLE, waypoints=stops, start_time=0, takeoff=0)
    return Dispatch(1, "m", plan, 20)


def flying(time, x, y, way, passed=0, route=OUT_AND_ROUND):
    itinerary = Itinerary(Logbook(), QUAD)
    itinerary.follow(dispatch(*route))
    itinerary.see(Fix(0, 0, 0, 0, 20))
    for _ in range(passed):
        itinerary.pass_point(itinerary.points[0])
    itinerary.see(Fix(time - 0.1, x - way[0], y - way[1], 10, 20))
    itinerary.see(Fix(time, x, y, 10, 20))
    return itinerary


def after(itinerary, *corners):
    itinerary.follow(dispatch(*corners))
    return [(round(point.x), round(point.y)) for point in itinerary.points[:-1]]


def test_a_plan_that_is_in_time_is_flown_as_it_is():
    assert after(flying(10, 100, 0, (1, 0)), (140, 0, 17), (140, -99, 30)) == [(140, 0), (140, -99)]


def test_a_corner_that_is_too_near_is_come_back_to_from_where_the_vehicle_can_stop():
    halt, *rest = after(flying(13, 130, 0, (1, 0)), (140, 0, 17), (140, -99, 30))
    assert halt == pytest.approx((162, 0), abs=2) and rest == [(140, 0), (140, -99)]


def test_a_vehicle_that_is_past_the_branch_goes_back_the_way_that_it_came():
    points = after(flying(50, 300, 200, (1, 0), passed=2), (140, 0, 17), (140, -99, 30))
    assert points == [(200, 200), (200, 0), (140, 0), (140, -99)]


def test_corners_that_were_passed_while_the_plan_was_on_its_way_are_not_flown_again():
    points = after(
        flying(30, 200, 100, (0, 1), passed=1), (200, 0, 20), (200, 160, 38), (0, 160, 60)
    )
    assert points == [(200, 160), (0, 160)]


def test_a_vehicle_that_is_on_a_later_segment_goes_on():
    points = after(flying(30, 200, 100, (0, 1), passed=1), (140, 0, 17), *OUT_AND_ROUND)
    assert points == [(200, 200), (400, 200)]


def test_a_place_on_the_way_out_is_not_taken_for_a_branch_on_the_way_back():
    route = (100, 0, 10), (300, 0, 30), (110, 0, 52), (50, 0, 58)
    itinerary = flying(51, 108, 0, (-1, 0), passed=2, route=route)
    assert after(itinerary, (75, 0, 53), (75, 99, 70)) == [(75, 0), (75, 99)]


def test_plans_that_come_during_a_turn_leave_no_detour_in_the_trail():
    itinerary = flying(19, 190, 0, (1, 0))
    itinerary.begin_turn(0)
    for fix in (Fix(20.9, 199, 5, 10, 20), Fix(21, 199, 6, 10, 20)):
        itinerary.see(fix)
    after(itinerary, (170, 0, 17), (199, 1, 20), (200, 200, 40))
    after(itinerary, (180, 0, 18), (180, -99, 30))
    itinerary.see(Fix(23, 200, 26, 10, 20))
    itinerary.end_turn()
    halt, *rest = [(round(point.x), round(point.y)) for point in itinerary.points[:-1]]
    assert halt == pytest.approx((200, 58), abs=2) and rest == [(200, 0), (180, 0), (180, -99)]
