"""HiGHS, for the route master, whose dense columns it solves faster than SoPlex does."""

from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus
from numpy.typing import ArrayLike, NDArray

from fcvrp.arrays import Floats, Integers, Mask
from fcvrp.models.backend.lp import MOST_IDLE_SOLVES, Outcome
from fcvrp.runtime.deadline import Deadline

_PIVOTS_AT_A_TIME, _MOST_STRETCHES = 1000, 300  # the deadline is checked between stretches
_DUAL, _PRIMAL = 1, 4
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-7,
}


class HighsProgram:
    """A minimization. Blocks of coefficients are dense, with a line for each row or column."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        for name, setting in _OPTIONS.items():
            self._highs.setOptionValue(name, setting)
        self.value = -np.inf
        self._idle_solves = 0

    def add_rows(self, block: NDArray[Any], lower: ArrayLike, upper: ArrayLike) -> None:
        """Append rows."""
        if count := len(block):
            self._highs.addRows(count, *_spread(count, lower, upper), *_sparse(block))

    def add_columns(
        self, block: NDArray[Any], costs: ArrayLike, lower: ArrayLike, upper: ArrayLike
    ) -> None:
        """Append columns."""
        if count := len(block):
            self._highs.addCols(count, *_spread(count, costs, lower, upper), *_sparse(block))

    def delete_rows(self, indices: Integers) -> None:
        """Remove the rows at these ascending `indices`; the others keep their order."""
        self._highs.deleteRows(len(indices), indices.astype(np.int32))

    def delete_columns(self, indices: Integers) -> None:
        """Remove the columns at these ascending `indices`; the others keep their order."""
        self._highs.deleteCols(len(indices), indices.astype(np.int32))

    def limit_columns(self, indices: Integers, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of these columns."""
        if count := len(indices):
            limits = _spread(count, lower, upper)
            self._highs.changeColsBounds(count, indices.astype(np.int32), *limits)

    def set_costs(self, indices: Integers, costs: Floats) -> None:
        """Change the costs of these columns."""
        self._highs.changeColsCost(len(indices), indices.astype(np.int32), costs)

    def solve(self, deadline: Deadline, dual: bool = True) -> Outcome:
        """Solve from the last basis. Numerical trouble, like the deadline, gives `stopped`."""
        is_afresh = False
        for _ in range(_MOST_STRETCHES):
            if deadline.expired():
                break
            status = self._run(_PIVOTS_AT_A_TIME, dual)
            pivots = self._highs.getInfo().simplex_iteration_count
            self._idle_solves = 0 if pivots > 0 else self._idle_solves + 1
            if self._idle_solves > MOST_IDLE_SOLVES:
                break  # the solver disagrees with its caller about what is missing
            if status == HighsModelStatus.kOptimal:
                self.value = self._highs.getObjectiveValue()
                return "optimal"
            if status == HighsModelStatus.kInfeasible and dual:
                return "infeasible"
            if status != HighsModelStatus.kIterationLimit:
                if not dual:
                    dual = True  # which also finds the ray
                elif is_afresh:
                    break
                else:
                    is_afresh = True
                    self._highs.clearSolver()
        return "stopped"

    def solve_afresh(self, deadline: Deadline) -> Outcome:
        """Solve without the last basis."""
        self._highs.clearSolver()
        return self.solve(deadline)

    def probe(self, row: NDArray[Any], lower: ArrayLike, pivots: int) -> float:
        """Estimate the optimum with one more row, by a few dual `pivots`; infinite if none."""
        basis, rows = self._highs.getBasis(), self._highs.getNumRow()
        self.add_rows(row, lower, np.inf)
        is_infeasible = self._run(pivots, dual=True) == HighsModelStatus.kInfeasible
        value = np.inf if is_infeasible else float(self._highs.getObjectiveValue())
        self.delete_rows(np.array([rows]))
        self._highs.setBasis(basis)
        return value

    def primal(self) -> Floats:
        """The value of each column."""
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        """The price of each row."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """The reduced cost of each column."""
        return np.array(self._highs.getSolution().col_dual)

    def basic(self) -> tuple[Mask, Mask]:
        """Which columns, and which rows, are in the basis."""
        basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic.value
        columns, rows = (
            [s.value == basic for s in x] for x in (basis.col_status, basis.row_status)
        )
        return np.array(columns, dtype=bool), np.array(rows, dtype=bool)

    def ray(self) -> Floats:
        """Prices that show an infeasible program to be so, scaled to at most one; or zeros."""
        _, exists, values = self._highs.getDualRay()
        ray = np.array(values) if exists else np.zeros(self._highs.getNumRow())
        return ray / np.abs(ray).max(initial=1e-300)

    def _run(self, pivots: int, dual: bool) -> Any:
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        self._highs.setOptionValue("simplex_strategy", _DUAL if dual else _PRIMAL)
        self._highs.run()
        return self._highs.getModelStatus()


def _sparse(block: NDArray[Any]) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    lines, places = np.nonzero(block)
    starts = np.searchsorted(lines, np.arange(len(block))).astype(np.int32)
    return len(lines), starts, places.astype(np.int32), block[lines, places].astype(float)


def _spread(count: int, *values: ArrayLike) -> list[Floats]:
    return [np.full(count, value, dtype=float) for value in values]
