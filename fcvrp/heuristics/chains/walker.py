"""Episodes of the chain walk."""

import math

import numpy as np

from fcvrp.heuristics.chains.guide import Guide
from fcvrp.heuristics.chains.walk import Choices, State, Weights, walk
from fcvrp.heuristics.episode import NO_SOLUTION, Episode, Solution, between
from fcvrp.heuristics.neighbours import Neighbours
from fcvrp.heuristics.network import Network, giant_tour, split_tour
from fcvrp.heuristics.plan import load_tour, new_plan, routes_of
from fcvrp.heuristics.pool import RoutePool
from fcvrp.heuristics.randomness import random_state
from fcvrp.problem import Routes

_STEPS_PER_ITERATION = 24  # about as long as one ruin and recreate takes
SUCCESSORS = 16
LONGEST_CHAIN = 400
# Each from the start of an episode to its end, as a share of the guide's spread. The overload is
# that of one mean demand.
TEMPERATURE = (0.2, 0.1)
ETA = 30
FROM = 0.3
OVERLOAD = (0.25, 3.0)
IMBALANCE = (0.35, 1.5)


class Walker:
    """Owns the random state of one thread's chain walks."""

    def __init__(
        self,
        network: Network,
        guide: Guide,
        near: Neighbours,
        pool: RoutePool,
        generator: np.random.Generator,
    ) -> None:
        self.iterations = 0
        self._network, self._spread, self._pool = network, guide.spread, pool
        self._random = random_state(generator)
        successors = np.ascontiguousarray(near.after[:, :SUCCESSORS])
        self._choices = Choices(
            reduced_costs=guide.reduced_costs,
            successors=successors,
            successor_costs=np.take_along_axis(guide.reduced_costs, successors, axis=1),
            noise=generator.gumbel(size=4096).astype(np.float32),
        )

    def anneal(self, start: Routes, episode: Episode) -> tuple[Solution, Routes]:
        """The best feasible solution met, and the last routes, which may need repair.

        `start` must have each family's visits. The number of routes stays as it is.
        """
        network, spread = self._network, self._spread
        state, saved = self._new_state(len(start)), self._new_state(len(start))
        best, best_cost = giant_tour(start, len(start)), math.inf
        load_tour(network, state.plan, best)
        mean_demand = max(1.0, float(network.demands[network.members].mean()))

        def solution() -> Solution:
            feasible = best_cost < network.forbidden
            return Solution(best_cost, split_tour(best)) if feasible else NO_SOLUTION

        pressure, previous = np.ones(2), 0.0
        for progress, iterations in episode.batches():
            if progress > FROM:
                flawed = np.array([state.plan.totals["overload"][0], state.surplus[-1]]) > 0
                pressure *= np.exp(ETA * (progress - previous) * (flawed - (1 - progress)))
            previous = progress
            weights = Weights(
                temperature=spread * between(*TEMPERATURE, progress),
                overload=spread * between(*OVERLOAD, progress) * pressure[0] / mean_demand,
                imbalance=spread * between(*IMBALANCE, progress) * pressure[1],
                longest_chain=LONGEST_CHAIN,
            )
            best_cost = walk(
                network,
                self._choices,
                state,
                saved,
                weights,
                self._pool,
                best,
                best_cost,
                self._random,
                iterations * _STEPS_PER_ITERATION,
            )
            self.iterations += iterations
            episode.peek(solution)
        return solution(), routes_of(state.plan)

    def _new_state(self, vehicles: int) -> State:
        plan = new_plan(self._network, vehicles)
        carried = np.zeros(len(plan.nodes), dtype=np.int64)
        return State(plan, carried, np.zeros(len(self._network.family_start), dtype=np.int64))
