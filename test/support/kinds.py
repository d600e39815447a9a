"""Marks that run a test on the autopilots. A real simulator that is not named is skipped."""

import pytest

from support.arducopter import ArduCopter
from support.px4 import Px4
from support.simulators import ArduCopterSimulator, Px4Simulator

# A simulator gets only the time that the nodes leave it, which on a busy computer is little.
REAL = [pytest.mark.real, pytest.mark.timeout(900)]


def on(*kinds):
    cases = [pytest.param(kind, marks=REAL if hasattr(kind, "VARIABLE") else []) for kind in kinds]
    return pytest.mark.parametrize("kind", cases)


on_arducopter = on(ArduCopter, ArduCopterSimulator)
on_px4 = on(Px4, Px4Simulator)
on_all = on(ArduCopter, Px4, ArduCopterSimulator, Px4Simulator)
on_test_autopilots = on(ArduCopter, Px4)
