"""Ruin and recreate for hard clusters: each insertion is priced with the best entries and exits."""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Nodes, Records
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import below, uniform
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.fleet import assign, close_gaps, release
from fcvrp.heuristics.clustered.labels import (
    Labels,
    copy_labels,
    extend,
    join,
    new_labels,
    relabel,
    write_customers,
)
from fcvrp.heuristics.clustered.paths import Paths
from fcvrp.heuristics.clustered.ruin import Tuning, next_vacancy
from fcvrp.heuristics.clustered.steps import (
    State,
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


class Sequencer(NamedTuple):
    """The labels of the fleet's routes and of the kept ones, and scratch space.

    Attributes:
        positions: Where a cluster could go: after `place` of `route`, which adds `base` and the
            route's new cost, and no less than `least`.
        gaps: By route, the place after which its last string was removed.
    """

    paths: Paths
    ahead: Labels
    behind: Labels
    kept_ahead: Labels
    kept_behind: Labels
    positions: Records
    gaps: Nodes
    spare: Nodes


def new_sequencer(clusters: Clusters, paths: Paths, vehicles: int) -> Sequencer:
    """Allocate a sequencer."""
    labels = [new_labels(paths) for _ in range(4)]
    positions = np.zeros(clusters.number + vehicles + 1, dtype=_POSITION)
    gaps, spare = np.zeros((2, clusters.number + 2), dtype=np.uint16)
    return Sequencer(paths, labels[0], labels[1], labels[2], labels[3], positions, gaps, spare)


@kernel
def _relabel(state: State, sequencer: Sequencer, route: int, first: int, last: int) -> None:
    vehicle, order = state.fleet.routes[route], state.fleet.stops[route]
    vehicle.cost = relabel(
        sequencer.paths, sequencer.ahead, sequencer.behind, order, vehicle.length, first, last
    )


@kernel
def _list_positions(state: State, sequencer: Sequencer, cluster: int, barred: int) -> int:
    """List where `cluster` could go, the most promising position first; return their number."""
    fleet, gaps, positions = state.fleet, state.clusters.gaps, sequencer.positions
    idle, must_open = open_routes(state)
    count = best = 0
    for route in range(len(fleet.routes)):
        order, length = fleet.stops[route], fleet.routes[route].length
        if (must_open or not length) and route != idle:
            continue
        base = load_penalty(state, route, cluster) - fleet.routes[route].cost
        base += state.network.forbidden / 4 if route == barred else 0.0
        for place in range(length + 1):
            tail, head = order[unsigned(place)], order[unsigned(place + 1)]
            position = positions[unsigned(count)]
            position.base, position.route, position.place = base, route, place
            around = sequencer.ahead.least[tail] + sequencer.behind.least[head]
            position.least = base + around + gaps[tail, cluster] + gaps[cluster, head]
            best = count if position.least < positions[unsigned(best)].least else best
            count += 1
    positions[count] = positions[best]
    positions[best] = positions[0]
    positions[0] = positions[count]
    return count


@kernel
def _insert(state: State, sequencer: Sequencer, tuning: Tuning, evict: bool) -> None:
    """Put the next vacancy where it adds least; if `evict`, rather not on its last route."""
    fleet, paths = state.fleet, sequencer.paths
    cluster, origin = next_vacancy(state.work)
    count = _list_positions(state, sequencer, cluster, origin if evict else -1)
    chosen, least = count - 1, np.inf
    for index in range(count):
        position = sequencer.positions[unsigned(index)]
        promising = position.least + paths.shortest[cluster] < least
        if promising and uniform(state.work.random) >= tuning.blink_probability:
            order = fleet.stops[position.route]
            extend(paths.links_into, paths, sequencer.ahead, order[position.place], cluster)
            cost = join(
                paths, sequencer.ahead, sequencer.behind, cluster, order[position.place + 1]
            )
            if position.base + cost < least:
                chosen, least = index, position.base + cost
    route = int64(sequencer.positions[chosen].route)
    place = sequencer.positions[chosen].place + 1
    insert_stop(fleet.stops[route], fleet.routes[route].length, place, cluster)
    fleet.routes[route].length += 1
    assign(state.clusters, fleet, cluster, route)
    _relabel(state, sequencer, route, place, place)


@kernel
def _move_end(state: State, source: Nodes, count: int, route: int, place: int) -> None:
    """Make `count` clusters of `source` the end of `route`, after its `place`."""
    fleet = state.fleet
    for index in range(count):
        release(state.clusters, fleet, source[index])
        assign(state.clusters, fleet, source[index], route)
        fleet.stops[route, place + 1 + index] = source[index]
    fleet.routes[route].length = place + count
    fleet.stops[route, place + count + 1] = 0


@kernel
def _turn_stretch(state: State, route: int, gap: int) -> None:
    """Reverse the route from its gap to a near cluster on it, or else to a random place."""
    fleet, random = state.fleet, state.work.random
    order, far = fleet.stops[route], below(random, fleet.routes[route].length + 1)
    for neighbour in state.clusters.near[order[gap], below(random, 4) :]:
        if order[gap] and neighbour and fleet.route_of[neighbour] == route:
            far = 1
            while order[far] != neighbour:
                far += 1
            break
    reverse(order, min(gap, far) + 1, max(gap, far))


@kernel
def _exchange_ends(state: State, sequencer: Sequencer, route: int, other: int, turn: bool) -> None:
    """Exchange what follows the gaps of two routes, unless that leaves one empty."""
    fleet = state.fleet
    order, length, gap = (
        fleet.stops[route],
        fleet.routes[route].length,
        int64(sequencer.gaps[route]),
    )
    other_gap = int64(sequencer.gaps[other])
    if turn:
        reverse(order, 1, length)
        gap = length - gap
    sent, received = length - gap, fleet.routes[other].length - other_gap
    if gap + received and other_gap + sent:
        copy_stops(order[gap + 1 :], sequencer.spare, sent)
        _move_end(state, fleet.stops[other, other_gap + 1 :], received, route, gap)
        _move_end(state, sequencer.spare, sent, other, other_gap)


@kernel
def _reconnect(state: State, sequencer: Sequencer, symmetric: bool) -> None:
    """Join the routes differently at the gaps of two vacancies. Labels are left outdated."""
    work = state.work
    route = int64(work.vacancies[0].route)
    other = int64(work.vacancies[below(work.random, work.status[0].vacancies)].route)
    if route != other:
        _exchange_ends(state, sequencer, route, other, symmetric and uniform(work.random) < 0.5)
    elif symmetric:
        _turn_stretch(state, route, int64(sequencer.gaps[route]))


@kernel
def _close_gaps(state: State, sequencer: Sequencer, relabels: bool) -> None:
    for route in range(len(state.fleet.routes)):
        if state.fleet.routes[route].changed:
            first, last = close_gaps(state.fleet, route)
            sequencer.gaps[route] = last
            if relabels:
                _relabel(state, sequencer, route, first, last)


@kernel
def _relabel_changed(state: State, sequencer: Sequencer) -> None:
    routes = state.fleet.routes
    for route in range(len(routes)):
        if routes[route].changed:
            _relabel(state, sequencer, route, 1, routes[route].length)


@kernel
def _write(state: State, sequencer: Sequencer, route: int, stops: Nodes) -> int:
    order, length = state.fleet.stops[route], state.fleet.routes[route].length
    return write_customers(state.clusters, sequencer.paths, sequencer.behind, order, length, stops)


@kernel
def _write_best(state: State, sequencer: Sequencer) -> None:
    best, place = state.work.best, 1
    for route in range(len(state.fleet.routes)):
        place += _write(state, sequencer, route, best[place:])
        best[place] = 0
        place += 1


@kernel
def _customers_on(state: State, route: int) -> int:
    count, start = 0, state.clusters.start
    for cluster in state.fleet.stops[route, 1 : state.fleet.routes[route].length + 1]:
        count += int64(start[cluster + 1]) - int64(start[cluster])
    return count


@kernel
def _settle_labels(state: State, sequencer: Sequencer, route: int, accepted: bool) -> None:
    fleet = state.fleet if accepted else state.kept
    order, length = fleet.stops[route], fleet.routes[route].length
    for labels, kept in (
        (sequencer.ahead, sequencer.kept_ahead),
        (sequencer.behind, sequencer.kept_behind),
    ):
        source, target = (labels, kept) if accepted else (kept, labels)
        copy_labels(sequencer.paths, source, target, order, length)


@entry
def anneal(
    state: State,
    sequencer: Sequencer,
    symmetric: bool,
    tuning: Tuning,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest solution without overload."""
    work, routes = state.work, state.fleet.routes
    for _ in range(iterations):
        limit = begin_iteration(state, tuning, temperature)
        is_first = limit == np.inf
        reconnects = not is_first and uniform(work.random) < tuning.reconnect_probability
        _close_gaps(state, sequencer, not (is_first or reconnects))
        if reconnects:
            _reconnect(state, sequencer, symmetric)
        if is_first or reconnects:
            _relabel_changed(state, sequencer)

        evict = not is_first and uniform(work.random) < tuning.evict_probability
        while work.status[0].vacancies:
            _insert(state, sequencer, tuning, evict)
            evict = False

        value = objective(state)
        for route in range(len(routes)):
            if routes[route].changed:
                if enters_pool(state, route, _customers_on(state, route), value):
                    _write(state, sequencer, route, state.pool.stops[slot_of(routes[route].key)])
                _settle_labels(state, sequencer, route, value <= limit)
        if end_iteration(state, tuning, temperature, value <= limit):
            _write_best(state, sequencer)
