"""One thread's episodes of ruin and recreate."""

import math

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.core.construction import trimmed
from fcvrp.heuristics.core.episode import Episode, Solution, between, mean_arc, solution_of
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import Network, giant_tour, mean_demand
from fcvrp.heuristics.core.penalty import strict_overload_weight
from fcvrp.heuristics.core.plan import load_tour, new_plan
from fcvrp.heuristics.core.pool import new_pool
from fcvrp.heuristics.ruin_recreate.annealing import anneal
from fcvrp.heuristics.ruin_recreate.workspace import Tuning, new_workspace
from fcvrp.runtime.problem import Problem, Routes

# Temperatures and the length of a long arc are multiples of the mean arc cost.
_LONG_ARC = 2.0
_FEW_VISITS = 12
_SHORT_ROUTE = 9
_SCANNED_ROUTES = 32  # for room; among many more, a random one is too far away to help
# A hot search tolerates this many mean demands of overload a route, and none once this far cooled.
_TOLERATED_DEMANDS, _TOLERANT_UNTIL = 0.1, 0.8


class Annealer:
    """Owns the buffers, the random state and the route pool of one thread."""

    def __init__(
        self, problem: Problem, network: Network, near: Neighbours, generator: np.random.Generator
    ) -> None:
        self.pool = new_pool(network)
        self.iterations = 0
        self._problem, self._network, self._near = problem, network, near
        self._tuning = Tuning(
            careless_probability=min(0.5, 30 / problem.total_visits**2),
            scanned_routes=_SCANNED_ROUTES if problem.min_routes <= 2 * _SCANNED_ROUTES else 2,
            record_period=1 + (problem.total_visits // 500) ** 2,
            pool_rejected=has_short_routes(problem),
            symmetric=problem.symmetric,
            detours_cost=problem.total_visits > _FEW_VISITS and _detours_cost(network),
        )
        # A small solution visits its local optimum by chance while it is still warm.
        self.cold = min(max(0.65 / math.sqrt(problem.total_visits), 0.02), 0.1)
        self._plan = new_plan(network, problem.max_routes)
        self._work = new_workspace(network, problem.max_routes, random_state(generator))
        self._status = self._work.status[0]
        self._best = np.zeros(problem.total_visits + problem.max_routes + 1, dtype=np.uint16)
        self._mean_demand = mean_demand(network)

    def anneal(self, start: Routes, hot: float, episode: Episode, strict: bool = False) -> Solution:
        """Complete `start`, cool down from `hot`, and return the best feasible solution met.

        A `strict` episode hardly ever overloads a vehicle.
        """
        self._complete(start)
        tuning = self._tuning
        if strict:
            tuning, tolerance = tuning._replace(feasible_share=math.inf), 0.0
            self._status["overload_weight"] = strict_overload_weight(self._network)
        else:
            self._status["overload_weight"] = 2 * self._mean_arc() / self._mean_demand
            tolerance = _TOLERATED_DEMANDS * self._mean_demand * self._problem.min_routes
        for batch, (progress, iterations) in enumerate(episode.batches()):
            if batch % 8 == 0:
                scale = self._mean_arc()
            tuning = tuning._replace(
                tolerated_overload=tolerance * max(0.0, 1 - progress / _TOLERANT_UNTIL) ** 2,
                long_arc=_LONG_ARC * scale if tuning.detours_cost else math.inf,
            )
            self._iterate(tuning, scale * between(hot, self.cold, progress), iterations)
            self.iterations += iterations
            episode.peek(self._solution)
        return self._solution()

    def _complete(self, start: Routes) -> None:
        problem, network, work = self._problem, self._network, self._work
        tour = giant_tour(trimmed(problem, start), problem.max_routes)
        load_tour(network, self._plan, tour)
        served = np.bincount(problem.family_of[tour[tour > 0]], minlength=len(problem.visits))
        open_visits = network.members[np.repeat(network.family_start[:-1], problem.visits - served)]
        work.vacancies["customer"][: len(open_visits)] = open_visits
        work.vacancies["forced"] = 0
        work.candidates["estimate"] = -np.inf
        self._status["vacancies"], self._status["gaps"] = len(open_visits), 0
        self._status["best_cost"] = np.inf
        self._status["overload_weight"] = network.forbidden / self._mean_demand
        self._iterate(self._tuning._replace(scanned_routes=problem.max_routes), 0.0, 1)

    def _iterate(self, tuning: Tuning, temperature: float, iterations: int) -> None:
        network, plan, work = self._network, self._plan, self._work
        anneal(
            network, self._near, plan, work, tuning, self.pool, self._best, temperature, iterations
        )

    def _mean_arc(self) -> float:
        return mean_arc(self._network, self._plan.nodes["leaving"])

    def _solution(self) -> Solution:
        return solution_of(self._network, self._best, float(self._status["best_cost"]))


def has_short_routes(problem: Problem) -> bool:
    """Whether routes are so short that set partitioning combines them well."""
    return problem.tasks <= _SHORT_ROUTE * problem.min_routes


def _detours_cost(network: Network) -> bool:
    """Whether a sample of detours shows hardly any that is a shortcut."""
    tail, middle, head = np.random.default_rng(0).choice(network.members, (3, 500))
    tail[:100] = head[100:200] = 0
    costs = network.costs
    shortcuts = costs[tail, middle] + costs[middle, head] < 0.9 * costs[tail, head]
    return bool(shortcuts[tail != head].sum() < 5)
