"""The chain walk: cut an arc, and let its loose tail wander until it finds its way back.

The loose customer takes a cheap arc to a customer on another route, which leaves that one's
predecessor loose; or it takes in an unserved customer; or it drops out. Each step is drawn by its
reduced cost plus penalties for misfit routes and for families with a wrong number of visits. So a
chain replaces many arcs, yet pays only for arcs that it chose. Between steps the loose customer
is linked to the rest of the cut route, and the chain closes when it chooses that arc.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Integers, Nodes, Records
from fcvrp.compilation.jit import entry, int64, kernel, subroutine, unsigned
from fcvrp.compilation.randomness import RandomState, below
from fcvrp.compilation.references import by_reference
from fcvrp.heuristics.core.network import NOISE, Network
from fcvrp.heuristics.core.plan import Plan, attach, depot_of, detach, is_served, link, write_tour
from fcvrp.heuristics.core.pool import RoutePool, remember
from fcvrp.heuristics.core.rules import (
    Rules,
    excess,
    joined,
    penalty,
    route_charge,
    stop_at,
    without,
)

_CLOSE, _DROP = -1, -2


@by_reference
class Choices(NamedTuple):
    """The steps that a walk may take, and Gumbel noise that turns their minimum into a draw."""

    reduced_costs: NDArray[np.float32]
    successors: Nodes
    successor_costs: NDArray[np.float32]
    noise: NDArray[np.float32]


@by_reference
class WalkState(NamedTuple):
    """A plan, the segment of its route up to each node, and each family's surplus of visits.

    The last entry of `surplus` is the sum of the others' sizes.
    """

    plan: Plan
    carried: Integers
    surplus: Integers


@by_reference
class Weights(NamedTuple):
    """The temperature, the penalty for one wrong visit, and a limit."""

    temperature: float
    imbalance: float
    longest_chain: int


@kernel
def _copy(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@subroutine
def _copy_state(source: WalkState, target: WalkState) -> None:
    _copy(source.plan.nodes, target.plan.nodes)
    _copy(source.plan.routes, target.plan.routes)
    _copy(source.plan.totals, target.plan.totals)
    _copy(source.carried, target.carried)
    _copy(source.surplus, target.surplus)


@kernel
def _draw_step(
    rules: Rules,
    choices: Choices,
    state: WalkState,
    weights: Weights,
    loose: int,
    random: RandomState,
) -> int:
    """The node that `loose` links to next, or _CLOSE or _DROP."""
    network, plan, noise, temperature = (
        rules.network,
        state.plan,
        choices.noise,
        weights.temperature,
    )
    node = plan.nodes[loose]
    route, carried = plan.routes[node.route].segment, state.carried[loose]
    charge = route_charge(rules, route)
    draw = unsigned(below(random, len(noise) - choices.successors.shape[1] - 3))
    chosen = _CLOSE
    best = choices.reduced_costs[node.location, node.next_location] - temperature * noise[draw]

    if node.location:
        added = route_charge(rules, without(route, stop_at(network, loose))) - charge
        sign = 1 if state.surplus[network.family_of[loose]] <= 0 else -1
        score = choices.reduced_costs[loose, loose] - temperature * noise[draw + 1]
        score += added + weights.imbalance * sign
        if score < best:
            best, chosen = score, _DROP

    for rank in range(-1, choices.successors.shape[1]):
        if rank < 0:
            target = depot_of(plan, below(random, len(plan.routes)))
            score = choices.reduced_costs[node.location, 0]
        else:
            target = int64(choices.successors[node.location, unsigned(rank)])
            score = choices.successor_costs[node.location, unsigned(rank)]
        score -= temperature * noise[draw + 3 + rank]
        other = plan.nodes[target]
        if is_served(plan, target):
            other_route, kept = plan.routes[other.route].segment, state.carried[other.previous]
            added = route_charge(rules, joined(carried, without(other_route, kept))) - charge
            added += route_charge(rules, joined(kept, without(route, carried)))
            added -= route_charge(rules, other_route)
            score += np.inf if other.route == node.route else added
        else:
            added = route_charge(rules, joined(route, stop_at(network, target))) - charge
            sign = 1 if state.surplus[network.family_of[target]] >= 0 else -1
            score += added + weights.imbalance * sign
        if score < best:
            best, chosen = score, target
    return chosen


@kernel
def _index_from(network: Network, state: WalkState, tail: int) -> None:
    """Make all that follows `tail` belong to its route, and end at that route's depot."""
    plan = state.plan
    route, segment = plan.nodes[tail].route, state.carried[tail]
    while plan.nodes[tail].next_location:
        tail = int64(plan.nodes[tail].next)
        segment = joined(segment, stop_at(network, tail))
        plan.routes[plan.nodes[tail].route].length -= 1
        plan.routes[route].length += 1
        plan.nodes[tail].route, state.carried[tail] = route, segment
    link(network, plan, tail, depot_of(plan, route))
    plan.totals[0].excess += excess(network, segment) - excess(network, plan.routes[route].segment)
    plan.routes[route].segment = segment


