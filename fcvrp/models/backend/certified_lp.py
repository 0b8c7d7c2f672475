"""An LP on bounded columns whose bounds are proven from its duals, and not read from the solver."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Mask
from fcvrp.models.backend.certificate import INFEASIBLE, column_bound, dual_objective
from fcvrp.models.backend.lp import LinearProgram
from fcvrp.runtime.deadline import Deadline

Role = Literal["model", "decision", "cut"]
_IDLE_SOLVES = 30  # a cut goes after so many solves without a price
_IDLE_BATCH = 25


class CertifiedProgram:
    """`least` and `most` are the columns' limits now. The solver sees `costs` over `scale`."""

    def __init__(self, costs: Floats, least: NDArray[Any], most: Floats, scale: float) -> None:
        self.costs, self.least, self.most = costs, least.astype(float), most.copy()
        self._widest = self.least.copy(), self.most.copy()
        self._limits: dict[int, tuple[float, float]] = {}
        self._scale = scale
        self._lp = LinearProgram()
        self._lp.add_columns(np.zeros((len(costs), 0)), costs / scale, self.least, self.most)
        self._rows = self._columns = np.zeros(0, dtype=np.int64)
        self._factors = self._lower = self._upper = self._idle = np.zeros(0)
        self._roles = np.zeros(0, dtype=str)
        self._bound, self._reduced_costs = -np.inf, np.zeros(len(costs))

    def add_rows(
        self, block: NDArray[Any], lower: float, upper: float, role: Role = "model"
    ) -> None:
        """Append rows. `block` may leave out the last columns."""
        self._lp.add_rows(block, lower, upper)
        rows, columns = np.nonzero(block)
        self._rows = np.append(self._rows, rows + len(self._lower))
        self._columns = np.append(self._columns, columns)
        self._factors = np.append(self._factors, block[rows, columns])
        self._lower = np.append(self._lower, [lower] * len(block))
        self._upper = np.append(self._upper, [upper] * len(block))
        self._idle = np.append(self._idle, [0] * len(block))
        self._roles = np.append(self._roles, [role] * len(block))

    def drop_rows(self, role: Role) -> None:
        """Remove all rows of a kind."""
        self._drop(self._roles == role)

    def drop_idle_cuts(self) -> None:
        """Remove the cuts that have long had no price, once there are many."""
        idle = (self._idle > _IDLE_SOLVES) & (self._roles == "cut")
        if np.count_nonzero(idle) >= _IDLE_BATCH:
            self._drop(idle & (self._lp.activities() > self._lower + 1e-4))
            self._idle[self._idle > _IDLE_SOLVES] = 0

    def set_costs(self, costs: Floats) -> None:
        """Change the costs of the first columns."""
        self.costs[: len(costs)] = costs
        for column, cost in enumerate(costs.tolist()):
            self._lp.set_cost(column, cost / self._scale)

    def limit_columns(self, limits: dict[int, tuple[float, float]]) -> None:
        """Give these columns these limits, and all others their first."""
        for column in self._limits.keys() | limits.keys():
            wanted = limits.get(column) or (self._widest[0][column], self._widest[1][column])
            if wanted != (self.least[column], self.most[column]):
                self.least[column], self.most[column] = wanted
                self._lp.limit_column(column, *wanted)
        self._limits = limits

    def solve(self, deadline: Deadline) -> tuple[float, Floats | None]:
        """A bound, infinite if there is no solution, and the optimum if one was reached."""
        outcome = self._lp.solve(deadline)
        if outcome == "stopped":
            outcome = self._lp.solve_afresh(deadline)
        if outcome == "optimal":
            duals = self._lp.duals() * self._scale
            self._idle = (self._idle + 1) * (duals == 0)
            self._bound, self._reduced_costs = self._certify(duals, self.costs)
            return self._bound, self._lp.primal()
        proven = (
            outcome == "infeasible"
            and self._certify(self._lp.ray(), 0 * self.costs)[0] > INFEASIBLE
        )
        return np.inf if proven else -np.inf, None

    def fixed_by_reduced_cost(self, columns: int, limit: float) -> dict[int, tuple[float, float]]:
        """Limits for those of the first `columns` whose move by one would exceed `limit`."""
        reduced_costs = self._reduced_costs[:columns]
        values = np.where(reduced_costs > 0, self.least[:columns], self.most[:columns]).tolist()
        fixed = np.flatnonzero(self._bound + np.abs(reduced_costs) > limit).tolist()
        return {column: (values[column], values[column]) for column in fixed}

    def _certify(self, duals: Floats, costs: Floats) -> tuple[float, Floats]:
        duals, base = dual_objective(duals, self._lower, self._upper)
        paid = np.bincount(self._columns, duals[self._rows] * self._factors, len(costs))
        reduced_costs = costs - paid
        return base + column_bound(reduced_costs, self.least, self.most), reduced_costs

    def _drop(self, dropped: Mask) -> None:
        self._lp.delete_rows(np.flatnonzero(dropped))
        kept, entries = ~dropped, ~dropped[self._rows]
        self._rows = (np.cumsum(kept) - 1)[self._rows[entries]]
        self._columns, self._factors = self._columns[entries], self._factors[entries]
        self._lower, self._upper = self._lower[kept], self._upper[kept]
        self._idle, self._roles = self._idle[kept], self._roles[kept]
