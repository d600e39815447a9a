"""Random numbers for the kernels: the same, compiled or not."""

import numpy as np

from uav_planner.jit import inner_kernel, kernel


def random_state(seed: int) -> np.ndarray:
    """Two words. The multiplier spreads neighbouring seeds apart."""
    mixed = (seed + 1) * 0x9E3779B97F4A7C15 % 2**64
    return np.array([mixed >> 32 | 1, mixed % 2**30 + 1], dtype=np.int64)


@inner_kernel
def _bits(state: np.ndarray) -> int:
    """32 bits from a multiply-with-carry generator, whose products stay below 2**63."""
    product = state[0] * 2083801278 + state[1]
    state[0], state[1] = product & 0xFFFFFFFF, product >> 32
    return state[0]


@kernel
def below(state: np.ndarray, count: int) -> int:
    """A whole number in [0, count)."""
    return (_bits(state) * count) >> 32


@kernel
def uniform(state: np.ndarray) -> float:
    """A number in (0, 1)."""
    return (_bits(state) + 0.5) / 4294967296.0
