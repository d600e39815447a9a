"""Labels: the cost of part of a route at each price on time, with its windows taken into account.

A forward label holds the least energy + price * finish time. A backward label holds the least
energy still to come - price * start time. The greatest sum of the two, over the prices, is the
energy of the whole route at its best speeds; on a grid of prices it is a close lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel
from uav_planner.solve.instance import Instance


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
        hop_costs, prices, zero, instance.quickest, sites.opens, sites.due, instance.priority, first
    )


@kernel
def extend(
    tables: Tables, label: np.ndarray, origin: int, target: int, due: float, out: np.ndarray
) -> None:
    """The forward label after one more hop and its service. `out` may be `label`."""
    prices, costs = tables.prices, tables.costs[origin, target]
    due = min(due, 1e15)  # 0 * infinity is not a number
    carried = -math.inf
    for level in range(len(prices) - 1, -1, -1):
        charge = prices[level] * due
        value = label[level] + costs[level]
        out[level] = max(value, carried + charge)
        carried = max(carried, value - charge)
    opens = tables.opens[target]
    if opens > 0.0:
        for level in range(1, len(prices)):
            out[level] = max(out[level], out[level - 1] + (prices[level] - prices[level - 1]) * opens)


@kernel
def prepend(tables: Tables, label: np.ndarray, origin: int, target: int, out: np.ndarray) -> None:
    """The backward label at `origin`, from that at `target`."""
    prices, costs = tables.prices, tables.costs[origin, target]
    due, opens = min(tables.due[target], 1e15), tables.opens[target]
    carried = -math.inf
    for level in range(len(prices)):
        charge = prices[level] * due
        out[level] = max(label[level], carried - charge)
        carried = max(carried, label[level] + charge)
    if opens > 0.0:
        for level in range(len(prices) - 2, -1, -1):
            out[level] = max(out[level], out[level + 1] + (prices[level + 1] - prices[level]) * opens)
    for level in range(len(prices)):
        out[level] += costs[level]


@kernel
def route_energy(tables: Tables, route: np.ndarray, length: int, label: np.ndarray) -> float:
    """The energy of route[:length], on the grid. `label` is scratch space."""
    for level in range(len(label)):
        label[level] = tables.first[level]
    for place in range(1, length):
        extend(tables, label, route[place - 1], route[place], tables.due[route[place]], label)
    return label[tables.zero]
