"""Compiled heuristics for one route: a short tour of given customers, and a profitable one.

A tour of `length` customers is an array with the depot at 0 and at `length + 1`. Costs are finite.
"""

from typing import NamedTuple, Self

import numpy as np

from fcvrp.arrays import Floats, Integers, Mask, Nodes
from fcvrp.compilation.jit import entry, int64, kernel
from fcvrp.compilation.randomness import random_state
from fcvrp.models.clustered.groups import Groups
from fcvrp.tsp.insertion import Inserter, new_inserter, try_insertion
from fcvrp.tsp.optimizer import TourOptimizer, new_optimizer, optimize
from fcvrp.tsp.stops import copy_stops, tour_cost

_MOST_DROPS = 3
_WORSE_SHARE = 0.015  # of a tour's cost: the walk accepts so much of a loss


class TourSearch(NamedTuple):
    """The costs, three tours, and which groups are on the trial.

    Moves are chosen in single precision, with the code that the searches have compiled already.
    They see each arc less `offset`, the cheapest one, so that large and nearly tied costs stay
    distinct. Tours are compared by the exact `costs`.
    """

    costs: Floats
    offset: float
    inserter: Inserter
    optimizer: TourOptimizer
    current: Nodes
    trial: Nodes
    best: Nodes
    aboard: Mask

    @classmethod
    def of(cls, costs: Floats, symmetric: bool, generator: np.random.Generator) -> Self:
        """Allocate a search."""
        offset = float(costs.min(where=~np.eye(len(costs), dtype=bool), initial=costs.max()))
        single = np.maximum(costs - offset, 0).astype(np.float32)
        near = single.argsort(axis=1, kind="stable").astype(np.uint16)
        optimizer = new_optimizer(single, near, symmetric, random_state(generator))
        inserter = new_inserter(single, np.ascontiguousarray(single.T))
        current, trial, best = np.zeros((3, len(costs) + 1), dtype=np.uint16)
        aboard = np.zeros(len(costs), dtype=bool)
        return cls(costs, offset, inserter, optimizer, current, trial, best, aboard)


@kernel
def _insert(search: TourSearch, customers: Integers, length: int, most: float) -> bool:
    """Add `customers` to the trial in their order, if that costs less than `most`."""
    inserter, count = search.inserter, len(customers)
    for index in range(count):
        inserter.members[index] = customers[index]
    most -= count * search.offset
    pays = try_insertion(inserter, count, search.trial, length, most) < most
    if pays:
        copy_stops(inserter.trial, search.trial, length + count + 2)
    return pays


@kernel
def _optimized_cost(search: TourSearch, length: int) -> float:
    # The types are those of the search's call; numba would compile a plain True or 0 anew.
    optimize(search.optimizer, search.trial, length + 1, False, length > 1, int64(0))
    return tour_cost(search.costs, search.trial, length + 1)


@entry
def short_tour(search: TourSearch, orders: Integers) -> None:
    """Insert the customers in each of the `orders`, and leave the best tour in `search`."""
    length, least = orders.shape[1], np.inf
    for attempt in range(len(orders)):
        search.trial[1] = 0
        _insert(search, orders[attempt], int64(0), np.inf)
        cost = _optimized_cost(search, length)
        if cost < least:
            least = cost
            copy_stops(search.trial, search.best, length + 2)


@entry
def profitable_tour(search: TourSearch, groups: Groups, prizes: Floats, orders: Integers) -> float:
    """Walk from the current tour by dropping and adding groups, taken in each of the `orders`.

    This varies the primal heuristic of Hintsch (2019), section 3.3.3: every other step forces a
    group in. Leaves the best tour in `search`, and returns its cost less its prizes.
    """
    tour, aboard, count = search.trial, search.aboard[: len(prizes)], len(prizes)
    current = least = np.inf
    for step in range(len(orders)):
        length, load, forced = int64(0), 0, -1
        for group in range(count):
            aboard[group] = False
        while search.current[length + 1]:
            length += 1
            aboard[groups.of_location[search.current[length]]] = True
        copy_stops(search.current, tour, length + 2)
        for group in orders[step]:
            if aboard[group]:
                load += groups.loads[group]
            elif step % 2:
                forced = group

        drops = step // 2 % (_MOST_DROPS + 1)
        room = groups.capacity - (groups.loads[forced] if forced >= 0 else 0)
        for group in orders[step]:
            clashes = forced >= 0 and groups.clash[group, forced]
            if aboard[group] and (drops > 0 or load > room or clashes):
                aboard[group], load, drops = False, load - groups.loads[group], drops - 1
        length = _keep_aboard(search, groups, length)

        for at in range(count, -1, -1):
            group = forced if at == count else orders[step, at]
            if group < 0 or load + groups.loads[group] > groups.capacity:
                continue
            if _is_barred(groups, aboard, group):
                continue
            members = groups.members[groups.first[group] : groups.first[group + 1]]
            most = np.inf if group == forced or not length else prizes[group]
            if _insert(search, members, length, most):
                aboard[group], load = True, load + groups.loads[group]
                length += len(members)

        value = cost = _optimized_cost(search, length)
        for group in range(count):
            value -= prizes[group] * aboard[group]
        if length and value < current + _WORSE_SHARE * cost:
            current = value
            copy_stops(tour, search.current, length + 2)
            if value < least:
                least = value
                copy_stops(tour, search.best, length + 2)
    return least


@kernel
def _is_barred(groups: Groups, aboard: Mask, group: int) -> bool:
    barred = aboard[group]
    for other in range(len(aboard)):
        barred |= aboard[other] & groups.clash[group, other]
    return bool(barred)


@kernel
def _keep_aboard(search: TourSearch, groups: Groups, length: int) -> int:
    """Take the other groups off the trial, and return its length."""
    kept = 0
    for at in range(1, length + 1):
        if search.aboard[groups.of_location[search.trial[at]]]:
            kept += 1
            search.trial[kept] = search.trial[at]
    search.trial[kept + 1] = 0
    return kept
