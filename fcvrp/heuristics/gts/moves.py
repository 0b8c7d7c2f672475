"""The tabu search's moves on a giant tour, each priced in constant time.

A move is a kind and two numbers, `i` and `j`:

- RELOCATE moves the customer at position i to just after position j.
- SWAP exchanges the customers at positions i < j.
- REVERSE turns positions i + 1 to j of one route around.
- CROSS exchanges what follows position i in one route and position j in a later one.
- IN_OUT replaces the customer at position i with the unserved customer j.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers, Mask, Nodes
from fcvrp.compilation.jit import float64, int64, kernel, unsigned
from fcvrp.compilation.references import by_reference
from fcvrp.heuristics.core.network import Network
from fcvrp.tsp.stops import reverse

RELOCATE, SWAP, REVERSE, CROSS, IN_OUT = range(5)


@by_reference
class GiantTour(NamedTuple):
    """A giant tour, with what `index_tour` derives for each position and the arc leaving it."""

    stops: Nodes
    route_end: Nodes  # the position of the depot that ends the route
    carried: Integers  # the route's load up to and including this position
    load: Integers  # the whole route's load
    served: Mask  # by customer


@by_reference
class Metric(NamedTuple):
    """Arc costs, and what `measure` derives from them for each position of a tour."""

    costs: NDArray[np.float32]
    leaving: Floats  # the cost of the arc to the next position
    reversal: Floats  # what driving all earlier arcs backwards would add


def new_tour(stops: Nodes, locations: int) -> GiantTour:
    """Allocate a tour; it still needs `index_tour`."""
    served = np.zeros(locations, dtype=np.bool_)
    served[stops] = True
    carried, load = np.zeros((2, len(stops)), dtype=np.int64)
    return GiantTour(stops.copy(), stops.copy(), carried, load, served)


def new_metric(costs: NDArray[np.float32], positions: int) -> Metric:
    """Allocate a metric; it still needs `measure`."""
    return Metric(costs, np.zeros(positions), np.zeros(positions))


@kernel
def index_tour(network: Network, tour: GiantTour) -> None:
    stops, start, load = tour.stops, 0, 0
    for position in range(1, len(stops)):
        load += network.demands[stops[position]]
        if stops[position] == 0:
            for earlier in range(start, position):
                tour.route_end[earlier] = position
                tour.load[earlier] = load
            start, load = position, 0
        tour.carried[position] = load


@kernel
def measure(metric: Metric, stops: Nodes) -> float:
    """Index `metric` for these stops, and return their cost."""
    cost = reversal = 0.0
    for position in range(len(stops) - 1):
        tail, head = stops[position], stops[position + 1]
        forward = float64(metric.costs[tail, head])
        metric.leaving[position] = forward
        metric.reversal[position] = reversal
        cost += forward
        reversal += metric.costs[head, tail] - forward
    return cost


@kernel
def fits(network: Network, tour: GiantTour, kind: int, i: int, j: int) -> bool:
    """Whether the move keeps both of its routes within the capacity."""
    i, j = unsigned(i), unsigned(j)
    if kind != CROSS and (kind == IN_OUT or tour.route_end[i] == tour.route_end[j]):
        return True
    if kind == CROSS:
        shifted = (tour.load[i] - tour.carried[i]) - (tour.load[j] - tour.carried[j])
    else:
        shifted = network.demands[tour.stops[i]]
        if kind == SWAP:
            shifted -= network.demands[tour.stops[j]]
    return max(tour.load[i] - shifted, tour.load[j] + shifted) <= network.capacity


@kernel
def changed_arcs(stops: Nodes, kind: int, i: int, j: int) -> tuple[tuple[int, ...], ...]:
    """The positions whose leaving arcs the move removes, and the tails and heads of the new arcs.

    Each tuple has four entries, of which the first `arc_count` matter.
    """
    i, j = unsigned(i), unsigned(j)
    before, first, after = stops[max(i - 1, 0)], stops[i], stops[i + 1]
    if kind == IN_OUT:
        new = np.uint16(j)
        return (i - 1, i, i, i), (before, new, new, new), (new, after, after, after)  # type: ignore[return-value]
    second, following = stops[j], stops[j + 1]
    if kind == RELOCATE:
        return (i - 1, i, j, j), (before, second, first, first), (after, first, following, first)
    if kind == REVERSE:
        return (i, j, j, j), (first, after, after, after), (second, following, first, first)
    if kind == CROSS:
        return (i, j, j, j), (first, second, first, first), (following, after, first, first)
    if j == i + 1:
        return (i - 1, i, j, j), (before, second, first, first), (second, first, following, first)
    return (
        (i - 1, i, j - 1, j),
        (before, second, stops[unsigned(j - 1)], first),
        (second, after, first, following),
    )


@kernel
def arc_count(kind: int, i: int, j: int) -> int:
    """How many arcs the move replaces, not counting those that it only turns around."""
    if kind == SWAP:
        return 3 if j == i + 1 else 4
    return 3 if kind == RELOCATE else 2


@kernel
def price(metric: Metric, stops: Nodes, kind: int, i: int, j: int) -> float:
    """What the move adds to the cost."""
    removed, tails, heads = changed_arcs(stops, kind, i, j)
    costs, leaving, count = metric.costs, metric.leaving, arc_count(kind, i, j)
    change = costs[tails[0], heads[0]] - leaving[unsigned(removed[0])]
    change += costs[tails[1], heads[1]] - leaving[unsigned(removed[1])]
    if count > 2:
        change += costs[tails[2], heads[2]] - leaving[unsigned(removed[2])]
    if count > 3:
        change += costs[tails[3], heads[3]] - leaving[unsigned(removed[3])]
    if kind == REVERSE:
        change += metric.reversal[j] - metric.reversal[i + 1]
    return change


@kernel
def _exchange(stops: Nodes, start: int, end: int, later_start: int, later_end: int) -> None:
    """Exchange two stretches, given by half-open ranges, and keep what lies between them."""
    reverse(stops, start, end - 1)
    reverse(stops, end, later_start - 1)
    reverse(stops, later_start, later_end - 1)
    reverse(stops, start, later_end - 1)


@kernel
def apply(tour: GiantTour, kind: int, i: int, j: int) -> None:
    """Make the move. The tour and its metrics must be indexed again."""
    stops = tour.stops
    if kind == IN_OUT:
        tour.served[stops[i]], tour.served[j] = False, True
        stops[i] = j
    elif kind == SWAP:
        stops[i], stops[j] = stops[j], stops[i]
    elif kind == REVERSE:
        reverse(stops, i + 1, j)
    else:
        if kind == CROSS:
            ranges = i + 1, int64(tour.route_end[i]), j + 1, int64(tour.route_end[j])
        elif i < j:
            ranges = i, i + 1, j + 1, j + 1
        else:
            ranges = j + 1, j + 1, i, i + 1
        _exchange(stops, ranges[0], ranges[1], ranges[2], ranges[3])
