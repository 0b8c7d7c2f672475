"""Recreate: give each open visit to the member of its family that is cheapest to insert."""

import numpy as np

from fcvrp.compilation.jit import float64, int64, kernel, subroutine, unsigned
from fcvrp.compilation.randomness import below, uniform
from fcvrp.heuristics.core.insertion_order import (
    FARTHEST_FIRST,
    HARDEST_FIRST,
    NEAREST_FIRST,
    weighted,
)
from fcvrp.heuristics.core.neighbours import Neighbours
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.plan import Plan, depot_of, insert, is_served
from fcvrp.heuristics.core.rules import (
    Rules,
    difficulty,
    insertion_excess,
    insertion_penalty,
    penalty,
)
from fcvrp.heuristics.ruin_recreate.workspace import Tuning, Workspace

Position = tuple[float, int]  # what inserting there adds, and the node to insert after


_ORDERS = weighted(at_random=4, hardest=4, farthest=2, nearest=1)


@kernel
def objective(rules: Rules, plan: Plan) -> float:
    """The cost and the penalties."""
    return plan.totals[0].cost + penalty(rules, plan.totals[0].excess)


@kernel
def _better(
    rules: Rules, plan: Plan, work: Workspace, customer: int, position: Position, best: Position
) -> Position:
    """`position` with its penalty if it beats `best`, unless the search blinks at it."""
    detour, after = position
    if detour < best[0]:
        status = work.status[0]
        added = detour + insertion_penalty(rules, plan, customer, after)
        # A position is met several times, so a hash decides and not a fresh draw.
        if added < best[0] and ((after + 1) * status.blink_salt) & 0xFFFF >= status.blink_limit:
            return added, after
    return best


@kernel
def _after(network: Network, near: Neighbours, plan: Plan, customer: int, tail: int) -> Position:
    node = plan.nodes[tail]
    through = near.costs_into[customer, node.location] + network.costs[customer, node.next_location]
    return float64(through - node.leaving), int64(tail)


@kernel
def _before(network: Network, near: Neighbours, plan: Plan, customer: int, head: int) -> Position:
    node = plan.nodes[head]
    through = (
        near.costs_into[customer, node.previous_location] + network.costs[customer, node.location]
    )
    return float64(through - node.entering), int64(node.previous)


@kernel
def _nearby_position(
    rules: Rules,
    near: Neighbours,
    plan: Plan,
    work: Workspace,
    tuning: Tuning,
    customer: int,
    rival: float,
) -> Position:
    """The best position at a gap, on an idle vehicle, or beside a neighbour.

    The search among neighbours ends where they are too far away to beat the cost `rival`.
    """
    network, status = rules.network, work.status[0]
    detour, idle = _after(network, near, plan, customer, depot_of(plan, status.idle_route))
    best = (detour + insertion_penalty(rules, plan, customer, idle), idle)
    for gap in range(status.gaps):
        position = _after(network, near, plan, customer, work.gaps[gap, 0])
        best = _better(rules, plan, work, customer, position, best)
        position = _before(network, near, plan, customer, work.gaps[gap, 1])
        best = _better(rules, plan, work, customer, position, best)
    for rank in range(min(tuning.neighbours, near.after.shape[1])):
        neighbour = near.after[customer, rank]
        if 2 * network.costs[customer, neighbour] - tuning.long_arc > min(best[0], rival):
            break
        position = _after(network, near, plan, customer, near.before[customer, rank])
        best = _better(rules, plan, work, customer, position, best)
        position = _before(network, near, plan, customer, neighbour)
        best = _better(rules, plan, work, customer, position, best)
    return best


@subroutine
def _distant_position(
    rules: Rules,
    near: Neighbours,
    plan: Plan,
    work: Workspace,
    tuning: Tuning,
    customer: int,
    best: Position,
) -> Position:
    """`best`, or a better position anywhere on some routes that have room."""
    network, vehicles = rules.network, len(plan.routes)
    route = below(work.random, vehicles)
    for _ in range(min(vehicles, tuning.scanned_routes)):
        route = unsigned(route + 1 if route + 1 < vehicles else 0)
        tail = depot_of(plan, route)
        if not insertion_excess(network, plan, customer, tail):
            for _ in range(plan.routes[route].length + 1):
                position = _after(network, near, plan, customer, tail)
                best = _better(rules, plan, work, customer, position, best)
                tail = int64(plan.nodes[tail].next)
    return best


