"""The route master as an LP of our own, for roots and dives: it can confine duals and shrink."""

from collections.abc import Sequence
from itertools import compress
from typing import Self

import numpy as np

from fcvrp.arrays import Floats, Mask, Stops
from fcvrp.models.backend.lp import BASIC, LinearProgram, Outcome
from fcvrp.models.domain import family_matrix
from fcvrp.models.pricing.labeller import GaveUp, reduced_costs
from fcvrp.models.pricing.rows import MasterRow, Prices, RowBlock, stacked
from fcvrp.models.routes.master import ZERO, Master, Snapshot
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem


class RouteLP(Master):
    """Between the visits and the routes, it has two slacks a customer for `confine`."""

    def __init__(self, problem: Problem, snapshot: Snapshot) -> None:
        super().__init__(problem, domain := snapshot.domain)
        self._banned = np.zeros(0, dtype=bool)
        self._primal_feasible = self._confined = False
        self._slacks = range(problem.size, 3 * problem.size - 2)
        self._first = self._slacks.stop

        self._lp = LinearProgram()
        once = np.eye(problem.size, dtype=np.int8)
        self._lp.add_rows(np.zeros((problem.size, 0)), 0, 0)
        self._lp.add_rows(np.zeros((len(problem.visits), 0)), problem.visits, problem.visits)
        visits = np.hstack([-once, family_matrix(problem).T])
        self._lp.add_columns(visits, 0, domain.least, domain.most)
        self._lp.add_columns(np.vstack([once[1:], -once[1:]]), 0, 0, 0)
        self.add_rows(snapshot.rows)
        self.add_routes(snapshot.stops)
        self.restrict(domain)

    @property
    def value(self) -> float:
        return self._lp.value * self.scale

    def restarted(self, snapshot: Snapshot) -> Self:
        return type(self)(self.problem, snapshot)

    def solve(self, deadline: Deadline) -> Outcome:
        """Solve over the routes at hand."""
        outcome = self._lp.solve(deadline, dual=not self._primal_feasible)
        self._primal_feasible = outcome == "optimal"
        return outcome

    def add_routes(self, stops: Stops) -> None:
        """Append columns."""
        self._lp.add_columns(self._coefficients(stops), self._objective(stops), 0, np.inf)
        self.stops = stacked(self.stops, stops)
        self._banned = np.append(self._banned, np.zeros(len(stops), dtype=bool))

    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        self._append(RowBlock(rows, self.problem.size))
        self._set_rows([*self.rows, *rows])

    def exchange_rows(self, rows: Sequence[MasterRow]) -> None:
        self.drop_idle_rows()
        self.add_rows(rows)

    def confine(self, centre: Floats, width: float) -> None:
        """Keep the customers' duals within `width` of `centre`, by slacks that cost just that."""
        prices = centre[1 : self.problem.size]
        costs = (np.concatenate([prices, -prices]) + width) / self.scale
        for slack, cost in zip(self._slacks, costs.tolist(), strict=True):
            self._lp.set_cost(slack, cost)
            if not self._confined:
                self._lp.limit_column(slack, 0, np.inf)
        self._confined = True

    def held_back(self) -> bool:
        """Whether the solution uses a slack, and so is none of the true master."""
        slacks = slice(self._slacks.start, self._slacks.stop)
        return self._confined and bool(self._lp.primal()[slacks].sum() > ZERO)

    def release(self) -> None:
        """Undo `confine`."""
        for slack in self._slacks if self._confined else ():
            self._lp.limit_column(slack, 0, 0)
        self._confined = False

    def ban(self, routes: Mask) -> None:
        # Deleting them now would lose the basis.
        for index in np.flatnonzero(routes & ~self._banned).tolist():
            self._lp.limit_column(self._first + index, 0, 0)
            self._primal_feasible = False
        self._banned |= routes

    def drop_routes(self, keep: int) -> None:
        """After a solve, keep the basis and about `keep` routes of the least reduced cost."""
        size = self._first
        costs = np.where(self._banned, np.inf, self._lp.reduced_costs()[size:])
        kept = np.zeros(len(costs), dtype=bool)
        kept[np.argsort(costs, kind="stable")[:keep]] = True
        kept = kept & ~self._banned | (self._lp.basis().columns[size:] == BASIC)
        self._lp.delete_columns(size + np.flatnonzero(~kept))
        self.stops, self._banned = self.stops[kept], self._banned[kept]

    def drop_idle_rows(self) -> None:
        """After a solve, remove the cuts that have no price."""
        idle = self._lp.basis().rows == BASIC
        idle[: self._equations] = False
        idle[self._equations :] &= np.array([not row.decision for row in self.rows], dtype=bool)
        self._lp.delete_rows(np.flatnonzero(idle))
        self._set_rows(list(compress(self.rows, ~idle[self._equations :])))

    def value_with(self, row: MasterRow, pivots: int) -> float:
        basis = self._lp.basis()
        self._append(RowBlock([row], self.problem.size))
        value = self._lp.probe(pivots) * self.scale
        self._lp.delete_rows(np.array([len(basis.rows)]))
        self._lp.start_from(basis)
        return value

    def duals(self) -> Floats:
        return self._lp.duals() * self.scale

    def duals_like(self, visit_duals: Floats) -> Floats:
        """Duals with these for the locations, the best for the families, and none for the rest."""
        families = zip(self.problem.members, self.problem.visits, strict=True)
        last_served = [np.sort(visit_duals[list(m)])[v - 1] if v else 0.0 for m, v in families]
        return np.concatenate([visit_duals, last_served, np.zeros(len(self.rows))])

    def farkas_prices(self, deadline: Deadline) -> Prices:
        # Now and then the solver's ray has the wrong sign, or is none at all after a warm start.
        for _ in range(2):
            ray = self._lp.ray()
            for prices in self.prices(ray, with_costs=False), self.prices(-ray, with_costs=False):
                least = reduced_costs(self.stops[~self._banned], prices).min(initial=0)
                if prices.base > 10 * ZERO and least > -ZERO:
                    return prices
            if self._lp.solve_afresh(deadline) != "infeasible":
                break
        raise GaveUp

    def _limit_visits(self, location: int, least: float, most: float) -> None:
        self._lp.limit_column(location, least, most)
        self._primal_feasible = False

    def _route_values(self) -> Floats:
        return self._lp.primal()[self._first :]

    def _append(self, block: RowBlock) -> None:
        slacks = np.zeros((len(block.weights), len(self._slacks)))
        coefficients = np.hstack([-block.weights, slacks, block.coefficients(self.stops).T])
        self._lp.add_rows(coefficients, block.constants, np.inf)
        self._primal_feasible = False
