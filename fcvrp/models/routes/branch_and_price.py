"""Branch-cut-and-price on the route formulation."""

from functools import cache

import numpy as np

from fcvrp.models.arcs.arc_relaxation import ArcRelaxation
from fcvrp.models.arcs.branch_and_cut import bound_by_arcs, branch_on_arcs
from fcvrp.models.cuts import inequalities
from fcvrp.models.cuts.inequalities import Separator
from fcvrp.models.domain import Domain
from fcvrp.models.pricing.labeller import GaveUp, Labeller
from fcvrp.models.pricing.route_list import list_routes
from fcvrp.models.pricing.rows import as_stops
from fcvrp.models.routes.convergence import first_guesses
from fcvrp.models.routes.master import Snapshot
from fcvrp.models.routes.node import Node, Tools
from fcvrp.models.routes.root import RootSolver
from fcvrp.models.routes.route_lp import RouteLP
from fcvrp.models.routes.scip_tree import Limits, search_below
from fcvrp.models.routes.starts import Starts
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.run import Run, Search

FIRST_ROUNDS = 3  # of cuts on arcs, for an early bound
_MAX_OPEN_BYTES = 500e6  # beyond this the search goes depth first
_POOLED_ROUTES = 500


def branch_and_price(run: Run, search: Search | None) -> None:
    """Prove the optimum, or raise the bound until the deadline."""
    run.begin("branch-and-price")
    if relaxation := bound_by_arcs(run, FIRST_ROUNDS):
        branch_on_routes(run, search, relaxation)


def branch_on_routes(run: Run, search: Search | None, relaxation: ArcRelaxation) -> None:
    """Search the tree. Where routes cannot be priced, branch-and-cut takes over."""
    run.begin("branch-and-price")
    try:
        _Forest(run, search, relaxation).explore()
    except GaveUp:
        if not run.finished:
            branch_on_arcs(run, search, relaxation)


class _Forest:
    """The roots of SCIP's trees: the whole problem, then the nodes that a full tree left open."""

    def __init__(self, run: Run, search: Search | None, relaxation: ArcRelaxation) -> None:
        problem = run.problem
        self._run = run
        self._tools = Tools(run, Labeller(problem), Separator(problem), Starts(run, search))
        self._guesses = first_guesses(problem, relaxation.visit_prices)
        most_nodes = np.inf if run.max_iterations is None else run.max_iterations
        self._last_iteration = run.iterations + most_nodes
        routes = (run.routes or []) + (search.pooled_routes()[:_POOLED_ROUTES] if search else [])
        domain = relaxation.best.narrow(relaxation.domain, run.cutoff)
        self._roots = [Node(relaxation.best.bound, 0, Snapshot(domain, (), as_stops(routes)))]

    def explore(self) -> None:
        """Search below one root after another, until none is left or a limit is reached."""
        run = self._run
        while self._roots and not run.finished and run.iterations < self._last_iteration:
            left_open = self._search(self._take_next())
            self._roots = [node for node in self._roots + left_open if node.bound <= run.cutoff]
            self._report(np.inf)
        if not self._roots:
            run.exhausted()

    def _take_next(self) -> Node:
        crowded = self._spare_bytes() < 0
        keys = [-node.depth if crowded else node.bound for node in self._roots]
        return self._roots.pop(int(np.argmin(keys)))

    def _search(self, root: Node) -> list[Node]:
        """Solve `root` and let SCIP search below it. Return the nodes that stay open."""
        self._run.iterations += 1
        solver = RootSolver(self._tools, root, self._report)
        children = solver.solve(guesses=[] if root.depth else self._guesses)
        limits = Limits(self._last_iteration - self._run.iterations, self._spare_bytes())
        return search_below(self._tools, solver.master.snapshot(), children, limits, self._report)

    def _spare_bytes(self) -> float:
        return _MAX_OPEN_BYTES - sum(node.bytes for node in self._roots)

    def _report(self, bound: float) -> None:
        """Report `bound` of the tree at hand, together with those of the other roots."""
        self._run.raise_bound(min([bound, *(node.bound for node in self._roots)]))


@cache
def compile_kernels() -> None:
    """Compile the separation, the labelling and the enumeration, or load them."""
    inequalities.compile_kernels()
    problem, deadline = inequalities.smallest_problem(), Deadline()
    master = RouteLP(problem, Snapshot(Domain.of(problem), (), as_stops([])))
    labeller, prices = Labeller(problem), master.prices(np.zeros(3))
    labeller.useful_arcs(prices, 0.0, deadline)
    list_routes(labeller, prices, 0.0, 9, False, deadline).price(prices, 1)
