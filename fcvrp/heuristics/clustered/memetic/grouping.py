"""The cluster level: sequences of clusters, priced by the cheapest arc from each to the next.

This follows sections 4.3 and 4.5 of Zhou, Kou and Zhou (2022).
"""

import numpy as np

from fcvrp.compilation.jit import entry, int64
from fcvrp.compilation.randomness import random_state
from fcvrp.heuristics.clustered.cluster_plan import UNSERVED, ClusterPlan
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.clustered.lmns.connections import ANYWHERE, NEW_ROUTE, insert, new_connector
from fcvrp.heuristics.clustered.lmns.descent import EachRoute, Neighbourhood, descend
from fcvrp.heuristics.clustered.lmns.exchanges import Exchange, Exchanges
from fcvrp.heuristics.clustered.lmns.working_solution import (
    WorkingSolution,
    new_working_solution,
    update_route,
)
from fcvrp.heuristics.core.network import Network
from fcvrp.runtime.deadline import Deadline
from fcvrp.tsp.optimizer import new_optimizer, optimize
from fcvrp.tsp.stops import ROUNDING

Grouping = list[list[int]]

_RELOCATIONS = [Exchange(length, 0, within=False) for length in (1, 2, 3)]
_SWAPS = [Exchange(length, length, within=False) for length in (1, 2, 3)]


class Grouper:
    """Builds and improves groups. Where the clusters cannot be made to fit, it returns None."""

    def __init__(
        self,
        network: Network,
        clusters: Clusters,
        plan: ClusterPlan,
        generator: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self._generator, self._deadline = generator, deadline
        self.solution = solution = new_working_solution(
            network, clusters, plan, clusters.distances.copy()
        )
        distances = solution.links
        self._connector = new_connector(
            solution, distances, np.zeros(len(distances), dtype=np.float32)
        )
        self._optimizer = new_optimizer(
            distances,
            clusters.near,
            np.array_equal(distances, distances.T),
            random_state(generator),
        )

    def at_random(self) -> Grouping | None:
        """Append each cluster, in random order, to the vehicle with room whose last is nearest."""
        solution, routes = self.solution, self.solution.plan.routes
        solution.load([])
        pending = (1 + self._generator.permutation(len(solution.demands) - 1)).tolist()
        while pending and not self._deadline.expired():
            fits = routes["load"] + solution.demands[pending[-1]] <= solution.capacity
            if len(pending) == solution.unopened:
                fits &= routes["length"] == 0
            if fits.any():
                lasts = solution.plan.stops[np.arange(len(routes)), routes["length"]]
                route = int(np.where(fits, solution.links[lasts, pending[-1]], np.inf).argmin())
                solution.set_route(route, np.append(solution.stops_of(route), pending.pop()))
            elif not redistribute(solution):
                break
        return None if pending else _groups(solution)

    def complete(self, groups: Grouping, missing: list[int], vehicles: int) -> Grouping | None:
        """Insert the `missing` clusters greedily, then descend; all within so many `vehicles`."""
        plan, deadline = self.solution.plan, self._deadline
        plan = plan._replace(stops=plan.stops[:vehicles], routes=plan.routes[:vehicles])
        solution = self.solution._replace(plan=plan)
        solution.load(groups)
        pending = self._generator.permutation(missing).tolist()
        while pending and not deadline.expired():
            where = NEW_ROUTE if len(pending) == solution.unopened else ANYWHERE
            if insert(solution, self._connector, pending[-1], where):
                pending.pop()
            elif not redistribute(solution):
                break
        if pending:
            return None
        neighbourhoods: list[Neighbourhood] = [
            EachRoute(solution, lambda route: self._reorder(solution, route), deadline),
            Exchanges(solution, self._connector, _RELOCATIONS, deadline),
            Exchanges(solution, self._connector, _SWAPS, deadline),
        ]
        order = self._generator.permutation(len(neighbourhoods))
        descend(solution, [neighbourhoods[index] for index in order], deadline)
        return _groups(solution)

    def _reorder(self, solution: WorkingSolution, route: int) -> None:
        vehicle = solution.plan.routes[route]
        tour = solution.plan.stops[route, : vehicle["length"] + 2].copy()
        cost = optimize(self._optimizer, tour, len(tour) - 1, False, True, 0)
        if cost < vehicle["cost"] * (1 - ROUNDING):
            solution.set_route(route, tour[1:-1])


def _groups(solution: WorkingSolution) -> Grouping:
    return [solution.stops_of(route).tolist() for route in solution.used]


@entry
def redistribute(solution: WorkingSolution) -> bool:
    """Make the swap that fills a vehicle most, among those that leave loads less even."""
    plan, demands, fullest, pair = solution.plan, solution.demands, 0, (0, 0)
    for light in range(1, len(demands)):
        for heavy in range(1, len(demands)):
            taker, giver = plan.route_of[light], plan.route_of[heavy]
            if demands[light] < demands[heavy] and taker != giver and max(taker, giver) != UNSERVED:
                load = plan.routes[taker].load + demands[heavy] - demands[light]
                if max(fullest, plan.routes[giver].load) < load <= solution.capacity:
                    fullest, pair = load, (light, heavy)
    if not fullest:
        return False
    light, heavy = pair
    for route in int64(plan.route_of[light]), int64(plan.route_of[heavy]):
        stops = plan.stops[route]
        for place in range(1, plan.routes[route].length + 1):
            if stops[place] == light or stops[place] == heavy:
                stops[place] = light + heavy - stops[place]
        update_route(solution, route)
    return True
