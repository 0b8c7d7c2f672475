"""Compiled ng-paths with small memories, and the best route through each customer.

The ng-routes are those of Baldacci, Mingozzi and Roberti (2011). A memory is one byte, so a table
of all memories tests dominance at once. Arcs are found by scanning chunks of neighbouring tails.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Integers, Stops
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.lanes import LANES, sums_below
from fcvrp.compilation.references import by_reference

MOST_NEIGHBOURS = 8  # the customer itself among them
FULL = -1  # in place of a load: the labels have run out of room
_BUCKETS_A_CALL = 20_000


@by_reference
class DenseGraph(NamedTuple):
    """The pricing problem in one direction. A path pays for its arcs, and earns its `prices`.

    Attributes:
        entering: By head and tail, the arc's cost. Rows are padded to whole chunks of `LANES`.
        entering_chunk: By head and chunk, the least of these, padded likewise.
        neighbours: By customer, whom its labels remember; the first is itself. The depot pads.
    """

    entering: NDArray[np.float32]
    entering_chunk: NDArray[np.float32]
    prices: Floats
    weights: Integers
    capacity: int
    neighbours: Integers


@by_reference
class Paths(NamedTuple):
    """Labels, each a path from the depot, in buckets by load and then by stop.

    Attributes:
        leader: Each bucket's first label.
        exactly, in_chunk, at_most: By load, the least cost at each stop, the same for each chunk,
            and the least cost at each stop with that load or less.
        best: By stop and memory, the least cost of a label that remembers no more than that.
    """

    cost: Floats
    memory: NDArray[np.uint8]
    stop: NDArray[np.uint16]
    parent: NDArray[np.uint32]
    leader: NDArray[np.uint32]
    exactly: Floats
    in_chunk: Floats
    at_most: Floats
    best: Floats


@by_reference
class BucketSpace(NamedTuple):
    """By memory, a bucket's candidates; by location, its bit at the head; bytes from bits."""

    cost: Floats
    parent: NDArray[np.uint32]
    offered: Integers
    bit: Integers
    spread: Integers


@kernel
def _carrier(graph: DenseGraph, scratch: BucketSpace, tail: int) -> int:
    """A byte for each neighbour of `tail`, which holds that neighbour's bit at the head."""
    carrier = 0
    for place in range(MOST_NEIGHBOURS):
        carrier |= scratch.bit[unsigned(graph.neighbours[tail, place])] << 8 * place
    return carrier


@kernel
def _offer(
    graph: DenseGraph,
    paths: Paths,
    scratch: BucketSpace,
    load: int,
    tail: int,
    head: int,
    count: int,
) -> int:
    """Add to the `count` candidates at `head` those that come from `tail` with this `load`."""
    bucket = unsigned(load * len(graph.weights) + tail)
    step, carrier = graph.entering[head, tail] - graph.prices[head], _carrier(graph, scratch, tail)
    for label in range(paths.leader[bucket], paths.leader[bucket + 1]):
        # The product adds up the bytes.
        carried = ((scratch.spread[paths.memory[label]] & carrier) * 0x0101010101010101 >> 56) & 255
        cost, memory = paths.cost[label] + step, carried >> 1
        if carried & 1 or cost >= paths.best[head, memory] or cost >= scratch.cost[memory]:
            continue
        if scratch.cost[memory] == np.inf:
            place = count
            while place and scratch.offered[unsigned(place - 1)] > memory:
                scratch.offered[unsigned(place)] = scratch.offered[unsigned(place - 1)]
                place -= 1
            scratch.offered[unsigned(place)] = memory
            count += 1
        scratch.cost[memory], scratch.parent[memory] = cost, label
    return count


@kernel
def _gather(
    graph: DenseGraph, paths: Paths, scratch: BucketSpace, load: int, head: int, limit: float
) -> int:
    """List the memories with which labels of this `load` reach `head`, subsets first."""
    count, price = 0, graph.prices[head]
    reach = limit + price
    for chunk in range(0, paths.in_chunk.shape[1], LANES):
        chunks = sums_below(paths.in_chunk, load, graph.entering_chunk, head, chunk, reach)
        while chunks:
            first = LANES * (chunk + int64(trailing_zeros(chunks)))
            chunks &= chunks - 1
            tails = sums_below(paths.exactly, load, graph.entering, head, first, reach)
            while tails:
                tail = unsigned(first + trailing_zeros(tails))
                tails &= tails - 1
                way = paths.exactly[load, tail] + graph.entering[head, tail]
                if way < reach and way - price < paths.best[head, unsigned(scratch.bit[tail] >> 1)]:
                    count = _offer(graph, paths, scratch, load, tail, head, count)
                    if scratch.cost[0] + price < reach:
                        reach = scratch.cost[0] + price
    return count


