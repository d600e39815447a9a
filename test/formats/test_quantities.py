"""Numbers as people write them."""

import random

import pytest

from uav_planner.formats.quantities import TIME, quantity
from uav_planner.model import InputError


@pytest.mark.parametrize("mark", ".,")
def test_any_plain_decimal_keeps_its_value(mark):
    rng = random.Random(0)
    for _ in range(3000):
        value = rng.uniform(-1, 1) * 10 ** rng.randint(-2, 6)
        text = f"{value:.{rng.randint(0, 7)}{rng.choice('fe')}}"
        assert quantity(text.replace(".", mark), mark=mark) == float(text), text


@pytest.mark.parametrize("text", ["1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5"])
def test_grouped_thousands(text):
    assert quantity(text) == 1234567.5


@pytest.mark.parametrize(
    ("text", "seconds"), [("1h 30min", 5400), ("1:02:03.5", 3723.5), ("90s", 90)]
)
def test_durations(text, seconds):
    assert quantity(text, TIME) == seconds


@pytest.mark.parametrize("text", ["1:75", "1.2.3", "5 parsecs", "1 2", "--1", "1h -5min", "min"])
def test_nonsense_is_refused(text):
    with pytest.raises(InputError):
        quantity(text, TIME)
