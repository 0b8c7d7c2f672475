"""The problem and its solutions in the form that kernels take."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Integers, Nodes
from fcvrp.compilation.references import by_reference
from fcvrp.runtime.problem import Problem, Routes

NOISE = 1e-6  # cost changes below this are rounding errors
_MAX_TOTAL_LOAD = 2**59


@by_reference
class Network(NamedTuple):
    """A problem with finite, single-precision costs.

    A forbidden arc costs `forbidden`, which is more than any solution without one. So does the
    arc from the depot to itself where no vehicle may stay idle. A route below `least_load` leaves
    too much for the others. Family f's members are
    `members[family_start[f]:family_start[f + 1]]`.
    """

    costs: NDArray[np.float32]
    forbidden: float
    demands: Integers
    capacity: int
    total_load: int
    least_load: int
    family_of: Nodes
    family_start: Nodes
    members: Nodes
    total_visits: int


def network_of(problem: Problem) -> Network:
    """Translate `problem`."""
    costs = problem.costs.astype(np.float32)
    dearest = max(1.0, float(costs.max(where=np.isfinite(costs), initial=0)))
    forbidden = float(np.float32(4 * dearest * (problem.total_visits + 1)))
    np.minimum(costs, forbidden, out=costs)
    costs[0, 0] = forbidden if problem.min_routes == problem.max_routes else 0
    demands, capacity = _safe_loads(problem)
    total_load = sum(
        int(demands[m[0]]) * int(v)
        for m, v in zip(problem.members, problem.visits, strict=True)
        if v
    )
    families = [m if problem.visits[f] else () for f, m in enumerate(problem.members)]
    return Network(
        costs=costs,
        forbidden=forbidden,
        demands=demands,
        capacity=capacity,
        total_load=total_load,
        least_load=max(0, total_load - (problem.max_routes - 1) * capacity),
        family_of=np.maximum(problem.family_of, 0).astype(np.uint16),
        family_start=np.cumsum([0, *map(len, families)]).astype(np.uint16),
        members=np.array([m for family in families for m in family], dtype=np.uint16),
        total_visits=problem.total_visits,
    )


def _safe_loads(problem: Problem) -> tuple[Integers, int]:
    """Demands and capacity in 64 bits. Unlike a proof, a search must round demands up."""
    coarseness = 1 + sum(problem.exact_demands) // _MAX_TOTAL_LOAD
    demands = np.array([-(-demand // coarseness) for demand in problem.exact_demands])
    capacity = problem.exact_capacity // coarseness
    first_members = [members[0] if members else 0 for members in problem.members]
    if problem.fits(np.repeat(first_members, problem.visits)):
        capacity = max(1, int(demands[first_members] @ problem.visits))
    return np.minimum(demands, capacity), capacity


def giant_tour(routes: Routes, vehicles: int) -> Nodes:
    """All routes in one array, each between two zeros; idle vehicles make up the number."""
    stops = [stop for route in routes for stop in (*route, 0)]
    return np.array([0, *stops, *[0] * (vehicles - len(routes))], dtype=np.uint16)


def split_tour(tour: Nodes) -> Routes:
    """The non-empty routes of a giant tour."""
    return [list(stops) for served, stops in groupby(tour.tolist(), bool) if served]