@kernel
def _count_visit(network: Network, state: WalkState, customer: int, sign: int) -> None:
    family, surplus = network.family_of[customer], state.surplus
    surplus[-1] += abs(surplus[family] + sign) - abs(surplus[family])
    surplus[family] += sign


@subroutine
def _take_step(network: Network, state: WalkState, loose: int, target: int) -> int:
    """Make the step, and return the node that is loose after it."""
    plan = state.plan
    if target == _DROP:
        detach(network, plan, loose)
        _count_visit(network, state, loose, -1)
        loose = freed = int64(plan.nodes[loose].previous)
    elif not is_served(plan, target):
        attach(network, plan, target, loose)
        _count_visit(network, state, target, 1)
        freed = target
    else:
        freed, rest = int64(plan.nodes[target].previous), plan.nodes[loose].next
        plan.totals[0].cost -= plan.nodes[loose].leaving
        plan.totals[0].cost -= plan.nodes[freed].leaving
        plan.totals[0].cost += link(network, plan, loose, target) + link(network, plan, freed, rest)
        _index_from(network, state, freed)
    _index_from(network, state, loose)
    return freed


@entry
def walk(
    rules: Rules,
    choices: Choices,
    state: WalkState,
    saved: WalkState,
    weights: Weights,
    pool: RoutePool,
    best: Nodes,
    best_cost: float,
    random: RandomState,
    steps: int,
) -> float:
    """Run chains for about so many `steps`. A feasible solution below `best_cost` goes to `best`.

    Returns the best cost. A chain that does not close in time is taken back.
    """
    network, plan, totals = rules.network, state.plan, state.plan.totals[0]
    for route in range(len(plan.routes)):
        _index_from(network, state, depot_of(plan, route))
    _copy_state(state, saved)
    while steps > 0:
        loose = 1 + below(random, len(plan.nodes) - 1)
        length = 0
        while is_served(plan, loose) and length < weights.longest_chain:
            target = _draw_step(rules, choices, state, weights, unsigned(loose), random)
            if target == _CLOSE:
                break
            loose, length = _take_step(network, state, unsigned(loose), target), length + 1
            if totals.cost < best_cost - NOISE and not totals.excess and not state.surplus[-1]:
                best_cost = totals.cost = write_tour(plan, best)
        steps -= length + 1
        if length:
            source, copy = (saved, state) if length == weights.longest_chain else (state, saved)
            if source.plan.totals[0].cost != saved.plan.totals[0].cost:
                flaws = penalty(rules, totals.excess) + weights.imbalance * state.surplus[-1]
                for route in range(len(plan.routes)):
                    remember(network, plan, pool, route, totals.cost + flaws)
            _copy_state(source, copy)
    return best_cost
