"""Matching the groups of two solutions so that they share the most clusters."""

import numpy as np

from fcvrp.arrays import Integers
from fcvrp.compilation.jit import entry


def match_groups(first: Integers, second: Integers) -> tuple[Integers, int]:
    """For each group of `first` its partner in `second`, and how many clusters partners share.

    Both give each cluster's group. The solution with fewer groups is filled up with empty ones.
    """
    size = int(max(first.max(), second.max())) + 1
    shared = np.bincount(second * size + first, minlength=size**2).reshape(size, size)
    work = np.zeros((6, size + 1), dtype=np.int64)
    return work[0, :size], _assign(shared, work)


@entry
def _assign(weights: Integers, work: Integers) -> int:
    """The Hungarian method. Leaves each column's row in `work[0]`, and returns the total weight."""
    row_of, row_price, price = work[0], work[1], work[2]
    slack, previous, reached_by = work[3], work[4], work[5]
    size, never = len(weights), 1 << 60
    for column in range(size):
        row_of[column] = reached_by[column] = -1
    for new_row in range(size):
        for column in range(size):
            slack[column] = never
        # An alternating tree grows from a spare column until it reaches one without a row.
        last, row_of[size] = size, new_row
        while row_of[last] >= 0:
            reached_by[last], row, step, nearest = new_row, row_of[last], never, 0
            for column in range(size):
                if reached_by[column] != new_row:
                    reduced = row_price[row] + price[column] - weights[row, column]
                    if reduced < slack[column]:
                        slack[column], previous[column] = reduced, last
                    if slack[column] < step or (slack[column] == step and row_of[column] < 0):
                        step, nearest = slack[column], column
            for column in range(size + 1):
                if reached_by[column] == new_row:
                    row_price[row_of[column]] -= step
                    price[column] += step
                else:
                    slack[column] -= step
            last = nearest
        while last != size:
            row_of[last] = row_of[previous[last]]
            last = previous[last]
    total = 0
    for column in range(size):
        total += weights[row_of[column], column]
    return total
