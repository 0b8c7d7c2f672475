"""The cyclic framework: the paper's Algorithm 1."""

import math
from functools import cache

import numpy as np

from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.core.construction import (
    cheapest_insertion,
    insert_cheapest,
    insertion_costs,
    packed_routes,
)
from fcvrp.heuristics.core.network import giant_tour, network_of, sample_problem, split_tour
from fcvrp.heuristics.gts.memory import AdaptiveMemory
from fcvrp.heuristics.gts.tabu import CycleSettings, advance, new_cycle
from fcvrp.models.subproblems.mcs import substitute
from fcvrp.models.subproblems.rrfv import restore_visits
from fcvrp.parameters import GtsParameters
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run

_MOVES_PER_BATCH = 4_000_000  # some milliseconds between looks at the clock
_REMEMBERED_SOLUTIONS = 5


class Matheuristic:
    """Cycles of guided tabu search, each started by the RRFV or the MCS model."""

    def __init__(self, run: Run, parameters: GtsParameters) -> None:
        self._run = run
        self._problem = problem = run.problem
        self._parameters = parameters
        self._network = network_of(problem)
        self._generator = np.random.default_rng(run.seed)
        self._random = random_state(self._generator)
        pool_size = parameters.pool_size or _REMEMBERED_SOLUTIONS * problem.min_routes
        self._memory = AdaptiveMemory(problem, pool_size)
        self._removals = np.zeros(problem.size)
        self._iteration_work = problem.total_visits**2 + problem.size + 100

        customers = problem.size - 1
        max_restarts, max_non_improving = {
            "standard": (2 * customers, 2 * customers**2 + 2000),
            "light": (customers // 2, customers**2 + 2000),
            "large": (math.inf, min(2 * customers**2 + 2000, 50_000)),
        }[parameters.preset]
        self._max_restarts = _given(parameters.max_restarts, max_restarts)
        self._max_non_improving = int(_given(parameters.max_non_improving, max_non_improving))
        self._in_out_probability = _given(
            parameters.in_out_probability, 0.5 * (1 - problem.total_visits / customers)
        )

    def search(self) -> None:
        """Run until the stopping rule or a limit ends it, reporting to the run."""
        run = self._run
        run.begin("gts")
        start = run.routes or self._construct([]) or self._pack()
        best_cost, non_improving = math.inf, 0
        while start and non_improving <= self._max_restarts:
            routes = self._tabu_search(start)
            cost = self._problem.cost(routes)
            non_improving = 0 if cost < best_cost else non_improving + 1
            best_cost = min(cost, best_cost)
            if run.finished or run.iterations == run.max_iterations:
                return
            if self._generator.random() < self._parameters.memory_probability:
                start = self._from_memory() or self._by_substitution(routes) or self._afresh(routes)
            else:
                start = self._by_substitution(routes) or self._from_memory() or self._afresh(routes)

    def _tabu_search(self, start: Routes) -> Routes:
        run = self._run
        iterations = _given(run.max_iterations, math.inf) - run.iterations
        parameters = self._parameters
        stops = giant_tour(start, min(len(start) + 2, self._problem.max_routes))
        cycle = new_cycle(self._network, stops)
        settings = CycleSettings(
            max_non_improving=self._max_non_improving,
            promise_period=int(self._generator.integers(*parameters.promise_period, endpoint=True)),
            in_out_probability=self._in_out_probability,
            guided_probability=parameters.guided_probability,
            penalty_weight=parameters.penalty_weight,
            penalized_arcs=max(1, int(parameters.penalized_share * (len(stops) - 1))),
        )
        while True:
            batch = int(min(iterations, 1 + _MOVES_PER_BATCH // self._iteration_work))
            done = advance(self._network, cycle, settings, self._random, batch)
            iterations -= done
            routes = split_tour(cycle.best)
            run.iterations += done
            if self._problem.cost(routes) < run.cost:
                run.offer(routes)
            if done < batch or iterations <= 0 or run.deadline.expired():
                break
        if self._is_drivable(routes):
            self._memory.add(routes, self._problem.cost(routes))
        return routes

    def _is_drivable(self, routes: Routes) -> bool:
        return len(routes) >= self._problem.min_routes and self._problem.cost(routes) < math.inf

    def _construct(self, start: Routes) -> Routes | None:
        return cheapest_insertion(self._problem, self._network, start, self._run.deadline)

    def _pack(self) -> Routes | None:
        return packed_routes(self._run, self._problem, self._network, self._run.deadline)

    def _afresh(self, routes: Routes) -> Routes:
        """A construction from one random customer a route, or else `routes` again."""
        seeds = self._generator.permutation(self._network.members)[: len(routes)]
        return self._construct([[int(seed)] for seed in seeds]) or routes

    def _from_memory(self) -> Routes | None:
        vehicles = len(self._run.routes or ()) or self._problem.min_routes
        shares = self._generator.uniform(*self._parameters.chain_length, size=vehicles)
        routes = self._memory.select_chains(shares.tolist(), self._run.deadline)
        estimates = np.array([insertion_costs(self._network, route).min(1) for route in routes])
        insertions = restore_visits(self._problem, routes, estimates, self._submodel_deadline())
        if insertions is None:
            return None
        for customer, vehicle in insertions:
            insert_cheapest(self._network, routes[vehicle], customer)
        return routes if all(map(self._problem.fits, routes)) else None

    def _by_substitution(self, routes: Routes) -> Routes | None:
        problem, parameters = self._problem, self._parameters
        most = int(_given(parameters.max_substitutions, problem.size - 1 - problem.total_visits))
        discount = 1 + parameters.removal_weight * self._removals
        if not self._is_drivable(routes):
            return None
        pairs = substitute(problem, routes, most, discount, self._submodel_deadline())
        if pairs is None:
            return None
        replacement = dict(pairs)
        self._removals[list(replacement)] += 1
        routes = [[replacement.get(customer, customer) for customer in route] for route in routes]
        return routes if all(map(problem.fits, routes)) else None

    def _submodel_deadline(self) -> Deadline:
        # Under an iteration limit the clock must not decide anything.
        timed = self._run.max_iterations is None
        return self._run.deadline.within(self._parameters.submodel_seconds if timed else math.inf)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


@cache
def compile_kernels() -> None:
    """Compile the tabu search, or load it from the cache."""
    network = network_of(sample_problem())
    cycle = new_cycle(network, giant_tour([[1]], 1))
    random = random_state(np.random.default_rng(0))
    advance(network, cycle, CycleSettings(0, 1, 0.0, 0.0, 0.0, 1), random, 0)
