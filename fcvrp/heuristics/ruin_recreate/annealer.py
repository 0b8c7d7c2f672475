"""One thread's episodes of ruin and recreate."""

import math

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.core.balancing import balanced
from fcvrp.heuristics.core.construction import trimmed
from fcvrp.heuristics.core.episode import Episode, Solution, mean_arc, solution_of
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import Network, giant_tour
from fcvrp.heuristics.core.plan import load_tour, new_plan, routes_of
from fcvrp.heuristics.core.pool import new_pool
from fcvrp.heuristics.core.rules import enforce, new_rules, penalize, typical_excess
from fcvrp.heuristics.ruin_recreate.annealing import anneal
from fcvrp.heuristics.ruin_recreate.workspace import Tuning, new_workspace
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Routes

# Temperatures and the length of a long arc are multiples of the mean arc cost.
_LONG_ARC = 2.0
_FEW_VISITS = 12
_SCANNED_ROUTES = 32  # for room; among many more, a random one is too far away to help
_FEASIBLE_SHARE = 0.15
# A hot search tolerates this much of a typical excess a route, and none once this far cooled.
_TOLERATED_EXCESS, _TOLERANT_UNTIL = 0.1, 0.8
_BALANCING_FROM = 0.85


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
            pool_rejected=problem.has_short_routes,
            symmetric=problem.symmetric,
            detours_cost=problem.total_visits > _FEW_VISITS and _detours_cost(network),
        )
        # A small solution visits its local optimum by chance while it is still warm.
        self.cold = min(max(0.65 / math.sqrt(problem.total_visits), 0.02), 0.1)
        self._plan = new_plan(network, problem.max_routes)
        self._work = new_workspace(network, problem.max_routes, random_state(generator))
        self._status = self._work.status[0]
        self._best = np.zeros(problem.total_visits + problem.max_routes + 1, dtype=np.uint16)
        self._rules, self._typical_excess = new_rules(network), typical_excess(network)
        self.outcomes = self._work.outcomes

    def anneal(self, start: Routes, hot: float, episode: Episode, strict: bool = False) -> Solution:
        """Complete `start`, cool down from `hot`, and return the best feasible solution met.

        A `strict` episode hardly ever breaks a rule.
        """
        self._complete(start)
        rules, tuning, tolerance = self._rules, self._tuning, 0.0
        if strict:
            enforce(rules)
        else:
            penalize(rules, 2 * self._mean_arc() / self._typical_excess, _FEASIBLE_SHARE)
            tolerance = _TOLERATED_EXCESS * self._typical_excess * self._problem.min_routes
        is_balanced = False
        for batch in episode.cooling(hot, self.cold, self._mean_arc, self._solution):
            if batch.progress > _BALANCING_FROM and not is_balanced:
                is_balanced = True
                self._balance(episode.deadline)
            warmth = max(0.0, 1 - batch.progress / _TOLERANT_UNTIL)
            rules.penalties["tolerated"] = tolerance * warmth**2
            if tuning.detours_cost:
                tuning = tuning._replace(long_arc=_LONG_ARC * batch.unit)
            self._iterate(tuning, batch.temperature, batch.iterations)
            self.iterations += batch.iterations
        return self._solution()

    def _balance(self, deadline: Deadline) -> None:
        """If the episode has met nothing feasible, go on from routes without overload."""
        if self._status["best_cost"] == np.inf and (
            routes := balanced(self._network, routes_of(self._plan), deadline)
        ):
            self._complete(routes)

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
        penalize(self._rules, network.forbidden / self._typical_excess, _FEASIBLE_SHARE)
        self._iterate(self._tuning._replace(scanned_routes=problem.max_routes), 0.0, 1)

    def _iterate(self, tuning: Tuning, temperature: float, iterations: int) -> None:
        rules, plan, work = self._rules, self._plan, self._work
        anneal(
            rules, self._near, plan, work, tuning, self.pool, self._best, temperature, iterations
        )

    def _mean_arc(self) -> float:
        return mean_arc(self._network, self._plan.nodes["leaving"])

    def _solution(self) -> Solution:
        return solution_of(self._network, self._best, float(self._status["best_cost"]))


def _detours_cost(network: Network) -> bool:
    """Whether a sample of detours shows hardly any that is a shortcut."""
    tail, middle, head = np.random.default_rng(0).choice(network.members, (3, 500))
    tail[:100] = head[100:200] = 0
    costs = network.costs
    shortcuts = costs[tail, middle] + costs[middle, head] < 0.9 * costs[tail, head]
    return bool(shortcuts[tail != head].sum() < 5)
