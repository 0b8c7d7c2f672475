"""Moves of soft clusters, whose customers go in random order each to its cheapest place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Integers, Nodes
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import RandomState
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.lmns.descent import batches
from fcvrp.heuristics.clustered.lmns.layout import Layout, first_idle, splice
from fcvrp.runtime.deadline import Deadline
from fcvrp.tsp.insertion import Inserter, shuffle_members, try_insertion
from fcvrp.tsp.stops import ROUNDING, copy_stops, tour_cost


class Mover(NamedTuple):
    """What trying a move needs. Side 0 is the route that a cluster leaves, side 1 the other.

    Attributes:
        start, members, demands: As in `Clusters`.
        rests, tours: By side, the tour without the cluster that leaves, and then with the new one.
        lengths: By side, how many customers are in `tours`.
    """

    inserter: Inserter
    start: Nodes
    members: Nodes
    demands: Integers
    rests: Nodes
    tours: Nodes
    lengths: Integers
    random: RandomState


def new_mover(clusters: Clusters, inserter: Inserter, random: RandomState) -> Mover:
    """Allocate a mover."""
    rests, tours = np.zeros((2, 2, len(inserter.trial)), dtype=np.uint16)
    lengths = np.zeros(2, dtype=np.int64)
    members = clusters.start, clusters.members, clusters.demands
    return Mover(inserter, *members, rests, tours, lengths, random)


class Transfers:
    """The neighbourhood that relocates a cluster, or that swaps two, with first improvement.

    With `slack`, a move that costs a little more counts too if `polish` makes up for it. That
    function improves a tour in place and returns its cost.
    """

    def __init__(
        self,
        layout: Layout,
        mover: Mover,
        swap: bool,
        deadline: Deadline,
        slack: float = 0.0,
        polish: Callable[[Nodes], float] | None = None,
    ) -> None:
        self._layout, self._mover, self._deadline = layout, mover, deadline
        self._swap, self._slack, self._polish = swap, slack, polish
        self._scanned = np.zeros(len(mover.demands), dtype=np.int64)
        self._batches = batches(len(mover.demands) - 1, len(mover.members) ** 2)

    def __call__(self) -> None:
        for cluster, end in self._batches:
            partner = 0
            while cluster < end and not self._deadline.expired():
                cluster, partner, other, cost = _next_move(
                    self._layout,
                    self._mover,
                    self._swap,
                    self._slack,
                    self._scanned,
                    (cluster, partner, end),
                )
                if cluster < end and self._make(self._layout.fleet.route_of[cluster], other, cost):
                    cluster, partner = cluster + 1, 0

    def _make(self, route: int, other: int, cost: float) -> bool:
        layout, mover = self._layout, self._mover
        sides = {int(route): 0, other: 1}
        tours = {r: mover.tours[side, 1 : mover.lengths[side] + 1] for r, side in sides.items()}
        if self._polish:
            cost = sum(map(self._polish, tours.values()))
        costs = layout.fleet.routes["cost"]
        if cost >= sum(costs[changed] for changed in tours) * (1 - ROUNDING):
            return False
        for changed, tour in tours.items():
            layout.set_route(changed, tour)
        return True


@kernel
def _size(mover: Mover, cluster: int) -> int:
    return int64(mover.start[cluster + 1]) - int64(mover.start[cluster]) if cluster else 0


@kernel
def _strip(layout: Layout, route: int, cluster: int, rest: Nodes) -> tuple[int, float]:
    """Write the route's tour without `cluster` into `rest`; return its length and cost."""
    stops, length, cost = layout.fleet.stops[route], -1, 0.0
    for place in range(1, layout.fleet.routes[route].length + 2):
        stop = stops[unsigned(place)]
        if layout.fleet.cluster_of[stop] != cluster:
            length += 1
            cost += layout.links[rest[unsigned(length)], stop]
            rest[unsigned(length + 1)] = stop
    return length, cost


