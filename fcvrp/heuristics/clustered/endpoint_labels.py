"""The best entries and exits for a sequence of hard clusters, by dynamic programming.

A sequence is `order[:length + 2]`: clusters between two zeros.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Nodes
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.paths import Paths, path_span


class EndpointLabels(NamedTuple):
    """The least costs in one direction: from the depot, or back from the route's end.

    Attributes:
        reached, passed: By endpoint, the cost up to the cluster, and with the path through it.
        least: By cluster, the least of `passed`.
    """

    reached: Floats
    passed: Floats
    least: Floats


def new_labels(paths: Paths) -> EndpointLabels:
    """Allocate labels. Those of the depot stay zero."""
    endpoints = len(paths.customers)
    return EndpointLabels(np.zeros(endpoints), np.zeros(endpoints), np.zeros(len(paths.start)))


@kernel
def cheapest(row: NDArray[np.float32], values: Floats, paths: Paths, cluster: int) -> float:
    """The least sum of `row` and `values` among the cluster's endpoints."""
    least = np.inf
    for endpoint in range(paths.start[cluster], paths.start[cluster + 1]):
        total = values[unsigned(endpoint)] + row[unsigned(endpoint)]
        least = total if total < least else least
    return least


@kernel
def extend(
    links_into: NDArray[np.float32],
    paths: Paths,
    labels: EndpointLabels,
    previous: int,
    cluster: int,
) -> None:
    """Label `cluster` as coming after `previous`. With `paths.links`, labels run backwards."""
    first, end, least = paths.start[cluster], paths.start[cluster + 1], np.inf
    for endpoint in range(first, end):
        row = links_into[unsigned(endpoint)]
        labels.reached[unsigned(endpoint)] = cheapest(row, labels.passed, paths, previous)
    for endpoint in range(first, end):
        passed = cheapest(links_into[unsigned(endpoint)], labels.reached, paths, cluster)
        labels.passed[unsigned(endpoint)], least = passed, min(least, passed)
    labels.least[cluster] = least


@kernel
def join(
    paths: Paths, ahead: EndpointLabels, behind: EndpointLabels, tail: int, head: int
) -> float:
    """The cost of a route made of a labelled beginning up to `tail`, and an end from `head`."""
    least = np.inf
    for endpoint in range(paths.start[tail], paths.start[tail + 1]):
        if ahead.passed[unsigned(endpoint)] + behind.least[head] < least:
            onward = cheapest(paths.links[unsigned(endpoint)], behind.passed, paths, head)
            least = min(least, ahead.passed[unsigned(endpoint)] + onward)
    return least


@entry
def relabel(
    paths: Paths,
    ahead: EndpointLabels,
    behind: EndpointLabels,
    order: Nodes,
    length: int,
    first: int,
    last: int,
) -> float:
    """Label forwards from place `first` and backwards from place `last`; return the cost."""
    for place in range(first, length + 1):
        extend(paths.links_into, paths, ahead, order[place - 1], order[place])
    for place in range(last, 0, -1):
        extend(paths.links, paths, behind, order[place + 1], order[place])
    return cheapest(paths.links[0], behind.passed, paths, order[1])


@kernel
def copy_labels(
    paths: Paths, source: EndpointLabels, target: EndpointLabels, order: Nodes, length: int
) -> None:
    for cluster in order[1 : length + 1]:
        target.least[cluster] = source.least[cluster]
        for endpoint in range(paths.start[cluster], paths.start[cluster + 1]):
            target.reached[unsigned(endpoint)] = source.reached[unsigned(endpoint)]
            target.passed[unsigned(endpoint)] = source.passed[unsigned(endpoint)]


@kernel
def _best_endpoint(paths: Paths, origin: int, values: Floats, cluster: int) -> int:
    best = int64(paths.start[cluster])
    for endpoint in range(best + 1, paths.start[cluster + 1]):
        if (
            values[endpoint] + paths.links[origin, endpoint]
            < values[best] + paths.links[origin, best]
        ):
            best = endpoint
    return best


@entry
def write_customers(
    clusters: Clusters,
    paths: Paths,
    behind: EndpointLabels,
    order: Nodes,
    length: int,
    stops: Nodes,
) -> int:
    """Write the customers of a labelled sequence into `stops`, and return their number."""
    count = way_out = 0
    for cluster in order[1 : length + 1]:
        way_in = _best_endpoint(paths, way_out, behind.passed, cluster)
        way_out = _best_endpoint(paths, way_in, behind.reached, cluster)
        low, high = path_span(clusters, paths, cluster, way_in, way_out)
        for customer in paths.stops[low:high]:
            stops[count] = customer
            count += 1
    return count
