"""The search that `heuristic`, `auto` and the exact methods use."""

from fcvrp.heuristics.gts.framework import Matheuristic, compile_kernels
from fcvrp.parameters import GtsParameters
from fcvrp.run import Run, Search

__all__ = ["compile_kernels", "make_search"]


def make_search(run: Run) -> Search:
    """The best search for this run's problem."""
    return Matheuristic(run, GtsParameters(preset="light"))
