"""The branch-and-price tree: best first, for any solver of its nodes."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from fcvrp.runtime.run import Run

_MAX_OPEN_BYTES = 500e6  # beyond this the search goes depth first

OnBound = Callable[[float], object]


class OpenNode(Protocol):
    """A part of the search space."""

    @property
    def bound(self) -> float:
        """No solution of this part costs less."""

    @property
    def depth(self) -> int:
        """The number of decisions that lead here."""

    @property
    def bytes(self) -> int:
        """About how much memory the node holds."""


AnyNode = TypeVar("AnyNode", bound=OpenNode)


def explore(
    run: Run, root: AnyNode, solve: Callable[[AnyNode, OnBound], Sequence[AnyNode]]
) -> None:
    """Solve nodes until none is left or a limit is reached.

    `solve` returns children that hold all of a node's solutions below the cutoff, and passes each
    bound that it proves for the node to its second argument. It may raise `GaveUp`.
    """
    nodes, solved = [root], 0

    def report(bound: float) -> None:
        run.raise_bound(min([bound, *(node.bound for node in nodes)]))

    while nodes and not run.finished and solved != run.max_iterations:
        solved += 1
        run.iterations += 1
        crowded = len(nodes) * nodes[-1].bytes > _MAX_OPEN_BYTES
        keys = [-node.depth if crowded else node.bound for node in nodes]
        children = solve(nodes.pop(keys.index(min(keys))), report)
        nodes = [node for node in (*nodes, *children) if node.bound <= run.cutoff]
        report(math.inf)
    if not nodes:
        run.exhausted()
