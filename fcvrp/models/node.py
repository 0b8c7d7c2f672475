"""The work at one node of branch-and-price: columns, cuts, elimination and enumeration."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fcvrp.models.column_generation import ColumnGeneration
from fcvrp.models.cuts import Separator, broken_cuts
from fcvrp.models.pricing import TOLERANCE, GaveUp, Labeller, reduced_costs
from fcvrp.models.route_list import RouteList, list_routes
from fcvrp.models.route_lp import RouteLP, Snapshot
from fcvrp.models.rows import Prices, Row, drivable
from fcvrp.models.subset_rows import violated_subsets
from fcvrp.run import Run

_CUTS_A_ROUND = 30
_SUBSETS_A_ROUND = 40
_LEAST_PROGRESS = 0.02  # of the gap; a round of cuts that gains less has stalled
_ROOT_STALLS, _NODE_STALLS = 3, 2
# Steps of one exact pricing, of which a second holds some 300 million.
_EASY_PRICING, _HOPELESS_PRICING = 1.5e8, 3e9
_MOST_LISTED = 300_000
_FIRST_LISTED = 600
_RETRY_GAP = 0.8  # of the gap at the last attempt to eliminate or to enumerate


class Node(NamedTuple):
    """A part of the search space, in which no solution costs less than `bound`.

    Enumeration is not worth another try until the gap is below `listing_gap`.
    """

    bound: float
    depth: int
    master: Snapshot
    listed: RouteList | None = None
    listing_gap: float = np.inf

    @property
    def bytes(self) -> int:
        """About how much memory the node holds."""
        master = self.master.stops.nbytes + self.master.domain.arcs.nbytes
        rows = sum(row.weights.nbytes for row in self.master.rows)
        return master + rows + (self.listed.stops.nbytes if self.listed else 0)


class NodeSolver:
    """Raises a node's bound as far as it pays."""

    def __init__(
        self,
        run: Run,
        node: Node,
        labeller: Labeller,
        separator: Separator,
        on_bound: Callable[[float], object],
    ) -> None:
        self._run = run
        self._node = node
        self._separator = separator
        self._narrowing_gap = np.inf
        self._listing_gap = node.listing_gap
        self._pricing_is_easy = True
        master, listed = RouteLP(run.problem, node.master), node.listed
        if listed:
            listed = RouteList(listed.stops[drivable(listed.stops, master.domain.arcs)])
        else:
            master.ban(~labeller.admits(master.stops))
        self.columns = ColumnGeneration(master, labeller, listed, on_bound)

    @property
    def master(self) -> RouteLP:
        """The node's LP."""
        return self.columns.master

    @property
    def bound(self) -> float:
        """The node's proven bound."""
        return max(self._node.bound, self.columns.bound)

    def child(self, master: Snapshot) -> Node:
        """The node for a part of this one."""
        depth = self._node.depth + 1
        return Node(self.bound, depth, master, self.columns.listed, self._listing_gap)

    def tighten(self, on_optimum: Callable[[RouteLP], object]) -> bool:
        """Alternate columns and cuts. Return False if the node holds no better solution."""
        patience, before = _NODE_STALLS if self._node.depth else _ROOT_STALLS, -np.inf
        while self._converge():
            on_optimum(self.master)
            was_listed = bool(self.columns.listed)
            if self.bound > self._run.cutoff or (self._narrow() and not self._converge()):
                break
            gap = min(self._run.cutoff - self.bound, 0.03 * self.bound)
            patience -= self.columns.bound - before <= _LEAST_PROGRESS * gap
            if self.columns.listed and not was_listed:
                patience = _ROOT_STALLS
            before = self.columns.bound
            if not self._cut(stalled=patience <= 0):
                return True
        return False

    def _converge(self) -> bool:
        run, labeller = self._run, self.columns.labeller
        labeller.work_limit = _HOPELESS_PRICING
        try:
            alive = self.columns.converge(run.deadline, run.cutoff)
        except GaveUp:
            rows = tuple(row for row in self.master.rows if row.memory is None)
            if run.deadline.expired() or len(rows) == len(self.master.rows):
                raise
            # The subset rows have made the pricing too hard.
            self._pricing_is_easy = False
            self._restart(Snapshot(self.master.domain, rows, self.master.stops))
            return self._converge()
        self._pricing_is_easy &= labeller.work <= _EASY_PRICING
        return alive

    def _cut(self, stalled: bool) -> bool:
        """Cut the LP's solution off, unless that is no longer worth it. Return whether it was."""
        problem, master, listed = self._run.problem, self.master, self.columns.listed
        point, (stops, values) = master.point(), master.support()
        cuts = broken_cuts(problem, point) if point.is_whole() else []
        subsets, cycles = [], False
        if not stalled:
            cuts += self._separator.separate(point, _CUTS_A_ROUND, least_violation=0.05)
            if not listed and self._pricing_is_easy:
                cycles = self.columns.labeller.forbid_cycles(stops)
            if listed or (self._pricing_is_easy and len(cuts) < _CUTS_A_ROUND // 3):
                subsets = violated_subsets(problem, stops, values, _SUBSETS_A_ROUND, not listed)
        if not (cuts or subsets or cycles):
            return False
        if not stalled:  # or the same lazy cuts could come and go for ever
            master.drop_idle_rows()
        master.add_rows([*map(Row.of, cuts), *subsets])
        if cycles:
            master.ban(~self.columns.labeller.admits(master.stops))
        return True

    def _narrow(self) -> bool:
        """Remove what the reduced costs rule out, if the gap has shrunk. Return whether it has."""
        run, columns, master = self._run, self.columns, self.master
        assert columns.proof is not None
        prices, gap = columns.proof.prices, run.cutoff - columns.proof.bound
        if not 0 <= gap < self._narrowing_gap:
            return False
        self._narrowing_gap = gap if columns.listed else _RETRY_GAP * gap
        master.restrict(master.domain.tightened(prices.visit_costs, gap))
        if columns.listed:
            columns.listed = columns.listed.within(prices, gap)
            master.ban(reduced_costs(master.stops, prices) > gap + TOLERANCE)
            return True
        labeller = columns.labeller
        labeller.work_limit = min(10 * labeller.work + 2 * _EASY_PRICING, _HOPELESS_PRICING)
        with suppress(GaveUp):
            arcs = master.domain.arcs & labeller.useful_arcs(prices, gap, run.deadline)
            master.restrict(master.domain._replace(arcs=arcs))
            if gap < self._listing_gap:
                self._listing_gap = _RETRY_GAP * gap
                self._enumerate(prices._replace(arcs=np.where(arcs, prices.arcs, np.inf)), gap)
        return True

    def _enumerate(self, prices: Prices, gap: float) -> None:
        """Go on with a list of routes, for which subset rows need not forget."""
        labeller, master, deadline = self.columns.labeller, self.master, self._run.deadline
        # A route's equally cheap twin may be on the other side of a decision.
        keep_ties = any(row.decision for row in master.rows)
        # That there are too many shows far sooner at a part of the gap.
        list_routes(labeller, prices, gap / 2, _MOST_LISTED // 50, keep_ties, deadline)
        listed = list_routes(labeller, prices, gap, _MOST_LISTED, keep_ties, deadline)

        everywhere = np.arange(self._run.problem.size) > 0
        rows = [r if r.memory is None else r._replace(memory=everywhere) for r in master.rows]
        best = np.argsort(reduced_costs(listed.stops, prices), kind="stable")[:_FIRST_LISTED]
        self.columns.listed = listed
        self._restart(Snapshot(master.domain, tuple(rows), listed.stops[best]))

    def _restart(self, snapshot: Snapshot) -> None:
        self.columns.master = RouteLP(self._run.problem, snapshot)
