"""One thread's episodes of ruin and recreate."""

import numpy as np

from fcvrp.heuristics.construction import trimmed
from fcvrp.heuristics.episode import NO_SOLUTION, Episode, Solution, between
from fcvrp.heuristics.neighbours import Neighbours
from fcvrp.heuristics.network import Network, giant_tour, split_tour
from fcvrp.heuristics.plan import load_tour, new_plan
from fcvrp.heuristics.pool import new_pool
from fcvrp.heuristics.randomness import random_state
from fcvrp.heuristics.ruin_recreate.annealing import anneal
from fcvrp.heuristics.ruin_recreate.workspace import Tuning, new_workspace
from fcvrp.problem import Problem, Routes

COLD = 0.03  # the last temperature; all temperatures are shares of the mean arc cost
_FEW_VISITS = 12
LONG_ARC = 2.0


class Annealer:
    """Owns the buffers, the random state and the route pool of one thread."""

    def __init__(
        self, problem: Problem, network: Network, near: Neighbours, generator: np.random.Generator
    ) -> None:
        self.near = near
        self.pool = new_pool(network)
        self.iterations = 0
        self._problem, self._network = problem, network
        self._tuning = Tuning(
            careless_probability=min(0.5, 30 / problem.total_visits**2),
            symmetric=problem.symmetric,
            detours_cost=problem.total_visits > _FEW_VISITS and _detours_cost(network),
        )
        self._plan = new_plan(network, problem.max_routes)
        self._work = new_workspace(network, problem.max_routes, random_state(generator))
        self._status = self._work.status[0]
        self._best = np.zeros(problem.total_visits + problem.max_routes + 1, dtype=np.uint16)
        self._mean_demand = max(1.0, float(network.demands[network.members].mean()))

    def anneal(self, start: Routes, hot: float, episode: Episode, strict: bool = False) -> Solution:
        """Complete `start`, cool down from `hot`, and return the best feasible solution met.

        A `strict` episode hardly ever overloads a vehicle.
        """
        tuning = self._tuning._replace(feasible_share=2.0) if strict else self._tuning
        self._complete(start)
        if not strict:
            self._status["overload_weight"] = 2 * self._mean_arc() / self._mean_demand
        for batch, (progress, iterations) in enumerate(episode.batches()):
            if batch % 16 == 0:
                scale = self._mean_arc()
                if tuning.detours_cost:
                    tuning = tuning._replace(long_arc=LONG_ARC * scale)
            self._iterate(tuning, scale * between(hot, min(hot, COLD), progress), iterations)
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
            network, self.near, plan, work, tuning, self.pool, self._best, temperature, iterations
        )

    def _mean_arc(self) -> float:
        """The mean cost of the plan's arcs, without free ones and without outliers."""
        arcs = self._plan.nodes["leaving"]
        arcs = arcs[(arcs > 0) & (arcs < self._network.forbidden)]
        if not len(arcs):
            return 1.0
        return float(arcs[arcs <= 1000 * np.median(arcs)].mean(dtype=np.float64))

    def _solution(self) -> Solution:
        cost = float(self._status["best_cost"])
        feasible = cost < self._network.forbidden
        return Solution(cost, split_tour(self._best)) if feasible else NO_SOLUTION


def _detours_cost(network: Network) -> bool:
    """Whether a sample of detours shows hardly any that is a shortcut."""
    tail, middle, head = np.random.default_rng(0).choice(network.members, (3, 500))
    tail[:100] = head[100:200] = 0
    costs = network.costs
    shortcuts = costs[tail, middle] + costs[middle, head] < 0.9 * costs[tail, head]
    return bool(shortcuts[tail != head].sum() < 5)
