"""The exact methods for clusters, and the choice between them."""

from dataclasses import replace
from functools import cache

import numpy as np

from fcvrp.models import cuts
from fcvrp.models.branch_and_cut import bound_by_arcs, branch_on_arcs
from fcvrp.models.clustered.cuts import ClusterSeparator
from fcvrp.run import Run, Search

_MAX_SIZE = 1250  # locations in the arc LP


def branch_and_cut(run: Run, search: Search | None) -> None:
    """Prove the optimum on arcs, or raise the bound until the deadline."""
    run.begin("branch-and-cut")
    if relaxation := bound_by_arcs(run, 0, _MAX_SIZE):
        branch_on_arcs(run, search, relaxation)


prove = branch_and_price = branch_and_cut


@cache
def compile_kernels() -> None:
    """Compile the separation, or load it."""
    cuts.compile_kernels()
    problem = replace(cuts.smallest_problem(), clusters=((1,),))
    ClusterSeparator(problem).separate(cuts.Point(np.zeros((2, 2)), np.ones(2)), most=1)
