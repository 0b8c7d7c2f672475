"""Numbers a large problem's customers so that near ones have near numbers.

The costs that one iteration reads then share cache lines. A random numbering makes nearly every
one of them a miss, once the matrix outgrows the cache.
"""

from dataclasses import replace

import numpy as np

from fcvrp.runtime.problem import Problem, Routes
from fcvrp.runtime.proximity import by_proximity

_LEAST_SIZE = 900


class Numbering:
    """`problem` is the renumbered problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._old = self._new = np.arange(problem.size)
        if problem.size < _LEAST_SIZE:
            return
        self._old = old = by_proximity(problem.costs)
        self._new = np.argsort(old)
        costs = np.empty_like(problem.costs)
        for row, origin in zip(costs, old, strict=True):
            problem.costs[origin].take(old, out=row, mode="clip")
        self.problem = replace(
            problem,
            costs=costs,
            family_of=problem.family_of[old],
            members=tuple(map(tuple, self.inward([list(m) for m in problem.members]))),
            exact_demands=tuple(problem.exact_demands[origin] for origin in old),
            demands=problem.demands[old],
            clusters=tuple(map(tuple, self.inward([list(c) for c in problem.clusters]))),
        )

    def inward(self, routes: Routes) -> Routes:
        """From the original numbers to the new ones."""
        return [self._new[route].tolist() for route in routes]

    def outward(self, routes: Routes) -> Routes:
        """From the new numbers to the original ones."""
        return [self._old[route].tolist() for route in routes]