@kernel
def _fill(
    rules: Rules, near: Neighbours, plan: Plan, work: Workspace, tuning: Tuning, index: int
) -> None:
    """Fill one vacancy. A member whose last known cost cannot win is rarely looked at again."""
    network, vacancy, status = rules.network, work.vacancies[index], work.status[0]
    family = network.family_of[vacancy.customer]
    start, end = int64(network.family_start[family]), int64(network.family_start[family + 1])
    forced = vacancy.forced and not is_served(plan, vacancy.customer)
    status.blink_salt = below(work.random, 1 << 16)
    chosen, best, rival = 0, (np.inf, 0), np.inf
    for slot in range(start - 1, start if forced else end):
        member = int64(vacancy.customer if slot < start else network.members[unsigned(slot)])
        if is_served(plan, member) or (slot >= start and member == vacancy.customer):
            continue
        candidate = work.candidates[member]
        handicap = network.forbidden / 4 if candidate.barred == status.iteration else 0.0
        if candidate.estimate + handicap >= rival and (
            handicap or uniform(work.random) >= tuning.refresh_probability
        ):
            continue
        position = _nearby_position(rules, near, plan, work, tuning, member, rival)
        candidate.estimate = position[0]
        if position[0] + handicap < rival:
            chosen, best, rival = member, position, position[0] + handicap

    breaks_a_rule = insertion_excess(network, plan, chosen, best[1])
    if breaks_a_rule or not status.gaps or best[0] > network.forbidden / 2:
        best = _distant_position(rules, near, plan, work, tuning, chosen, best)
    insert(network, plan, chosen, best[1])


@subroutine
def _sort_vacancies(network: Network, work: Workspace) -> None:
    """Forced visits first; the others at random, by difficulty, or by distance from the depot."""
    vacancies, order = work.vacancies, _ORDERS[below(work.random, len(_ORDERS))]
    for index in range(work.status[0].vacancies):
        customer, forced = vacancies[index].customer, vacancies[index].forced
        key = uniform(work.random)
        if order == HARDEST_FIRST:
            key = -difficulty(network, customer, key)
        elif order == FARTHEST_FIRST:
            key = -float64(network.costs[0, customer])
        elif order == NEAREST_FIRST:
            key = float64(network.costs[0, customer])
        if forced:
            key = -np.inf
        slot = index
        while slot and vacancies[slot - 1].key > key:
            vacancies[slot] = vacancies[slot - 1]
            slot -= 1
        vacancies[slot].key, vacancies[slot].customer, vacancies[slot].forced = (
            key,
            customer,
            forced,
        )


@kernel
def _find_idle_route(plan: Plan, work: Workspace) -> None:
    status, vehicles = work.status[0], len(plan.routes)
    if plan.totals[0].used < vehicles and plan.routes[status.idle_route].length:
        status.idle_route = 0
        while plan.routes[status.idle_route].length:
            status.idle_route += 1


@subroutine
def recreate(
    rules: Rules, near: Neighbours, plan: Plan, work: Workspace, tuning: Tuning, limit: float
) -> bool:
    """Fill the vacancies, and say whether the objective ends at or below `limit`."""
    network = rules.network
    _sort_vacancies(network, work)
    # Off the triangle inequality, some solutions lie beyond every sequence of best insertions.
    careless = limit < np.inf and uniform(work.random) < tuning.careless_probability
    blink = tuning.careless_blink_probability if careless else tuning.blink_probability
    work.status[0].blink_limit = blink * (1 << 16)
    for index in range(work.status[0].vacancies):
        # An excess as large as a forbidden arc may be one, and the next insertion may remove it.
        if tuning.detours_cost and 0 < objective(rules, plan) - limit < network.forbidden / 2:
            return False
        _find_idle_route(plan, work)
        _fill(rules, near, plan, work, tuning, index)
    return objective(rules, plan) <= limit
