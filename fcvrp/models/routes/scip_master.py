"""The route master in SCIP's LP, at the node that SCIP is solving."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pyscipopt import Model, Variable
from pyscipopt.scip import Row as ScipRow

from fcvrp.arrays import Floats, Integers, Mask, Stops
from fcvrp.models.backend.scip import new_row
from fcvrp.models.pricing.labeller import reduced_costs
from fcvrp.models.pricing.rows import MasterRow, Prices, RowBlock, stacked, visit_counts
from fcvrp.models.routes.master import ZERO, Master, Snapshot
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem


class Fork(NamedTuple):
    """A master as its children inherit it. `known` variables had been made by then."""

    snapshot: Snapshot
    lp_rows: list[ScipRow]
    columns: Integers
    known: int


class ScipMaster(Master):
    """SCIP's variables are global, so a node fixes to zero those that other branches have priced.

    `variables` are all that the search has made. Routes have no upper bounds, which would hide
    duals. `changed` is set whenever the LP needs to be solved again.
    """

    def __init__(self, scip: Model, problem: Problem, snapshot: Snapshot) -> None:
        super().__init__(problem, snapshot.domain)
        self.changed = False
        self.stops = snapshot.stops
        self.variables = [scip.addVar(obj=cost) for cost in self._objective(self.stops).tolist()]
        limits = zip(self.domain.least, self.domain.most, strict=True)
        self._visits = [scip.addVar(lb=least, ub=most) for least, most in limits]
        self._scip = scip
        self._first_rows = snapshot.rows
        self._columns = np.arange(len(self.stops))  # the variable of each of `stops`
        self._lp_rows: list[ScipRow] = []  # the equations, then `rows`
        self._held_rows: list[ScipRow] = []

    @property
    def value(self) -> float:
        return float(self._scip.getLPObjVal() * self.scale)

    def fill_lp(self) -> None:
        """Give SCIP's first LP its rows."""
        problem, transformed = self.problem, self._scip.getTransformedVar
        self.variables = list(map(transformed, self.variables))
        self._visits = list(map(transformed, self._visits))
        counts = visit_counts(self.stops, problem.size).T
        for visit, line in zip(self._visits, counts, strict=True):
            self._append(self._new_row([(visit, -1), *self._route_terms(line)], 0, 0))
        for members, visits in zip(problem.members, problem.visits.tolist(), strict=True):
            self._append(self._new_row([(self._visits[m], 1) for m in members], visits, visits))
        self.exchange_rows(self._first_rows)

    def release_rows(self) -> None:
        """Let SCIP free the rows, once its search is over."""
        while self._held_rows:
            self._scip.releaseRow(self._held_rows.pop())

    def fork(self, keep: int) -> Fork:
        """What children inherit, with about `keep` routes of the least reduced cost."""
        self._void_idle_rows()
        if len(self.stops) > keep:
            costs = reduced_costs(self.stops, self.prices(self.duals()))
            self.ban(costs > max(10 * ZERO * self.scale, np.sort(costs)[keep]))
        return Fork(self.snapshot(), list(self._lp_rows), self._columns, len(self.variables))

    def resume(self, fork: Fork) -> None:
        """Follow SCIP to a child of `fork`."""
        self.domain, rows, self.stops = fork.snapshot
        self._set_rows(list(rows))
        self._lp_rows, self._columns = list(fork.lp_rows), fork.columns
        self._fix(range(fork.known, len(self.variables)))

    def forget_aged_rows(self) -> None:
        """After a solve, drop the cuts that SCIP has taken out of the LP."""
        self._keep_cuts([row.getLPPos() >= 0 for row in self._lp_rows[self._equations :]])

    def add_routes(self, stops: Stops) -> None:
        """Append columns, which only a pricer may."""
        scip, first = self._scip, len(self.variables)
        new = [scip.addVar(obj=cost, pricedVar=True) for cost in self._objective(stops).tolist()]
        block = self._coefficients(stops)
        routes, rows = np.nonzero(block)
        for route, row, factor in np.column_stack([routes, rows, block[routes, rows]]).tolist():
            scip.addVarToRow(self._lp_rows[row], new[route], factor)
        self.variables += new
        self.stops = stacked(self.stops, stops)
        self._columns = np.append(self._columns, first + np.arange(len(stops)))

    def add_rows(self, rows: Sequence[MasterRow], removable: bool = False) -> None:
        lines = RowBlock(rows, self.problem.size).coefficients(self.stops).T
        for row, line in zip(rows, lines, strict=True):
            self._append(self._inequality(row, line, removable and not row.decision))
        self._set_rows([*self.rows, *rows])

    def exchange_rows(self, rows: Sequence[MasterRow]) -> None:
        self.add_rows(rows, removable=True)

    def ban(self, routes: Mask) -> None:
        self._fix(self._columns[routes].tolist())
        self._columns, self.stops = self._columns[~routes], self.stops[~routes]

    def restarted(self, snapshot: Snapshot) -> Self:
        # Old rows cannot be taken back, and new routes have to wait for the pricer.
        wanted = set(_customers(snapshot.stops))
        self.ban(np.array([served not in wanted for served in _customers(self.stops)], dtype=bool))
        self.exchange_rows(self.lacking(snapshot.rows))
        return self

    def lacking(self, rows: Iterable[MasterRow]) -> list[MasterRow]:
        """Those of `rows` that the master does not have."""
        present = set(map(id, self.rows))
        return [row for row in rows if id(row) not in present]

    def value_with(self, row: MasterRow, pivots: int) -> float:
        scip, line = self._scip, RowBlock([row], self.problem.size).coefficients(self.stops)[:, 0]
        probe = self._inequality(row, line)
        scip.startDive()
        scip.addRowDive(probe)
        failed, infeasible = scip.solveDiveLP(pivots)
        value = -np.inf if failed else np.inf if infeasible else self.value
        scip.endDive()
        scip.releaseRow(probe)
        return value

    def duals(self) -> Floats:
        return np.array([row.getDualsol() for row in self._lp_rows]) * self.scale

    def farkas_prices(self, deadline: Deadline) -> Prices:
        ray = np.array([row.getDualfarkas() for row in self._lp_rows])
        return self.prices(ray / np.abs(ray).max(initial=1e-300), with_costs=False)

    def _void_idle_rows(self) -> None:
        """Inherited rows cannot leave SCIP's LP, but a slack that costs nothing voids them."""
        cuts = self._lp_rows[self._equations :]
        dropped = self._keep_cuts([row.getBasisStatus() != "basic" for row in cuts])
        self.variables.append(slack := self._scip.addVar())
        for row in dropped:
            self._scip.addVarToRow(row, slack, 1)

    def _keep_cuts(self, wanted: list[bool]) -> list[ScipRow]:
        """Go on with the `wanted` of `rows`, and all decisions. Return the others."""
        kept = [want or row.decision for want, row in zip(wanted, self.rows, strict=True)]
        cuts = self._lp_rows[self._equations :]
        if not all(kept):
            self._lp_rows[self._equations :] = compress(cuts, kept)
            self._set_rows(list(compress(self.rows, kept)))
        return [row for row, keep in zip(cuts, kept, strict=True) if not keep]

    def _limit_visits(self, location: int, least: float, most: float) -> None:
        self._scip.chgVarLb(self._visits[location], least)
        self._scip.chgVarUb(self._visits[location], most)
        self.changed = True

    def _route_values(self) -> Floats:
        return np.array([self.variables[column].getLPSol() for column in self._columns.tolist()])

    def _fix(self, columns: Iterable[int]) -> None:
        for column in columns:
            self._scip.chgVarUb(self.variables[column], 0)
            self.changed = True

    def _route_terms(self, line: NDArray[Any]) -> list[tuple[Variable, float]]:
        variables = [self.variables[column] for column in self._columns[line != 0].tolist()]
        return list(zip(variables, line[line != 0].tolist(), strict=True))

    def _inequality(self, row: MasterRow, line: NDArray[Any], removable: bool = False) -> ScipRow:
        visits = [(self._visits[i], -row.weights[i]) for i in np.flatnonzero(row.weights).tolist()]
        return self._new_row(visits + self._route_terms(line), row.constant, None, removable)

    def _new_row(
        self,
        terms: Iterable[tuple[Variable, float]],
        least: float,
        most: float | None,
        removable: bool = False,
    ) -> ScipRow:
        return new_row(
            self._scip, terms, lhs=least, rhs=most, local=True, modifiable=True, removable=removable
        )

    def _append(self, row: ScipRow) -> None:
        self._scip.addCut(row, forcecut=True)
        self._lp_rows.append(row)
        self._held_rows.append(row)
        self.changed = True


def _customers(stops: Stops) -> list[bytes]:
    """For each route, a key that ignores the order of its visits."""
    return [np.sort(route[route > 0]).tobytes() for route in stops]
