"""Joining sequences of clusters with new entries and exits.

These are Connect and Insert of Hintsch and Irnich, in Hintsch (2019), section 2.3.3.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.compilation.jit import entry, float64, int64, kernel, unsigned
from fcvrp.heuristics.clustered.cluster_plan import UNSERVED
from fcvrp.heuristics.clustered.lmns.working_solution import (
    WorkingSolution,
    arc,
    best_origin,
    first_idle,
    path_cost,
    splice,
)

ANYWHERE, NEW_ROUTE = -1, 0
# As numpy values, since numba compiles a function anew for each plain constant passed to it.
PRICE, COMMIT = np.False_, np.True_
_LAYERS = 6  # a source, the entries and exits of two clusters, and a sink


class Connector(NamedTuple):
    """Lower bounds, as in `Clusters` and `Paths`, and scratch space.

    Attributes:
        spans, labels: By layer of a shortest path, its range of endpoints and their least costs.
        strings: Two sequences of clusters.
    """

    distances: NDArray[np.float32]
    shortest: NDArray[np.float32]
    spans: Integers
    labels: Floats
    strings: Nodes


def new_connector(
    solution: WorkingSolution, distances: NDArray[np.float32], shortest: NDArray[np.float32]
) -> Connector:
    """Allocate a connector."""
    return Connector(
        distances=distances,
        shortest=np.concatenate([np.zeros(1, dtype=np.float32), shortest[1:]]),
        spans=np.zeros((_LAYERS, 2), dtype=np.int64),
        labels=np.zeros((_LAYERS, np.diff(solution.start).max())),
        strings=np.zeros((2, len(distances)), dtype=np.uint16),
    )


@kernel
def fixed_connection(solution: WorkingSolution, tail: int, string: Nodes, head: int) -> float:
    """The cost from `tail` through `string` to `head`, with all endpoints as they are."""
    cost = 0.0
    for index in range(len(string)):
        cluster = int64(string[unsigned(index)])
        cost += arc(solution, tail, cluster) + path_cost(solution, cluster)
        tail = cluster
    return cost + arc(solution, tail, head)


@kernel
def connection_bound(
    solution: WorkingSolution, connector: Connector, tail: int, string: Nodes, head: int
) -> float:
    """A lower bound on `flexible_connection`."""
    cost = 0.0
    if not len(string):
        cost = float64(connector.shortest[unsigned(tail)]) + connector.shortest[unsigned(head)]
        cost -= path_cost(solution, tail) + path_cost(solution, head)
    for index in range(len(string)):
        cluster = int64(string[unsigned(index)])
        cost += float64(connector.distances[unsigned(tail), cluster]) + connector.shortest[cluster]
        tail = cluster
    return cost + connector.distances[unsigned(tail), unsigned(head)]


@entry
def flexible_connection(
    solution: WorkingSolution,
    connector: Connector,
    tail: int,
    string: Nodes,
    head: int,
    commit: np.bool_,
) -> float:
    """`fixed_connection` with the best endpoints for a string of up to two; `commit` adopts them.

    With no string, the exit of `tail` and the entry of `head` are chosen instead, and the change
    in their paths counts.
    """
    way_in, way_out, spans, labels = (
        solution.way_in,
        solution.way_out,
        connector.spans,
        connector.labels,
    )
    connects, last = len(string) == 0, 2 * max(1, len(string)) + 1
    endpoint = int64(way_in[tail] if connects else way_out[tail])
    spans[0, 0], spans[0, 1] = endpoint, endpoint + 1
    for layer in range(1, last + 1):
        if layer == last:
            first = int64(way_out[head] if connects else way_in[head])
            end = first + 1
        else:
            cluster = (tail if layer == 1 else head) if connects else string[(layer - 1) >> 1]
            first, end = int64(solution.start[cluster]), int64(solution.start[cluster + 1])
        spans[layer, 0], spans[layer, 1] = first, end
        costs, low, high = labels[layer - 1], spans[layer - 1, 0], spans[layer - 1, 1]
        for endpoint in range(first, end):
            labels[layer, endpoint - first] = best_origin(
                solution.links, costs, low, high, endpoint
            )[0]
    cost = labels[last, 0] - (
        path_cost(solution, tail) + path_cost(solution, head) if connects else 0.0
    )

    endpoint = spans[last, 0]
    for layer in range(last - 1 if commit else 0, 0, -1):
        low, high = spans[layer, 0], spans[layer, 1]
        endpoint = best_origin(solution.links, labels[layer], low, high, endpoint)[1]
        cluster = (tail if layer == 1 else head) if connects else string[(layer - 1) >> 1]
        ways = way_in if (layer % 2 == 1) != connects else way_out
        ways[cluster] = endpoint
    return float64(cost)


@entry
def insert(solution: WorkingSolution, connector: Connector, cluster: int, beside: int) -> bool:
    """Insert `cluster` where it fits and adds least: `ANYWHERE`, on a `NEW_ROUTE` or by another."""
    plan, string, idle = solution.plan, connector.strings[0, :1], first_idle(solution.plan)
    string[0], least, best_route, best_place = cluster, np.inf, int64(-1), int64(0)
    for route in range(len(plan.routes)):
        stops, vehicle = plan.stops[route], plan.routes[route]
        is_open = beside != NEW_ROUTE if vehicle.length else route == idle and beside <= NEW_ROUTE
        if not is_open or vehicle.load + solution.demands[cluster] > solution.capacity:
            continue
        for place in range(1, vehicle.length + 2):
            tail, head = int64(stops[place - 1]), int64(stops[place])
            if beside > NEW_ROUTE and beside != tail and beside != head:
                continue
            old = arc(solution, tail, head)
            if connection_bound(solution, connector, tail, string, head) - old < least:
                added = flexible_connection(solution, connector, tail, string, head, PRICE) - old
                if added < least:
                    least, best_route, best_place = added, route, place
    if best_route >= 0:
        tail, head = plan.stops[best_route, best_place - 1], plan.stops[best_route, best_place]
        flexible_connection(solution, connector, int64(tail), string, int64(head), COMMIT)
        splice(solution, best_route, best_place, int64(0), string)
    return best_route >= 0


@entry
def nearest_pair(
    solution: WorkingSolution, distances: NDArray[np.float32], pending: Integers
) -> tuple[int, int]:
    """The pending cluster nearest to a served one with room, and that one or `NEW_ROUTE`."""
    plan, least, nearest, beside = solution.plan, np.inf, pending[0], 0
    for other in range(0 if first_idle(plan) >= 0 else 1, len(distances)):
        route = plan.route_of[other]
        if other and route == UNSERVED:
            continue
        room = solution.capacity - (plan.routes[route].load if other else 0)
        for cluster in pending:
            if distances[other, cluster] < least and solution.demands[cluster] <= room:
                least, nearest, beside = distances[other, cluster], cluster, other
    return nearest, beside
