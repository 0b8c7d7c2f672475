"""The judge. It works from the user's own numbers and shares no code with the solvers."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from itertools import accumulate, groupby, pairwise
from numbers import Integral

from pydantic import BaseModel, ConfigDict, computed_field

from fcvrp.errors import InputError
from fcvrp.instance import (
    AnyInstance,
    ClusteredInstance,
    counted,
    group_indices,
    group_title,
    groups_of,
    location_title,
)
from fcvrp.result import Result

_EXACT_DIGITS = 500  # enough to add any two floats that an instance admits


class Verdict(BaseModel):
    """The true cost of some routes, None if they cannot be driven, and all that is wrong."""

    model_config = ConfigDict(defer_build=True, frozen=True)

    cost: float | None
    violations: tuple[str, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def valid(self) -> bool:
        """Whether there is no violation."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def check(
    instance: AnyInstance, routes: Iterable[Iterable[int]], stated_cost: float | None = None
) -> Verdict:
    """Judge `routes`, depot left out. A `stated_cost` that is not their cost is a violation."""
    require_instance(instance)
    given = route_lists(routes, "the solution")
    customers = instance.customers
    violations = []
    known: list[list[int]] = []
    for number, route in enumerate(given, 1):
        known.append([])
        for stop in route:
            if isinstance(stop, int | Integral) and 1 <= stop <= customers:
                known[-1].append(int(stop))
            else:
                violations.append(
                    f"route {number} lists {stop!r}, but customers are numbered 1 to {customers}"
                )
    all_known = not violations

    arcs = [arc for route in known if route for arc in pairwise([0, *route, 0])]
    costs = [_arc_cost(instance, tail, head) for tail, head in arcs]
    for (tail, head), arc_cost in zip(arcs, costs, strict=True):
        if arc_cost == math.inf:
            violations.append(
                f"the arc from {location_title(instance, tail)} to "
                f"{location_title(instance, head)} is forbidden"
            )
    cost = math.fsum(costs) if all_known and math.inf not in costs else None

    violations += _visit_violations(instance, known)
    violations += _load_violations(instance, known)
    violations += _fleet_violations(instance, given)
    if cost is not None and stated_cost is not None and not _agrees(stated_cost, cost):
        violations.append(f"the stated cost is {stated_cost:.15g}, but the routes cost {cost:.15g}")
    return Verdict(cost=cost, violations=tuple(violations))


def require_instance(instance: object) -> None:
    """Refuse whatever else a caller hands over, such as a path."""
    if not isinstance(instance, AnyInstance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; fcvrp.read opens a file"
        )


def require_result(result: object) -> None:
    """Refuse whatever else a caller hands over, such as routes."""
    if not isinstance(result, Result):
        raise InputError(f"expected the Result of a solve, not {type(result).__name__}")


def require_customers(instance: AnyInstance, routes: list[list[int]], title: str) -> None:
    """Refuse the routes of another instance. Any other violation passes."""
    if any(stop not in range(1, instance.customers + 1) for route in routes for stop in route):
        raise InputError(f"{title}: {check(instance, routes).violations[0]}")


def route_lists(routes: Iterable[Iterable[int]], title: str) -> list[list[int]]:
    """`routes` as lists, or an `InputError` that begins with `title`."""
    demand = f"{title} must be a list of routes, each a list of customers"
    if hasattr(routes, "routes"):
        raise InputError(f"{demand}; pass the {type(routes).__name__}'s .routes")
    if isinstance(routes, str | os.PathLike):
        raise InputError(f"{demand}; fcvrp.read_solution opens a file")
    try:
        return [list(route) for route in routes]
    except TypeError:
        raise InputError(demand) from None


def _agrees(stated: float, cost: float) -> bool:
    """A stated cost may be the true one rounded to the decimals that it shows, one at least."""
    decimals = len(f"{Decimal(repr(float(stated))):f}".partition(".")[2])
    return math.isclose(stated, cost, rel_tol=1e-12) or stated == round(cost, decimals)


