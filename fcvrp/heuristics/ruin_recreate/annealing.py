"""The compiled main loop: ruin, recreate, and accept or take back."""

import math

from fcvrp.arrays import Nodes
from fcvrp.compilation.jit import entry, kernel, unsigned
from fcvrp.compilation.randomness import uniform
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import NOISE
from fcvrp.heuristics.core.plan import Plan, keep, take_back, write_tour
from fcvrp.heuristics.core.pool import RoutePool, remember
from fcvrp.heuristics.core.rules import Rules, adapt_penalties
from fcvrp.heuristics.ruin_recreate.reconnect import reconnect
from fcvrp.heuristics.ruin_recreate.recreate import objective, recreate
from fcvrp.heuristics.ruin_recreate.ruin import ruin
from fcvrp.heuristics.ruin_recreate.workspace import (
    ACCEPTED,
    BEST,
    IMPROVED,
    REJECTED,
    Tuning,
    Workspace,
)


@kernel
def _remember_routes(rules: Rules, plan: Plan, work: Workspace, pool: RoutePool) -> None:
    """Pool the routes that this iteration changed."""
    stamp = -work.status[0].iteration
    for index in range(plan.totals[0].changes):
        route = plan.nodes[plan.journal[index].customer].route
        if work.ruined[route] != stamp:
            work.ruined[route] = stamp
            remember(rules.network, plan, pool, route, objective(rules, plan))


@entry
def anneal(
    rules: Rules,
    near: Neighbours,
    plan: Plan,
    work: Workspace,
    tuning: Tuning,
    pool: RoutePool,
    best: Nodes,
    temperature: float,
    iterations: int,
) -> None:
    """Iterate at one temperature, and keep the cheapest feasible solution in `best`.

    If the workspace has open vacancies, the first iteration only fills them.
    """
    network, status, totals = rules.network, work.status[0], plan.totals[0]
    for left in range(iterations - 1, -1, -1):
        status.iteration += 1
        cost, before, limit = totals.cost, math.inf, math.inf
        if not status.vacancies:
            before = objective(rules, plan)
            limit = before - temperature * math.log(1 - uniform(work.random))
            ruin(network, near, plan, work, tuning)
            if uniform(work.random) < tuning.reconnect_probability:
                reconnect(network, plan, work, tuning)

        accepted = recreate(rules, near, plan, work, tuning, limit)
        change = objective(rules, plan) - before
        if (accepted or tuning.pool_rejected) and abs(change) > NOISE:
            _remember_routes(rules, plan, work, pool)
        if accepted:
            keep(plan)
            outcome = IMPROVED if change < -NOISE else ACCEPTED
        else:
            take_back(network, plan)
            totals.cost, outcome = cost, REJECTED
        status.vacancies = 0

        due = left % tuning.record_period == 0
        if due and totals.excess == 0 and totals.cost < status.best_cost - NOISE:
            status.best_cost = totals.cost = write_tour(plan, best)
            outcome = BEST
        work.outcomes[unsigned(status.move), outcome] += 1
        adapt_penalties(rules, totals.excess, temperature)
