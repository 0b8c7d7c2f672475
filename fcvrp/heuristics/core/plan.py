"""A solution as linked lists, whose changes can be taken back.

Nodes are the customers, followed by one depot node for each vehicle. A route is a ring through
its depot node.
"""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Nodes, Records
from fcvrp.compilation.jit import entry, float64, int64, kernel, subroutine, unsigned
from fcvrp.compilation.references import by_reference
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.rules import NO_STOPS, SEGMENT, excess, joined, stop_at, without
from fcvrp.runtime.problem import Routes

# An unserved customer's arcs cost minus infinity, so a position next to it is never the cheapest.
_NODE = np.dtype(
    [
        ("leaving", "f4"),
        ("entering", "f4"),
        ("next", "u2"),
        ("previous", "u2"),
        ("next_location", "u2"),
        ("previous_location", "u2"),
        ("location", "u2"),
        ("route", "u2"),
    ],
    align=True,
)
_ROUTE = np.dtype([("segment", SEGMENT), ("length", "i8")])
_TOTALS = np.dtype([("cost", "f8"), ("excess", "i8"), ("used", "i8"), ("changes", "i8")])
_CHANGE = np.dtype([("customer", "u2"), ("removed_after", "u2")])  # 0 marks an insertion


@by_reference
class Plan(NamedTuple):
    """The nodes, the routes, one record of totals, and the changes since the last `keep`."""

    nodes: Records
    routes: Records
    totals: Records
    journal: Records


def new_plan(network: Network, vehicles: int) -> Plan:
    """Allocate a plan; it still needs `load_tour`."""
    locations = len(network.costs)
    nodes = np.zeros(locations + vehicles, dtype=_NODE)
    nodes["location"][:locations] = np.arange(locations)
    journal = np.zeros(4 * locations, dtype=_CHANGE)
    return Plan(nodes, np.zeros(vehicles, dtype=_ROUTE), np.zeros(1, dtype=_TOTALS), journal)


def routes_of(plan: Plan) -> Routes:
    """The plan's non-empty routes."""
    following = plan.nodes["next_location"].tolist()
    routes = []
    for customer in filter(None, following[-len(plan.routes) :]):
        routes.append([customer])
        while following[routes[-1][-1]]:
            routes[-1].append(following[routes[-1][-1]])
    return routes


@kernel
def depot_of(plan: Plan, route: int) -> int:
    return unsigned(len(plan.nodes) - len(plan.routes) + route)


@kernel
def is_served(plan: Plan, customer: int) -> bool:
    return plan.nodes[customer].leaving >= 0


@kernel
def link(network: Network, plan: Plan, tail: int, head: int) -> float:
    """Make `head` follow `tail`, and return the arc's cost."""
    origin, target = plan.nodes[tail], plan.nodes[head]
    cost = network.costs[origin.location, target.location]
    origin.next, origin.next_location, origin.leaving = head, target.location, cost
    target.previous, target.previous_location, target.entering = tail, origin.location, cost
    return float64(cost)


@kernel
def account(network: Network, plan: Plan, route: int, customer: int, sign: int) -> None:
    vehicle, totals = plan.routes[route], plan.totals[0]
    totals.excess -= excess(network, vehicle.segment)
    totals.used -= vehicle.length > 0
    stop = stop_at(network, customer)
    vehicle.segment = joined(vehicle.segment, stop) if sign > 0 else without(vehicle.segment, stop)
    vehicle.length += sign
    totals.excess += excess(network, vehicle.segment)
    totals.used += vehicle.length > 0


@kernel
def attach(network: Network, plan: Plan, customer: int, after: int) -> None:
    anchor = plan.nodes[after]
    following, replaced = anchor.next, anchor.leaving
    added = link(network, plan, after, customer) + link(network, plan, customer, following)
    plan.totals[0].cost += added - replaced
    plan.nodes[customer].route = anchor.route
    account(network, plan, anchor.route, customer, 1)


@kernel
def detach(network: Network, plan: Plan, customer: int) -> None:
    node = plan.nodes[customer]
    plan.totals[0].cost += (
        link(network, plan, node.previous, node.next) - node.entering - node.leaving
    )
    node.entering = node.leaving = -np.inf
    account(network, plan, node.route, customer, -1)


@kernel
def _note(plan: Plan, customer: int, removed_after: int) -> None:
    change = plan.journal[unsigned(plan.totals[0].changes)]
    change.customer, change.removed_after = customer, removed_after
    plan.totals[0].changes += 1


@kernel
def insert(network: Network, plan: Plan, customer: int, after: int) -> None:
    _note(plan, customer, 0)
    attach(network, plan, customer, after)


@kernel
def remove(network: Network, plan: Plan, customer: int) -> None:
    _note(plan, customer, plan.nodes[customer].previous)
    detach(network, plan, customer)


@kernel
def keep(plan: Plan) -> None:
    """Make the changes final."""
    plan.totals[0].changes = 0


@subroutine
def take_back(network: Network, plan: Plan) -> None:
    """Undo the changes since the last `keep`."""
    for index in range(plan.totals[0].changes - 1, -1, -1):
        change = plan.journal[unsigned(index)]
        if change.removed_after:
            attach(network, plan, change.customer, change.removed_after)
        else:
            detach(network, plan, change.customer)
    keep(plan)


@subroutine
def write_tour(plan: Plan, tour: Nodes) -> float:
    """Write the plan as a giant tour, and return its cost free of accumulated rounding."""
    position, cost = 1, 0.0
    for route in range(len(plan.routes)):
        node = depot_of(plan, route)
        for _ in range(plan.routes[route].length + 1):
            cost += plan.nodes[node].leaving
            tour[position] = plan.nodes[node].next_location
            node, position = int64(plan.nodes[node].next), position + 1
    return cost


@entry
def load_tour(network: Network, plan: Plan, tour: Nodes) -> None:
    """Make the plan hold a giant tour, which may lack visits."""
    totals = plan.totals[0]
    totals.cost = totals.excess = totals.used = totals.changes = 0
    for customer in range(len(network.costs)):
        plan.nodes[customer].entering = plan.nodes[customer].leaving = -np.inf
    for route in range(len(plan.routes)):
        depot = depot_of(plan, route)
        plan.nodes[depot].route = route
        plan.routes[route].segment, plan.routes[route].length = NO_STOPS, 0
        totals.cost += link(network, plan, depot, depot)
    route = -1
    for stop in tour:
        if stop:
            attach(network, plan, stop, plan.nodes[depot_of(plan, route)].previous)
        else:
            route += 1
