"""Which round the default search plays next. Each `yield` is answered with the round's cost."""

import math
from collections.abc import Callable, Generator
from itertools import count
from typing import Literal, NamedTuple

from fcvrp.heuristics.portfolio.population import Population
from fcvrp.runtime.problem import Problem

MAX_WALKED_SIZE = 1500
HOT, WARM = 0.8, 0.2  # first temperatures: from scratch, and from a good start

_FIRST_ITERATIONS, _GROWTH = 1500, 8
# The iterations of an episode for each task: from scratch, from a crossover, and the longest walk.
_FULL, _CROSS, _FULL_WALK = 400, 60, 2000
_FIRST_WALK, _WALKS_A_DOUBLING = 200, 12
_PULLS = 0.1, 0.15, 0.2  # in turn; a stronger one ends in the nearest valley
_QUENCH, _PATIENCE = 30, 20  # quenches begin after so many rounds without improvement
_TOO_SHORT_FROM_SCRATCH = 40  # a shorter episode does better to continue from the best solution
_FRESH = 5  # so many rounds start from scratch, and after them one in so many
_DECISIVE_LEAD, _HOPELESS_LAG = 1.03, 1.15  # over the other kind of episode; behind the best


class Round(NamedTuple):
    """One episode of so many iterations on every thread, and then perhaps set partitioning."""

    kind: Literal["opening", "from scratch", "from best", "crossover", "quench", "strict", "walk"]
    length: int
    heat: float = WARM
    recombines: bool = False
    pull: float = 0.0  # of a walk, towards the best solutions


Rounds = Generator[Round, float, None]


class Schedule:
    """Episodes grow to their full length, and then evolve the population.

    On asymmetric costs chain walks compete with annealing, and a kind that falls far behind ends.
    `left` tells how many iterations remain.
    """

    def __init__(
        self, problem: Problem, population: Population, left: Callable[[], float], is_full: bool
    ) -> None:
        self._tasks, self._population, self._left = problem.tasks, population, left
        self._fleet_is_full = is_full
        self._length = min(_FIRST_ITERATIONS, 100 * problem.tasks)
        self._can_walk = not (
            problem.symmetric or problem.clusters or problem.size > MAX_WALKED_SIZE
        )
        self.opening = Round("opening", self._length)

    def rounds(self) -> Rounds:
        """All that follows the `opening`, without end."""
        walks, anneals = yield from self._grow()
        if anneals:
            yield from self._evolve(walks)
        yield from self._walk_on()

    def _walk_on(self) -> Rounds:
        """Walks that are drawn towards the best so far, and slowly grow longer."""
        for turn in count():
            length = min(_FIRST_WALK * (1 + turn / _WALKS_A_DOUBLING), _FULL_WALK) * self._tasks
            pull = _PULLS[turn % len(_PULLS)]
            yield Round("walk", int(length), pull=pull, recombines=turn > 0)

    def _grow(self) -> Generator[Round, float, tuple[bool, bool]]:
        """Return whether walks, and whether annealing, are worth going on with."""
        walks = self._can_walk
        while self._length < _FULL * self._tasks:
            length = self._lengthen(_FULL)
            walked = (yield Round("walk", length)) if walks and self._population else None
            is_short = min(length, self._left()) < _TOO_SHORT_FROM_SCRATCH * self._tasks
            annealed = yield from self._anneal(
                Round("from best", length) if is_short else Round("from scratch", length, HOT)
            )
            if walked is not None:
                if annealed > walked * _DECISIVE_LEAD:
                    return True, False
                # A walk needs time to balance loads, and in a full fleet luck.
                walks = is_short or self._fleet_is_full or walked <= annealed * _DECISIVE_LEAD
        return walks, True

    def _evolve(self, walks: bool) -> Rounds:
        """End only if annealing has fallen hopelessly behind the `walks`."""
        population, length = self._population, self._length
        best, improved = population.best.cost, 0
        for turn in count(1):
            if population.best.cost < best:
                best, improved = population.best.cost, turn - 1
            is_fresh = (turn < _FRESH or turn % _FRESH == 0) and self._left() > 2 * length
            if walks and population and turn % 3 == 0:
                yield Round("walk", length, recombines=True, pull=_PULLS[0])
            elif turn > improved + _PATIENCE and turn % 2:
                # Slow cooling keeps ending in the widest valley; a quench may hit a narrow one.
                yield from self._anneal(Round("quench", _QUENCH * self._tasks, recombines=True))
            elif is_fresh or not population:
                heat = HOT / 2 if turn % 2 else HOT
                cost = yield from self._anneal(Round("from scratch", length, heat, recombines=True))
                if walks and population.best.cost * _HOPELESS_LAG < cost < math.inf:
                    return
            else:
                yield from self._anneal(Round("crossover", _CROSS * self._tasks, recombines=True))

    def _anneal(self, annealing: Round) -> Generator[Round, float, float]:
        """Where breaking rules has led to nothing feasible, another round does without."""
        cost = yield annealing
        if cost == math.inf:
            yield annealing._replace(kind="strict")
        return cost

    def _lengthen(self, most_a_task: int) -> int:
        self._length = min(self._length * _GROWTH, most_a_task * self._tasks)
        return self._length
