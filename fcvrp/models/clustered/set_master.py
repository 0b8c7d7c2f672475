"""The master LP: a column for each set of clusters, and each cluster served once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Floats, Mask
from fcvrp.models.backend.certificate import dual_objective
from fcvrp.models.backend.lp import LinearProgram
from fcvrp.models.clustered.groups import ClusterSet, Groups, membership
from fcvrp.models.clustered.tour_cache import TourCache
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Problem

SetColumns = dict[ClusterSet, float]
_ARTIFICIAL_COST = 4  # times a cost that no solution reaches
_TOLERANCE = 2e-7
_USED = 1e-7
_PROBE_PIVOTS = 60


class ClusterRow(NamedTuple):
    """At least `limit` routes touch the clusters `inside`; or they hold at most so many `pairs`."""

    inside: Mask
    pairs: bool
    limit: float


class SetPrices(NamedTuple):
    """The rows, the fleet's first, then the clusters', and their duals.

    A solution costs at least `base` plus the reduced costs of its routes.
    """

    inside: Mask
    pairs: Mask
    duals: Floats
    base: float
    tolerance: float

    @property
    def route(self) -> float:
        """What a route earns as such."""
        return float(self.duals[0])

    @property
    def clusters(self) -> Floats:
        """What serving each cluster earns."""
        return self.duals[1 : 1 + self.inside.shape[1]]

    def of_groups(self, groups: Groups) -> Floats:
        """What serving each group earns."""
        return np.bincount(groups.of_cluster, self.clusters).astype(float)


class SetMaster:
    """Dear artificial columns, one for the fleet and one for each cluster, keep it feasible.

    No bound is taken from its value, so a column's cost may be any estimate.
    """

    def __init__(self, problem: Problem, tours: TourCache, cuts: Sequence[ClusterRow]) -> None:
        count = len(problem.clusters)
        self.columns: SetColumns = {}
        self.cuts: list[ClusterRow] = []
        self._scale = tours.scale
        self._index: dict[ClusterSet, int] = {}
        self._inside = np.vstack([np.ones(count, dtype=bool), np.eye(count, dtype=bool)])
        self._served = np.vstack([np.zeros(count, dtype=bool), np.eye(count, dtype=bool)])
        self._pairs = np.zeros(count + 1, dtype=bool)
        self._lower = np.append(problem.min_routes, np.ones(count))
        self._upper = np.append(problem.max_routes, np.ones(count))
        self._artificials = count + 1
        self._lp = LinearProgram()
        self._lp.add_rows(np.zeros((count + 1, 0)), self._lower, self._upper)
        dear = _ARTIFICIAL_COST * tours.never / tours.scale
        self._lp.add_columns(np.eye(count + 1), dear, 0, np.inf)
        self._dual = True
        self.add_cuts(cuts)

    def offer(self, columns: Mapping[ClusterSet, float]) -> bool:
        """Add the new `columns`, and lower the costs of others. Return whether anything changed."""
        cheaper = {s: cost for s, cost in columns.items() if cost < self.columns.get(s, -np.inf)}
        self.set_costs(cheaper)
        new = {s: cost for s, cost in columns.items() if s not in self.columns}
        served = membership(list(new), self._served.shape[1])
        costs = np.array(list(new.values())) / self._scale
        self._lp.add_columns(_coefficients(served, self._inside, self._pairs), costs, 0, np.inf)
        self._index.update((s, index) for index, s in enumerate(new, len(self._served)))
        self._served = np.vstack([self._served, served])
        self.columns |= new
        return bool(new or cheaper)

    def set_costs(self, columns: Mapping[ClusterSet, float]) -> None:
        """Change the costs of these columns."""
        self.columns |= columns
        for clusters, cost in columns.items():
            self._lp.set_cost(self._index[clusters], cost / self._scale)

    def add_cuts(self, cuts: Sequence[ClusterRow]) -> None:
        """Append rows."""
        if cuts:
            inside, pairs, limits = map(np.array, zip(*cuts, strict=True))
            lower, upper = np.where(pairs, -np.inf, limits), np.where(pairs, limits, np.inf)
            self._lp.add_rows(_coefficients(self._served, inside, pairs).T, lower, upper)
            self._inside = np.vstack([self._inside, inside])
            self._pairs = np.append(self._pairs, pairs)
            self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)
            self.cuts += cuts
            self._dual = True

    def solve(self, deadline: Deadline) -> SetPrices | None:
        """The optimal prices; None if time runs out or the solver fails."""
        dual, self._dual = self._dual, False
        solved = self._lp.solve(deadline, dual) == "optimal"
        if not solved and self._lp.solve_afresh(deadline) != "optimal":
            return None
        duals, base = dual_objective(self._lp.duals() * self._scale, self._lower, self._upper)
        return SetPrices(self._inside, self._pairs, duals, base, _TOLERANCE * self._scale)

    def support(self) -> dict[ClusterSet, float]:
        """The columns in use and their values, the largest first."""
        values, sets = self._lp.primal()[self._artificials :], list(self.columns)
        used = np.flatnonzero(values > _USED)
        return {sets[k]: values.item(k) for k in used[np.argsort(-values[used], kind="stable")]}

    def cheapest(self, most: int) -> SetColumns:
        """The `most` columns of least reduced cost."""
        order = np.argsort(self._lp.reduced_costs()[self._artificials :], kind="stable")
        columns = list(self.columns.items())
        return dict(columns[index] for index in order[:most].tolist())

    def probe(self, first: int, second: int) -> tuple[float, float]:
        """Estimates of the value with two clusters apart, and with them together."""
        basis, estimates = self._lp.basis(), []
        one, other = self._served[:, first], self._served[:, second]
        for barred in one & other, one ^ other:
            barred[: self._artificials] = False
            self._lp.add_rows(barred[None].astype(np.int8), -np.inf, 0)
            estimates.append(self._lp.probe(_PROBE_PIVOTS) * self._scale)
            self._lp.delete_rows(np.array([len(self._pairs)]))
            self._lp.start_from(basis)
        return estimates[0], estimates[1]


def _coefficients(served: Mask, inside: Mask, pairs: Mask) -> Floats:
    """Columns by rows."""
    shared = served.astype(np.float32) @ inside.T.astype(np.float32)
    return np.where(pairs, shared // 2, np.minimum(shared, 1))
