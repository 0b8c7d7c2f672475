"""One annealing run: how long it lasts, and what it found."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Nodes
from fcvrp.heuristics.core.network import Network, split_tour
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Routes

_BATCHES = 32  # at least so many temperatures in an episode
_SMALL_BATCH, _LARGE_BATCH = 32, 512
_BATCH_SECONDS = 0.004
_BATCHES_A_UNIT = 8  # the unit of temperatures follows the solution


class Solution(NamedTuple):
    """Feasible routes and their cost, or no routes at an infinite cost."""

    cost: float
    routes: Routes


NO_SOLUTION = Solution(math.inf, [])


def solution_of(network: Network, tour: Nodes, cost: float) -> Solution:
    """The solution in a giant tour, unless its cost shows that it is none."""
    return Solution(cost, split_tour(tour)) if cost < network.forbidden else NO_SOLUTION


class Batch(NamedTuple):
    """Iterations at one temperature, when the share `progress` of their episode is over."""

    iterations: int
    progress: float
    unit: float
    temperature: float


class Episode(NamedTuple):
    """A run of so many `iterations`; if they are infinite, one that lasts until `deadline`.

    `peek` is handed a function that returns the best solution so far, after every batch.
    """

    iterations: float
    deadline: Deadline
    peek: Callable[[Callable[[], Solution]], None] = lambda _: None

    def cooling(
        self, hot: float, cold: float, unit: Callable[[], float], best: Callable[[], Solution]
    ) -> Iterator[Batch]:
        """The batches that cool geometrically from `hot` to `cold`, both multiples of `unit`."""
        for number, (progress, iterations) in enumerate(self._batches()):
            if number % _BATCHES_A_UNIT == 0:
                scale = unit()
            yield Batch(iterations, progress, scale, scale * between(hot, cold, progress))
            self.peek(best)

    def _batches(self) -> Iterator[tuple[float, int]]:
        """For each batch, the share of the episode that is over and the iterations to do."""
        seconds, done = self.deadline.remaining(), 0
        while done < self.iterations and (left := self.deadline.remaining()):
            if self.iterations < math.inf:
                progress, size = (
                    done / self.iterations,
                    min(self.iterations / _BATCHES, _LARGE_BATCH),
                )
            else:
                progress = 1 - left / seconds
                size = min(_BATCH_SECONDS, seconds / _BATCHES) * done / (seconds - left + 1e-9)
            size = int(min(max(size, _SMALL_BATCH), self.iterations - done))
            yield progress, size
            done += size

    def part(self, share: float) -> "Episode":
        """The first `share` of this episode."""
        if self.iterations < math.inf:
            return self._replace(iterations=int(share * self.iterations))
        return self._replace(deadline=self.deadline.share(share))


def mean_arc(network: Network, arcs: NDArray[np.float32]) -> float:
    """The unit of temperatures: the mean of some arc costs, without free ones and outliers."""
    arcs = arcs[(arcs > 0) & (arcs < network.forbidden)]
    if not len(arcs):
        return 1.0
    return float(arcs[arcs <= 1000 * np.median(arcs)].mean(dtype=np.float64))


def between(start: float, end: float, progress: float) -> float:
    """The value of a geometric schedule."""
    return float(start * (end / start) ** progress)
