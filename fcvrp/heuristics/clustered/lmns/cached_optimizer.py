"""The tour optimizer for soft clusters, with a cache of the best tour through each set of them."""

import math

import numpy as np

from fcvrp.arrays import Nodes
from fcvrp.compilation.jit import entry, float64
from fcvrp.heuristics.core.pool import RoutePool, claim, slot_of
from fcvrp.tsp.optimizer import TourOptimizer, optimize
from fcvrp.tsp.stops import copy_stops


class CachedOptimizer:
    """Improves tours in place. A tour is given as its customers, without the depot."""

    def __init__(self, optimizer: TourOptimizer, cache: RoutePool) -> None:
        self._optimizer, self._cache = optimizer, cache
        self._tour = np.zeros(len(optimizer.costs) + 1, dtype=np.uint16)
        self._calls = 0

    def look_up(self, customers: Nodes) -> float:
        """Take the cached order and return its cost, which is infinite if there is none."""
        return _consult(self._cache, customers, math.inf, 0.0)

    def optimize(self, customers: Nodes, kicks: int) -> float:
        """Optimize the tour, take the cached one if that is still better, and return the cost."""
        tour, end = self._tour, len(customers) + 1
        tour[1:end], tour[end] = customers, 0
        cost = optimize(self._optimizer, tour, end, False, True, kicks)
        customers[:] = tour[1:end]
        self._calls += 1
        return _consult(self._cache, customers, cost, -float(self._calls))


@entry
def _consult(cache: RoutePool, customers: Nodes, cost: float, rank: float) -> float:
    """Leave the better tour both in `customers` and in the cache. The lower `rank` wins a slot."""
    key, length = np.uint64(0), len(customers)
    if not 0 < length <= cache.stops.shape[1]:
        return cost
    for customer in customers:
        key += cache.keys[customer]
    known, stops = cache.entries[slot_of(key)], cache.stops[slot_of(key)]
    if known.key == key and known.cost < cost:
        copy_stops(stops, customers, length)
        return float64(known.cost)
    if cost < np.inf and claim(cache, key, cost, length, rank):
        copy_stops(customers, stops, length)
    return cost
