"""Labels: the cost of part of a route at each price on time, with its windows taken into account.

A forward label holds the least energy + price * finish time. A backward label holds the least
energy still to come - price * start time. The greatest sum of the two, over the prices, is the
energy of the whole route at its best speeds; on a grid of prices it is a close lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel
from uav_planner.solve.instance import Instance

SEARCH_LEVELS = 6  # fixed, so that the local search's loops over prices can be unrolled


class Tables(NamedTuple):
    """All that a search knows of a problem."""

    costs: np.ndarray  # [from, to, level]: the hop and the service at its end, at each price
    prices: np.ndarray
    zero: int  # the level whose price is 0
    quickest: np.ndarray
    opens: np.ndarray
    due: np.ndarray
    priority: np.ndarray
    first: np.ndarray  # the forward label at the start


def tables_for(instance: Instance, prices: np.ndarray, hop_costs: np.ndarray) -> Tables:
    """Takes over `hop_costs`, and adds the services to it."""
    sites = instance.sites
    hop_costs += instance.service_energy[:, None] + sites.service[:, None] * prices
    first = np.full(len(prices), instance.vertical_energy)
    if instance.start.on_ground:  # waiting there is free, so time cannot have a negative price
        first[prices < 0.0] = -math.inf
    zero = int(np.searchsorted(prices, 0.0))
    return Tables(
        costs=hop_costs,
        prices=prices,
        zero=zero,
        quickest=instance.quickest,
        opens=sites.opens,
        due=sites.due,
        priority=instance.priority,
        first=first,
    )


@inner_kernel
def extend(
    tables: Tables,
    levels: int,
    label: np.ndarray,
    origin: int,
    target: int,
    due: float,
    out: np.ndarray,
) -> None:
    """The forward label after one more hop and its service. `out` may be `label`.

    A label is concave in the price, and its slope is the finish time. A window clips that slope.
    """
    prices, opens = tables.prices, tables.opens[target]
    for level in range(levels):
        out[level] = label[level] + tables.costs[origin, target, level]
    if due < math.inf and not out[1] - out[0] <= (prices[1] - prices[0]) * due:
        for level in range(levels - 2, -1, -1):
            out[level] = max(out[level], out[level + 1] - (prices[level + 1] - prices[level]) * due)
    if opens > 0.0:
        for level in range(1, levels):
            out[level] = max(
                out[level], out[level - 1] + (prices[level] - prices[level - 1]) * opens
            )


@inner_kernel
def prepend(
    tables: Tables, levels: int, label: np.ndarray, origin: int, target: int, out: np.ndarray
) -> None:
    """The backward label at `origin`, from that at `target`."""
    prices, opens, due = tables.prices, tables.opens[target], tables.due[target]
    for level in range(levels):
        out[level] = label[level]
    top = levels - 1
    if due < math.inf and not out[top - 1] - out[top] <= (prices[top] - prices[top - 1]) * due:
        for level in range(1, levels):
            out[level] = max(out[level], out[level - 1] - (prices[level] - prices[level - 1]) * due)
    if opens > 0.0:
        for level in range(levels - 2, -1, -1):
            out[level] = max(
                out[level], out[level + 1] + (prices[level + 1] - prices[level]) * opens
            )
    for level in range(levels):
        out[level] += tables.costs[origin, target, level]
