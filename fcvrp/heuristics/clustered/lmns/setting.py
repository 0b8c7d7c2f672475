"""What each of the papers' searches builds from a run before it starts."""

from functools import cached_property

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.clustered.annealer import new_cluster_pool
from fcvrp.heuristics.clustered.clusters import clusters_of
from fcvrp.heuristics.clustered.fleet import Fleet, new_fleet
from fcvrp.heuristics.clustered.lmns.layout import Layout, new_layout
from fcvrp.heuristics.clustered.lmns.polisher import Polisher
from fcvrp.heuristics.clustered.lmns.transfers import Mover, new_mover
from fcvrp.heuristics.core.construction import packed_routes
from fcvrp.heuristics.core.neighbours import neighbours_of
from fcvrp.heuristics.core.network import network_of
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run
from fcvrp.tsp.insertion import new_inserter
from fcvrp.tsp.optimizer import new_optimizer


class Setting:
    """The problem as arrays, the random state and the route optimizer, for one thread."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._problem = problem = run.problem
        self._network = network = network_of(problem)
        self._clusters = clusters_of(problem, network)
        self._near = neighbours_of(network, problem.symmetric)
        self._generator = np.random.default_rng(run.seed)
        self._random = random_state(self._generator)
        self._optimizer = new_optimizer(
            network.costs, self._near.after, problem.symmetric, self._random
        )
        self._cache = new_cluster_pool(problem, network)

    @cached_property
    def _packed(self) -> Routes | None:
        return packed_routes(self._run, self._problem, self._network, self._run.deadline)

    def _new_fleet(self, of_clusters: bool) -> Fleet:
        return new_fleet(self._clusters, self._cache, self._problem.max_routes, of_clusters)

    def _soft_tools(self) -> tuple[Layout, Mover, Polisher]:
        """What a search needs whose stops are customers."""
        network, clusters = self._network, self._clusters
        return (
            new_layout(network, clusters, self._new_fleet(of_clusters=False), network.costs),
            new_mover(clusters, new_inserter(network.costs, self._near.costs_into), self._random),
            Polisher(self._optimizer, self._cache),
        )