@entry
def extend(
    graph: DenseGraph, paths: Paths, back: Floats, scratch: BucketSpace, load: int, end: int
) -> int:
    """Fill the buckets from this `load` on, and return the next load, which is `end` at most.

    `back` is the other direction's `at_most`. As far as half the capacity it must be known beyond
    that, where it rules out the labels that are part of no route of negative cost.
    """
    size, memories = len(graph.weights), paths.best.shape[1]
    end = min(end, load + 1 + _BUCKETS_A_CALL // size)
    while load < end:
        made = int64(paths.leader[load * size])
        if made + size * memories > len(paths.cost):
            return FULL
        for chunk in range(paths.in_chunk.shape[1]):
            paths.in_chunk[load, chunk] = np.inf
        for head in range(size):
            least, before = np.inf, load - graph.weights[head]
            if head and before >= 0:
                limit = paths.best[head, 0]
                if 2 * (graph.capacity - before) <= graph.capacity < 2 * load:
                    limit = min(limit, -back[graph.capacity - before, head] - graph.prices[head])
                for place in range(MOST_NEIGHBOURS):
                    scratch.bit[unsigned(graph.neighbours[head, place])] = 1 << place
                scratch.bit[0] = 0
                for rank in range(_gather(graph, paths, scratch, unsigned(before), head, limit)):
                    memory = unsigned(scratch.offered[rank])
                    cost, scratch.cost[memory] = scratch.cost[memory], np.inf
                    if cost < paths.best[head, memory] and cost < limit:
                        paths.cost[made], paths.parent[made] = cost, scratch.parent[memory]
                        paths.memory[made], paths.stop[made] = 2 * memory + 1, head
                        made, least, wider = made + 1, min(least, cost), memory
                        while wider < memories:
                            paths.best[head, wider] = min(paths.best[head, wider], cost)
                            wider = unsigned((wider + 1) | memory)
                for place in range(MOST_NEIGHBOURS):
                    scratch.bit[unsigned(graph.neighbours[head, place])] = 0
            paths.leader[unsigned(load * size + head + 1)] = made
            paths.exactly[load, head] = least
            paths.in_chunk[load, head // LANES] = min(paths.in_chunk[load, head // LANES], least)
            paths.at_most[load, head] = paths.best[head, memories - 1]
        load += 1
    return load


@entry
def best_routes(
    graph: DenseGraph,
    out: Paths,
    back: Paths,
    symmetric: bool,
    rates: Floats,
    routes: Stops,
    at: int,
) -> int:
    """From customer `at` on, find the route through each that costs least for each unit of load.

    `rates` gets that ratio, or 0 if none is negative. `routes` gets the route, if there is room.
    Returns the next customer.
    """
    size, capacity = len(graph.weights), graph.capacity
    end = min(size, at + 1 + _BUCKETS_A_CALL // capacity)
    for stop in range(at, end):
        weight, rate, first, second = graph.weights[stop], 0.0, 0, 0
        for load in range(capacity, weight - 1, -1):
            most = min(load if symmetric else capacity, capacity - load + weight)
            bucket = unsigned(load * size + stop)
            for label in range(out.leader[bucket], out.leader[bucket + 1]):
                cost, other_load = out.cost[label] + graph.prices[stop], most
                while other_load >= weight:
                    total = cost + back.at_most[unsigned(other_load), stop]
                    if total >= rate * load:
                        break
                    if total >= rate * (load + other_load - weight):  # only lighter ones can win
                        other_load = min(other_load - 1, int(total / rate) - load + weight)
                        continue
                    others = unsigned(other_load * size + stop)
                    for other in range(back.leader[others], back.leader[others + 1]):
                        total, carried = cost + back.cost[other], load + other_load - weight
                        if out.memory[label] & back.memory[other] == 1 and total < rate * carried:
                            rate, first, second = total / carried, int64(label), int64(other)
                    other_load -= 1
        rates[stop] = rate
        _write_route(out, back, first, second, routes[stop])
    return end


@kernel
def _write_route(out: Paths, back: Paths, first: int, second: int, line: Stops) -> None:
    """The two paths, joined at their common stop; nothing if `line` is too short for that."""
    for place in range(len(line)):
        line[place] = 0
    length, label = 0, first
    while label:
        length, label = length + 1, int64(out.parent[label])
    whole, label = length, int64(back.parent[second])
    while label:
        whole, label = whole + 1, int64(back.parent[label])
    if whole + 2 > len(line):
        return
    for place in range(length, 0, -1):
        line[place], first = out.stop[first], int64(out.parent[first])
    for place in range(length + 1, whole + 1):
        second = int64(back.parent[second])
        line[place] = back.stop[second]
