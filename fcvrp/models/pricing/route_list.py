"""Route enumeration: once the gap is small, a list of routes replaces the labelling."""

import numpy as np

from fcvrp.arrays import Mask, Stops
from fcvrp.models.backend.buffers import floats, integers
from fcvrp.models.pricing import enumeration
from fcvrp.models.pricing.labeller import TOLERANCE, Columns, Labeller, reduced_costs
from fcvrp.models.pricing.labelling import FULL, MADE
from fcvrp.models.pricing.rows import Prices, drivable
from fcvrp.runtime.deadline import Deadline, GaveUp

_PATHS_A_ROUTE = 8


class RouteList:
    """All routes that a better solution could use."""

    def __init__(self, stops: Stops) -> None:
        self.stops = stops

    def price(self, prices: Prices, count: int) -> Columns:
        """The `count` best routes. This is exact."""
        costs = reduced_costs(self.stops, prices)
        negative = np.flatnonzero(costs < 0)
        best = negative[np.argsort(costs[negative], kind="stable")[:count]]
        return Columns(self.stops[best], float(costs.min(initial=0)))

    def on(self, arcs: Mask) -> "RouteList":
        """The routes that use these `arcs` only."""
        return RouteList(self.stops[drivable(self.stops, arcs)])

    def within(self, prices: Prices, gap: float) -> "RouteList":
        """The routes whose reduced cost is at most `gap`."""
        return RouteList(self.stops[reduced_costs(self.stops, prices) <= gap + TOLERANCE])


def list_routes(
    labeller: Labeller, prices: Prices, gap: float, most: int, keep_ties: bool, deadline: Deadline
) -> RouteList:
    """The feasible routes within `gap`, from the labels that `useful_arcs` has just left.

    Of routes through the same customers only the cheapest is listed; with `keep_ties`, all of the
    cheapest.

    Raises:
        GaveUp: There are more than `most`, or they take too long to find.
    """
    problem = labeller.problem
    paths = _new_paths(_PATHS_A_ROUTE * most + problem.size, prices.subsets.member.shape[1])
    largest = problem.costs.max(where=np.isfinite(prices.arcs), initial=1)
    criteria = enumeration.Criteria(
        costs=problem.costs,
        gap=gap + TOLERANCE,
        least_load=labeller.least_load(),
        margin=1e-10 * largest if keep_ties else 0.0,
        keys=np.random.default_rng(0).integers(1, 2**62, problem.size),
        family_of=problem.family_of,
        spare_visits=problem.visits.copy(),
        on_path=np.zeros(problem.size, dtype=bool),
    )
    graph, at = labeller.graph(prices.arcs), 0
    while at < paths.tally[MADE]:
        at = enumeration.enumerate_paths(
            graph, prices.subsets, labeller.backward, criteria, paths, at
        )
        _, work, routes = paths.tally
        if at == FULL or routes > most or work > labeller.work_limit or deadline.expired():
            raise GaveUp
    stops = _routes_of(paths)
    kept = problem.demands[stops].sum(axis=1) <= problem.capacity
    if keep_ties and problem.symmetric:
        kept &= stops[:, 1] <= stops[np.arange(len(stops)), np.count_nonzero(stops, axis=1)]
    return RouteList(stops[kept])


def _new_paths(room: int, words: int) -> enumeration.PartialRoutes:
    return enumeration.PartialRoutes(
        stop=integers(room),
        load=integers(room),
        reduced_cost=floats(room),
        cost=floats(room),
        odd=integers(room, words),
        parent=integers(room),
        key=integers(room),
        beaten=np.zeros(room, dtype=bool),
        table=integers(1 << (room + room // 3).bit_length()),
        tally=np.array([1, 0, 0]),
    )


def _routes_of(paths: enumeration.PartialRoutes) -> Stops:
    made = slice(1, paths.tally[MADE])
    trail = 1 + np.flatnonzero((paths.stop[made] == 0) & ~paths.beaten[made])
    backwards = []
    while (trail := paths.parent[trail]).any():
        backwards.append(paths.stop[trail].astype(np.int16))
    stops = np.zeros((len(trail), len(backwards) + 2), dtype=np.int16)
    lengths = np.count_nonzero(backwards, axis=0)
    for steps, customers in enumerate(backwards):
        reached = np.flatnonzero(customers)
        stops[reached, lengths[reached] - steps] = customers[reached]
    return stops
