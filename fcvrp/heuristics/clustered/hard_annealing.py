"""Ruin and recreate for hard clusters: each insertion is priced with the best entries and exits."""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Nodes, Records
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import below, uniform
from fcvrp.heuristics.clustered.cluster_plan import assign, close_gaps, release
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.endpoint_labels import (
    EndpointLabels,
    copy_labels,
    extend,
    join,
    new_labels,
    relabel,
    write_customers,
)
from fcvrp.heuristics.clustered.paths import Paths
from fcvrp.heuristics.clustered.ruin import ClusterTuning, next_vacancy
from fcvrp.heuristics.clustered.steps import (
    AnnealingState,
    begin_iteration,
    end_iteration,
    enters_pool,
    load_penalty,
    objective,
    open_routes,
)
from fcvrp.heuristics.core.pool import slot_of
from fcvrp.tsp.stops import copy_stops, insert_stop, reverse

_POSITION = np.dtype([("least", "f8"), ("base", "f8"), ("route", "i4"), ("place", "i4")])


class SequenceBuffers(NamedTuple):
    """The labels of the plan's routes and of the kept ones, and scratch space.

    Attributes:
        positions: Where a cluster could go: after `place` of `route`, which adds `base` and the
            route's new cost, and no less than `least`.
        gaps: By route, the place after which its last string was removed.
    """

    paths: Paths
    ahead: EndpointLabels
    behind: EndpointLabels
    kept_ahead: EndpointLabels
    kept_behind: EndpointLabels
    positions: Records
    gaps: Nodes
    spare: Nodes


def new_sequence_buffers(clusters: Clusters, paths: Paths, vehicles: int) -> SequenceBuffers:
    """Allocate the buffers."""
    labels = [new_labels(paths) for _ in range(4)]
    positions = np.zeros(clusters.number + vehicles + 1, dtype=_POSITION)
    gaps, spare = np.zeros((2, clusters.number + 2), dtype=np.uint16)
    return SequenceBuffers(
        paths, labels[0], labels[1], labels[2], labels[3], positions, gaps, spare
    )


@kernel
def _relabel(
    state: AnnealingState, buffers: SequenceBuffers, route: int, first: int, last: int
) -> None:
    vehicle, order = state.plan.routes[route], state.plan.stops[route]
    vehicle.cost = relabel(
        buffers.paths, buffers.ahead, buffers.behind, order, vehicle.length, first, last
    )


@kernel
def _list_positions(
    state: AnnealingState, buffers: SequenceBuffers, cluster: int, barred: int
) -> int:
    """List where `cluster` could go, the most promising position first; return their number."""
    plan, distances, positions = state.plan, state.clusters.distances, buffers.positions
    idle, must_open = open_routes(state)
    count = best = 0
    for route in range(len(plan.routes)):
        order, length = plan.stops[route], plan.routes[route].length
        if (must_open or not length) and route != idle:
            continue
        base = load_penalty(state, route, cluster) - plan.routes[route].cost
        base += state.rules.network.forbidden / 4 if route == barred else 0.0
        for place in range(length + 1):
            tail, head = order[unsigned(place)], order[unsigned(place + 1)]
            position = positions[unsigned(count)]
            position.base, position.route, position.place = base, route, place
            around = buffers.ahead.least[tail] + buffers.behind.least[head]
            position.least = base + around + distances[tail, cluster] + distances[cluster, head]
            best = count if position.least < positions[unsigned(best)].least else best
            count += 1
    positions[count] = positions[best]
    positions[best] = positions[0]
    positions[0] = positions[count]
    return count


@kernel
def _insert(
    state: AnnealingState, buffers: SequenceBuffers, tuning: ClusterTuning, evict: bool
) -> None:
    """Put the next vacancy where it adds least; if `evict`, rather not on its last route."""
    plan, paths = state.plan, buffers.paths
    cluster, origin = next_vacancy(state.work)
    count = _list_positions(state, buffers, cluster, origin if evict else -1)
    chosen, least = count - 1, np.inf
    for index in range(count):
        position = buffers.positions[unsigned(index)]
        promising = position.least + paths.shortest[cluster] < least
        if promising and uniform(state.work.random) >= tuning.blink_probability:
            order = plan.stops[position.route]
            extend(paths.links_into, paths, buffers.ahead, order[position.place], cluster)
            cost = join(paths, buffers.ahead, buffers.behind, cluster, order[position.place + 1])
            if position.base + cost < least:
                chosen, least = index, position.base + cost
    route = int64(buffers.positions[chosen].route)
    place = buffers.positions[chosen].place + 1
    insert_stop(plan.stops[route], plan.routes[route].length, place, cluster)
    plan.routes[route].length += 1
    assign(state.clusters, plan, cluster, route)
    _relabel(state, buffers, route, place, place)


@kernel
def _move_end(state: AnnealingState, source: Nodes, count: int, route: int, place: int) -> None:
    """Make `count` clusters of `source` the end of `route`, after its `place`."""
    plan = state.plan
    for index in range(count):
        release(state.clusters, plan, source[index])
        assign(state.clusters, plan, source[index], route)
        plan.stops[route, place + 1 + index] = source[index]
    plan.routes[route].length = place + count
    plan.stops[route, place + count + 1] = 0


