"""An instance as the solvers see it: nameless arrays, in units that do not depend on its scale."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, Self

import numpy as np

from fcvrp.arrays import Floats, Integers
from fcvrp.instance import AnyInstance, Cluster, ClusteredInstance, Family, Instance
from fcvrp.matrix import euclidean

Route = list[int]
Routes = list[Route]

# SCIP cannot work with larger costs. Lowering one keeps every bound valid.
MAX_COST = 1e13
SHORT_ROUTE = 9  # stops, on average
_TYPICAL_REAL_COST = 1000.0
_MAX_TYPICAL_INTEGRAL_COST = 1e7
_NEVER_FACTOR, _ROUNDING_ERROR = 1e6, 1e-9
_MAX_DECIMALS = 6
_MAX_TOTAL_LOAD = 2**50
_PARTS = 5040  # of a unit of load, to share it out among a cluster's members


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are indexed by location, the depot being 0.

    Attributes:
        costs: In multiples of `cost_unit`. Infinite on the diagonal and on forbidden arcs.
        integral: Whether all costs are whole, so that a bound may be rounded up.
        family_of: Each location's family; -1 for the depot.
        members, visits: By family.
        exact_demands, exact_capacity: Loads as whole numbers, of any size.
        demands, capacity: The same in 64 bits. Rounded down if they must be, so a route that
            does not fit by these truly does not. `fits` has the last word. A family without
            visits has no demand.
        min_routes, max_routes: Limits on the number of routes, none of which is empty.
        clusters, hard: The members of each cluster, if there are any, and whether each is one
            stretch. The other fields then describe a relaxation in which every customer is a
            family, and a cluster's first member carries its whole demand.
    """

    costs: Floats
    cost_unit: float
    integral: bool
    symmetric: bool
    family_of: Integers
    members: tuple[tuple[int, ...], ...]
    visits: Integers
    exact_demands: tuple[int, ...]
    exact_capacity: int
    demands: Integers
    capacity: int
    min_routes: int
    max_routes: int
    clusters: tuple[tuple[int, ...], ...] = ()
    hard: bool = False

    @classmethod
    def of(cls, instance: AnyInstance) -> Self:
        """Translate `instance`."""
        costs = cost_matrix(instance)
        np.fill_diagonal(costs, np.inf)
        cost_unit, integral = _normalize(costs)

        families = _families(instance)
        clusters = () if isinstance(instance, Instance) else instance.clusters
        family_of = np.full(len(costs), -1, dtype=np.int64)
        for index, family in enumerate(families):
            family_of[list(family.members)] = index
        visits = [family.visits for family in families]

        family_demands, capacity = _whole_loads(families, instance.capacity)
        total = sum(demand * count for demand, count in zip(family_demands, visits, strict=True))
        capacity = max(1, min(capacity, total))
        exact_demands = (0, *(family_demands[family] for family in family_of[1:]))
        coarseness = 1 + sum(exact_demands) // _MAX_TOTAL_LOAD

        needed = max(-(-total // capacity), min(sum(visits), 1))
        fleet = instance.vehicles or sum(visits)
        most = min(fleet, len(clusters) or sum(visits))
        fixed = instance.vehicles is not None and instance.fleet == "exactly"
        return cls(
            costs=costs,
            cost_unit=cost_unit,
            integral=integral,
            symmetric=instance.costs is None or np.array_equal(costs, costs.T),
            family_of=family_of,
            members=tuple(family.members for family in families),
            visits=np.array(visits, dtype=np.int64),
            exact_demands=exact_demands,
            exact_capacity=capacity,
            demands=np.array([demand // coarseness for demand in exact_demands], dtype=np.int64),
            capacity=capacity // coarseness,
            min_routes=fleet if fixed else min(needed, most),
            max_routes=fleet if fixed else most,
            clusters=tuple(cluster.members for cluster in clusters),
            hard=not isinstance(instance, Instance) and instance.kind == "hard",
        )

    def of_clusters(self) -> Self:
        """The problem on each cluster's first member, for packing: customer k + 1 is cluster k."""
        kept = [0, *(members[0] for members in self.clusters)]
        return replace(
            self,
            costs=self.costs[np.ix_(kept, kept)],
            family_of=np.arange(len(kept)) - 1,
            members=tuple((customer,) for customer in range(1, len(kept))),
            visits=np.ones(len(self.clusters), dtype=np.int64),
            exact_demands=tuple(self.exact_demands[location] for location in kept),
            demands=self.demands[kept],
            clusters=(),
            hard=False,
        )

    def without_clusters(self) -> Self:
        """A relaxation in which any vehicle may serve any member, with its part of the demand."""
        exact = [0] * self.size
        for members in self.clusters:
            for member in members:
                exact[member] = self.exact_demands[members[0]] * _PARTS // len(members)
        coarseness = 1 + sum(exact) // _MAX_TOTAL_LOAD
        return replace(
            self,
            exact_demands=tuple(exact),
            exact_capacity=self.exact_capacity * _PARTS,
            demands=np.array([demand // coarseness for demand in exact], dtype=np.int64),
            capacity=self.exact_capacity * _PARTS // coarseness,
            clusters=(),
            hard=False,
        )

    @cached_property
    def cluster_of(self) -> Integers:
        """Each location's cluster; -1 for the depot."""
        cluster_of = np.full(self.size, -1, dtype=np.int64)
        for index, members in enumerate(self.clusters):
            cluster_of[list(members)] = index
        return cluster_of

    @property
    def size(self) -> int:
        """The number of locations, depot included."""
        return len(self.costs)

    @property
    def total_visits(self) -> int:
        """The number of customers in any solution."""
        return int(self.visits.sum())

    @property
    def tasks(self) -> int:
        """How many things a solution shares out among the vehicles: visits, or whole clusters."""
        return len(self.clusters) or self.total_visits

    @property
    def has_short_routes(self) -> bool:
        """Whether routes are so short that models on routes choose among them well."""
        return self.tasks <= SHORT_ROUTE * self.min_routes

    def fits(self, customers: Iterable[int]) -> bool:
        """Whether one vehicle can carry these customers, exactly."""
        return sum(self.exact_demands[customer] for customer in customers) <= self.exact_capacity

    def route_cost(self, route: Sequence[int]) -> float:
        """The cost of one route, in this problem's units."""
        return float(self.costs[[0, *route], [*route, 0]].sum()) if len(route) else 0.0

    def cost(self, routes: Iterable[Sequence[int]]) -> float:
        """The cost of `routes`, in this problem's units."""
        return math.fsum(map(self.route_cost, routes))


def sample_instance(kind: Literal["hard", "soft"] | None = None) -> AnyInstance:
    """A small instance, with clusters of this `kind` if any, on which kernels are compiled."""
    coords, groups = tuple((x, x**2) for x in range(6)), ((1, 2, 3, 4), (5,))
    if kind is None:
        families = tuple(Family(members=members, visits=1, demand=1) for members in groups)
        return Instance(coords=coords, families=families, capacity=1)
    clusters = tuple(Cluster(members=members, demand=1) for members in groups)
    return ClusteredInstance(kind=kind, coords=coords, clusters=clusters, capacity=1)


def sample_problem(kind: Literal["hard", "soft"] | None = None) -> Problem:
    """The problem of `sample_instance`."""
    return Problem.of(sample_instance(kind))


def cost_matrix(instance: AnyInstance) -> Floats:
    """A fresh matrix of the user's own costs."""
    if instance.costs is not None:
        return np.array(instance.costs)
    assert instance.coords is not None
    return euclidean(instance.coords, nearest=instance.rounding == "nearest")


def _families(instance: AnyInstance) -> Sequence[Family]:
    if isinstance(instance, Instance):
        return instance.families
    demands = {cluster.members[0]: cluster.demand for cluster in instance.clusters}
    return [
        Family(members=(customer,), visits=1, demand=demands.get(customer, 0))
        for customer in range(1, instance.customers + 1)
    ]


def _whole_loads(families: Sequence[Family], given_capacity: float) -> tuple[list[int], int]:
    """Family demands and the capacity, as multiples of the demands' greatest common divisor."""
    demands = [Fraction(repr(f.demand)) if f.visits else Fraction() for f in families]
    denominator = math.lcm(*(demand.denominator for demand in demands))
    unit = Fraction(math.gcd(*(int(demand * denominator) for demand in demands)) or 1, denominator)
    capacity = Fraction(repr(given_capacity)) // unit
    if not capacity:  # solvers divide by it, so make it 1 and every demand still too heavy
        unit, capacity = unit / 2, 1
    return [demand // unit for demand in demands], capacity


def _normalize(costs: Floats) -> tuple[float, bool]:
    """Rescale `costs` in place. Return their unit, and whether they are now whole."""
    typical = _typical_cost(costs)
    unit = _common_unit(costs, smallest=typical / _MAX_TYPICAL_INTEGRAL_COST)
    integral = unit is not None
    unit = unit or typical / _TYPICAL_REAL_COST
    for block in _blocks(costs):
        np.minimum(block, MAX_COST * unit, out=block, where=np.isfinite(block))
        block /= unit
        if integral:
            np.rint(block, out=block)
    return unit, integral


def _blocks(costs: Floats) -> list[Floats]:
    """Views of a few rows each, so that temporary arrays stay in the cache."""
    rows = max(1, 50_000 // len(costs))
    return [costs[first : first + rows] for first in range(0, len(costs), rows)]


def _typical_cost(costs: Floats) -> float:
    """The size of the arcs that good routes use, unmoved by huge costs that stand for `never`."""
    sample = costs[:: max(1, len(costs) ** 2 // 100_000)]
    cheapest = np.where((sample > 0) & (sample < _never(sample)), sample, np.inf).min(axis=1)
    usable = cheapest[np.isfinite(cheapest)]
    if not usable.size:
        return 1.0
    median = float(np.sort(usable)[(len(usable) - 1) // 2])
    # Most points may have a twin a rounding error away; the depot's distance then sets the scale.
    return max(median, usable[0] * 1e-4)


def _never(costs: Floats) -> float:
    """The least of a few costs that lie far above all others; infinity if there are none."""
    values = np.unique(costs[(costs > _ROUNDING_ERROR) & (costs < np.inf)])
    jumps = np.flatnonzero(values[1:] > _NEVER_FACTOR * values[:-1]) + 1
    return float(values[jumps[2 * jumps >= len(values)]].min(initial=np.inf))


def _common_unit(costs: Floats, smallest: float) -> float | None:
    """The largest short decimal that divides every cost, if there is one above `smallest`."""
    for decimals in range(_MAX_DECIMALS + 1):
        divisor, limit = 0, 2**62 / 10**decimals
        for block in _blocks(costs):
            scaled = block[block < limit] * 10**decimals
            whole = np.rint(scaled)
            if (np.abs(scaled - whole) > 1e-14 * scaled).any():
                break
            if divisor != 1:
                divisor = math.gcd(divisor, int(np.gcd.reduce(whole.astype(np.int64))))
        else:
            unit = (divisor or 1) / 10**decimals
            # Costs too large to be tested must be among those lowered to MAX_COST.
            untested = unit * MAX_COST > limit and (costs[costs < np.inf] >= limit).any()
            return None if unit < smallest or untested else unit
    return None
