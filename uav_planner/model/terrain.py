"""The height of the ground."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_planner.model.errors import InputError, require_number

_NEWTON_STEPS = 5


def terms(x: Any, y: Any) -> np.ndarray:
    """Those of a quadratic in x and y."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    return np.stack((np.ones_like(x), x, y, x * x, x * y, y * y), axis=-1)


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights in metres at the nodes of a grid, with NaN for a hole. It is bilinear between them.

    The grid is the file's own, since resampling would shave the peaks. `to_grid` has the
    coefficients of `terms` that give a place's column, and those that give its row.
    """

    heights: np.ndarray
    to_grid: np.ndarray

    def __post_init__(self) -> None:
        heights = np.ascontiguousarray(self.heights, dtype=np.float32)
        if heights.ndim != 2 or min(heights.shape) < 2:
            raise InputError("terrain needs a grid of at least 2 by 2 heights")
        object.__setattr__(self, "heights", np.where(np.isfinite(heights), heights, np.nan))
        object.__setattr__(self, "to_grid", np.array(self.to_grid, float, order="C").reshape(2, 6))

    @classmethod
    def from_grid(cls, heights: Any, west: float, south: float, spacing: float) -> "Terrain":
        """`heights[row][column]` is at x = west + column * spacing, y = south + row * spacing."""
        require_number("spacing", spacing, 0.0, above=True)
        linear = np.array([[-west, 1.0, 0.0], [-south, 0.0, 1.0]]) / spacing
        return cls(heights, np.hstack((linear, np.zeros((2, 3)))))

    @property
    def spacing(self) -> float:
        """Metres between neighbouring nodes, at the least."""
        return float(1.0 / np.linalg.norm(self.to_grid[:, 1:3], 2))

    def cell(self, x: Any, y: Any) -> np.ndarray:
        """The column and the row, with their fractions, on the last axis."""
        return terms(x, y) @ self.to_grid.T

    def place(self, cells: np.ndarray) -> np.ndarray:
        """The inverse of `cell`."""
        inverse, places = np.linalg.inv(self.to_grid[:, 1:3]), np.zeros(cells.shape)
        for _ in range(_NEWTON_STEPS):
            places += (cells - self.cell(places[..., 0], places[..., 1])) @ inverse.T
        return places

    def window(self, x: float, y: float, half_side: float) -> tuple[slice, slice]:
        """The rows and the columns that cover a square."""
        steps = np.linspace(-half_side, half_side, 5)
        cells = self.cell(x + steps, y + steps[:, None]).reshape(-1, 2)
        low = np.maximum(np.floor(cells.min(axis=0)), 0).astype(int)
        high = np.maximum(np.ceil(cells.max(axis=0)) + 1, 0).astype(int)
        return slice(low[1], high[1]), slice(low[0], high[0])

    def height(self, x: Any, y: Any) -> np.ndarray:
        """NaN beside a hole, and off the edge."""
        cells, last = self.cell(x, y), np.array(self.heights.shape[::-1]) - 1
        corner = np.clip(np.floor(cells), 0, last - 1).astype(int)
        column, row = corner[..., 0], corner[..., 1]
        across, up = cells[..., 0] - column, cells[..., 1] - row
        below, above = (
            self.heights[line, column] * (1.0 - across) + self.heights[line, column + 1] * across
            for line in (row, row + 1)
        )
        is_covered = ((cells >= 0.0) & (cells <= last)).all(axis=-1)
        return np.where(is_covered, below + up * (above - below), np.nan)
