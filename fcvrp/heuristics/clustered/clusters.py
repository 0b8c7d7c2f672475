"""A problem's clusters in the form that kernels take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Integers, Nodes
from fcvrp.heuristics.core.neighbours import neighbours_of
from fcvrp.heuristics.core.network import Network, network_of
from fcvrp.runtime.problem import Problem


class Clusters(NamedTuple):
    """Clusters are numbered from 1; cluster 0 holds the depot.

    Attributes:
        of: Each location's cluster.
        start, members: Cluster k is `members[start[k]:start[k + 1]]`.
        distances: The cheapest arc from each cluster to each other.
        near: For each cluster, other clusters by that distance.
        min_routes: So many vehicles must not stay idle.
    """

    of: Nodes
    start: Nodes
    members: Nodes
    demands: Integers
    distances: NDArray[np.float32]
    near: Nodes
    min_routes: int

    @property
    def number(self) -> int:
        """How many clusters of customers there are."""
        return len(self.demands) - 1

    @property
    def mean_demand(self) -> float:
        """The unit in which searches weigh overload."""
        return max(1.0, float(self.demands[1:].mean()))


def clusters_of(problem: Problem, network: Network) -> Clusters:
    """Translate the clusters of `problem`."""
    members = np.concatenate([[0], *problem.clusters])
    start = np.cumsum([0, 1, *map(len, problem.clusters)])
    leaving = [network.costs[list(cluster)].min(axis=0) for cluster in ((0,), *problem.clusters)]
    distances = np.ascontiguousarray(
        np.minimum.reduceat(np.array(leaving)[:, members], start[:-1], 1)
    )
    between = network_of(replace(problem.of_clusters(), costs=np.minimum(distances, distances.T)))
    return Clusters(
        of=(problem.cluster_of + 1).astype(np.uint16),
        start=start.astype(np.uint16),
        members=members.astype(np.uint16),
        demands=network.demands[members[start[:-1]]],
        distances=distances,
        near=neighbours_of(between, symmetric=True).after,
        min_routes=problem.min_routes if problem.min_routes == problem.max_routes else 0,
    )
