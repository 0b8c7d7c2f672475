"""Ruin and recreate for soft clusters: reinsert them customer by customer, then optimize."""

import numpy as np

from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.clustered.fleet import assign, close_gaps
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
from fcvrp.tsp.insertion import Inserter, shuffle_members, try_insertion
from fcvrp.tsp.optimizer import TourOptimizer, activate, optimize
from fcvrp.tsp.stops import copy_stops, tour_cost

_LONG_ROUTE = 40  # from so many customers on, reinsertion alone leaves tours unfinished


@kernel
def _insert(state: State, inserter: Inserter, tuning: Tuning, evict: bool) -> None:
    """Give the next vacancy to the route where it adds least; if `evict`, not to its last."""
    clusters, fleet, random = state.clusters, state.fleet, state.work.random
    cluster, origin = next_vacancy(state.work)
    members = clusters.members[clusters.start[cluster] : clusters.start[cluster + 1]]
    shuffle_members(inserter, members, random)

    idle, must_open = open_routes(state)
    vehicles, chosen, least = len(fleet.routes), -1, np.inf
    for step in range(evict, vehicles + evict):
        route = (origin + step) % vehicles
        length = fleet.routes[route].length
        if (must_open or not length) and route != idle:
            continue
        if chosen >= 0 and (step == vehicles or uniform(random) < tuning.blink_probability):
            continue
        added = load_penalty(state, route, cluster)
        if added < least:
            added += try_insertion(
                inserter, len(members), fleet.stops[route], length, least - added
            )
        if added < least:
            chosen, least = route, added
            copy_stops(inserter.trial, inserter.chosen, length + len(members) + 2)
    assign(clusters, fleet, cluster, chosen)
    fleet.routes[chosen].length += len(members)
    copy_stops(inserter.chosen, fleet.stops[chosen], fleet.routes[chosen].length + 2)


@kernel
def _activate_new_arcs(
    state: State, inserter: Inserter, optimizer: TourOptimizer, route: int
) -> None:
    old, new = state.kept.stops[route], state.fleet.stops[route]
    for place in range(state.kept.routes[route].length + 1):
        inserter.followers[old[unsigned(place)]] = old[unsigned(place + 1)]
    for place in range(state.fleet.routes[route].length + 1):
        tail, head = new[unsigned(place)], new[unsigned(place + 1)]
        if inserter.followers[tail] != head:
            activate(optimizer, tail)
            activate(optimizer, head)


@kernel
def _polish(
    state: State, inserter: Inserter, optimizer: TourOptimizer, route: int, anew: bool
) -> None:
    """Optimize a changed route, or take the pool's tour through its clusters if that is better."""
    stops, vehicle = state.fleet.stops[route], state.fleet.routes[route]
    _activate_new_arcs(state, inserter, optimizer, route)
    kicks = int64(vehicle.length >= _LONG_ROUTE)
    cost = optimize(optimizer, stops, vehicle.length + 1, False, anew, kicks)
    vehicle.cost = cost if vehicle.length else 0.0
    known = state.pool.entries[slot_of(vehicle.key)]
    is_new = vehicle.key != state.kept.routes[route].key
    if is_new and known.key == vehicle.key and known.length and known.cost < vehicle.cost:
        vehicle.cost = known.cost
        copy_stops(state.pool.stops[slot_of(vehicle.key)], stops[1:], vehicle.length)


@kernel
def _price_changed(state: State) -> None:
    for route in range(len(state.fleet.routes)):
        vehicle = state.fleet.routes[route]
        if vehicle.changed:
            arcs = vehicle.length + 1 if vehicle.length else 0
            vehicle.cost = tour_cost(state.network.costs, state.fleet.stops[route], arcs)


@kernel
def _pool_changed(state: State, solution_cost: float) -> None:
    for route in range(len(state.fleet.routes)):
        vehicle = state.fleet.routes[route]
        if vehicle.changed and enters_pool(state, route, vehicle.length, solution_cost):
            pooled = state.pool.stops[slot_of(vehicle.key)]
            copy_stops(state.fleet.stops[route, 1:], pooled, vehicle.length)


@kernel
def _write_best(state: State) -> None:
    fleet, place = state.fleet, 1
    for route in range(len(fleet.routes)):
        stops = int64(fleet.routes[route].length) + 1
        copy_stops(fleet.stops[route, 1:], state.work.best[place:], stops)
        place += stops


@entry
def anneal(
    state: State,
    inserter: Inserter,
    optimizer: TourOptimizer,
    tuning: Tuning,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest solution without overload."""
    fleet, work, routes = state.fleet, state.work, state.fleet.routes
    for _ in range(iterations):
        limit = begin_iteration(state, tuning, temperature)
        for route in range(len(routes)):
            if routes[route].changed:
                close_gaps(fleet, route)
        evict = limit < np.inf and uniform(work.random) < tuning.evict_probability
        while work.status[0].vacancies:
            _insert(state, inserter, tuning, evict)
            evict = False
        _price_changed(state)
        if objective(state) - limit < tuning.hope:
            for route in range(len(routes)):
                if routes[route].changed:
                    _polish(state, inserter, optimizer, route, limit == np.inf)

        value = objective(state)
        _pool_changed(state, value)
        if end_iteration(state, tuning, temperature, value <= limit):
            _write_best(state)
