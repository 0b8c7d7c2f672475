"""`pick`: solve an order, and turn the routes into pick lists."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from fcvrp.check import check
from fcvrp.errors import InputError, Interrupted
from fcvrp.instance import Fleet
from fcvrp.io.decimals import DecimalMark
from fcvrp.io.read_options import ReadOptions
from fcvrp.parameters import GtsParameters, SearchName
from fcvrp.result import Progress, Result
from fcvrp.solver import solve
from fcvrp.warehouse.aisles import Depot
from fcvrp.warehouse.bundles import Bundling, Carts
from fcvrp.warehouse.floor import LENGTH_DECIMALS
from fcvrp.warehouse.given_tours import read_tours
from fcvrp.warehouse.job import Job
from fcvrp.warehouse.layout import Layout
from fcvrp.warehouse.nearest import Withdrawal
from fcvrp.warehouse.order import Rows
from fcvrp.warehouse.pick_list import Pick, PickResult


def pick(
    stock: Rows,
    order: Rows,
    *,
    capacity: float,
    vehicles: int | None = None,
    fleet: Fleet | None = None,
    aisle_spacing: float | None = None,
    cross_aisles: Sequence[float] | None = None,
    depot: Depot | None = None,
    edges: Rows | None = None,
    decimal: DecimalMark | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_iterations: int | None = None,
    initial: Rows | PickResult | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    parameters: GtsParameters | None = None,
    search: SearchName | None = None,
) -> PickResult:
    """Choose where to take each unit of an order, and the tours that walk least.

    Tables are CSV or xlsx files, or lists of dictionaries. Arguments from `method` on are those
    of `solve`. A large order is simplified, and its result then has no bound and is not `optimal`.

    Args:
        stock: Has the columns location, sku, quantity, aisle and position.
        order: Has the columns sku, quantity and weight, which is that of one unit.
        capacity: The weight that one tour may carry.
        vehicles, fleet: The number of tours; by default, as many as are useful.
        aisle_spacing: The distance from one aisle to the next.
        cross_aisles: The positions at which a picker can change aisles.
        depot: Where tours start and end: `(aisle, position)`, or a node of `edges`.
        edges: Any other layout, with the columns from, to, length and, optionally, one way.
        decimal: Settles whether the mark in a cell such as `1,200` is a decimal one.
        initial: Pick lists to start from: a result, or a table of tour, location, sku and quantity.
    """
    started = time.perf_counter()
    options = ReadOptions.checked(
        capacity=capacity, vehicles=vehicles, fleet=fleet, decimal=decimal
    )
    if options.capacity is None:
        raise InputError("pick needs a capacity")
    if fleet == "exactly" and vehicles is None:
        raise InputError("--fleet exactly needs --vehicles")
    carts = Carts(Fraction(repr(options.capacity)), options.vehicles, fleet or "exactly")
    job = Job.read(stock, order, Layout(aisle_spacing, cross_aisles, depot, edges), carts, decimal)
    if reason := job.obstacle():
        seconds = time.perf_counter() - started
        return PickResult(
            status="infeasible", reason=reason, method=method, seed=seed, seconds=seconds
        )

    bundling = job.bundled(
        None if initial is None else read_tours(initial, job.lines, carts, decimal)
    )
    answer = _OrderResults(bundling, spent=time.perf_counter() - started)
    if isinstance(time_limit, int | float) and time_limit > 0:
        time_limit = max(0, time_limit - answer.spent)
    try:
        result = solve(
            bundling.instance,
            method,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            max_iterations=max_iterations,
            initial=bundling.routes if check(bundling.instance, bundling.routes) else None,
            on_progress=on_progress and (lambda progress: on_progress(answer.progress(progress))),
            parameters=parameters,
            search=search,
        )
    except Interrupted as interruption:
        raise Interrupted(answer.result(interruption.result)) from None
    return answer.result(result)


class _OrderResults:
    """Says of the order what the solver says of its instance, as far as that is true."""

    def __init__(self, bundling: Bundling, spent: float) -> None:
        self._bundling = bundling
        self.spent = spent

    def progress(self, progress: Progress) -> Progress:
        bound = progress.bound if self._bundling.is_exact else None
        return Progress(seconds=progress.seconds + self.spent, cost=progress.cost, bound=bound)

    def result(self, result: Result) -> PickResult:
        routes = [self._without_returns(route) for route in result.routes]
        tours = [self._withdrawals(route) for route in routes]
        fields: dict[str, Any] = dict(
            result,
            routes=[[withdrawal.supply.number for withdrawal in tour] for tour in tours],
            tours=tuple(map(_pick_list, tours)),
            seconds=result.seconds + self.spent,
            history=tuple(map(self.progress, result.history)),
        )
        if result.cost is not None:
            length = check(self._bundling.instance, routes).cost or 0
            cost = fields["cost"] = round(length, LENGTH_DECIMALS)
            if result.bound is not None:
                fields["bound"] = cost if result.status == "optimal" else min(result.bound, cost)
        if not self._bundling.is_exact:
            fields["bound"] = None
            fields["status"] = "unknown" if result.cost is None else "feasible"
            if result.status == "infeasible":
                fields["reason"] = "the bundled units do not fit so few tours; single units might"
        return PickResult(**fields)

    def _without_returns(self, route: list[int]) -> list[int]:
        """Take everything at a point on the first visit; on shortest paths that is never longer."""
        first_visits: dict[int, int] = {}
        bundles = self._bundling.bundles

        def turn(customer: int) -> tuple[int, str, str]:
            line, supply, _ = bundles[customer - 1]
            return (
                first_visits.setdefault(supply.point, len(first_visits)),
                supply.location,
                line.sku,
            )

        return sorted(route, key=turn)

    def _withdrawals(self, route: list[int]) -> list[Withdrawal]:
        units: Counter[Any] = Counter()
        for customer in route:
            line, supply, count = self._bundling.bundles[customer - 1]
            units[line, supply] += count
        return [Withdrawal(line, supply, count) for (line, supply), count in units.items()]


def _pick_list(tour: list[Withdrawal]) -> tuple[Pick, ...]:
    loads = accumulate(withdrawal.units * withdrawal.line.weight for withdrawal in tour)
    return tuple(
        Pick(
            location=withdrawal.supply.location,
            sku=withdrawal.line.sku,
            quantity=withdrawal.units,
            load=float(load),
        )
        for withdrawal, load in zip(tour, loads, strict=True)
    )
