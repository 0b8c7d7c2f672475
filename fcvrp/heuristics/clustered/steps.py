"""The steps of an iteration that do not depend on the kind of cluster."""

import math
from typing import NamedTuple

from fcvrp.compilation.jit import entry, kernel
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.fleet import Fleet, copy_route, extra_overload, totals
from fcvrp.heuristics.clustered.ruin import Tuning, Workspace, order_vacancies, ruin
from fcvrp.heuristics.core.network import NOISE, Network
from fcvrp.heuristics.core.penalty import adapt_overload_weight
from fcvrp.heuristics.core.pool import RoutePool, claim


class State(NamedTuple):
    """One search: `fleet` is being changed, and `kept` is the last accepted solution."""

    network: Network
    clusters: Clusters
    fleet: Fleet
    kept: Fleet
    work: Workspace
    pool: RoutePool


@kernel
def objective(state: State) -> float:
    """The cost, with overload penalized."""
    cost, excess, _ = totals(state.network, state.fleet)
    return cost + state.work.status[0].overload_weight * excess


@entry
def begin_iteration(state: State, tuning: Tuning, temperature: float) -> float:
    """Ruin, unless the fleet was just loaded. Return the greatest objective to accept."""
    work, limit = state.work, math.inf
    work.status[0].iteration += 1
    if not state.fleet.routes[0].changed:
        limit = objective(state) - temperature * math.log(1 - uniform(work.random))
        ruin(state.clusters, state.fleet, work, tuning, totals(state.network, state.fleet)[2])
    order_vacancies(state.clusters, work)
    return limit


@kernel
def open_routes(state: State) -> tuple[int, bool]:
    """An idle route or -1, and whether the cluster just taken from the vacancies must go there."""
    routes, idle, used = state.fleet.routes, -1, 0
    for route in range(len(routes)):
        used += routes[route].length > 0
        idle = idle if routes[route].length else route
    return idle, used + state.work.status[0].vacancies < state.clusters.min_routes


@kernel
def load_penalty(state: State, route: int, cluster: int) -> float:
    """What the overload of adding `cluster` to `route` costs."""
    extra = extra_overload(state.network, state.fleet, route, state.clusters.demands[cluster])
    return state.work.status[0].overload_weight * extra


@kernel
def enters_pool(state: State, route: int, customers: int, solution_cost: float) -> bool:
    """Offer a route to the pool. If it is taken, the caller writes its stops."""
    network, vehicle = state.network, state.fleet.routes[route]
    return (
        network.least_load <= vehicle.load <= network.capacity
        and 0 < customers <= state.pool.stops.shape[1]
        and vehicle.cost < network.forbidden
        and claim(state.pool, vehicle.key, vehicle.cost, customers, solution_cost)
    )


@entry
def end_iteration(state: State, tuning: Tuning, temperature: float, accepted: bool) -> bool:
    """Keep the changes or take them back. Say whether the caller has a new best to write down."""
    fleet, status = state.fleet, state.work.status[0]
    source, target = (fleet, state.kept) if accepted else (state.kept, fleet)
    for route in range(len(fleet.routes)):
        if fleet.routes[route].changed:
            copy_route(source, target, route)
    status.vacancies = 0
    cost, excess, _ = totals(state.network, fleet)
    adapt_overload_weight(state.network, status, excess == 0, tuning.feasible_share, temperature)
    is_best = excess == 0 and cost < status.best_cost - NOISE
    if is_best:
        status.best_cost = cost
    return is_best or status.best_cost == math.inf
