"""Why `solve_speeds` refuses an order."""

from dataclasses import replace

import pytest

from uav_planner.model import InputError, Problem, Request, Zone, preset
from uav_planner.solve import solve_speeds, why_refused

QUAD = preset("quad")
USERS = [Request("a", 300, 0), Request("b", 300, 300, deadline=75), Request("c", 0, 300)]
EASY = [replace(user, deadline=1e4) for user in USERS]


@pytest.mark.parametrize(
    ("problem", "name", "cause", "words"),
    [
        (Problem(USERS), "b", "deadline", "at top speed it would finish 16.8 s late"),
        (Problem(USERS, replace(QUAD, radio_range=20)), "b", "deadline", "in time in this order"),
        (Problem(EASY, replace(QUAD, battery_energy=30e3)), "b", "energy", "battery gives 24.0 kJ"),
        (Problem(EASY, return_by=180), "c", "deadline", "landing would come later than 180 s"),
        (Problem(EASY, zones=[Zone("mast", 0, 300, 40)]), "c", "airspace", "inside"),
        (Problem([replace(EASY[0], min_rate=1e12), *EASY[1:]]), "a", "link", "minimum rate"),
    ],
)
def test_it_names_the_first_request_that_does_not_fit(problem, name, cause, words):
    assert solve_speeds(problem, "abc") is None
    refusal = why_refused(problem, "abc")
    assert (refusal.id, refusal.cause) == (name, cause) and words in refusal.reason


def test_an_order_that_holds_has_no_reason_and_a_wrong_one_is_an_error():
    assert why_refused(Problem(USERS), "bac") is None
    with pytest.raises(InputError, match="at most once"):
        why_refused(Problem(USERS), "aa")
