"""The errors, and the range check for input."""

import math
from numbers import Real


class InputError(ValueError):
    """Input that cannot be used. The message is one line, written for the person who gave it."""


class PlanError(RuntimeError):
    """A plan that does not hold up. It is a fault of the solver, not of the input."""


def require_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    unlimited: bool = False,
) -> None:
    """Refuse a value outside [low, high]. `above` excludes `low`; `unlimited` admits infinity."""
    # The ABC check is slow, and nearly every value is a float.
    if not isinstance(value, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        try:
            value = float(value)
        except OverflowError:
            raise InputError(f"{name} is too large a number") from None
    if unlimited and value == math.inf:
        return
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value}")
    if value < low or (above and value == low):
        raise InputError(
            f"{name} must be {'above' if above else 'at least'} {low:g}, not {value:g}"
        )
    if value > high:
        raise InputError(f"{name} must be at most {high:g}, not {value:g}")
