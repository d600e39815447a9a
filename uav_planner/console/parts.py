"""A page is sent named parts, each only when its text has changed."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Parts = dict[str, str]  # JSON texts


def text_of(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def finite(value: float, digits: int = 1) -> float | None:
    return round(value, digits) if math.isfinite(value) else None


def rounded(points: Iterable[Sequence[float]]) -> list[list[float]]:
    return [[round(x, 1), round(y, 1)] for x, y in points]


class LazyPart:
    """One that is long, and changes seldom."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._text: str | None = None

    def outdate(self) -> None:
        self._text = None

    @property
    def text(self) -> str:
        if self._text is None:
            self._text = text_of(self._make())
        return self._text
