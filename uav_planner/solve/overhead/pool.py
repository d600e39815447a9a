"""The best few routes that annealing has ended on, and crosses between them.

Under deadlines, good routes differ in how they sweep the area early on. Annealing rarely moves from
one such shape to another, so the search keeps several and combines them.
"""

import numpy as np

_SIZE = 6
_ALIKE = 0.85  # the share of hops in common, beyond which a cross has nothing new


class Pool:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed % 2**64)
        self._members: list[tuple[float, np.ndarray]] = []

    def __len__(self) -> int:
        return len(self._members)

    def add(self, cost: float, route: np.ndarray) -> None:
        """Of two routes that are much alike, only the cheaper stays."""
        after = np.zeros(route.max() + 1, np.int64)
        after[route[:-1]] = route[1:]

        def is_alike(other: np.ndarray) -> bool:
            return bool((after[other[:-1]] == other[1:]).mean() > _ALIKE)

        alike = [is_alike(other) for _, other in self._members]
        if any(
            twin and rival <= cost for twin, (rival, _) in zip(alike, self._members, strict=True)
        ):
            return
        kept = [member for twin, member in zip(alike, self._members, strict=True) if not twin]
        self._members = sorted([*kept, (cost, route)], key=lambda member: member[0])[:_SIZE]

    def offspring(self) -> np.ndarray:
        """A stretch of one route, left in place, with the other users in the order of another."""
        weights = 1.0 / np.arange(1, len(self) + 1)
        picks = self._random.choice(len(self), 2, replace=len(self) < 2, p=weights / weights.sum())
        one, other = (self._members[pick][1] for pick in self._random.permutation(picks))
        low, high = np.sort(self._random.integers(1, len(one), 2))
        if self._random.random() < 0.5:
            low = 1
        rest = other[~np.isin(other, one[low:high])]
        return np.concatenate((rest[:low], one[low:high], rest[low:]))
