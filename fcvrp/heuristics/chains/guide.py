"""Reduced costs from the assignment relaxation with family counts, smoothed by entropy.

Smoothing makes the relaxation solvable by matrix scaling in milliseconds. It also gives duals
from the middle of the optimal face, which tell arcs apart better than a vertex's do.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.heuristics.core.network import Network
from fcvrp.runtime.problem import Problem, Routes

_SCALING_WORK = 2e7  # matrix entries visited
_TINY = 1e-100


class Guide(NamedTuple):
    """Reduced costs of arcs, with those of leaving a customer out on the diagonal.

    `spread` is the size of the differences between a customer's promising arcs.
    """

    reduced_costs: NDArray[np.float32]
    spread: float

    def towards(self, solutions: list[Routes], pull: float) -> "Guide":
        """With a rebate of `pull` spreads on the arcs and omissions that all `solutions` share.

        What only some have gets its part. Walks so build on each other, as in an ant colony.
        """
        costs = self.reduced_costs.copy()
        for routes in solutions:
            successor = np.arange(len(costs))
            for route in routes:
                successor[route] = [*route[1:], 0]
            rebate = np.float32(pull * self.spread / len(solutions))
            costs[np.arange(1, len(costs)), successor[1:]] -= rebate
            costs[0, [route[0] for route in routes]] -= rebate
        return self._replace(reduced_costs=costs)


def guide_of(problem: Problem, network: Network, routes: int) -> Guide:
    """Solve the relaxation for a fleet of so many `routes`."""
    usable = np.append(network.members, 0)
    excess = np.full(network.costs.shape, float(network.forbidden))
    excess[np.ix_(usable, usable)] = network.costs[np.ix_(usable, usable)]
    excess[0, 0] = network.forbidden
    never = excess >= network.forbidden
    excess -= excess.min(axis=1, keepdims=True)
    excess -= excess.min(axis=0, keepdims=True)
    ranked = np.sort(np.where(never, np.inf, excess)[usable], axis=1)[:, : 6 + len(usable) // 16]
    finite = ranked[np.isfinite(ranked)]
    spread = float(finite.mean()) if finite.any() else 1.0

    temperature = 0.2 * spread
    weights = np.where(never, 0, np.exp(-excess / temperature)) + _TINY
    family_of = problem.family_of[1:]
    skips = np.bincount(family_of, minlength=len(problem.visits)) - problem.visits
    degree = np.ones(problem.size)
    degree[0] = routes
    rows, columns, skip = np.ones((3, problem.size))
    skip[0] = 0
    for _ in range(int(np.clip(_SCALING_WORK / weights.size, 20, 100))):
        skip[1:] = skips[family_of] / np.bincount(family_of, (rows * columns)[1:])[family_of]
        # einsum, unlike a matrix product, stays on one thread.
        rows = degree / (np.einsum("ij,j->i", weights, columns) + skip * columns)
        columns = degree / (np.einsum("ij,i->j", weights, rows) + skip * rows)
        rows, columns = np.clip((rows, columns), _TINY**0.5, _TINY**-0.5)

    np.fill_diagonal(weights, skip)
    flow = rows[:, None] * weights * columns
    np.fill_diagonal(never, skip == 0)
    reduced_costs = np.where(never, network.forbidden, -temperature * np.log(flow + _TINY))
    return Guide(reduced_costs.astype(np.float32), spread)
