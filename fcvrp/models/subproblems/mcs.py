"""Multiple Customer Substitution: which served customers give their place to unserved ones."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from fcvrp.arrays import Floats
from fcvrp.models.subproblems.submodel import Option, choose
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Routes

_LEAST_SHARE = 0.75  # of the most substitutions
_CANDIDATES = 12  # for a place: so many from any family, and so many from its own


def substitute(
    problem: Problem,
    routes: Routes,
    most: int,
    removal_discount: Floats,
    deadline: Deadline,
) -> Sequence[tuple[int, int]] | None:
    """Pairs of leaving and entering customer, or None if none were found.

    What removing a customer saves is divided by its `removal_discount`.
    """
    sizes = np.array([len(members) for members in problem.members])
    swappable = np.minimum(problem.visits, sizes - problem.visits)
    most = min(most, int(swappable.sum()))
    if not most:
        return None
    family_of, costs = problem.family_of, problem.costs
    served = [customer for route in routes for customer in route]
    unserved = np.setdiff1d(np.arange(1, problem.size), served)
    unserved = unserved[swappable[family_of[unserved]] > 0]
    demands = problem.demands / problem.capacity

    rows: dict[Hashable, tuple[float, float]] = {"count": (math.ceil(_LEAST_SHARE * most), most)}
    rows.update({("once", customer): (0, 1) for customer in range(1, problem.size)})
    rows.update({("family", family): (0, 0) for family in range(len(sizes))})
    options = {}
    for k, route in enumerate(routes):
        rows["load", k] = (-1, 1 - demands[route].sum())
        for before, old, after in zip([0, *route], route, [*route[1:], 0], strict=False):
            if not swappable[family_of[old]]:
                continue
            saved = (costs[before, old] + costs[old, after]) / removal_discount[old]
            change = costs[before, unserved] + costs[unserved, after] - saved
            order = np.argsort(change, kind="stable")
            kin = order[family_of[unserved[order]] == family_of[old]]
            for index in np.union1d(order[:_CANDIDATES], kin[:_CANDIDATES]):
                new = int(unserved[index])
                terms = [("count", 1.0), (("once", old), 1.0), (("once", new), 1.0)]
                if family_of[old] != family_of[new]:
                    terms += [(("family", family_of[old]), -1.0), (("family", family_of[new]), 1.0)]
                    terms += [(("load", k), float(demands[new] - demands[old]))]
                if np.isfinite(change[index]):
                    options[old, new] = Option(float(change[index]), terms)
    return choose(options, rows, deadline)
