"""Joining sequences of clusters with new entries and exits: the paper's Connect and Insert."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.compilation.jit import entry, float64, int64, kernel, unsigned
from fcvrp.heuristics.clustered.fleet import UNSERVED
from fcvrp.heuristics.clustered.lmns.layout import (
    Layout,
    arc,
    best_origin,
    first_idle,
    passage,
    splice,
)

ANYWHERE, NEW_ROUTE = -1, 0
# As numpy values, since numba compiles a function anew for each plain constant passed to it.
PRICE, COMMIT = np.False_, np.True_
_LAYERS = 6  # a source, the entries and exits of two clusters, and a sink


class Joiner(NamedTuple):
    """Lower bounds, as in `Clusters` and `Paths`, and scratch space.

    Attributes:
        spans, labels: By layer of a shortest path, its range of portals and their least costs.
        strings: Two sequences of clusters.
    """

    gaps: NDArray[np.float32]
    shortest: NDArray[np.float32]
    spans: Integers
    labels: Floats
    strings: Nodes


def new_joiner(layout: Layout, gaps: NDArray[np.float32], shortest: NDArray[np.float32]) -> Joiner:
    """Allocate a joiner."""
    return Joiner(
        gaps=gaps,
        shortest=np.concatenate([np.zeros(1, dtype=np.float32), shortest[1:]]),
        spans=np.zeros((_LAYERS, 2), dtype=np.int64),
        labels=np.zeros((_LAYERS, np.diff(layout.start).max())),
        strings=np.zeros((2, len(gaps)), dtype=np.uint16),
    )


@kernel
def fixed_joint(layout: Layout, tail: int, string: Nodes, head: int) -> float:
    """The cost from `tail` through `string` to `head`, with all portals as they are."""
    cost = 0.0
    for index in range(len(string)):
        cluster = int64(string[unsigned(index)])
        cost += arc(layout, tail, cluster) + passage(layout, cluster)
        tail = cluster
    return cost + arc(layout, tail, head)


@kernel
def least_joint(layout: Layout, joiner: Joiner, tail: int, string: Nodes, head: int) -> float:
    """A lower bound on `flexible_joint`."""
    cost = 0.0
    if not len(string):
        cost = float64(joiner.shortest[unsigned(tail)]) + joiner.shortest[unsigned(head)]
        cost -= passage(layout, tail) + passage(layout, head)
    for index in range(len(string)):
        cluster = int64(string[unsigned(index)])
        cost += float64(joiner.gaps[unsigned(tail), cluster]) + joiner.shortest[cluster]
        tail = cluster
    return cost + joiner.gaps[unsigned(tail), unsigned(head)]


@entry
def flexible_joint(
    layout: Layout, joiner: Joiner, tail: int, string: Nodes, head: int, commit: np.bool_
) -> float:
    """`fixed_joint` with the best portals for a string of up to two; `commit` adopts them.

    With no string, the exit of `tail` and the entry of `head` are chosen instead, and the change
    in their paths counts.
    """
    way_in, way_out, spans, labels = layout.way_in, layout.way_out, joiner.spans, joiner.labels
    connects, last = len(string) == 0, 2 * max(1, len(string)) + 1
    portal = int64(way_in[tail] if connects else way_out[tail])
    spans[0, 0], spans[0, 1] = portal, portal + 1
    for layer in range(1, last + 1):
        if layer == last:
            first = int64(way_out[head] if connects else way_in[head])
            end = first + 1
        else:
            cluster = (tail if layer == 1 else head) if connects else string[(layer - 1) >> 1]
            first, end = int64(layout.start[cluster]), int64(layout.start[cluster + 1])
        spans[layer, 0], spans[layer, 1] = first, end
        costs, low, high = labels[layer - 1], spans[layer - 1, 0], spans[layer - 1, 1]
        for portal in range(first, end):
            labels[layer, portal - first] = best_origin(layout.links, costs, low, high, portal)[0]
    cost = labels[last, 0] - (passage(layout, tail) + passage(layout, head) if connects else 0.0)

    portal = spans[last, 0]
    for layer in range(last - 1 if commit else 0, 0, -1):
        low, high = spans[layer, 0], spans[layer, 1]
        portal = best_origin(layout.links, labels[layer], low, high, portal)[1]
        cluster = (tail if layer == 1 else head) if connects else string[(layer - 1) >> 1]
        ways = way_in if (layer % 2 == 1) != connects else way_out
        ways[cluster] = portal
    return float64(cost)


@entry
def insert(layout: Layout, joiner: Joiner, cluster: int, beside: int) -> bool:
    """Insert `cluster` where it fits and adds least: `ANYWHERE`, on a `NEW_ROUTE` or by another."""
    fleet, string, idle = layout.fleet, joiner.strings[0, :1], first_idle(layout.fleet)
    string[0], least, best_route, best_place = cluster, np.inf, int64(-1), int64(0)
    for route in range(len(fleet.routes)):
        stops, vehicle = fleet.stops[route], fleet.routes[route]
        is_open = beside != NEW_ROUTE if vehicle.length else route == idle and beside <= NEW_ROUTE
        if not is_open or vehicle.load + layout.demands[cluster] > layout.capacity:
            continue
        for place in range(1, vehicle.length + 2):
            tail, head = int64(stops[place - 1]), int64(stops[place])
            if beside > NEW_ROUTE and beside != tail and beside != head:
                continue
            old = arc(layout, tail, head)
            if least_joint(layout, joiner, tail, string, head) - old < least:
                added = flexible_joint(layout, joiner, tail, string, head, PRICE) - old
                if added < least:
                    least, best_route, best_place = added, route, place
    if best_route >= 0:
        tail, head = fleet.stops[best_route, best_place - 1], fleet.stops[best_route, best_place]
        flexible_joint(layout, joiner, int64(tail), string, int64(head), COMMIT)
        splice(layout, best_route, best_place, int64(0), string)
    return best_route >= 0


@entry
def nearest_pair(layout: Layout, gaps: NDArray[np.float32], pending: Integers) -> tuple[int, int]:
    """The pending cluster nearest to a served one with room, and that one or `NEW_ROUTE`."""
    fleet, least, nearest, beside = layout.fleet, np.inf, pending[0], 0
    for other in range(0 if first_idle(fleet) >= 0 else 1, len(gaps)):
        route = fleet.route_of[other]
        if other and route == UNSERVED:
            continue
        room = layout.capacity - (fleet.routes[route].load if other else 0)
        for cluster in pending:
            if gaps[other, cluster] < least and layout.demands[cluster] <= room:
                least, nearest, beside = gaps[other, cluster], cluster, other
    return nearest, beside
