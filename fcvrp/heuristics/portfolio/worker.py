"""What one thread can do in an episode."""

from typing import Protocol

import numpy as np

from fcvrp.heuristics.chains.guide import Guide
from fcvrp.heuristics.chains.walker import Walker
from fcvrp.heuristics.core.episode import Episode, Solution
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.pool import RoutePool
from fcvrp.heuristics.portfolio.schedule import Round
from fcvrp.runtime.problem import Routes

_WALK_SHARE = 0.95


class Annealing(Protocol):
    """Ruin and recreate, of customers or of clusters. `cold` is its last temperature."""

    pool: RoutePool
    iterations: int
    cold: float

    def anneal(self, start: Routes, hot: float, episode: Episode, strict: bool = False) -> Solution:
        """Complete `start`, cool down from `hot`, and return the best feasible solution met."""


class Worker:
    """Ruin and recreate, and the chain walk once it has a guide."""

    def __init__(
        self, annealer: Annealing, network: Network, generator: np.random.Generator
    ) -> None:
        self.annealer = annealer
        self._network, self._generator = network, generator
        self._walker: Walker | None = None

    @property
    def iterations(self) -> int:
        """The iterations of all episodes so far."""
        return self.annealer.iterations + (self._walker.iterations if self._walker else 0)

    def play(self, chosen: Round, start: Routes, episode: Episode) -> Solution:
        """Run this thread's episode of a round."""
        if chosen.kind == "walk":
            return self._walk(start, episode)
        return self.annealer.anneal(start, chosen.heat, episode, strict=chosen.kind == "strict")

    def follow(self, guide: Guide) -> None:
        """Let `guide` lead the next chain walks."""
        self._walker = self._walker or Walker(self._network, self.annealer.pool, self._generator)
        self._guide = guide

    def _walk(self, start: Routes, episode: Episode) -> Solution:
        """Walk chains from the solution `start`, then repair and polish where they end."""
        assert self._walker
        before = self.iterations
        walked, last = self._walker.anneal(start, self._guide, episode.part(_WALK_SHARE))
        rest = episode._replace(iterations=episode.iterations - (self.iterations - before))
        return min(walked, self.annealer.anneal(last, self.annealer.cold, rest, strict=True))
