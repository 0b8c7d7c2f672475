"""Restore Required Family Visits: which customers to insert into which partial routes."""

from collections.abc import Hashable, Sequence

from fcvrp.arrays import Floats
from fcvrp.models.subproblems.submodel import Option, choose
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem, Routes


def restore_visits(
    problem: Problem, routes: Routes, insertion_cost: Floats, deadline: Deadline
) -> Sequence[tuple[int, int]] | None:
    """Pairs of customer and route that complete `routes`, or None if none were found.

    `insertion_cost[route, customer]` estimates each insertion on its own. Empty routes receive a
    customer.
    """
    served = {customer for route in routes for customer in route}
    demands = (problem.demands / problem.capacity).tolist()
    room = [problem.capacity - int(problem.demands[route].sum()) for route in routes]
    rows: dict[Hashable, tuple[float, float]] = {}
    options = {}
    for k, route in enumerate(routes):
        rows["load", k] = (0, room[k] / problem.capacity)
        if not route:
            rows["used", k] = (1, problem.size)
    for family, members in enumerate(problem.members):
        missing = int(problem.visits[family]) - len(served.intersection(members))
        if not missing:
            continue
        rows["family", family] = (missing, missing)
        for customer in sorted(set(members) - served):
            rows["once", customer] = (0, 1)
            for k in range(len(routes)):
                if problem.demands[customer] <= room[k]:
                    terms = [(("once", customer), 1), (("family", family), 1), (("used", k), 1)]
                    load = (("load", k), demands[customer])
                    options[customer, k] = Option(insertion_cost.item(k, customer), [*terms, load])
    return choose(options, rows, deadline)
