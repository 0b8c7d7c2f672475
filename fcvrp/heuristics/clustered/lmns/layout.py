"""The solution that local searches change, in one form for customers and for clusters as stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcvrp.arrays import Floats, Integers, Nodes
from fcvrp.compilation.jit import entry, float64, int64, kernel, unsigned
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.fleet import UNSERVED, Fleet, close_gaps
from fcvrp.heuristics.core.network import Network
from fcvrp.tsp.stops import copy_stops


class Layout(NamedTuple):
    """Routes whose stops are each entered at one portal and left at another.

    A stop that is a mere point has one portal, and passing it costs nothing.

    Attributes:
        fleet: A route's `changed` is the reading of the `clock` when it last changed.
        links, start: As in `Paths`.
        way_in, way_out, demands: By stop.
        keeps_routes: Whether no vehicle may stay idle.
    """

    fleet: Fleet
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
        return float(self.fleet.routes["cost"].sum())

    @property
    def used(self) -> list[int]:
        """The routes that are not empty."""
        return self.fleet.routes["length"].nonzero()[0].tolist()

    @property
    def unopened(self) -> int:
        """How many empty routes must still get a cluster."""
        return len(self.fleet.routes) - len(self.used) if self.keeps_routes else 0

    @property
    def solution(self) -> tuple[np.ndarray, ...]:
        """The arrays to copy in order to come back to this solution."""
        return self.fleet.stops, self.fleet.routes, self.fleet.route_of, self.way_in, self.way_out

    def stops_of(self, route: int) -> Nodes:
        """A view of the route's stops, without the depot."""
        return self.fleet.stops[route, 1 : self.fleet.routes["length"][route] + 1]

    def set_route(self, route: int, stops: ArrayLike) -> None:
        """Replace all stops of a route."""
        length = self.fleet.routes["length"][route]
        splice(self, route, 1, length, np.asarray(stops, dtype=np.uint16))

    def load(self, routes: Sequence[ArrayLike]) -> None:
        """Hold these routes and no others."""
        self.fleet.routes[:], self.fleet.route_of[:], self.fleet.stops[:, 1] = 0, UNSERVED, 0
        for route, stops in enumerate(routes):
            self.set_route(route, stops)


def new_layout(
    network: Network,
    clusters: Clusters,
    fleet: Fleet,
    links: NDArray[np.float32],
    start: Nodes | None = None,
) -> Layout:
    """Lay out `fleet`. Without `start` its stops are points, and `links` gets a zero diagonal."""
    if start is None:
        start = np.arange(len(links) + 1, dtype=np.uint16)
        np.fill_diagonal(links, 0)
    return Layout(
        fleet=fleet,
        links=links,
        start=start,
        way_in=start[:-1].copy(),
        way_out=start[1:] - 1,
        demands=network.demands if fleet.cluster_of is clusters.of else clusters.demands,
        capacity=network.capacity,
        keeps_routes=clusters.min_routes > 0,
        clock=np.zeros(1, dtype=np.int64),
    )


def clusters_along(clusters: Clusters, customers: Nodes | list[int]) -> list[int]:
    """The clusters of a route, in the order in which it first meets them."""
    return list(dict.fromkeys(clusters.of[customers].tolist()))


@kernel
def arc(layout: Layout, tail: int, head: int) -> float:
    """The cost from one stop to the next, with their portals as they are."""
    return float64(layout.links[layout.way_out[unsigned(tail)], layout.way_in[unsigned(head)]])


@kernel
def passage(layout: Layout, stop: int) -> float:
    """The cost of the path through a stop."""
    return float64(layout.links[layout.way_in[unsigned(stop)], layout.way_out[unsigned(stop)]])


@kernel
def best_origin(
    links: NDArray[np.float32], costs: Floats, low: int, high: int, portal: int
) -> tuple[float, int]:
    """The least cost of `portal`, coming from those from `low` to `high`; and from which."""
    least, best = np.inf, low
    for origin in range(low, high):
        total = costs[unsigned(origin - low)] + links[unsigned(origin), unsigned(portal)]
        if total < least:
            least, best = total, origin
    return least, best


@kernel
def first_idle(fleet: Fleet) -> int:
    """The one empty route that is worth trying, or -1."""
    for route in range(len(fleet.routes)):
        if not fleet.routes[route].length:
            return route
    return -1


@entry
def settle(layout: Layout, route: int) -> None:
    """Bring the books up to date after a route's stops or portals have changed."""
    fleet, cost, load = layout.fleet, 0.0, 0
    stops, vehicle = fleet.stops[route], fleet.routes[route]
    for place in range(vehicle.length):
        stop = stops[unsigned(place + 1)]
        cost += arc(layout, stops[unsigned(place)], stop) + passage(layout, stop)
        load += layout.demands[stop]
        fleet.route_of[fleet.cluster_of[stop]] = route
    layout.clock[0] += 1
    vehicle.cost = cost + arc(layout, stops[vehicle.length], stops[0])
    vehicle.load, vehicle.changed = load, layout.clock[0]


@entry
def splice(layout: Layout, route: int, place: int, count: int, string: Nodes) -> None:
    """Put `string` in the stead of `count` stops from `place` on."""
    stops, vehicle = layout.fleet.stops[route], layout.fleet.routes[route]
    shift, first, last = len(string) - count, place + count, vehicle.length + 1
    for step in range(last - first + 1):
        index = last - step if shift > 0 else first + step
        stops[unsigned(index + shift)] = stops[unsigned(index)]
    copy_stops(string, stops[place:], len(string))
    vehicle.length += shift
    settle(layout, route)


@entry
def remove(layout: Layout, clusters: Integers) -> None:
    """Take clusters off their routes. The other stops keep their portals."""
    for cluster in clusters:
        route = int64(layout.fleet.route_of[cluster])
        layout.fleet.route_of[cluster] = UNSERVED
        close_gaps(layout.fleet, route)
        settle(layout, route)


@entry
def add_removal_gains(layout: Layout, gains: Floats) -> None:
    """Add to each cluster's entry what its removal would save."""
    fleet = layout.fleet
    for route in range(len(fleet.routes)):
        stops = fleet.stops[route]
        before = stops[0]
        for place in range(1, fleet.routes[route].length + 1):
            stop, after = stops[place], stops[place + 1]
            cluster = fleet.cluster_of[stop]
            gains[cluster] += arc(layout, stops[place - 1], stop) + passage(layout, stop)
            if fleet.cluster_of[after] != cluster:
                gains[cluster] += arc(layout, stop, after) - arc(layout, before, after)
                before = stop
