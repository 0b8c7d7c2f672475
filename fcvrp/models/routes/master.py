"""The route master, apart from who holds its LP: what it contains, and what its duals mean."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fcvrp.arrays import Floats, Mask, Stops
from fcvrp.models.cuts.inequalities import Point
from fcvrp.models.domain import Domain, cost_scale
from fcvrp.models.pricing.rows import MasterRow, Prices, RowBlock, as_stops, drivable, visit_counts
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem

ZERO = 1e-7


class Snapshot(NamedTuple):
    """All that it takes to build a master again."""

    domain: Domain
    rows: tuple[MasterRow, ...]
    stops: Stops


class Master(ABC):
    """Columns are the visits and the routes `stops`. The LP holds costs divided by `scale`.

    Equations tie each location's visits to the routes, then count the families; `rows` follow.
    """

    def __init__(self, problem: Problem, domain: Domain) -> None:
        self.problem = problem
        self.domain = domain
        self.scale = cost_scale(problem, domain)
        self.stops = as_stops([])
        self._costs = np.where(np.isfinite(problem.costs), problem.costs, 0)
        self._equations = problem.size + len(problem.visits)
        self._set_rows([])

    @property
    @abstractmethod
    def value(self) -> float:
        """The optimum over the routes at hand. It is not a bound."""

    @abstractmethod
    def value_with(self, row: MasterRow, pivots: int) -> float:
        """An estimate of `value` if `row` were added."""

    @abstractmethod
    def duals(self) -> Floats:
        """The duals of an optimum, in the problem's cost units."""

    @abstractmethod
    def farkas_prices(self, deadline: Deadline) -> Prices:
        """Prices that show why the routes at hand have no solution."""

    @abstractmethod
    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        """Append rows."""

    @abstractmethod
    def exchange_rows(self, rows: Sequence[MasterRow]) -> None:
        """Append rows, and let cuts go that have no price."""

    @abstractmethod
    def ban(self, routes: Mask) -> None:
        """Fix these routes to zero."""

    @abstractmethod
    def restarted(self, snapshot: Snapshot) -> Self:
        """The master with which to go on, given other rows and routes for the same domain."""

    @abstractmethod
    def _limit_visits(self, location: int, least: float, most: float) -> None: ...

    @abstractmethod
    def _route_values(self) -> Floats: ...

    def snapshot(self) -> Snapshot:
        """The master as it stands."""
        return Snapshot(self.domain, tuple(self.rows), self.stops)

    def restrict(self, domain: Domain) -> None:
        """Keep to `domain`."""
        changed = (domain.least != self.domain.least) | (domain.most != self.domain.most)
        for location in np.flatnonzero(changed).tolist():
            self._limit_visits(location, domain.least[location], domain.most[location])
        self.domain = domain
        self.ban(~drivable(self.stops, domain.arcs))

    def support(self) -> tuple[Stops, Floats]:
        """The routes in use, and how much each is."""
        values = self._route_values()
        return self.stops[values > ZERO], values[values > ZERO]

    def point(self) -> Point:
        """The solution, on arcs."""
        stops, values = self.support()
        arcs = np.zeros_like(self._costs)
        np.add.at(arcs, (stops[:, :-1], stops[:, 1:]), values[:, None])
        arcs[0, 0] = 0
        return Point(arcs, arcs.sum(axis=0))

    def prices(self, duals: Floats, with_costs: bool = True) -> Prices:
        """What any `duals` mean for routes. Without costs, a positive bound means infeasible."""
        problem, block = self.problem, self._block
        visit_duals, family_duals = duals[: problem.size], duals[problem.size : self._equations]
        row_duals = duals[self._equations :]
        row_duals = np.where(row_duals > 1e-9, row_duals, 0)

        rewards = (visit_duals[:, None] + visit_duals) / 2 + block.arc_rewards(row_duals)
        if problem.symmetric:
            rewards = (rewards + rewards.T) / 2  # to the last bit
        arcs = np.where(self.domain.arcs, self._costs * with_costs - rewards, np.inf)
        visit_costs = visit_duals + row_duals @ block.weights
        visit_costs[1:] -= family_duals[problem.family_of[1:]]
        base = family_duals @ problem.visits + row_duals @ block.constants
        base += self.domain.visit_bound(visit_costs) - 1e-13 * np.abs(duals).sum()
        return Prices(arcs, block.subsets(row_duals), visit_costs, float(base))

    def _coefficients(self, stops: Stops) -> NDArray[np.int16]:
        """Routes by the equations and `rows`."""
        size = self.problem.size
        block = np.zeros((len(stops), self._equations + len(self.rows)), dtype=np.int16)
        block[:, :size] = visit_counts(stops, size)
        block[:, self._equations :] = self._block.coefficients(stops)
        return block

    def _objective(self, stops: Stops) -> Floats:
        return np.asarray(self._costs[stops[:, :-1], stops[:, 1:]].sum(axis=1) / self.scale)

    def _set_rows(self, rows: list[MasterRow]) -> None:
        self.rows = rows
        self._block = RowBlock(rows, self.problem.size)
