"""The problem and its solutions in the form that kernels take."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.instance import Family, Instance
from fcvrp.problem import Problem, Routes

Nodes = NDArray[np.uint16]  # unsigned, so that indexing needs no test for a negative index


class Network(NamedTuple):
    """A problem with finite, single-precision costs.

    A forbidden arc costs `forbidden`, which is more than any solution without one. So does the
    arc from the depot to itself where no vehicle may stay idle. Family f's members are
    `members[family_start[f]:family_start[f + 1]]`.
    """

    costs: NDArray[np.float32]
    forbidden: float
    demands: NDArray[np.int64]
    capacity: int
    family_of: Nodes
    family_start: Nodes
    members: Nodes
    visits: NDArray[np.int64]


def network_of(problem: Problem) -> Network:
    """Translate `problem`."""
    costs = problem.costs.astype(np.float32)
    dearest = max(1.0, float(costs.max(where=np.isfinite(costs), initial=0)))
    forbidden = float(np.float32(4 * dearest * (problem.total_visits + 1)))
    np.minimum(costs, forbidden, out=costs)
    costs[0, 0] = forbidden if problem.min_routes == problem.max_routes else 0
    # Where loads were rounded down, round them up instead: what the search finds must fit.
    rounded = problem.capacity != problem.exact_capacity
    demands = np.minimum(problem.demands + rounded * (problem.demands > 0), problem.capacity)
    families = [m if problem.visits[f] else () for f, m in enumerate(problem.members)]
    return Network(
        costs=costs,
        forbidden=forbidden,
        demands=demands,
        capacity=problem.capacity,
        family_of=np.maximum(problem.family_of, 0).astype(np.uint16),
        family_start=np.cumsum([0, *map(len, families)]).astype(np.uint16),
        members=np.array([m for family in families for m in family], dtype=np.uint16),
        visits=problem.visits,
    )


def sample_problem() -> Problem:
    """The smallest problem, for calling a kernel so that it compiles."""
    family = Family(members=(1,), visits=1, demand=1)
    return Problem.of(Instance(coords=((0, 0), (0, 1)), families=(family,), capacity=1))


def giant_tour(routes: Routes, vehicles: int) -> Nodes:
    """All routes in one array, each between two zeros; idle vehicles make up the number."""
    stops = [stop for route in routes for stop in (*route, 0)]
    return np.array([0, *stops, *[0] * (vehicles - len(routes))], dtype=np.uint16)


def split_tour(tour: Nodes) -> Routes:
    """The non-empty routes of a giant tour."""
    return [list(stops) for served, stops in groupby(tour.tolist(), bool) if served]
