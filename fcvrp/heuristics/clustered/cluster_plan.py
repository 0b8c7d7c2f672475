"""A clustered solution as arrays, with a copy of the last accepted one to go back to.

A route's stops lie between two zeros. They are customers where clusters are soft, and clusters
where they are hard.
"""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Nodes, Records
from fcvrp.compilation.jit import entry, kernel, unsigned
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.core.network import Network
from fcvrp.heuristics.core.pool import RoutePool
from fcvrp.heuristics.core.rules import excess
from fcvrp.runtime.problem import Routes
from fcvrp.tsp.stops import copy_stops

UNSERVED = 0xFFFF

_ROUTE = np.dtype(
    [("cost", "f8"), ("load", "i8"), ("key", "u8"), ("length", "i8"), ("changed", "i8")]
)


class ClusterPlan(NamedTuple):
    """The routes.

    Attributes:
        stops, routes: By route. Its `key` names its set of clusters, as in the pool.
        route_of: By cluster.
        cluster_of: By stop.
        keys: By cluster.
    """

    stops: Nodes
    routes: Records
    route_of: Nodes
    cluster_of: Nodes
    keys: np.ndarray


def new_cluster_plan(clusters: Clusters, pool: RoutePool, vehicles: int, hard: bool) -> ClusterPlan:
    """A plan that serves no one."""
    cluster_of = np.arange(clusters.number + 1, dtype=np.uint16) if hard else clusters.of
    return ClusterPlan(
        stops=np.zeros((vehicles, len(cluster_of) + 1), dtype=np.uint16),
        routes=np.zeros(vehicles, dtype=_ROUTE),
        route_of=np.full(clusters.number + 1, UNSERVED, dtype=np.uint16),
        cluster_of=cluster_of,
        keys=pool.keys,
    )


def load_routes(clusters: Clusters, plan: ClusterPlan, start: Routes, hard: bool) -> list[int]:
    """Make the plan hold the whole clusters of `start`, and return the other clusters.

    They are enough for the vehicles that must not stay idle. Routes are marked as changed, since
    their costs are still to be computed.
    """
    of, sizes = clusters.of.tolist(), np.diff(clusters.start).tolist()
    served: dict[int, int] = {}
    routes = [list(dict.fromkeys(route)) for route in start if route][: len(plan.routes)]
    for index, route in enumerate(routes):
        counts = np.bincount(clusters.of[route], minlength=len(sizes)).tolist()
        for cluster in (of[stop] for stop in route if counts[of[stop]] == sizes[of[stop]]):
            served.setdefault(cluster, index)
    while len(set(served.values())) + clusters.number - len(served) < clusters.min_routes:
        served.popitem()

    plan.routes[:], plan.route_of[:], plan.stops[:, 1] = 0, UNSERVED, 0
    for index, route in enumerate(routes):
        stops = [customer for customer in route if served.get(of[customer]) == index]
        order = list(dict.fromkeys(of[customer] for customer in stops))
        stops = order if hard else stops
        plan.stops[index, 1 : len(stops) + 2] = [*stops, 0]
        plan.route_of[order] = index
        plan.routes[index] = (
            0,
            clusters.demands[order].sum(),
            plan.keys[order].sum(),
            len(stops),
            1,
        )
    plan.routes["changed"] = 1
    return [cluster for cluster in range(1, clusters.number + 1) if cluster not in served]


@kernel
def assign(clusters: Clusters, plan: ClusterPlan, cluster: int, route: int) -> None:
    """Book `cluster` on `route`; the caller adds its stops."""
    vehicle = plan.routes[route]
    vehicle.load += clusters.demands[cluster]
    vehicle.key += plan.keys[cluster]
    vehicle.changed = True
    plan.route_of[cluster] = route


@kernel
def release(clusters: Clusters, plan: ClusterPlan, cluster: int) -> None:
    """Book `cluster` off its route; its stops remain until `close_gaps`."""
    vehicle = plan.routes[plan.route_of[cluster]]
    vehicle.load -= clusters.demands[cluster]
    vehicle.key -= plan.keys[cluster]
    vehicle.changed = True
    plan.route_of[cluster] = UNSERVED


@kernel
def close_gaps(plan: ClusterPlan, route: int) -> tuple[int, int]:
    """Drop released stops. Return the place after the first gap, and that before the last."""
    stops, vehicle = plan.stops[route], plan.routes[route]
    length, first, last = 0, vehicle.length + 1, 0
    for place in range(1, vehicle.length + 1):
        stop = stops[unsigned(place)]
        if plan.route_of[plan.cluster_of[stop]] == route:
            length += 1
            stops[unsigned(length)] = stop
        else:
            first, last = min(first, length + 1), length
    vehicle.length, stops[length + 1] = length, 0
    return first, last


@kernel
def totals(network: Network, plan: ClusterPlan) -> tuple[float, int, int]:
    """The cost, the excess, and the number of routes that are not empty."""
    cost, amount, used = 0.0, 0, 0
    for route in range(len(plan.routes)):
        vehicle = plan.routes[unsigned(route)]
        cost += vehicle.cost
        amount += excess(network, vehicle.load)
        used += vehicle.length > 0
    return cost, amount, used


@entry
def copy_route(source: ClusterPlan, target: ClusterPlan, route: int) -> None:
    """Copy a route, which then counts as unchanged in both plans."""
    source.routes[route].changed = False
    target.routes[route] = source.routes[route]
    stops, length = source.stops[route], source.routes[route].length
    copy_stops(stops, target.stops[route], length + 2)
    for stop in stops[1 : length + 1]:
        target.route_of[source.cluster_of[stop]] = route
