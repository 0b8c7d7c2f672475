"""Cuts for the master over clusters. Only a list of sets can be priced with them."""

import numpy as np

from fcvrp.arrays import Floats, Mask
from fcvrp.models.clustered.set_master import ClusterRow
from fcvrp.models.pricing.rows import as_stops
from fcvrp.models.routes.subset_rows import violated_subsets
from fcvrp.runtime.problem import Problem

_LEAST_VIOLATION = 0.05
_CAPACITY_ROWS, _SUBSET_ROWS = 10, 20


def violated_rows(shrunk: Problem, served: Mask, values: Floats) -> list[ClusterRow]:
    """Rows against columns that serve these clusters. `shrunk` is the problem `of_clusters`."""
    if (values > 1 - 1e-6).all():
        return []
    stops = as_stops([(np.flatnonzero(clusters) + 1).tolist() for clusters in served])
    subsets = violated_subsets(shrunk, stops, values, _SUBSET_ROWS, limited_memory=False)
    rows = [ClusterRow(row.inside[1:], True, -row.constant) for row in subsets]
    return _capacity_rows(shrunk, served, values) + rows


def _capacity_rows(shrunk: Problem, served: Mask, values: Floats) -> list[ClusterRow]:
    """Grow a set from each cluster, by the one that brings the fewest new routes for its load."""
    demands, capacity = shrunk.demands[1:], max(1, shrunk.capacity)
    inside, weighted = np.eye(len(demands), dtype=bool), served * values[:, None]
    touching = served.T.copy()
    found: dict[bytes, tuple[float, int, ClusterRow]] = {}
    for _ in range(len(demands) - 1):
        needs = -(-(inside @ demands) // capacity)
        violations = needs - touching @ values
        for seed in np.flatnonzero(violations > _LEAST_VIOLATION):
            row = ClusterRow(inside[seed].copy(), False, float(needs[seed]))
            found[row.inside.tobytes()] = -violations[seed], int(row.inside.sum()), row
        added = np.where(inside, np.inf, ~touching @ weighted - demands / capacity).argmin(axis=1)
        inside[np.arange(len(demands)), added] = True
        touching |= served.T[added]
    return [entry[-1] for entry in sorted(found.values(), key=lambda e: e[:2])[:_CAPACITY_ROWS]]