def _arc_cost(instance: AnyInstance, tail: int, head: int) -> float:
    if instance.costs is not None:
        return float(instance.costs[tail, head])
    assert instance.coords is not None
    distance = math.dist(instance.coords[tail], instance.coords[head])
    return math.floor(distance + 0.5) if instance.rounding == "nearest" else distance


def _visit_violations(instance: AnyInstance, routes: list[list[int]]) -> Iterator[str]:
    visits = Counter(customer for route in routes for customer in route)
    for customer, count in visits.items():
        if count > 1:
            yield f"{location_title(instance, customer)} is visited {count} times"
    if isinstance(instance, ClusteredInstance):
        yield from _cluster_violations(instance, routes)
        return
    for index, family in enumerate(instance.families):
        served = sum(member in visits for member in family.members)
        if served != family.visits:
            yield (
                f"{group_title(instance, index)} needs {counted(family.visits, 'visit')}, "
                f"but gets {served}"
            )


def _cluster_violations(instance: ClusteredInstance, routes: list[list[int]]) -> Iterator[str]:
    cluster_of = group_indices(instance)
    for customer in sorted(set(cluster_of).difference(*routes)):
        yield f"{location_title(instance, customer)} is not visited"
    stretches: list[list[int]] = [[] for _ in instance.clusters]  # the route of each
    for number, route in enumerate(routes, 1):
        for index, _ in groupby(route, cluster_of.__getitem__):
            stretches[index].append(number)
    for index, numbers in enumerate(stretches):
        if len(set(numbers)) > 1:
            listed = ", ".join(map(str, sorted(set(numbers))))
            yield f"{group_title(instance, index)} is split between the routes {listed}"
        elif len(numbers) > 1 and instance.kind == "hard":
            yield (
                f"{group_title(instance, index)} is served in {len(numbers)} stretches of route "
                f"{numbers[0]}, but a hard cluster allows one"
            )


def running_loads(instance: AnyInstance, routes: Iterable[Iterable[int]]) -> list[list[Decimal]]:
    """What each route carries after each stop. A cluster weighs once, at its first stop."""
    group_of = group_indices(instance)
    demands = [Decimal(repr(group.demand)) for group in groups_of(instance)]
    is_clustered = isinstance(instance, ClusteredInstance)

    def added(route: Iterable[int]) -> Iterator[Decimal]:
        loaded = set()
        for group in map(group_of.__getitem__, route):
            yield Decimal() if is_clustered and group in loaded else demands[group]
            loaded.add(group)

    with localcontext(prec=_EXACT_DIGITS):
        return [list(accumulate(added(route))) for route in routes]


def exact_loads(instance: AnyInstance, routes: Iterable[Iterable[int]]) -> list[Decimal]:
    """What each route carries in the end."""
    with localcontext(prec=_EXACT_DIGITS):
        return [
            max(loads, default=Decimal()).normalize() for loads in running_loads(instance, routes)
        ]


def _load_violations(instance: AnyInstance, routes: list[list[int]]) -> list[str]:
    capacity = Decimal(repr(instance.capacity))
    return [
        f"route {number} carries {load:f}, over the capacity of {capacity.normalize():f}"
        for number, load in enumerate(exact_loads(instance, routes), 1)
        if load > capacity
    ]


def _fleet_violations(instance: AnyInstance, routes: list[list[int]]) -> Iterator[str]:
    for number, route in enumerate(routes, 1):
        if not route:
            yield f"route {number} is empty"
    if instance.vehicles is None:
        return
    used = sum(bool(route) for route in routes)
    if used > instance.vehicles or (instance.fleet == "exactly" and used < instance.vehicles):
        yield (
            f"the solution has {counted(used, 'route')}, but the fleet is "
            f"{instance.fleet.replace('-', ' ')} {counted(instance.vehicles, 'vehicle')}"
        )
