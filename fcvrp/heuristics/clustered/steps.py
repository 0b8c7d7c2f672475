"""The steps of an iteration that do not depend on the kind of cluster."""

import math
from typing import NamedTuple

from fcvrp.compilation.jit import entry, kernel
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.clustered.cluster_plan import ClusterPlan, copy_route, totals
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.ruin import ClusterTuning, ClusterWorkspace, order_vacancies, ruin
from fcvrp.heuristics.core.network import NOISE
from fcvrp.heuristics.core.pool import RoutePool, claim
from fcvrp.heuristics.core.rules import Rules, adapt_penalties, added_excess, is_usable, penalty


class AnnealingState(NamedTuple):
    """One search: `plan` is being changed, and `kept` is the last accepted solution."""

    rules: Rules
    clusters: Clusters
    plan: ClusterPlan
    kept: ClusterPlan
    work: ClusterWorkspace
    pool: RoutePool


@kernel
def objective(state: AnnealingState) -> float:
    """The cost and the penalties."""
    cost, excess, _ = totals(state.rules.network, state.plan)
    return cost + penalty(state.rules, excess)


@entry
def begin_iteration(state: AnnealingState, tuning: ClusterTuning, temperature: float) -> float:
    """Ruin, unless the plan was just loaded. Return the greatest objective to accept."""
    work, limit = state.work, math.inf
    if not state.plan.routes[0].changed:
        limit = objective(state) - temperature * math.log(1 - uniform(work.random))
        ruin(state.clusters, state.plan, work, tuning, totals(state.rules.network, state.plan)[2])
    order_vacancies(state.clusters, work)
    return limit


@kernel
def open_routes(state: AnnealingState) -> tuple[int, bool]:
    """An idle route or -1, and whether the cluster just taken from the vacancies must go there."""
    routes, idle, used = state.plan.routes, -1, 0
    for route in range(len(routes)):
        used += routes[route].length > 0
        idle = idle if routes[route].length else route
    return idle, used + state.work.status[0].vacancies < state.clusters.min_routes


@kernel
def load_penalty(state: AnnealingState, route: int, cluster: int) -> float:
    """What adding `cluster` to `route` adds to the penalties."""
    load, demand = state.plan.routes[route].load, state.clusters.demands[cluster]
    return penalty(state.rules, added_excess(state.rules.network, load, demand))


@kernel
def enters_pool(state: AnnealingState, route: int, customers: int, solution_cost: float) -> bool:
    """Offer a route to the pool. If it is taken, the caller writes its stops."""
    network, vehicle = state.rules.network, state.plan.routes[route]
    return (
        is_usable(network, vehicle.load)
        and 0 < customers <= state.pool.stops.shape[1]
        and vehicle.cost < network.forbidden
        and claim(state.pool, vehicle.key, vehicle.cost, customers, solution_cost)
    )


@entry
def end_iteration(state: AnnealingState, temperature: float, accepted: bool) -> bool:
    """Keep the changes or take them back. Say whether the caller has a new best to write down."""
    plan, status = state.plan, state.work.status[0]
    source, target = (plan, state.kept) if accepted else (state.kept, plan)
    for route in range(len(plan.routes)):
        if plan.routes[route].changed:
            copy_route(source, target, route)
    status.vacancies = 0
    cost, excess, _ = totals(state.rules.network, plan)
    adapt_penalties(state.rules, excess, temperature)
    is_best = excess == 0 and cost < status.best_cost - NOISE
    if is_best:
        status.best_cost = cost
    return is_best or status.best_cost == math.inf
