"""An order of the customers in which near ones stand together, from the costs alone."""

import numpy as np

from fcvrp.arrays import Floats, Integers

_LEAF = 8


def by_proximity(costs: Floats) -> Integers:
    """All locations, the depot first."""
    return np.concatenate([[0], *_bisect(costs, np.arange(1, len(costs)))])


def _bisect(costs: Floats, customers: Integers) -> list[Integers]:
    """Halve `customers` between two that are far apart, and each half again."""
    if len(customers) <= _LEAF:
        return [customers]

    def distances(index: int) -> Floats:
        return np.nan_to_num(costs[customers[index], customers], posinf=0)

    from_one_end = distances(int(distances(0).argmax()))
    lean = from_one_end - distances(int(from_one_end.argmax()))
    halves = np.array_split(customers[np.argsort(lean, kind="stable")], 2)
    return [leaf for half in halves for leaf in _bisect(costs, half)]
