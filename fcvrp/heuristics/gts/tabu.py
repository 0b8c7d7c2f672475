"""Guided tabu search: Algorithm 2 of Toulis and Zachariadis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import RandomState, below, uniform
from fcvrp.compilation.references import by_reference
from fcvrp.heuristics.core.network import NOISE, Network
from fcvrp.heuristics.gts.moves import (
    CROSS,
    IN_OUT,
    RELOCATE,
    REVERSE,
    SWAP,
    GiantTour,
    Metric,
    apply,
    arc_count,
    changed_arcs,
    fits,
    index_tour,
    measure,
    new_metric,
    new_tour,
    price,
)
from fcvrp.tsp.stops import copy_stops

_ITERATION, _NON_IMPROVING = range(2)

Move = tuple[float, int, int, int]  # its price, kind, i and j


@by_reference
class CycleSettings(NamedTuple):
    """The parameters of one cycle."""

    max_non_improving: int
    promise_period: int
    in_out_probability: float
    guided_probability: float
    penalty_weight: float
    penalized_arcs: int


@by_reference
class Cycle(NamedTuple):
    """The state of one cycle."""

    tour: GiantTour
    true: Metric
    guided: Metric
    promises: Floats  # the cost to beat for an arc to return
    penalties: NDArray[np.int32]
    urgency: Floats  # scratch for ranking arcs
    fitting: Nodes  # scratch for listing positions
    best: Nodes
    counters: Integers


def new_cycle(network: Network, stops: Nodes) -> Cycle:
    """A cycle that starts from the giant tour `stops`."""
    costs = network.costs
    return Cycle(
        tour=new_tour(stops, len(costs)),
        true=new_metric(costs, len(stops)),
        guided=new_metric(costs.copy(), len(stops)),
        promises=np.full(costs.shape, np.inf),
        penalties=np.zeros(costs.shape, dtype=np.int32),
        urgency=np.zeros(len(stops) - 1),
        fitting=stops.copy(),
        best=stops.copy(),
        counters=np.zeros(2, dtype=np.int64),
    )


@kernel
def _keeps_promises(cycle: Cycle, cost: float, kind: int, i: int, j: int) -> bool:
    _, tails, heads = changed_arcs(cycle.tour.stops, kind, i, j)
    new_cost = cost + price(cycle.true, cycle.tour.stops, kind, i, j) + NOISE
    promise = np.inf
    for arc in range(arc_count(kind, i, j)):
        promise = min(promise, cycle.promises[tails[arc], heads[arc]])
    return new_cost < promise


@kernel
def _better(
    cycle: Cycle, metric: Metric, cost: float, best: Move, kind: int, i: int, j: int
) -> Move:
    """The move if it is cheaper than `best` and keeps the promises, else `best`."""
    change = price(metric, cycle.tour.stops, kind, i, j)
    if change < best[0] and _keeps_promises(cycle, cost, kind, i, j):
        return change, kind, i, j
    return best


@kernel
def _best_relocation(
    network: Network, cycle: Cycle, metric: Metric, cost: float, best: Move
) -> Move:
    tour, stops = cycle.tour, cycle.tour.stops
    start = 0
    while start < len(stops) - 1:
        end = int64(tour.route_end[start])
        for i in range(1, len(stops) - 1):
            idle_move = end == start + 1 and stops[i - 1] == stops[i + 1]
            if stops[i] and not idle_move and fits(network, tour, RELOCATE, i, start):
                for j in range(start, end):
                    if not i - 1 <= j <= i:
                        best = _better(cycle, metric, cost, best, RELOCATE, i, j)
        start = end
    return best


@kernel
def _best_swap(network: Network, cycle: Cycle, metric: Metric, cost: float, best: Move) -> Move:
    stops = cycle.tour.stops
    for i in range(1, len(stops) - 1):
        if stops[i]:
            for j in range(i + 1, len(stops) - 1):
                cheaper = price(metric, stops, SWAP, i, j) < best[0]
                if cheaper and stops[j] and fits(network, cycle.tour, SWAP, i, j):
                    best = _better(cycle, metric, cost, best, SWAP, i, j)
    return best


@kernel
def _best_two_opt(network: Network, cycle: Cycle, metric: Metric, cost: float, best: Move) -> Move:
    tour, stops = cycle.tour, cycle.tour.stops
    for i in range(len(stops) - 1):
        end = int64(tour.route_end[i])
        # Turning a whole route around is often free, and would be chosen in place of a real move.
        for j in range(i + 2, end - (stops[i] == 0)):
            best = _better(cycle, metric, cost, best, REVERSE, i, j)
        count = 0
        for j in range(end, len(stops) - 1):
            cycle.fitting[unsigned(count)] = j  # listing them first avoids a branch on `fits`
            count += fits(network, tour, CROSS, i, j)
        for index in range(count):
            j = int64(cycle.fitting[index])
            # Where two stops are both the depot, whole routes would merely trade places.
            if stops[i] != stops[j] and stops[i + 1] != stops[j + 1]:
                best = _better(cycle, metric, cost, best, CROSS, i, j)
    return best


@kernel
def _best_in_out(network: Network, cycle: Cycle, metric: Metric, cost: float, best: Move) -> Move:
    stops = cycle.tour.stops
    for i in range(1, len(stops) - 1):
        if stops[i]:
            family = network.family_of[stops[i]]
            for slot in range(network.family_start[family], network.family_start[family + 1]):
                member = int64(network.members[slot])
                if not cycle.tour.served[member]:
                    best = _better(cycle, metric, cost, best, IN_OUT, i, member)
    return best


@kernel
def _best_move(
    network: Network, cycle: Cycle, metric: Metric, operator: int, cost: float, limit: float
) -> Move:
    """The operator's cheapest admissible move below `limit`; its kind is -1 if there is none."""
    none = (limit, -1, 0, 0)
    if operator == RELOCATE:
        return _best_relocation(network, cycle, metric, cost, none)
    if operator == SWAP:
        return _best_swap(network, cycle, metric, cost, none)
    if operator == IN_OUT:
        return _best_in_out(network, cycle, metric, cost, none)
    return _best_two_opt(network, cycle, metric, cost, none)


