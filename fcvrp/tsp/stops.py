"""Kernels on plain arrays of stops."""

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Nodes
from fcvrp.compilation.jit import kernel, unsigned

ROUNDING = 1e-12  # a gain below this share of a cost is none


@kernel
def copy_stops(source: Nodes, target: Nodes, count: int) -> None:
    for index in range(count):
        target[unsigned(index)] = source[unsigned(index)]


@kernel
def reverse(stops: Nodes, first: int, last: int) -> None:
    while first < last:
        low, high = unsigned(first), unsigned(last)
        stops[low], stops[high] = stops[high], stops[low]
        first, last = first + 1, last - 1


@kernel
def insert_stop(stops: Nodes, length: int, place: int, stop: int) -> None:
    """Insert into a route of `length` stops between two depots."""
    for index in range(length + 1, place - 1, -1):
        stops[unsigned(index + 1)] = stops[unsigned(index)]
    stops[place] = stop


@kernel
def tour_cost(costs: NDArray[np.floating], stops: Nodes, arcs: int) -> float:
    """The cost of the first so many arcs."""
    cost = 0.0
    for index in range(arcs):
        cost += costs[stops[unsigned(index)], stops[unsigned(index + 1)]]
    return cost
