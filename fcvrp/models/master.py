"""The route master: each customer at most once, each family its visits, and the fleet row."""

from collections import Counter
from collections.abc import Sequence

from pyscipopt import Expr, Model, Variable

from fcvrp.problem import Problem


class RouteMaster:
    """Adds the master's rows to `model`; `priced` lets columns join while it is being solved."""

    def __init__(self, model: Model, problem: Problem, priced: bool = False) -> None:
        self.model = model
        self.problem = problem
        self.priced = priced
        self.columns: dict[tuple[int, ...], Variable] = {}
        self.customer_rows = {
            customer: model.addCons(Expr() <= 1, modifiable=priced)
            for customer in range(1, problem.size)
        }
        self.family_rows = [
            model.addCons(Expr() == visits, modifiable=priced) for visits in problem.visits.tolist()
        ]
        self.fleet_row = model.addCons(
            problem.min_routes <= (Expr() <= problem.max_routes), modifiable=priced
        )
        self._family_of = problem.family_of.tolist()

    def add_route(self, route: Sequence[int], cost: float) -> Variable:
        """Add a column."""
        model = self.model
        column = self.columns[tuple(route)] = model.addVar(vtype="B", obj=cost)
        for customer, count in Counter(route).items():
            model.addConsCoeff(self.customer_rows[customer], column, count)
        for family, count in Counter(self._family_of[customer] for customer in route).items():
            model.addConsCoeff(self.family_rows[family], column, count)
        model.addConsCoeff(self.fleet_row, column, 1)
        return column
