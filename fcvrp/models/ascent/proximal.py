"""The route master with a quadratic penalty on its rows, solved by coordinate descent.

This is the method of multipliers (Hestenes, 1969): the prices are drawn towards a centre, and move
away from it in proportion to each row's violation. It needs no basis, and may stop at any time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers
from fcvrp.compilation.jit import entry, unsigned
from fcvrp.compilation.references import by_reference

_SWEEPS_A_SCAN = 4  # only every so many sweeps look at the columns that are far from use


@by_reference
class SparseColumns(NamedTuple):
    """A column's entries are those from `first[i]` to `first[i + 1]`. A row may occur twice."""

    first: Integers
    row: NDArray[np.uint16]
    factor: Floats
    cost: Floats
    least: Floats
    most: Floats
    value: Floats
    reduced_cost: Floats
    stiffness: Floats


@entry
def descend(
    columns: SparseColumns, steps: Floats, prices: Floats, scratch: Floats, sweeps: int
) -> None:
    """Move `prices` from the centre to the optimum. They hold the rows' right sides' part already.

    A row's price rises by its step for each unit that the columns fall short. `scratch` is zeros.
    """
    for column in range(len(columns.cost)):
        start, end, stiffness = columns.first[column], columns.first[column + 1], 0.0
        for at in range(start, end):
            row = columns.row[unsigned(at)]
            scratch[row] += columns.factor[unsigned(at)]
            prices[row] -= steps[row] * columns.factor[unsigned(at)] * columns.value[column]
        for at in range(start, end):
            row = columns.row[unsigned(at)]
            stiffness += steps[row] * scratch[row] * scratch[row]
            scratch[row] = 0.0
        columns.stiffness[column] = stiffness
    for sweep in range(sweeps):
        for column in range(len(columns.cost)):
            value = columns.value[column]
            if sweep % _SWEEPS_A_SCAN and value == 0.0 and columns.reduced_cost[column] > 0.0:
                continue
            start, end, cost = (
                columns.first[column],
                columns.first[column + 1],
                columns.cost[column],
            )
            for at in range(start, end):
                cost -= prices[columns.row[unsigned(at)]] * columns.factor[unsigned(at)]
            columns.reduced_cost[column] = cost
            moved = value - cost / columns.stiffness[column]
            moved = min(max(moved, columns.least[column]), columns.most[column])
            if moved != value:
                columns.value[column] = moved
                for at in range(start, end):
                    row = columns.row[unsigned(at)]
                    prices[row] -= steps[row] * columns.factor[unsigned(at)] * (moved - value)