@kernel
def _penalize(cycle: Cycle, settings: CycleSettings) -> None:
    """Make the tour's dearest arcs dearer, sparing those that were penalized often."""
    stops, urgency = cycle.tour.stops, cycle.urgency
    for arc in range(len(urgency)):
        urgency[arc] = cycle.true.leaving[arc] / (1 + cycle.penalties[stops[arc], stops[arc + 1]])
    for _ in range(settings.penalized_arcs):
        chosen = 0
        for arc in range(len(urgency)):
            if urgency[arc] > urgency[chosen]:
                chosen = arc
        urgency[chosen] = -1.0
        tail, head = stops[chosen], stops[chosen + 1]
        cycle.penalties[tail, head] += 1
        factor = 1 + settings.penalty_weight * cycle.penalties[tail, head]
        cycle.guided.costs[tail, head] = cycle.true.costs[tail, head] * factor


@kernel
def _forget_promises(promises: Floats) -> None:
    for tail in range(len(promises)):
        for head in range(len(promises)):
            promises[tail, head] = np.inf


@entry
def advance(
    network: Network, cycle: Cycle, settings: CycleSettings, random: RandomState, iterations: int
) -> int:
    """Run up to `iterations`, and return how many ran: fewer means that the cycle has ended."""
    tour, stops, counters = cycle.tour, cycle.tour.stops, cycle.counters
    best_cost = measure(cycle.true, cycle.best)
    cost = measure(cycle.true, stops)
    for done in range(iterations):
        if counters[_NON_IMPROVING] > settings.max_non_improving:
            return done
        index_tour(network, tour)
        guided = uniform(random) < settings.guided_probability
        operator = IN_OUT if uniform(random) < settings.in_out_probability else below(random, 3)
        metric, limit = cycle.true, network.forbidden / 2
        if guided:
            metric, limit = cycle.guided, -NOISE
            measure(metric, stops)

        _, kind, i, j = _best_move(network, cycle, metric, operator, cost, limit)
        if kind >= 0:
            removed, _, _ = changed_arcs(stops, kind, i, j)
            for arc in range(arc_count(kind, i, j)):
                cycle.promises[stops[removed[arc]], stops[removed[arc] + 1]] = cost
            apply(tour, kind, i, j)
            cost = measure(cycle.true, stops)
        elif guided:
            _penalize(cycle, settings)

        counters[_ITERATION] += 1
        counters[_NON_IMPROVING] += 1
        if cost < best_cost - NOISE:
            best_cost, counters[_NON_IMPROVING] = cost, 0
            copy_stops(stops, cycle.best, len(stops))
        if counters[_NON_IMPROVING] == 0 or counters[_ITERATION] % settings.promise_period == 0:
            _forget_promises(cycle.promises)
    return iterations
