"""The bound that any duals prove, by weak duality. No bound is read from an LP solver.

For rows `lower <= A x <= upper` and columns within limits, every solution costs at least
`dual_objective` plus the `column_bound` of the reduced costs. The duals need not be optimal, nor
even feasible. With all costs at zero, a positive sum proves that there is no solution.
"""

import numpy as np
from numpy.typing import ArrayLike

from fcvrp.arrays import Floats

ROUNDING = 1e-13  # of the terms' size: some hundred times what one operation can lose
ZERO = 1e-6  # a value of an LP that is so near a whole number counts as that
INFEASIBLE = 1e-6  # the least sum that counts as positive, for duals of at most one


def dual_objective(duals: Floats, lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, float]:
    """`duals` without those of the wrong sign, and their value less a margin for rounding."""
    sides = np.where(duals > 0, lower, upper)
    duals, sides = np.where(np.isinf(sides), 0, [duals, sides])
    return duals, float(duals @ sides - ROUNDING * np.abs(duals).sum())


def column_bound(reduced_costs: Floats, least: Floats, most: Floats) -> float:
    """The least that columns within these limits add."""
    return float(np.minimum(reduced_costs * least, reduced_costs * most).sum())
