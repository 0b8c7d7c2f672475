"""The search behind `ruin-recreate`, `heuristic`, `auto` and the exact methods' plugin.

It works in rounds. In a round every thread runs one episode; between rounds they share solutions
through the population, and routes through set partitioning.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from fcvrp.heuristics.chains.guide import guide_of
from fcvrp.heuristics.core.construction import packed_routes
from fcvrp.heuristics.core.episode import Episode, Solution
from fcvrp.heuristics.core.neighbours import neighbours_of
from fcvrp.heuristics.core.network import mean_demand, network_of
from fcvrp.heuristics.core.numbering import Numbering
from fcvrp.heuristics.core.pool import best_stops
from fcvrp.heuristics.portfolio.budget import Budget
from fcvrp.heuristics.portfolio.population import Population
from fcvrp.heuristics.portfolio.recombiner import Recombiner
from fcvrp.heuristics.portfolio.worker import Annealing, Worker
from fcvrp.heuristics.ruin_recreate.annealer import Annealer
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Route, Routes, sample_instance
from fcvrp.runtime.run import Run

_FIRST_ITERATIONS = 1500
_GROWTH = 8
# The iterations of an episode for each task: from scratch, from a crossover, and of a chain walk.
_FULL, _CROSS, _FULL_WALK = 400, 60, 2000
_QUENCH, _PATIENCE = 30, 20  # quenches begin after so many rounds without improvement
_TOO_SHORT_FROM_SCRATCH = 40  # a shorter episode does better to continue from the best solution
_FRESH = 5  # so many rounds start from scratch, and after them one in so many
_HOT, _WARM = 0.8, 0.2  # first temperatures: from scratch, and from a good start
_HANDED_OVER_ROUTES = 2000
MAX_WALKED_SIZE = 1500
_DECISIVE_LEAD, _HOPELESS_LAG = 1.03, 1.15  # over the other kind of episode; behind the best
_FULL_FLEET_SLACK = 0.25  # for each vehicle, in mean demands
_PEEK_SECONDS = 0.25
_BURST_ITERATIONS = 6000
_LEAST_EFFORT, _MOST_EFFORT = 500, 15_000_000  # iterations


class Portfolio:
    """Ruin and recreate, chain walks where they do better, crossover and set partitioning."""

    name = "ruin-recreate"

    def __init__(self, run: Run) -> None:
        self._run = run
        self._numbering = Numbering(run.problem)
        self._problem = problem = self._numbering.problem
        self._network = network = network_of(problem)
        self._near = neighbours_of(network, problem.symmetric)
        self._generator = np.random.default_rng(run.seed)
        self._workers = [
            Worker(self._new_annealer(generator), network, generator)
            for generator in self._generator.spawn(run.threads)
        ]
        self._pools = [worker.annealer.pool for worker in self._workers]
        self._recombiner = Recombiner(problem, self._pools)
        self._population = Population(problem, self._generator)
        self._length = min(_FIRST_ITERATIONS, 100 * problem.tasks)
        self._full_rounds = self._last_improvement = 0
        self._strict = False
        self._walks = (
            not (problem.symmetric or problem.clusters) and problem.size <= MAX_WALKED_SIZE
        )
        self._anneals = True
        self._guided = False
        self._packed: Routes = []
        self._next_peek = 0.0

    def search(self, deadline: Deadline, brief: bool = False) -> None:
        """Search until `deadline`, reporting to the run; if `brief`, as long as a proof needs."""
        run, iterations = self._run, _effort(self._problem) if brief else math.inf
        run.begin(self.name)
        reproducible = run.max_iterations is not None
        if run.max_iterations is not None:
            iterations = min(iterations, run.max_iterations - self._workers[0].iterations)
        budget = Budget(deadline, iterations, reproducible)
        self._adopt(self._numbering.inward(run.routes or []))
        with ThreadPoolExecutor(run.threads) as self._threads:
            if not self._population:
                self._begin(budget)
            while budget.left > 0 and not run.finished:
                self._next_round(budget)

    def improve(self, start: Routes, deadline: Deadline) -> Routes | None:
        """One short episode from `start`, which is repaired first."""
        iterations = min(_BURST_ITERATIONS, 200 * self._problem.tasks)
        start = self._numbering.inward(start)
        solution = self._workers[0].annealer.anneal(start, _WARM, Episode(iterations, deadline))
        self._population.add(solution)
        return self._numbering.outward(solution.routes) or None

    def pooled_routes(self) -> list[Route]:
        """The routes of the best solutions met."""
        pool = best_stops(self._pools, _HANDED_OVER_ROUTES)
        return self._numbering.outward([stops[stops > 0].tolist() for stops in pool])

    def _new_annealer(self, generator: np.random.Generator) -> Annealing:
        return Annealer(self._problem, self._network, self._near, generator)

    def _next_round(self, budget: Budget) -> None:
        if self._length < self._full_length:
            self._grow(budget)
        else:
            self._evolve(budget)

    @property
    def _full_length(self) -> int:
        return (_FULL if self._anneals else _FULL_WALK) * self._problem.tasks

    @property
    def _fleet_is_full(self) -> bool:
        network = self._network
        slack = (network.capacity - network.least_load) / self._problem.max_routes
        return network.least_load > 0 and slack < _FULL_FLEET_SLACK * mean_demand(network)

    def _begin(self, budget: Budget) -> None:
        """Find a first solution: by a short episode, or else from a packing."""
        self._anneal(budget, self._length, _WARM, list)
        if not self._population and not budget.deadline.expired():
            deadline = budget.share(0.5)
            self._packed = packed_routes(self._run, self._problem, self._network, deadline) or []
            self._adopt(self._packed)

    def _grow(self, budget: Budget) -> None:
        """Run longer episodes than before, and drop a kind of episode that falls far behind."""
        self._length = min(self._length * _GROWTH, self._full_length)
        best = self._population.best.routes
        walked = self._walk(budget) if self._walks and best else None
        if not self._anneals or budget.left <= 0:
            return
        short = min(self._length, budget.left) < _TOO_SHORT_FROM_SCRATCH * self._problem.tasks
        # A walk needs time to balance loads, and in a full fleet luck. A strict episode goes on
        # from its result.
        is_fair = not (short or self._strict or self._fleet_is_full)
        if short:
            annealed = self._anneal(budget, self._length, _WARM, lambda: best)
        else:
            annealed = self._anneal(budget, self._length, _HOT, list)
        if walked is not None:
            self._walks = not is_fair or walked <= annealed * _DECISIVE_LEAD
            self._anneals = annealed <= walked * _DECISIVE_LEAD

    def _evolve(self, budget: Budget) -> None:
        """Run one round of full length, then recombine if that is due."""
        self._full_rounds += 1
        turn, population = self._full_rounds, self._population
        fresh_turn = (turn < _FRESH or turn % _FRESH == 0) and budget.left > 2 * self._length
        if self._walks and population and (not self._anneals or turn % 3 == 0):
            self._walk(budget)
        elif turn > self._last_improvement + _PATIENCE and turn % 2:
            # Slow cooling keeps ending in the widest valley; a quench may hit a narrow one.
            self._anneal(budget, _QUENCH * self._problem.tasks, _WARM, list)
        elif not population or fresh_turn:
            annealed = self._anneal(budget, self._length, _HOT / (1 + turn % 2), list)
            if self._walks and population.best.cost * _HOPELESS_LAG < annealed < math.inf:
                self._anneals = False
        else:
            self._anneal(budget, _CROSS * self._problem.tasks, _WARM, population.offspring)
        self._adopt(self._recombiner.attempt(population.best.routes, budget))

    def _anneal(
        self, budget: Budget, length: float, hot: float, make_start: Callable[[], Routes]
    ) -> float:
        strict, packed = self._strict, self._population.best.routes or self._packed
        starts = {worker: packed if strict else make_start() for worker in self._workers}
        cost = self._round(
            budget, length, lambda w, episode: w.annealer.anneal(starts[w], hot, episode, strict)
        )
        # Where overload led to nothing feasible, the next round does without it.
        self._strict = cost == math.inf and not strict
        return cost

    def _walk(self, budget: Budget) -> float:
        start = self._population.best.routes
        if not self._guided:
            self._guided = True
            self._run.begin("chains")
            guide = guide_of(self._problem, self._network, len(start))
            near = neighbours_of(self._network, False, ranking=guide.reduced_costs)
            for worker in self._workers:
                worker.follow(guide, near)
        return self._round(budget, self._length, lambda w, episode: w.walk(start, episode))

    def _round(
        self, budget: Budget, length: float, task: Callable[[Worker, Episode], Solution]
    ) -> float:
        """Let every thread do `task` once, and return the best cost among them."""
        episode = budget.episode(length)
        if not budget.reproducible:
            episode = episode._replace(peek=self._peek)
        before = [worker.iterations for worker in self._workers]
        others = [self._threads.submit(task, worker, episode) for worker in self._workers[1:]]
        solutions = [task(self._workers[0], episode), *(other.result() for other in others)]
        budget.spend(self._workers[0].iterations - before[0])
        self._run.iterations += sum(worker.iterations for worker in self._workers) - sum(before)
        for solution in solutions:
            self._adopt(solution.routes)
        return min(solutions).cost

    def _adopt(self, routes: Routes) -> None:
        cost = self._problem.cost(routes)
        if routes and cost < math.inf:
            if cost < self._population.best.cost:
                self._last_improvement = self._full_rounds
            self._population.add(Solution(cost, routes))
            if cost <= self._run.cost:
                self._run.offer(self._numbering.outward(routes))

    def _peek(self, best_so_far: Callable[[], Solution]) -> None:
        """Show progress during a long episode."""
        if time.perf_counter() > self._next_peek:
            self._next_peek = time.perf_counter() + _PEEK_SECONDS
            if (solution := best_so_far()).cost < self._run.cost:
                self._run.offer(self._numbering.outward(solution.routes))


def _effort(problem: Problem) -> float:
    """Iterations enough to find the optimum of most instances that an exact method can close."""
    tasks, size = problem.tasks, problem.size
    effort = max(tasks**3, 20 * tasks * size) if problem.clusters else tasks**3 * (size / 25)
    return max(_LEAST_EFFORT, min(effort, _MOST_EFFORT))


@cache
def compile_kernels() -> None:
    """Compile ruin and recreate, or load it from the cache."""
    Portfolio(Run(sample_instance())).improve([], Deadline(0))
