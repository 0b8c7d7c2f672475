"""One thread's episodes of ruin and recreate on clusters."""

from abc import ABC, abstractmethod

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.clustered import hard_annealing, soft_annealing
from fcvrp.heuristics.clustered.cluster_plan import load_routes, new_cluster_plan
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.paths import Paths
from fcvrp.heuristics.clustered.ruin import ClusterTuning, new_workspace
from fcvrp.heuristics.clustered.steps import AnnealingState
from fcvrp.heuristics.core.episode import Episode, Solution, mean_arc, solution_of
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.pool import RoutePool, new_pool
from fcvrp.heuristics.core.rules import enforce, new_rules, penalize
from fcvrp.runtime.problem import Problem, Routes
from fcvrp.tsp.insertion import new_inserter
from fcvrp.tsp.optimizer import new_optimizer

_LONGEST_POOLED_ROUTE = 400
_FEASIBLE_SHARE = 0.3
# Temperatures and margin count in mean arcs between clusters.
_COLD = 0.05
_HARD_HEAT = 1.0
# Moving a soft cluster changes arcs at each of its members, up to about this many.
_SOFT_HEAT_A_MEMBER, _MARGIN_A_MEMBER, _MOST_MEMBERS = 0.7, 1.6, 5


def new_cluster_pool(problem: Problem, network: Network) -> RoutePool:
    """A pool for routes of up to three times the mean length."""
    longest = 64 + 3 * problem.total_visits // problem.min_routes
    return new_pool(network, min(problem.total_visits, longest, _LONGEST_POOLED_ROUTE))


class ClusterAnnealer(ABC):
    """Owns the buffers, the random state and the route pool of one thread."""

    _tuning: ClusterTuning
    _heat: float  # multiplies an episode's first temperature

    def __init__(
        self, problem: Problem, network: Network, clusters: Clusters, generator: np.random.Generator
    ) -> None:
        self.pool = new_cluster_pool(problem, network)
        self.iterations = 0
        self.cold = _COLD
        self._problem, self._network = problem, network
        vehicles = problem.max_routes
        plan, kept = (
            new_cluster_plan(clusters, self.pool, vehicles, problem.hard) for _ in range(2)
        )
        work = new_workspace(clusters, vehicles, random_state(generator))
        self._state = AnnealingState(new_rules(network), clusters, plan, kept, work, self.pool)
        self._status = work.status[0]

    def anneal(self, start: Routes, hot: float, episode: Episode, strict: bool = False) -> Solution:
        """Complete `start`, cool down from `hot`, and return the best feasible solution met.

        A `strict` episode hardly ever breaks a rule.
        """
        rules, clusters, tuning = self._state.rules, self._state.clusters, self._tuning
        self._complete(start)
        if strict:
            enforce(rules)
        else:
            penalize(rules, 4 * self._scale() / clusters.mean_demand, _FEASIBLE_SHARE)
        for batch in episode.cooling(hot * self._heat, self.cold, self._scale, self._solution):
            scaled = tuning._replace(margin=tuning.margin * batch.unit)
            self._iterate(scaled, batch.temperature, batch.iterations)
            self.iterations += batch.iterations
        return self._solution()

    @abstractmethod
    def _iterate(self, tuning: ClusterTuning, temperature: float, iterations: int) -> None: ...

    def _complete(self, start: Routes) -> None:
        rules, clusters, plan, kept, work, _ = self._state
        missing = load_routes(clusters, plan, start, self._problem.hard)
        kept.routes[:] = 0
        work.vacancies["cluster"][: len(missing)], work.vacancies["route"] = missing, 0
        self._status["vacancies"], self._status["best_cost"] = len(missing), np.inf
        penalize(rules, rules.network.forbidden / clusters.mean_demand, _FEASIBLE_SHARE)
        self._iterate(self._tuning, 0.0, 1)

    def _scale(self) -> float:
        """The mean cost of the best solution's arcs between clusters."""
        network, tour = self._network, self._state.work.best
        of = self._state.clusters.of[tour]
        return mean_arc(network, network.costs[tour[:-1], tour[1:]][of[:-1] != of[1:]])

    def _solution(self) -> Solution:
        cost = float(self._status["best_cost"])
        return solution_of(self._network, self._state.work.best, cost)


class SoftAnnealer(ClusterAnnealer):
    """Anneals soft clusters."""

    _tuning = ClusterTuning(
        mean_removed=8.0, longest_string=10.0, blink_probability=0.05, evict_probability=0.3
    )

    def __init__(
        self,
        problem: Problem,
        network: Network,
        clusters: Clusters,
        near: Neighbours,
        generator: np.random.Generator,
    ) -> None:
        super().__init__(problem, network, clusters, generator)
        members = min(problem.total_visits / clusters.number, _MOST_MEMBERS)
        self._heat = _SOFT_HEAT_A_MEMBER * members
        self._tuning = self._tuning._replace(margin=_MARGIN_A_MEMBER * members)
        self._inserter = new_inserter(network.costs, near.costs_into)
        random = self._state.work.random
        self._optimizer = new_optimizer(network.costs, near.after, problem.symmetric, random)

    def _iterate(self, tuning: ClusterTuning, temperature: float, iterations: int) -> None:
        soft_annealing.anneal(
            self._state, self._inserter, self._optimizer, tuning, temperature, iterations
        )


class HardAnnealer(ClusterAnnealer):
    """Anneals hard clusters."""

    _heat = _HARD_HEAT
    _tuning = ClusterTuning(
        mean_removed=7.0, longest_string=8.0, blink_probability=0.02, evict_probability=0.1
    )

    def __init__(
        self,
        problem: Problem,
        network: Network,
        clusters: Clusters,
        paths: Paths,
        generator: np.random.Generator,
    ) -> None:
        super().__init__(problem, network, clusters, generator)
        self._buffers = hard_annealing.new_sequence_buffers(clusters, paths, problem.max_routes)

    def _iterate(self, tuning: ClusterTuning, temperature: float, iterations: int) -> None:
        symmetric = self._problem.symmetric
        hard_annealing.anneal(
            self._state, self._buffers, symmetric, tuning, temperature, iterations
        )
