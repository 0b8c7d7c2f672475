"""The root of a branch-and-price tree, which is solved before SCIP takes over."""

from collections.abc import Callable, Sequence

from fcvrp.arrays import Floats
from fcvrp.models.pricing.labeller import GaveUp
from fcvrp.models.routes.convergence import Box, best_box, converge
from fcvrp.models.routes.node import INHERITED_ROUTES, Node, NodeSolver, Tools
from fcvrp.models.routes.route_lp import RouteLP


class RootSolver(NodeSolver[RouteLP]):
    """Most columns and cuts of a root serve only for a while, and SCIP could not shed them."""

    def __init__(self, tools: Tools, node: Node, on_bound: Callable[[float], object]) -> None:
        super().__init__(tools, node, RouteLP(tools.run.problem, node.master), on_bound)

    def solve(self, guesses: Sequence[Floats]) -> list[Node]:
        """Alternate columns and cuts, from `guesses` at the duals. Return the children, if any."""
        self._converge(best_box(self.columns, guesses, self._run.deadline))
        while not self.closed and self.refine():
            self._converge()
        if not (splits := self.splits()):
            return []
        self.master.drop_routes(keep=INHERITED_ROUTES)
        self.master.drop_idle_rows()
        if self.master.solve(self._run.deadline) != "optimal":
            raise GaveUp
        return self.children(splits)

    def _converge(self, box: Box | None = None) -> None:
        run, master = self._run, self.master
        try:
            converge(self.columns, run.deadline, run.cutoff, box=box)
        except GaveUp:
            rows = tuple(row for row in master.rows if row.memory is None)
            if run.deadline.expired() or len(rows) == len(master.rows):
                raise
            # The subset rows have made the pricing too hard.
            self._pricing_is_easy = False
            self.columns.master = master.restarted(master.snapshot()._replace(rows=rows))
            self._converge()
