"""The solution that local searches change, in one form for customers and for clusters as stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.compilation.jit import entry, float64, int64, kernel, unsigned
from fcvrp.heuristics.clustered.cluster_plan import UNSERVED, ClusterPlan, close_gaps
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.core.network import Network
from fcvrp.tsp.stops import copy_stops


class WorkingSolution(NamedTuple):
    """Routes whose stops are each entered at one endpoint and left at another.

    A stop that is a mere point has one endpoint, and passing it costs nothing.

    Attributes:
        plan: A route's `changed` is the reading of the `clock` when it last changed.
        links, start: As in `Paths`.
        way_in, way_out, demands: By stop.
        keeps_routes: Whether no vehicle may stay idle.
    """

    plan: ClusterPlan
    links: NDArray[np.float32]
    start: Nodes
    way_in: Nodes
    way_out: Nodes
    demands: Integers
    capacity: int
    keeps_routes: bool
    clock: Integers

    @property
    def cost(self) -> float:
        """The cost of all routes."""
        return float(self.plan.routes["cost"].sum())

    @property
    def used(self) -> list[int]:
        """The routes that are not empty."""
        return self.plan.routes["length"].nonzero()[0].tolist()

    @property
    def unopened(self) -> int:
        """How many empty routes must still get a cluster."""
        return len(self.plan.routes) - len(self.used) if self.keeps_routes else 0

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """The arrays to copy in order to come back to this solution."""
        return self.plan.stops, self.plan.routes, self.plan.route_of, self.way_in, self.way_out

    def stops_of(self, route: int) -> Nodes:
        """A view of the route's stops, without the depot."""
        return self.plan.stops[route, 1 : self.plan.routes["length"][route] + 1]

    def set_route(self, route: int, stops: ArrayLike) -> None:
        """Replace all stops of a route."""
        length = self.plan.routes["length"][route]
        splice(self, route, 1, length, np.asarray(stops, dtype=np.uint16))

    def load(self, routes: Sequence[ArrayLike]) -> None:
        """Hold these routes and no others."""
        self.plan.routes[:], self.plan.route_of[:], self.plan.stops[:, 1] = 0, UNSERVED, 0
        for route, stops in enumerate(routes):
            self.set_route(route, stops)


def new_working_solution(
    network: Network,
    clusters: Clusters,
    plan: ClusterPlan,
    links: NDArray[np.float32],
    start: Nodes | None = None,
) -> WorkingSolution:
    """Wrap `plan`. Without `start` its stops are points, and `links` gets a zero diagonal."""
    if start is None:
        start = np.arange(len(links) + 1, dtype=np.uint16)
        np.fill_diagonal(links, 0)
    return WorkingSolution(
        plan=plan,
        links=links,
        start=start,
        way_in=start[:-1].copy(),
        way_out=start[1:] - 1,
        demands=network.demands if plan.cluster_of is clusters.of else clusters.demands,
        capacity=network.capacity,
        keeps_routes=clusters.min_routes > 0,
        clock=np.zeros(1, dtype=np.int64),
    )


def clusters_along(clusters: Clusters, customers: Nodes | list[int]) -> list[int]:
    """The clusters of a route, in the order in which it first meets them."""
    return list(dict.fromkeys(clusters.of[customers].tolist()))


@kernel
def arc(solution: WorkingSolution, tail: int, head: int) -> float:
    """The cost from one stop to the next, with their endpoints as they are."""
    return float64(
        solution.links[solution.way_out[unsigned(tail)], solution.way_in[unsigned(head)]]
    )


@kernel
def path_cost(solution: WorkingSolution, stop: int) -> float:
    """The cost of the path through a stop."""
    return float64(
        solution.links[solution.way_in[unsigned(stop)], solution.way_out[unsigned(stop)]]
    )


@kernel
def best_origin(
    links: NDArray[np.float32], costs: Floats, low: int, high: int, endpoint: int
) -> tuple[float, int]:
    """The least cost of `endpoint`, coming from those from `low` to `high`; and from which."""
    least, best = np.inf, low
    for origin in range(low, high):
        total = costs[unsigned(origin - low)] + links[unsigned(origin), unsigned(endpoint)]
        if total < least:
            least, best = total, origin
    return least, best


@kernel
def first_idle(plan: ClusterPlan) -> int:
    """The one empty route that is worth trying, or -1."""
    for route in range(len(plan.routes)):
        if not plan.routes[route].length:
            return route
    return -1


@entry
def update_route(solution: WorkingSolution, route: int) -> None:
    """Recompute the cost and load after a route's stops or endpoints have changed."""
    plan, cost, load = solution.plan, 0.0, 0
    stops, vehicle = plan.stops[route], plan.routes[route]
    for place in range(vehicle.length):
        stop = stops[unsigned(place + 1)]
        cost += arc(solution, stops[unsigned(place)], stop) + path_cost(solution, stop)
        load += solution.demands[stop]
        plan.route_of[plan.cluster_of[stop]] = route
    solution.clock[0] += 1
    vehicle.cost = cost + arc(solution, stops[vehicle.length], stops[0])
    vehicle.load, vehicle.changed = load, solution.clock[0]


@entry
def splice(solution: WorkingSolution, route: int, place: int, count: int, string: Nodes) -> None:
    """Put `string` in the stead of `count` stops from `place` on."""
    stops, vehicle = solution.plan.stops[route], solution.plan.routes[route]
    shift, first, last = len(string) - count, place + count, vehicle.length + 1
    for step in range(last - first + 1):
        index = last - step if shift > 0 else first + step
        stops[unsigned(index + shift)] = stops[unsigned(index)]
    copy_stops(string, stops[place:], len(string))
    vehicle.length += shift
    update_route(solution, route)


@entry
def remove(solution: WorkingSolution, clusters: Integers) -> None:
    """Take clusters off their routes. The other stops keep their endpoints."""
    for cluster in clusters:
        route = int64(solution.plan.route_of[cluster])
        solution.plan.route_of[cluster] = UNSERVED
        close_gaps(solution.plan, route)
        update_route(solution, route)


@entry
def add_removal_gains(solution: WorkingSolution, gains: Floats) -> None:
    """Add to each cluster's entry what its removal would save."""
    plan = solution.plan
    for route in range(len(plan.routes)):
        stops = plan.stops[route]
        before = stops[0]
        for place in range(1, plan.routes[route].length + 1):
            stop, after = stops[place], stops[place + 1]
            cluster = plan.cluster_of[stop]
            gains[cluster] += arc(solution, stops[place - 1], stop) + path_cost(solution, stop)
            if plan.cluster_of[after] != cluster:
                gains[cluster] += arc(solution, stop, after) - arc(solution, before, after)
                before = stop
