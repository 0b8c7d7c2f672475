"""Moves of soft clusters, whose customers go in random order each to its cheapest place.

These are Relocate and Swap of Hintsch (2019), section 4.2.2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Integers, Nodes
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import RandomState
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.lmns.descent import batches
from fcvrp.heuristics.clustered.lmns.working_solution import WorkingSolution, first_idle, splice
from fcvrp.runtime.deadline import Deadline
from fcvrp.tsp.insertion import Inserter, shuffle_members, try_insertion
from fcvrp.tsp.stops import ROUNDING, copy_stops, tour_cost


class MoveBuffers(NamedTuple):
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


def new_move_buffers(clusters: Clusters, inserter: Inserter, random: RandomState) -> MoveBuffers:
    """Allocate the buffers."""
    rests, tours = np.zeros((2, 2, len(inserter.trial)), dtype=np.uint16)
    lengths = np.zeros(2, dtype=np.int64)
    members = clusters.start, clusters.members, clusters.demands
    return MoveBuffers(inserter, *members, rests, tours, lengths, random)


class RelocateSwap:
    """The neighbourhood that relocates a cluster, or that swaps two, with first improvement.

    With `slack`, a move that costs a little more counts too if `optimize` makes up for it. That
    function improves a tour in place and returns its cost.
    """

    def __init__(
        self,
        solution: WorkingSolution,
        buffers: MoveBuffers,
        swap: bool,
        deadline: Deadline,
        slack: float = 0.0,
        optimize: Callable[[Nodes], float] | None = None,
    ) -> None:
        self._solution, self._buffers, self._deadline = solution, buffers, deadline
        self._swap, self._slack, self._optimize_route = swap, slack, optimize
        self._scanned = np.zeros(len(buffers.demands), dtype=np.int64)
        self._batches = batches(len(buffers.demands) - 1, len(buffers.members) ** 2)

    def __call__(self) -> None:
        for cluster, end in self._batches:
            partner = 0
            while cluster < end and not self._deadline.expired():
                cluster, partner, other, cost = _next_move(
                    self._solution,
                    self._buffers,
                    self._swap,
                    self._slack,
                    self._scanned,
                    (cluster, partner, end),
                )
                if cluster < end and self._make(self._solution.plan.route_of[cluster], other, cost):
                    cluster, partner = cluster + 1, 0

    def _make(self, route: int, other: int, cost: float) -> bool:
        solution, buffers = self._solution, self._buffers
        sides = {int(route): 0, other: 1}
        tours = {r: buffers.tours[side, 1 : buffers.lengths[side] + 1] for r, side in sides.items()}
        if self._optimize_route:
            cost = sum(map(self._optimize_route, tours.values()))
        costs = solution.plan.routes["cost"]
        if cost >= sum(costs[changed] for changed in tours) * (1 - ROUNDING):
            return False
        for changed, tour in tours.items():
            solution.set_route(changed, tour)
        return True


@kernel
def _size(buffers: MoveBuffers, cluster: int) -> int:
    return int64(buffers.start[cluster + 1]) - int64(buffers.start[cluster]) if cluster else 0


@kernel
def _strip(solution: WorkingSolution, route: int, cluster: int, rest: Nodes) -> tuple[int, float]:
    """Write the route's tour without `cluster` into `rest`; return its length and cost."""
    stops, length, cost = solution.plan.stops[route], -1, 0.0
    for place in range(1, solution.plan.routes[route].length + 2):
        stop = stops[unsigned(place)]
        if solution.plan.cluster_of[stop] != cluster:
            length += 1
            cost += solution.links[rest[unsigned(length)], stop]
            rest[unsigned(length + 1)] = stop
    return length, cost


@kernel
def _try(
    buffers: MoveBuffers, cluster: int, stops: Nodes, length: int, side: int, most: float
) -> float:
    """What `cluster` adds to a tour. If that is below `most`, the result is that of `side`."""
    inserter, count, first = buffers.inserter, _size(buffers, cluster), buffers.start[cluster]
    shuffle_members(inserter, buffers.members[first : first + count], buffers.random)
    added = try_insertion(inserter, count, stops, length, most)
    if added < most:
        buffers.lengths[side] = length + count
        copy_stops(inserter.trial, buffers.tours[side], length + count + 2)
    return added


@entry
def insert(solution: WorkingSolution, buffers: MoveBuffers, cluster: int, new_route: bool) -> bool:
    """Insert a cluster into the route where it fits and adds least, or into a `new_route`."""
    plan, idle, least, best = solution.plan, first_idle(solution.plan), np.inf, int64(-1)
    for route in range(len(plan.routes)):
        vehicle = plan.routes[route]
        is_open = route == idle or (vehicle.length > 0 and not new_route)
        if is_open and vehicle.load + buffers.demands[cluster] <= solution.capacity:
            added = _try(buffers, cluster, plan.stops[route], vehicle.length, int64(0), least)
            if added < least:
                least, best = added, route
    if best >= 0:
        customers = buffers.tours[0, 1 : buffers.lengths[0] + 1]
        splice(solution, best, int64(1), plan.routes[best].length, customers)
    return best >= 0


@entry
def _next_move(
    solution: WorkingSolution,
    buffers: MoveBuffers,
    swap: bool,
    slack: float,
    scanned: Integers,
    cursor: tuple[int, int, int],
) -> tuple[int, int, int, float]:
    """Go on from a cluster and a partner, which is a route or for a swap a cluster, up to an end.

    Returns the cluster and the partner to go on from. Unless that is the end, `buffers` holds a
    promising move of this cluster, whose other route and new cost follow.
    """
    plan, routes, idle = solution.plan, solution.plan.routes, first_idle(solution.plan)
    first, resume, end = cursor
    for cluster in range(first, end):
        route, size = int64(plan.route_of[cluster]), _size(buffers, cluster)
        here = routes[route]
        length, rest_cost = _strip(solution, route, cluster, buffers.rests[0])
        start = max(resume if cluster == first else 0, cluster + 1 if swap else 0)
        for partner in range(start, len(scanned) if swap else len(routes)):
            other, returned = (int64(plan.route_of[partner]), partner) if swap else (partner, 0)
            there, shift = routes[other], buffers.demands[cluster] - buffers.demands[returned]
            if other == route:
                allowed = not swap and slack == 0
            else:
                allowed = max(here.load - shift, there.load + shift) <= solution.capacity
                allowed = allowed and (there.length > 0 or other == idle)
                allowed = allowed and (swap or length > 0 or not solution.keeps_routes)
            if not allowed or max(here.changed, there.changed) <= scanned[cluster]:
                continue
            # The thresholds (5) and (6) of Zhou, Kou and Zhou (2022).
            old = there.cost + (here.cost if other != route else 0.0)
            leeway = (there.cost if swap else old) * size / max(1, there.length)
            leeway += here.cost * _size(buffers, returned) / here.length
            limit = old * (1 - ROUNDING) + slack * leeway
            other_length, cost = _strip(solution, other, returned or cluster, buffers.rests[1])
            room, cost = limit - cost - (rest_cost if other != route else 0.0), 0.0
            for side in range(1, -1 if other != route else 0, -1):
                guest, stops = (cluster, other_length) if side else (returned, length)
                added = _try(buffers, guest, buffers.rests[side], stops, side, room)
                if added >= room:
                    break
                room -= added
                cost += tour_cost(solution.links, buffers.tours[side], buffers.lengths[side] + 1)
            else:
                return cluster, partner + 1, other, cost
        scanned[cluster] = solution.clock[0]
    return end, 0, 0, 0.0