@kernel
def _turn_stretch(state: AnnealingState, route: int, gap: int) -> None:
    """Reverse the route from its gap to a near cluster on it, or else to a random place."""
    plan, random = state.plan, state.work.random
    order, far = plan.stops[route], below(random, plan.routes[route].length + 1)
    for neighbour in state.clusters.near[order[gap], below(random, 4) :]:
        if order[gap] and neighbour and plan.route_of[neighbour] == route:
            far = 1
            while order[far] != neighbour:
                far += 1
            break
    reverse(order, min(gap, far) + 1, max(gap, far))


@kernel
def _exchange_ends(
    state: AnnealingState, buffers: SequenceBuffers, route: int, other: int, turn: bool
) -> None:
    """Exchange what follows the gaps of two routes, unless that leaves one empty."""
    plan = state.plan
    order, length, gap = (
        plan.stops[route],
        plan.routes[route].length,
        int64(buffers.gaps[route]),
    )
    other_gap = int64(buffers.gaps[other])
    if turn:
        reverse(order, 1, length)
        gap = length - gap
    sent, received = length - gap, plan.routes[other].length - other_gap
    if gap + received and other_gap + sent:
        copy_stops(order[gap + 1 :], buffers.spare, sent)
        _move_end(state, plan.stops[other, other_gap + 1 :], received, route, gap)
        _move_end(state, buffers.spare, sent, other, other_gap)


@kernel
def _reconnect(state: AnnealingState, buffers: SequenceBuffers, symmetric: bool) -> None:
    """Join the routes differently at the gaps of two vacancies. Labels are left outdated."""
    work = state.work
    route = int64(work.vacancies[0].route)
    other = int64(work.vacancies[below(work.random, work.status[0].vacancies)].route)
    if route != other:
        _exchange_ends(state, buffers, route, other, symmetric and uniform(work.random) < 0.5)
    elif symmetric:
        _turn_stretch(state, route, int64(buffers.gaps[route]))


@kernel
def _close_gaps(state: AnnealingState, buffers: SequenceBuffers, relabels: bool) -> None:
    for route in range(len(state.plan.routes)):
        if state.plan.routes[route].changed:
            first, last = close_gaps(state.plan, route)
            buffers.gaps[route] = last
            if relabels:
                _relabel(state, buffers, route, first, last)


@kernel
def _relabel_changed(state: AnnealingState, buffers: SequenceBuffers) -> None:
    routes = state.plan.routes
    for route in range(len(routes)):
        if routes[route].changed:
            _relabel(state, buffers, route, 1, routes[route].length)


@kernel
def _write(state: AnnealingState, buffers: SequenceBuffers, route: int, stops: Nodes) -> int:
    order, length = state.plan.stops[route], state.plan.routes[route].length
    return write_customers(state.clusters, buffers.paths, buffers.behind, order, length, stops)


@kernel
def _write_best(state: AnnealingState, buffers: SequenceBuffers) -> None:
    best, place = state.work.best, 1
    for route in range(len(state.plan.routes)):
        place += _write(state, buffers, route, best[place:])
        best[place] = 0
        place += 1


@kernel
def _customers_on(state: AnnealingState, route: int) -> int:
    count, start = 0, state.clusters.start
    for cluster in state.plan.stops[route, 1 : state.plan.routes[route].length + 1]:
        count += int64(start[cluster + 1]) - int64(start[cluster])
    return count


@kernel
def _settle_labels(
    state: AnnealingState, buffers: SequenceBuffers, route: int, accepted: bool
) -> None:
    plan = state.plan if accepted else state.kept
    order, length = plan.stops[route], plan.routes[route].length
    for labels, kept in (
        (buffers.ahead, buffers.kept_ahead),
        (buffers.behind, buffers.kept_behind),
    ):
        source, target = (labels, kept) if accepted else (kept, labels)
        copy_labels(buffers.paths, source, target, order, length)


@entry
def anneal(
    state: AnnealingState,
    buffers: SequenceBuffers,
    symmetric: bool,
    tuning: ClusterTuning,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest feasible solution."""
    work, routes = state.work, state.plan.routes
    for _ in range(iterations):
        limit = begin_iteration(state, tuning, temperature)
        is_first = limit == np.inf
        reconnects = not is_first and uniform(work.random) < tuning.reconnect_probability
        _close_gaps(state, buffers, not (is_first or reconnects))
        if reconnects:
            _reconnect(state, buffers, symmetric)
        if is_first or reconnects:
            _relabel_changed(state, buffers)

        evict = not is_first and uniform(work.random) < tuning.evict_probability
        while work.status[0].vacancies:
            _insert(state, buffers, tuning, evict)
            evict = False

        value = objective(state)
        for route in range(len(routes)):
            if routes[route].changed:
                if enters_pool(state, route, _customers_on(state, route), value):
                    _write(state, buffers, route, state.pool.stops[slot_of(routes[route].key)])
                _settle_labels(state, buffers, route, value <= limit)
        if end_iteration(state, temperature, value <= limit):
            _write_best(state, buffers)
