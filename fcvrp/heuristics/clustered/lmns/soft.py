"""The search for soft clusters: chapter 4 of Hintsch's dissertation."""

from functools import cache, partial

import numpy as np

from fcvrp.arrays import Floats, Integers
from fcvrp.heuristics.clustered.clusters import sample_instance
from fcvrp.heuristics.clustered.lmns.balas_simonetti import new_stages, reorder
from fcvrp.heuristics.clustered.lmns.descent import EachRoute, descend
from fcvrp.heuristics.clustered.lmns.destroy_repair import Lmns
from fcvrp.heuristics.clustered.lmns.transfers import Transfers, insert
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run
from fcvrp.tsp.stops import ROUNDING

_K = 5  # of the Balas-Simonetti neighbourhood
_WORST_BIAS, _DEMAND_BIAS = 3, 50
_FIRST_KICKS = 50
_KICKS = 3  # random double bridges, in the stead of that neighbourhood


class SoftLmns(Lmns):
    """Routes are tours of customers."""

    _own_iterations = 10_000
    _promising_excess = 0.1

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._layout, self._mover, self._polisher = layout, mover, _ = self._soft_tools()
        self._transfers = [Transfers(layout, mover, swap, run.deadline) for swap in (False, True)]
        self._route_moves = [
            EachRoute(layout, improve, run.deadline)
            for improve in (self._polish, partial(reorder, layout, new_stages(layout, _K)))
        ]

    def _savings(self) -> Floats:
        clusters, deadline = self._clusters, self._preparation()
        tours = np.split(clusters.members.copy(), clusters.start[1:-1])
        alone = np.zeros(len(tours))
        savings = np.full(clusters.near.shape, -self._network.forbidden)
        for cluster in range(1, len(tours)):
            if not deadline.expired():
                alone[cluster] = self._polisher.polish(tours[cluster], _KICKS)
        for rank, cluster in np.ndindex(min(len(savings[0]), clusters.number - 1), len(tours)):
            if deadline.expired():
                break
            if cluster:
                other = clusters.near[cluster, rank]
                pair = np.concatenate([tours[cluster], tours[other]])
                cost = self._polisher.recall(pair)
                cost = cost if cost < np.inf else self._polisher.polish(pair, _KICKS)
                savings[cluster, rank] = alone[cluster] + alone[other] - cost
        return savings

    def _load(self, routes: Routes) -> None:
        self._layout.load(routes)
        EachRoute(self._layout, partial(self._polish, kicks=_FIRST_KICKS), self._run.deadline)()

    def _routes(self) -> Routes:
        return [self._layout.stops_of(route).tolist() for route in self._layout.used]

    def _polish(self, route: int, kicks: int = _KICKS) -> None:
        layout, tour = self._layout, self._layout.stops_of(route).copy()
        if self._polisher.polish(tour, kicks) < layout.fleet.routes["cost"][route] * (1 - ROUNDING):
            layout.set_route(route, tour)

    def _remove_worst(self, count: int) -> Integers:
        ranking = self._by_removal_gain([])
        return self._remove([self._draw(ranking, _WORST_BIAS) for _ in range(count)])

    def _repair(self, removed: Integers) -> bool:
        # The three operators: at random, by demand, and by demand with a little chance.
        bias = (1, np.inf, _DEMAND_BIAS)[self._generator.integers(3)]
        ranking, unopened = self._by_demand(removed), self._layout.unopened
        return all(
            not self._run.deadline.expired()
            and insert(self._layout, self._mover, self._draw(ranking, bias), rank < unopened)
            for rank in range(len(removed))
        )

    def _improve(self) -> None:
        descend(self._layout, self._transfers, self._run.deadline)
        descend(self._layout, self._route_moves, self._run.deadline)


@cache
def compile_kernels() -> None:
    """Compile the search, or load it from the cache. The iterations call every operator."""
    SoftLmns(Run(sample_instance("soft"), max_iterations=40)).search()
