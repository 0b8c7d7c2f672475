"""Moves on sequences of clusters. Each exchanges two strings, one of which may be empty.

These are the neighbourhoods of Hintsch and Irnich, in Hintsch (2019), section 2.3.3.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Integers, Nodes
from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.heuristics.clustered.cluster_plan import UNSERVED
from fcvrp.heuristics.clustered.lmns.connections import (
    COMMIT,
    PRICE,
    Connector,
    connection_bound,
    fixed_connection,
    flexible_connection,
)
from fcvrp.heuristics.clustered.lmns.descent import batches
from fcvrp.heuristics.clustered.lmns.working_solution import WorkingSolution, first_idle, splice
from fcvrp.runtime.deadline import Deadline
from fcvrp.tsp.stops import ROUNDING, copy_stops, reverse


class Exchange(NamedTuple):
    """A kind of move. With both strings empty it is 2-opt*: two routes exchange their ends.

    Attributes:
        sent, received: How many clusters leave a place, and how many come there in return.
        turned: Whether those sent arrive in the opposite order.
        flexible: Whether entries and exits are chosen anew.
        within: Whether both strings may be on one route.
    """

    sent: int
    received: int
    turned: bool = False
    flexible: bool = False
    within: bool = True


class Exchanges:
    """The neighbourhood of some kinds of move, with first improvement."""

    def __init__(
        self,
        solution: WorkingSolution,
        connector: Connector,
        kinds: Sequence[Exchange],
        deadline: Deadline,
    ) -> None:
        self._solution, self._connector, self._deadline = solution, connector, deadline
        clusters, endpoints = len(connector.distances) - 1, np.diff(solution.start).astype(np.int64)
        work = int(endpoints.max() ** 2) * clusters + 10 * clusters
        self._calls = [
            (kind, scanned, *batch)
            for kind, scanned in zip(kinds, np.zeros((len(kinds), clusters + 1), int), strict=True)
            for batch in batches(clusters, work)
        ]

    def __call__(self) -> None:
        for call in self._calls:
            if not self._deadline.expired():
                _sweep(self._solution, self._connector, *call)


@kernel
def _load(solution: WorkingSolution, string: Nodes) -> int:
    load = 0
    for index in range(len(string)):
        load += solution.demands[string[unsigned(index)]]
    return load


@kernel
def _find_partner(
    solution: WorkingSolution,
    connector: Connector,
    kind: Exchange,
    route: int,
    place: int,
    other: int,
    gap: float,
) -> int:
    """The first place on `other` for an improving exchange, or 0. Its endpoints are then adopted.

    The string to send is in `connector.strings[0]`. Its old place costs `gap` if nothing returns.
    """
    plan, demands, crosses = solution.plan, solution.demands, kind.sent == 0
    here, there = plan.routes[route], plan.routes[other]
    stops, others, sent = plan.stops[route], plan.stops[other], connector.strings[0, : kind.sent]
    count = here.length + 1 - place if crosses else kind.sent
    tail, head = int64(stops[place - 1]), int64(stops[place + kind.sent])
    old_here = fixed_connection(solution, tail, stops[place : place + kind.sent], head)
    old_here -= ROUNDING * (here.cost + there.cost)
    shift = _load(solution, stops[place : place + count])
    shift -= _load(solution, others[1 : 1 + (there.length if crosses else kind.received)])

    for spot in range(1, there.length + 2 - kind.received):
        other_count = there.length + 1 - spot if crosses else kind.received
        if route == other:
            allowed = spot + other_count < place or spot > place + count
        else:
            allowed = max(here.load - shift, there.load + shift) <= solution.capacity
            shortest = min(here.length - count + other_count, there.length + count - other_count)
            allowed = allowed and (shortest > 0 or not solution.keeps_routes)
        shift += demands[others[unsigned(spot)]] - demands[others[unsigned(spot + other_count)]]
        if not allowed:
            continue
        received = others[unsigned(spot) : unsigned(spot + kind.received)]
        other_tail = int64(others[unsigned(spot - 1)])
        other_head = int64(others[unsigned(spot + kind.received)])
        old = old_here + fixed_connection(solution, other_tail, received, other_head)
        new_head, other_head = (other_head, head) if crosses else (head, other_head)
        new = gap
        if not kind.flexible:
            if kind.received or crosses:
                new = fixed_connection(solution, tail, received, new_head)
            if new + fixed_connection(solution, other_tail, sent, other_head) < old:
                return spot
            continue
        least = connection_bound(solution, connector, other_tail, sent, other_head)
        if kind.received or crosses:
            new = connection_bound(solution, connector, tail, received, new_head)
            if new + least < old:
                new = flexible_connection(solution, connector, tail, received, new_head, PRICE)
        if new + least >= old:
            continue
        if (
            new + flexible_connection(solution, connector, other_tail, sent, other_head, PRICE)
            < old
        ):
            flexible_connection(solution, connector, tail, received, new_head, COMMIT)
            flexible_connection(solution, connector, other_tail, sent, other_head, COMMIT)
            return spot
    return 0


@kernel
def _exchange(
    solution: WorkingSolution,
    connector: Connector,
    kind: Exchange,
    route: int,
    place: int,
    other: int,
    spot: int,
) -> None:
    plan, count, other_count = solution.plan, kind.sent, kind.received
    sent, received = connector.strings[0], connector.strings[1]
    if not count:
        count = plan.routes[route].length + 1 - place
        other_count = plan.routes[other].length + 1 - spot
        copy_stops(plan.stops[route, place:], sent, count)
    copy_stops(plan.stops[other, spot:], received, other_count)
    splice(solution, route, place, count, received[:other_count])
    spot += other_count - count if route == other and spot > place else 0
    splice(solution, other, spot, other_count, sent[:count])


@entry
def _sweep(
    solution: WorkingSolution,
    connector: Connector,
    kind: Exchange,
    scanned: Integers,
    first: int,
    end: int,
) -> None:
    """Make the first improving move of the string that each of some clusters begins.

    Two routes are skipped if neither has changed since the cluster was last `scanned`.
    """
    plan, routes, sent = solution.plan, solution.plan.routes, connector.strings[0]
    for cluster in range(first, end):
        route, since, place = int64(plan.route_of[cluster]), scanned[cluster], int64(1)
        scanned[cluster] = solution.clock[0]
        if route == UNSERVED or since == solution.clock[0]:
            continue
        stops = plan.stops[route]
        while stops[place] != cluster:
            place += 1
        if place + kind.sent > routes[route].length + 1:
            continue
        copy_stops(stops[place:], sent, kind.sent)
        reverse(sent, int64(0), kind.sent - 1 if kind.turned else 0)
        tail, head = int64(stops[place - 1]), int64(stops[place + kind.sent])
        gap = fixed_connection(solution, tail, sent[:0], head)
        if kind.flexible and kind.sent > kind.received:
            gap = flexible_connection(solution, connector, tail, sent[:0], head, PRICE)
        room = solution.capacity - (0 if kind.received else _load(solution, sent[: kind.sent]))
        idle = first_idle(plan)
        for other in range(route if kind.received == kind.sent > 0 else 0, len(routes)):
            if other == route:
                allowed = kind.within and kind.sent > 0
            else:
                allowed = routes[other].load <= room and (routes[other].length > 0 or other == idle)
            if allowed and max(routes[route].changed, routes[other].changed) > since:
                spot = _find_partner(solution, connector, kind, route, place, other, gap)
                if spot:
                    _exchange(solution, connector, kind, route, place, other, spot)
                    break
