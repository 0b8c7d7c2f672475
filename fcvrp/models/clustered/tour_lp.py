"""Branch-and-cut for one route that chooses its clusters: the least cost less prizes.

The LP and its cuts are kept from call to call, since only the prizes change. Every bound is
computed from the duals, so it is valid however inexact the LP is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Floats, Integers
from fcvrp.models.backend.certificate import ZERO
from fcvrp.models.backend.certified_lp import CertifiedProgram
from fcvrp.models.clustered.groups import Decision
from fcvrp.models.cuts.inequalities import Cut, MinimumCuts, Point, trace_routes
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Route, Routes

_CUT_ROUNDS = 4  # at a node whose clusters are still fractional
_PATIENCE = 40  # nodes, after the first tour is found, unless the best is wanted


class _TourNode(NamedTuple):
    bound: float
    limits: dict[int, tuple[float, float]]  # by column


class TourResult(NamedTuple):
    """Ever better tours, and a value that no tour is below."""

    routes: Routes
    bound: float


class TourProgram:
    """Columns are the depot, the clusters and the arcs. Infinite costs forbid arcs.

    `loads` are the clusters' exact demands.
    """

    def __init__(
        self, costs: Floats, cluster_of: Integers, loads: Sequence[int], capacity: int, scale: float
    ) -> None:
        size, self._symmetric = len(costs), np.array_equal(costs, costs.T)
        usable = np.isfinite(costs) & ~np.eye(size, dtype=bool)
        self._tails, self._heads = np.nonzero(np.triu(usable) if self._symmetric else usable)
        self._column_of, self._first_arc = cluster_of + 1, len(loads) + 1
        self._loads, self._capacity = loads, capacity
        self._minimum_cuts = MinimumCuts(size)
        self._decisions: Sequence[Decision] = ()

        prices = np.append(np.zeros(self._first_arc), costs[self._tails, self._heads])
        most = np.append(np.ones(self._first_arc), 1 + (self._symmetric & (self._tails == 0)))
        self._lp = CertifiedProgram(prices, np.arange(len(most)) == 0, most, scale)
        locations = np.arange(size)[:, None]
        visits = (self._column_of[:, None] == np.arange(self._first_arc)).astype(np.int8)
        leaving, entering = self._tails == locations, self._heads == locations
        if self._symmetric:
            self._lp.add_rows(np.hstack([-2 * visits, leaving | entering]), 0, 0)
        else:
            self._lp.add_rows(np.block([[-visits, leaving], [-visits, entering]]), 0, 0)
        shares = np.array([[0, *(load / capacity for load in loads)]])
        # More slack than the shares' rounding needs would spoil the bound of a full vehicle.
        self._lp.add_rows(np.where(shares < 1e-6, 0, shares), -np.inf, 1 + 1e-15)

    def search(
        self,
        prizes: Floats,
        decisions: Sequence[Decision],
        limit: float,
        deadline: Deadline,
        step: float | None = None,
    ) -> TourResult:
        """Look for tours below `limit`: a few, or else the best, to within `step`."""
        lp = self._lp
        lp.set_costs(np.append(0, -prizes))
        self._decide(decisions)
        routes: Routes = []
        stack, least, patience = [_TourNode(-np.inf, {})], np.inf, _PATIENCE
        while stack and patience and not deadline.expired():
            node = stack.pop()
            patience -= bool(routes) and step is None
            bound, values = self._solve(node, limit, deadline)
            if values is not None and (children := self._children(node, bound, values, limit)):
                stack += children
                continue
            least = min(least, bound)
            if values is not None and (value := float(lp.costs @ np.rint(values))) < limit:
                point = self._point(values)
                routes += trace_routes(point.flow if self._symmetric else point.arcs)
                limit = value - (step or 0.0)
        return TourResult(routes, min([least, limit, *(node.bound for node in stack)]))

    def _decide(self, decisions: Sequence[Decision]) -> None:
        if decisions != self._decisions:
            self._decisions = decisions
            self._lp.drop_rows("decision")
            for first, second, together in decisions:
                row = np.zeros((1, self._first_arc))
                row[0, [first + 1, second + 1]] = 1, -1 if together else 1
                self._lp.add_rows(row, 0, int(not together), "decision")

    def _solve(
        self, node: _TourNode, limit: float, deadline: Deadline
    ) -> tuple[float, Floats | None]:
        """The node's bound, and its solution unless the bound is all that can be said."""
        lp, bound, rounds = self._lp, node.bound, 0
        lp.limit_columns(node.limits)
        while bound < limit:
            certified, values = lp.solve(deadline)
            bound, rounds = max(bound, certified), rounds + 1
            if values is None or bound >= limit:
                break
            chosen = values[1 : self._first_arc]
            undecided = np.abs(chosen - np.rint(chosen)).max() > ZERO
            if (undecided and node.limits and rounds > _CUT_ROUNDS) or not self._cut(values):
                return bound, values
        return bound, None

    def _cut(self, values: Floats) -> bool:
        """Add a cover against an overload, or else connectivity cuts. Return whether any."""
        chosen = values[: self._first_arc] > 1 - ZERO
        chosen[0] = False
        if sum(self._loads[k - 1] for k in np.flatnonzero(chosen).tolist()) > self._capacity:
            self._lp.add_rows(chosen[None].astype(np.int8), -np.inf, chosen.sum() - 1, "cut")
            return True
        point, rows = self._point(values), []
        support = self._minimum_cuts.support(point.flow, point.visited)
        for target, inside in self._minimum_cuts.weak_sets(support):
            cut = Cut(inside, 0.0, 1.0 * (np.arange(len(inside)) == target))
            side, factors = cut.on_smaller_side()
            within = side[self._tails] & side[self._heads]
            rows.append(np.append(np.bincount(self._column_of, factors), -1.0 * within))
        if rows:
            self._lp.drop_idle_cuts()
            self._lp.add_rows(np.array(rows), 0, np.inf, "cut")
        return bool(rows)

    def _point(self, values: Floats) -> Point:
        arcs = np.zeros((len(self._column_of), len(self._column_of)))
        arcs[self._tails, self._heads] = values[self._first_arc :]
        return Point(arcs, values[self._column_of])

    def _children(
        self, node: _TourNode, bound: float, values: Floats, limit: float
    ) -> list[_TourNode]:
        """Branch on a cluster, or else on an arc. There are no children if `values` are whole."""
        lp, first_arc = self._lp, self._first_arc
        fractionality = np.abs(values - np.rint(values))
        fractionality[fractionality <= ZERO] = 0
        if not fractionality.any():
            return []
        weighted = fractionality * (np.abs(lp.costs) + 1e-3)
        column = int(
            (weighted[:first_arc] if fractionality[:first_arc].any() else weighted).argmax()
        )
        limits = node.limits | lp.fixed_by_reduced_cost(first_arc, limit)
        below = float(np.floor(values[column]))
        halves = (lp.least[column], below), (below + 1, lp.most[column])
        return [_TourNode(bound, limits | {column: half}) for half in halves]


def best_tour(
    costs: Floats, customers: Route, limit: float, step: float, scale: float, deadline: Deadline
) -> TourResult:
    """The tours of `customers` that cost less than `limit`, the last best to within `step`."""
    stops = np.array([0, *customers])
    program = TourProgram(costs[np.ix_(stops, stops)], np.sign(stops) - 1, [0], 1, scale)
    routes, bound = program.search(np.zeros(1), (), limit, deadline, step)
    return TourResult([stops[route].tolist() for route in routes], bound)
