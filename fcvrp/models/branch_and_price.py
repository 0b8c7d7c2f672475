"""Branch-cut-and-price on the route formulation."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fcvrp.deadline import Deadline
from fcvrp.models import branching, cuts
from fcvrp.models.arc_relaxation import ArcRelaxation
from fcvrp.models.branch_and_cut import bound_by_arcs, branch_on_arcs
from fcvrp.models.column_generation import first_guesses
from fcvrp.models.cuts import Separator
from fcvrp.models.dive import dive, rounded
from fcvrp.models.domain import Domain
from fcvrp.models.node import Node, NodeSolver
from fcvrp.models.plugin import Bursts
from fcvrp.models.pricing import GaveUp, Labeller
from fcvrp.models.route_list import list_routes
from fcvrp.models.route_lp import RouteLP, Snapshot
from fcvrp.models.rows import as_stops
from fcvrp.problem import Routes
from fcvrp.run import Run, Search

FIRST_ROUNDS = 3  # of cuts on arcs, for an early bound
_MAX_OPEN_BYTES = 500e6  # beyond this the search goes depth first
_POOLED_ROUTES = 500
_INHERITED_ROUTES = 600
_ROOT_CANDIDATES, _LEAST_CANDIDATES = 24, 8


def branch_and_price(run: Run, search: Search | None) -> None:
    """Prove the optimum, or raise the bound until the deadline."""
    run.begin("branch-and-price")
    if relaxation := bound_by_arcs(run, FIRST_ROUNDS):
        branch_on_routes(run, search, relaxation)


def branch_on_routes(run: Run, search: Search | None, relaxation: ArcRelaxation) -> None:
    """Search the tree. Where routes cannot be priced, branch-and-cut takes over."""
    run.begin("branch-and-price")
    try:
        _Tree(run, search, relaxation).explore()
    except GaveUp:
        if not run.finished:
            branch_on_arcs(run, search, relaxation)


class _Tree:
    """The open nodes, of which the one with the least bound is solved next."""

    def __init__(self, run: Run, search: Search | None, relaxation: ArcRelaxation) -> None:
        self._run = run
        self._bursts = Bursts(run, search) if search else None
        self._labeller = Labeller(run.problem)
        self._separator = Separator(run.problem)
        self._guesses = first_guesses(run.problem, relaxation.visit_prices)
        routes = (run.routes or []) + (search.pooled_routes()[:_POOLED_ROUTES] if search else [])
        domain = relaxation.best.narrow(relaxation.domain, run.cutoff)
        self._open = [Node(relaxation.best.bound, 0, Snapshot(domain, (), as_stops(routes)))]

    def explore(self) -> None:
        """Solve nodes until none is left or a limit is reached."""
        run, solved = self._run, 0
        while self._open and not run.finished and solved != run.max_iterations:
            solved += 1
            run.iterations += 1
            children = self._children(self._take_next())
            self._open = [node for node in self._open + children if node.bound <= run.cutoff]
            self._report(np.inf)
        if not self._open:
            run.exhausted()

    def _take_next(self) -> Node:
        crowded = len(self._open) * self._open[-1].bytes > _MAX_OPEN_BYTES
        keys = [-node.depth if crowded else node.bound for node in self._open]
        return self._open.pop(int(np.argmin(keys)))

    def _children(self, node: Node) -> list[Node]:
        run = self._run
        solver = NodeSolver(run, node, self._labeller, self._separator, self._report)
        if not node.depth:
            solver.columns.start_near(self._guesses, run.deadline)
        if not solver.tighten(lambda master: self._round(master, at_root=not node.depth)):
            return []
        master = solver.master
        self._improve(lambda: dive(solver.columns, run.deadline))
        if solver.bound > run.cutoff:
            return []
        count = max(_LEAST_CANDIDATES, _ROOT_CANDIDATES - 3 * node.depth)
        candidates = branching.splits(master, master.point(), count)
        if not candidates:
            raise GaveUp  # a whole solution, but the duals are too inexact to prove it best
        master.drop_routes(keep=_INHERITED_ROUTES)
        master.drop_idle_rows()
        if master.solve(run.deadline) != "optimal":
            raise GaveUp
        parent = master.snapshot()
        split = branching.strongest(master, candidates, run.cutoff, run.deadline)
        return [solver.child(half) for half in split.children(parent)]

    def _report(self, bound: float) -> None:
        """Report `bound` of the node at hand, together with those of the open ones."""
        self._run.raise_bound(min([bound, *(node.bound for node in self._open)]))

    def _round(self, master: RouteLP, at_root: bool) -> None:
        """Offer the LP's solution, rounded. At the root, the search goes on from there."""
        run, problem = self._run, self._run.problem
        routes = rounded(problem, master.point().flow)
        if sum(map(len, routes)) == problem.total_visits and problem.cost(routes) < run.cost:
            run.offer(routes)
        if at_root:
            self._improve(lambda: routes)

    def _improve(self, make_start: Callable[[], Routes]) -> None:
        if self._bursts and (better := self._bursts.improve(make_start)):
            self._run.plugin_incumbents += self._run.offer(better)


@cache
def compile_kernels() -> None:
    """Compile the separation, the labelling and the enumeration, or load them."""
    cuts.compile_kernels()
    problem, deadline = cuts.smallest_problem(), Deadline()
    master = RouteLP(problem, Snapshot(Domain.of(problem), (), as_stops([])))
    labeller, prices = Labeller(problem), master.prices(np.zeros(3))
    labeller.useful_arcs(prices, 0.0, deadline)
    list_routes(labeller, prices, 0.0, 9, False, deadline).price(prices, 1)
