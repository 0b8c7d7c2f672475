"""Variable neighbourhood descent. A neighbourhood is a function that makes the moves it finds."""

from collections.abc import Callable, Sequence

from fcvrp.heuristics.clustered.lmns.working_solution import WorkingSolution
from fcvrp.runtime.deadline import Deadline

Neighbourhood = Callable[[], None]

_WORK_PER_CALL = 4_000_000  # some milliseconds between looks at the clock


def descend(
    solution: WorkingSolution, neighbourhoods: Sequence[Neighbourhood], deadline: Deadline
) -> None:
    """Go back to the first neighbourhood after each one that changed something."""
    index = 0
    while index < len(neighbourhoods) and not deadline.expired():
        before = solution.clock[0]
        neighbourhoods[index]()
        index = index + 1 if solution.clock[0] == before else 0


def batches(clusters: int, work_per_cluster: float) -> list[tuple[int, int]]:
    """The ranges of clusters that one compiled call may scan."""
    size = max(1, int(_WORK_PER_CALL / work_per_cluster))
    return [(first, min(first + size, clusters + 1)) for first in range(1, clusters + 1, size)]


class EachRoute:
    """The neighbourhood that calls `improve` once on each route changed since its last turn."""

    def __init__(
        self, solution: WorkingSolution, improve: Callable[[int], None], deadline: Deadline
    ) -> None:
        self._solution, self._improve, self._deadline = solution, improve, deadline
        self._seen = 0

    def __call__(self) -> None:
        for route in (self._solution.plan.routes["changed"] > self._seen).nonzero()[0].tolist():
            if not self._deadline.expired():
                self._improve(route)
        self.skip()

    def skip(self) -> None:
        """Leave the routes alone until they change again."""
        self._seen = self._solution.clock[0]
