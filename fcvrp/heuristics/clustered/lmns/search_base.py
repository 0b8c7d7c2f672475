"""What `lmns` and `memetic` build from a run before they start."""

from functools import cached_property

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.clustered.annealer import new_cluster_pool
from fcvrp.heuristics.clustered.cluster_plan import ClusterPlan, new_cluster_plan
from fcvrp.heuristics.clustered.clusters import clusters_of
from fcvrp.heuristics.clustered.lmns.cached_optimizer import CachedOptimizer
from fcvrp.heuristics.clustered.lmns.relocate_swap import MoveBuffers, new_move_buffers
from fcvrp.heuristics.clustered.lmns.working_solution import WorkingSolution, new_working_solution
from fcvrp.heuristics.core.construction import packed_routes
from fcvrp.heuristics.core.neighbours import neighbours_of
from fcvrp.heuristics.core.network import network_of
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run
from fcvrp.tsp.insertion import new_inserter
from fcvrp.tsp.optimizer import new_optimizer


class SearchBase:
    """The problem as arrays, the random state and the tour optimizer, for one thread."""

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

    def _new_plan(self, of_clusters: bool) -> ClusterPlan:
        return new_cluster_plan(self._clusters, self._cache, self._problem.max_routes, of_clusters)

    def _soft_tools(self) -> tuple[WorkingSolution, MoveBuffers, CachedOptimizer]:
        """What a search needs whose stops are customers."""
        network, clusters = self._network, self._clusters
        return (
            new_working_solution(
                network, clusters, self._new_plan(of_clusters=False), network.costs
            ),
            new_move_buffers(
                clusters, new_inserter(network.costs, self._near.costs_into), self._random
            ),
            CachedOptimizer(self._optimizer, self._cache),
        )
