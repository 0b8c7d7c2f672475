"""Ruin and recreate for soft clusters: reinsert them customer by customer, then optimize."""

import numpy as np

from fcvrp.compilation.jit import entry, int64, kernel, unsigned
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.clustered.cluster_plan import assign, close_gaps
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
from fcvrp.tsp.insertion import Inserter, shuffle_members, try_insertion
from fcvrp.tsp.optimizer import TourOptimizer, activate, optimize
from fcvrp.tsp.stops import copy_stops, tour_cost

_LONG_ROUTE = 40  # from so many customers on, reinsertion alone leaves tours unfinished


@kernel
def _insert(state: AnnealingState, inserter: Inserter, tuning: ClusterTuning, evict: bool) -> None:
    """Give the next vacancy to the route where it adds least; if `evict`, not to its last."""
    clusters, plan, random = state.clusters, state.plan, state.work.random
    cluster, origin = next_vacancy(state.work)
    members = clusters.members[clusters.start[cluster] : clusters.start[cluster + 1]]
    shuffle_members(inserter, members, random)

    idle, must_open = open_routes(state)
    vehicles, chosen, least = len(plan.routes), -1, np.inf
    for step in range(evict, vehicles + evict):
        route = (origin + step) % vehicles
        length = plan.routes[route].length
        if (must_open or not length) and route != idle:
            continue
        if chosen >= 0 and (step == vehicles or uniform(random) < tuning.blink_probability):
            continue
        added = load_penalty(state, route, cluster)
        if added < least:
            added += try_insertion(inserter, len(members), plan.stops[route], length, least - added)
        if added < least:
            chosen, least = route, added
            copy_stops(inserter.trial, inserter.chosen, length + len(members) + 2)
    assign(clusters, plan, cluster, chosen)
    plan.routes[chosen].length += len(members)
    copy_stops(inserter.chosen, plan.stops[chosen], plan.routes[chosen].length + 2)


@kernel
def _activate_new_arcs(
    state: AnnealingState, inserter: Inserter, optimizer: TourOptimizer, route: int
) -> None:
    old, new = state.kept.stops[route], state.plan.stops[route]
    for place in range(state.kept.routes[route].length + 1):
        inserter.followers[old[unsigned(place)]] = old[unsigned(place + 1)]
    for place in range(state.plan.routes[route].length + 1):
        tail, head = new[unsigned(place)], new[unsigned(place + 1)]
        if inserter.followers[tail] != head:
            activate(optimizer, tail)
            activate(optimizer, head)


@kernel
def _optimize_route(
    state: AnnealingState, inserter: Inserter, optimizer: TourOptimizer, route: int, anew: bool
) -> None:
    """Optimize a changed route, or take the pool's tour through its clusters if that is better."""
    stops, vehicle = state.plan.stops[route], state.plan.routes[route]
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
def _price_changed(state: AnnealingState) -> None:
    for route in range(len(state.plan.routes)):
        vehicle = state.plan.routes[route]
        if vehicle.changed:
            arcs = vehicle.length + 1 if vehicle.length else 0
            vehicle.cost = tour_cost(state.rules.network.costs, state.plan.stops[route], arcs)


@kernel
def _pool_changed(state: AnnealingState, solution_cost: float) -> None:
    for route in range(len(state.plan.routes)):
        vehicle = state.plan.routes[route]
        if vehicle.changed and enters_pool(state, route, vehicle.length, solution_cost):
            pooled = state.pool.stops[slot_of(vehicle.key)]
            copy_stops(state.plan.stops[route, 1:], pooled, vehicle.length)


@kernel
def _write_best(state: AnnealingState) -> None:
    plan, place = state.plan, 1
    for route in range(len(plan.routes)):
        stops = int64(plan.routes[route].length) + 1
        copy_stops(plan.stops[route, 1:], state.work.best[place:], stops)
        place += stops


@entry
def anneal(
    state: AnnealingState,
    inserter: Inserter,
    optimizer: TourOptimizer,
    tuning: ClusterTuning,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest feasible solution."""
    plan, work, routes = state.plan, state.work, state.plan.routes
    for _ in range(iterations):
        limit = begin_iteration(state, tuning, temperature)
        for route in range(len(routes)):
            if routes[route].changed:
                close_gaps(plan, route)
        evict = limit < np.inf and uniform(work.random) < tuning.evict_probability
        while work.status[0].vacancies:
            _insert(state, inserter, tuning, evict)
            evict = False
        _price_changed(state)
        if objective(state) - limit < tuning.margin:
            for route in range(len(routes)):
                if routes[route].changed:
                    _optimize_route(state, inserter, optimizer, route, limit == np.inf)

        value = objective(state)
        _pool_changed(state, value)
        if end_iteration(state, temperature, value <= limit):
            _write_best(state)