@kernel
def _try(mover: Mover, cluster: int, stops: Nodes, length: int, side: int, most: float) -> float:
    """What `cluster` adds to a tour. If that is below `most`, the result is that of `side`."""
    inserter, count, first = mover.inserter, _size(mover, cluster), mover.start[cluster]
    shuffle_members(inserter, mover.members[first : first + count], mover.random)
    added = try_insertion(inserter, count, stops, length, most)
    if added < most:
        mover.lengths[side] = length + count
        copy_stops(inserter.trial, mover.tours[side], length + count + 2)
    return added


@entry
def insert(layout: Layout, mover: Mover, cluster: int, new_route: bool) -> bool:
    """Insert a cluster into the route where it fits and adds least, or into a `new_route`."""
    fleet, idle, least, best = layout.fleet, first_idle(layout.fleet), np.inf, int64(-1)
    for route in range(len(fleet.routes)):
        vehicle = fleet.routes[route]
        is_open = route == idle or (vehicle.length > 0 and not new_route)
        if is_open and vehicle.load + mover.demands[cluster] <= layout.capacity:
            added = _try(mover, cluster, fleet.stops[route], vehicle.length, int64(0), least)
            if added < least:
                least, best = added, route
    if best >= 0:
        customers = mover.tours[0, 1 : mover.lengths[0] + 1]
        splice(layout, best, int64(1), fleet.routes[best].length, customers)
    return best >= 0


@entry
def _next_move(
    layout: Layout,
    mover: Mover,
    swap: bool,
    slack: float,
    scanned: Integers,
    cursor: tuple[int, int, int],
) -> tuple[int, int, int, float]:
    """Go on from a cluster and a partner, which is a route or for a swap a cluster, up to an end.

    Returns the cluster and the partner to go on from. Unless that is the end, `mover` holds a
    promising move of this cluster, whose other route and new cost follow.
    """
    fleet, routes, idle = layout.fleet, layout.fleet.routes, first_idle(layout.fleet)
    first, resume, end = cursor
    for cluster in range(first, end):
        route, size = int64(fleet.route_of[cluster]), _size(mover, cluster)
        here = routes[route]
        length, rest_cost = _strip(layout, route, cluster, mover.rests[0])
        start = max(resume if cluster == first else 0, cluster + 1 if swap else 0)
        for partner in range(start, len(scanned) if swap else len(routes)):
            other, returned = (int64(fleet.route_of[partner]), partner) if swap else (partner, 0)
            there, shift = routes[other], mover.demands[cluster] - mover.demands[returned]
            if other == route:
                allowed = not swap and slack == 0
            else:
                allowed = max(here.load - shift, there.load + shift) <= layout.capacity
                allowed = allowed and (there.length > 0 or other == idle)
                allowed = allowed and (swap or length > 0 or not layout.keeps_routes)
            if not allowed or max(here.changed, there.changed) <= scanned[cluster]:
                continue
            # The memetic paper's thresholds (5) and (6).
            old = there.cost + (here.cost if other != route else 0.0)
            leeway = (there.cost if swap else old) * size / max(1, there.length)
            leeway += here.cost * _size(mover, returned) / here.length
            limit = old * (1 - ROUNDING) + slack * leeway
            other_length, cost = _strip(layout, other, returned or cluster, mover.rests[1])
            room, cost = limit - cost - (rest_cost if other != route else 0.0), 0.0
            for side in range(1, -1 if other != route else 0, -1):
                guest, stops = (cluster, other_length) if side else (returned, length)
                added = _try(mover, guest, mover.rests[side], stops, side, room)
                if added >= room:
                    break
                room -= added
                cost += tour_cost(layout.links, mover.tours[side], mover.lengths[side] + 1)
            else:
                return cluster, partner + 1, other, cost
        scanned[cluster] = layout.clock[0]
    return end, 0, 0, 0.0
