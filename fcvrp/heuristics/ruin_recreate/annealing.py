"""The compiled main loop: ruin, recreate, and accept or take back."""

import math

from fcvrp.arrays import Nodes
from fcvrp.compilation.jit import entry, kernel
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import NOISE, Network
from fcvrp.heuristics.core.penalty import adapt_overload_weight
from fcvrp.heuristics.core.plan import Plan, keep, take_back, write_tour
from fcvrp.heuristics.core.pool import RoutePool, remember
from fcvrp.heuristics.ruin_recreate.reconnect import reconnect
from fcvrp.heuristics.ruin_recreate.recreate import objective, recreate
from fcvrp.heuristics.ruin_recreate.ruin import ruin
from fcvrp.heuristics.ruin_recreate.workspace import Tuning, Workspace


@kernel
def _remember_routes(network: Network, plan: Plan, work: Workspace, pool: RoutePool) -> None:
    """Pool the routes that this iteration changed."""
    stamp = -work.status[0].iteration
    for index in range(plan.totals[0].changes):
        route = plan.nodes[plan.journal[index].customer].route
        if work.ruined[route] != stamp:
            work.ruined[route] = stamp
            remember(network, plan, pool, route, objective(plan, work))


@entry
def anneal(
    network: Network,
    near: Neighbours,
    plan: Plan,
    work: Workspace,
    tuning: Tuning,
    pool: RoutePool,
    best: Nodes,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest solution without overload in `best`.

    If the workspace has open vacancies, the first iteration only fills them.
    """
    status, totals = work.status[0], plan.totals[0]
    for left in range(iterations - 1, -1, -1):
        status.iteration += 1
        cost, before, limit = totals.cost, math.inf, math.inf
        if not status.vacancies:
            before = objective(plan, work)
            limit = before - temperature * math.log(1 - uniform(work.random))
            ruin(network, near, plan, work, tuning)
            if uniform(work.random) < tuning.reconnect_probability:
                reconnect(network, plan, work, tuning)

        accepted = recreate(network, near, plan, work, tuning, limit)
        if (accepted or tuning.pool_rejected) and abs(objective(plan, work) - before) > NOISE:
            _remember_routes(network, plan, work, pool)
        if accepted:
            keep(plan)
        else:
            take_back(network, plan)
            totals.cost = cost
        status.vacancies = 0

        due = left % tuning.record_period == 0
        if due and totals.overload == 0 and totals.cost < status.best_cost - NOISE:
            status.best_cost = totals.cost = write_tour(plan, best)
        feasible = totals.overload <= tuning.tolerated_overload
        adapt_overload_weight(network, status, feasible, tuning.feasible_share, temperature)
