"""One annealing run: how long it lasts, and what it found."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fcvrp.deadline import Deadline
from fcvrp.problem import Routes

_BATCH = 256  # iterations between looks at the clock


class Solution(NamedTuple):
    """Feasible routes and their cost, or no routes at an infinite cost."""

    cost: float
    routes: Routes


NO_SOLUTION = Solution(math.inf, [])


class Episode(NamedTuple):
    """A run of so many `iterations`; if they are infinite, one that lasts until `deadline`.

    `peek` is handed a function that returns the best solution so far, after every batch.
    """

    iterations: float
    deadline: Deadline
    peek: Callable[[Callable[[], Solution]], None] = lambda _: None

    def batches(self) -> Iterator[tuple[float, int]]:
        """For each batch, the share of the episode that is over and the iterations to do."""
        seconds, done = self.deadline.remaining(), 0
        while done < self.iterations and (left := self.deadline.remaining()):
            size = int(min(_BATCH, self.iterations - done))
            yield done / self.iterations if self.iterations < math.inf else 1 - left / seconds, size
            done += size

    def part(self, share: float) -> "Episode":
        """The first `share` of this episode."""
        if self.iterations < math.inf:
            return self._replace(iterations=int(share * self.iterations))
        return self._replace(deadline=self.deadline.share(share))


def between(start: float, end: float, progress: float) -> float:
    """The value of a geometric schedule."""
    return float(start * (end / start) ** progress)
