"""The cluster level: sequences of clusters, priced by the cheapest arc from each to the next."""

import numpy as np

from fcvrp.compilation.jit import entry, int64
from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.fleet import UNSERVED, Fleet
from fcvrp.heuristics.clustered.lmns.descent import EachRoute, Neighbourhood, descend
from fcvrp.heuristics.clustered.lmns.joints import ANYWHERE, NEW_ROUTE, insert, new_joiner
from fcvrp.heuristics.clustered.lmns.layout import Layout, new_layout, settle
from fcvrp.heuristics.clustered.lmns.strings import Exchange, Exchanges
from fcvrp.heuristics.core.network import Network
from fcvrp.runtime.deadline import Deadline
from fcvrp.tsp.optimizer import new_optimizer, optimize
from fcvrp.tsp.stops import ROUNDING

Groups = list[list[int]]

_RELOCATIONS = [Exchange(length, 0, within=False) for length in (1, 2, 3)]
_SWAPS = [Exchange(length, length, within=False) for length in (1, 2, 3)]


class Grouper:
    """Builds and improves groups. Where the clusters cannot be made to fit, it returns None."""

    def __init__(
        self,
        network: Network,
        clusters: Clusters,
        fleet: Fleet,
        generator: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self._generator, self._deadline = generator, deadline
        self.layout = layout = new_layout(network, clusters, fleet, clusters.gaps.copy())
        gaps = layout.links
        self._joiner = new_joiner(layout, gaps, np.zeros(len(gaps), dtype=np.float32))
        self._optimizer = new_optimizer(
            gaps,
            clusters.near,
            np.array_equal(gaps, gaps.T),
            random_state(generator),
        )

    def at_random(self) -> Groups | None:
        """Append each cluster, in random order, to the vehicle with room whose last is nearest."""
        layout, routes = self.layout, self.layout.fleet.routes
        layout.load([])
        pending = (1 + self._generator.permutation(len(layout.demands) - 1)).tolist()
        while pending and not self._deadline.expired():
            fits = routes["load"] + layout.demands[pending[-1]] <= layout.capacity
            if len(pending) == layout.unopened:
                fits &= routes["length"] == 0
            if fits.any():
                lasts = layout.fleet.stops[np.arange(len(routes)), routes["length"]]
                route = int(np.where(fits, layout.links[lasts, pending[-1]], np.inf).argmin())
                layout.set_route(route, np.append(layout.stops_of(route), pending.pop()))
            elif not redistribute(layout):
                break
        return None if pending else _groups(layout)

    def complete(self, groups: Groups, missing: list[int], vehicles: int) -> Groups | None:
        """Insert the `missing` clusters greedily, then descend; all within so many `vehicles`."""
        fleet, deadline = self.layout.fleet, self._deadline
        fleet = fleet._replace(stops=fleet.stops[:vehicles], routes=fleet.routes[:vehicles])
        layout = self.layout._replace(fleet=fleet)
        layout.load(groups)
        pending = self._generator.permutation(missing).tolist()
        while pending and not deadline.expired():
            where = NEW_ROUTE if len(pending) == layout.unopened else ANYWHERE
            if insert(layout, self._joiner, pending[-1], where):
                pending.pop()
            elif not redistribute(layout):
                break
        if pending:
            return None
        neighbourhoods: list[Neighbourhood] = [
            EachRoute(layout, lambda route: self._reorder(layout, route), deadline),
            Exchanges(layout, self._joiner, _RELOCATIONS, deadline),
            Exchanges(layout, self._joiner, _SWAPS, deadline),
        ]
        order = self._generator.permutation(len(neighbourhoods))
        descend(layout, [neighbourhoods[index] for index in order], deadline)
        return _groups(layout)

    def _reorder(self, layout: Layout, route: int) -> None:
        vehicle = layout.fleet.routes[route]
        tour = layout.fleet.stops[route, : vehicle["length"] + 2].copy()
        cost = optimize(self._optimizer, tour, len(tour) - 1, False, True, 0)
        if cost < vehicle["cost"] * (1 - ROUNDING):
            layout.set_route(route, tour[1:-1])


def _groups(layout: Layout) -> Groups:
    return [layout.stops_of(route).tolist() for route in layout.used]


@entry
def redistribute(layout: Layout) -> bool:
    """Make the swap that fills a vehicle most, among those that leave loads less even."""
    fleet, demands, fullest, pair = layout.fleet, layout.demands, 0, (0, 0)
    for light in range(1, len(demands)):
        for heavy in range(1, len(demands)):
            taker, giver = fleet.route_of[light], fleet.route_of[heavy]
            if demands[light] < demands[heavy] and taker != giver and max(taker, giver) != UNSERVED:
                load = fleet.routes[taker].load + demands[heavy] - demands[light]
                if max(fullest, fleet.routes[giver].load) < load <= layout.capacity:
                    fullest, pair = load, (light, heavy)
    if not fullest:
        return False
    light, heavy = pair
    for route in int64(fleet.route_of[light]), int64(fleet.route_of[heavy]):
        stops = fleet.stops[route]
        for place in range(1, fleet.routes[route].length + 1):
            if stops[place] == light or stops[place] == heavy:
                stops[place] = light + heavy - stops[place]
        settle(layout, route)
    return True
