"""The search behind `ruin-recreate`, `heuristic`, `auto` and the exact methods' plugin.

It plays the rounds of its `Schedule`. In a round every thread runs one episode; between
rounds they share solutions through the population, and routes through set partitioning.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from fcvrp.heuristics.chains.guide import Guide, guide_of
from fcvrp.heuristics.core.construction import packed_routes
from fcvrp.heuristics.core.episode import Episode, Solution
from fcvrp.heuristics.core.neighbours import neighbours_of
from fcvrp.heuristics.core.network import network_of
from fcvrp.heuristics.core.numbering import Numbering
from fcvrp.heuristics.core.pool import best_stops
from fcvrp.heuristics.core.rules import fleet_is_full
from fcvrp.heuristics.portfolio.budget import Budget
from fcvrp.heuristics.portfolio.population import Population
from fcvrp.heuristics.portfolio.recombiner import Recombiner
from fcvrp.heuristics.portfolio.schedule import WARM, Round, Schedule
from fcvrp.heuristics.portfolio.tally import Tally
from fcvrp.heuristics.portfolio.worker import Annealing, Worker
from fcvrp.heuristics.ruin_recreate.annealer import Annealer
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Route, Routes, sample_instance
from fcvrp.runtime.run import Run

_HANDED_OVER_ROUTES = 2000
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
        self.workers = [
            Worker(self._new_annealer(generator), network, generator)
            for generator in self._generator.spawn(run.threads)
        ]
        self._pools = [worker.annealer.pool for worker in self.workers]
        self._recombiner = Recombiner(problem, self._pools)
        self._population = Population(problem, self._generator)
        self._budget = Budget(run.deadline, 0, reproducible=True)
        is_full = fleet_is_full(network, problem.max_routes)
        self._schedule = Schedule(problem, self._population, lambda: self._budget.left, is_full)
        self._rounds = self._schedule.rounds()
        self._last_cost: Any = None  # what the schedule is to hear next
        self._packed: Routes = []
        self._next_peek = 0.0
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)

    def search(self, deadline: Deadline, brief: bool = False) -> None:
        """Search until `deadline`, reporting to the run; if `brief`, as long as a proof needs."""
        run, done = self._run, self.workers[0].iterations
        iterations = _effort(self._problem) - done if brief else math.inf
        run.begin(self.name)
        if run.max_iterations is not None:
            iterations = min(iterations, run.max_iterations - done)
        self._budget = Budget(deadline, iterations, reproducible=run.max_iterations is not None)
        self._adopt(self._numbering.inward(run.routes or []))
        with ThreadPoolExecutor(run.threads) as self._threads:
            if not self._population:
                self._open()
            while self._budget.left > 0 and not run.finished:
                self._next_round()

    def improve(self, start: Routes, deadline: Deadline) -> Routes | None:
        """One short episode from `start`, which is repaired first."""
        iterations = min(_BURST_ITERATIONS, 200 * self._problem.tasks)
        start = self._numbering.inward(start)
        solution = self.workers[0].annealer.anneal(start, WARM, Episode(iterations, deadline))
        self._population.add(solution)
        return self._numbering.outward(solution.routes) or None

    def pooled_routes(self) -> list[Route]:
        """The routes of the best solutions met."""
        pool = best_stops(self._pools, _HANDED_OVER_ROUTES)
        return self._numbering.outward([stops[stops > 0].tolist() for stops in pool])

    def _new_annealer(self, generator: np.random.Generator) -> Annealing:
        return Annealer(self._problem, self._network, self._near, generator)

    def _open(self) -> None:
        """Find a first solution: by a short episode, or else from a packing."""
        self._play(self._schedule.opening)
        if not self._population and not self._budget.deadline.expired():
            deadline = self._budget.share(0.5)
            self._packed = packed_routes(self._run, self._problem, self._network, deadline) or []
            self._adopt(self._packed)
            if self._budget.left > 0 and not self._run.finished:
                self._play(self._schedule.opening._replace(kind="strict"))

    def _next_round(self) -> None:
        chosen = self._rounds.send(self._last_cost)
        self._last_cost = self._play(chosen)
        if chosen.recombines:
            with self._tallied("set partitioning"):
                self._adopt(self._recombiner.attempt(self._population.best.routes, self._budget))

    def _play(self, chosen: Round) -> float:
        """Let every thread run one episode, and return the best cost among them."""
        budget, workers = (
            self._budget,
            self.workers[: len(self.workers) - self._run.proving_threads],
        )
        if chosen.kind == "walk":
            self._guide_walks(chosen.pull)
        starts = [self._start(chosen) for _ in workers]
        episode = budget.episode(chosen.length)
        if not budget.reproducible:
            episode = episode._replace(peek=self._peek)
        before = [worker.iterations for worker in workers]
        with self._tallied(chosen.kind):
            tasks = [
                partial(worker.play, chosen, start, episode)
                for worker, start in zip(workers, starts, strict=True)
            ]
            others = [self._threads.submit(task) for task in tasks[1:]]
            solutions = [tasks[0](), *(other.result() for other in others)]
            budget.spend(workers[0].iterations - before[0])
            self._run.iterations += sum(worker.iterations for worker in workers) - sum(before)
            for solution in solutions:
                self._adopt(solution.routes)
        # A walk is not held to have lost what it started from.
        return self._population.best.cost if chosen.kind == "walk" else min(solutions).cost

    def _start(self, chosen: Round) -> Routes:
        if chosen.kind == "crossover":
            return self._population.offspring()
        if chosen.kind in ("from best", "strict", "walk"):
            return self._population.best.routes or self._packed
        return []

    @cached_property
    def _guide(self) -> Guide:
        return guide_of(self._problem, self._network, len(self._population.best.routes))

    def _guide_walks(self, pull: float) -> None:
        self._run.begin("chains")
        guide = self._guide.towards(self._population.elite(), pull)
        for worker in self.workers:
            worker.follow(guide)

    @contextmanager
    def _tallied(self, kind: str) -> Iterator[None]:
        started, before = time.perf_counter(), self._population.best.cost
        yield
        self.tallies[kind].add(time.perf_counter() - started, before, self._population.best.cost)

    def _adopt(self, routes: Routes) -> None:
        cost = self._problem.cost(routes)
        if routes and cost < math.inf:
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
