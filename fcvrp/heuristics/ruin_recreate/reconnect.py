"""Joins the loose ends of two gaps crosswise, which no sequence of cheap insertions would do."""

from fcvrp.compilation.jit import int64, kernel, subroutine
from fcvrp.compilation.randomness import below, uniform
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.plan import Plan, depot_of, insert, is_served, remove
from fcvrp.heuristics.core.rules import NO_STOPS, Segment, is_allowed, joined, stop_at, without
from fcvrp.heuristics.ruin_recreate.workspace import RECONNECT, Tuning, Workspace

_CHEAP_LENGTH = 100  # the work grows with a route's length, so longer ones are tried less often


@kernel
def _rest_of_route(
    network: Network, plan: Plan, tail: int, target: int
) -> tuple[int, Segment, int]:
    """The customers after `tail`: their number, their segment, and the steps to `target` or 0."""
    count, segment, steps = 0, NO_STOPS, 0
    while plan.nodes[tail].next_location:
        tail = int64(plan.nodes[tail].next)
        count, segment = count + 1, joined(segment, stop_at(network, tail))
        if tail == target:
            steps = count
    return count, segment, steps


@subroutine
def _move_stretch(
    network: Network, plan: Plan, start: int, count: int, anchor: int, walk_back: bool, turn: bool
) -> None:
    """Move `count` customers from `start` on to after `anchor`, in the order met unless `turn`."""
    for _ in range(count):
        following = int64(plan.nodes[start].previous if walk_back else plan.nodes[start].next)
        remove(network, plan, start)
        insert(network, plan, start, anchor)
        anchor, start = anchor if turn else start, following


@subroutine
def reconnect(network: Network, plan: Plan, work: Workspace, tuning: Tuning) -> None:
    """Exchange the ends of two routes at two gaps, or turn one route around between them."""
    nodes, gaps, random = plan.nodes, work.status[0].gaps, work.random
    if gaps < 2:
        return
    gap = below(random, gaps)
    first = int64(work.gaps[gap, 0])
    second = int64(work.gaps[(gap + 1 + below(random, gaps - 1)) % gaps, 0])
    if not (is_served(plan, first) and is_served(plan, second)):
        return
    route, other = plan.routes[nodes[first].route], plan.routes[nodes[second].route]
    if uniform(random) * (route.length + other.length) > _CHEAP_LENGTH:
        return
    count, end, steps = _rest_of_route(network, plan, first, second)
    other_count, other_end, steps_back = _rest_of_route(network, plan, second, first)
    following, other_following = int64(nodes[first].next), int64(nodes[second].next)

    if nodes[first].route == nodes[second].route:
        legs = (
            (following, steps, first, False, True),
            (other_following, steps_back, second, False, True),
        )
        feasible = tuning.symmetric
    else:
        if tuning.symmetric and uniform(random) < 0.5:
            # The other route's beginning, turned around, becomes this one's end.
            other_end = without(other.segment, other_end)
            depot = depot_of(plan, nodes[second].route)
            legs = (
                (second, other.length - other_count, first, True, False),
                (following, count, depot, False, True),
            )
        else:
            legs = (
                (following, count, second, False, False),
                (other_following, other_count, first, False, False),
            )
        feasible = is_allowed(network, joined(without(route.segment, end), other_end))
        feasible &= is_allowed(network, joined(without(other.segment, other_end), end))
    if feasible:
        work.status[0].move = RECONNECT
        for start, length, anchor, walk_back, turn in legs:
            _move_stretch(network, plan, start, length, anchor, walk_back, turn)
