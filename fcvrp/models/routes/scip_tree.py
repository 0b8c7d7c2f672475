"""Branch-and-price in SCIP's tree, with a pricer and a constraint handler as plugins.

SCIP chooses the nodes and solves their LPs, but proves nothing: a node counts as open until its own
Lagrangian bound closes it, or its children take its place.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr, Model, Pricer

from fcvrp.models.backend.lp import MOST_IDLE_SOLVES
from fcvrp.models.backend.scip import Answer, guarded, optimize, scip_model, switch_off_extras
from fcvrp.models.pricing.labeller import GaveUp
from fcvrp.models.pricing.rows import MasterRow
from fcvrp.models.routes.master import Snapshot
from fcvrp.models.routes.node import INHERITED_ROUTES, Node, NodeSolver, Tools
from fcvrp.models.routes.scip_master import Fork, ScipMaster

_CUTOFF = {"result": SCIP_RESULT.CUTOFF}
_PRICED = {"result": SCIP_RESULT.SUCCESS}

# Every node pays for the variables of all others, so a tree must not grow for ever.
_MOST_NODES, _MOST_VARIABLES = 300, 20_000
_FIRST = 1_000_000
_SETTINGS = {
    "conflict/enable": False,
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/scaleobj": False,
    "nodeselection/bfs/stdpriority": _FIRST,
    "nodeselection/bfs/minplungedepth": 0,
    "nodeselection/bfs/maxplungedepth": 0,
    "numerics/feastol": 1e-7,
    "pricing/maxvars": 2000,
    "lp/pricing": "s",
    "lp/scaling": 0,
    "lp/presolving": False,
    "lp/rowagelimit": 2,
    "lp/checkprimfeas": False,
    "lp/checkdualfeas": False,
}


class Limits(NamedTuple):
    """How many nodes a tree may solve, and how much memory its open ones may hold."""

    nodes: float
    bytes: float


def search_below(
    tools: Tools,
    root: Snapshot,
    children: list[Node],
    limits: Limits,
    on_bound: Callable[[float], object],
) -> list[Node]:
    """Search the `children` of a solved `root`, and return the nodes that stay open."""
    run = tools.run
    if not children or run.finished or min(limits) <= 0:
        return children
    with scip_model(run.seed) as scip:
        switch_off_extras(scip)
        propagators = [p for p in scip.getParams() if re.fullmatch(r"propagating/\w+/freq", p)]
        scip.setParams(_SETTINGS | dict.fromkeys(propagators, -1))
        tree = _Tree(scip, tools, ScipMaster(scip, run.problem, root), children, limits, on_bound)
        handler = _Handler(tree)
        scip.includeConshdlr(
            handler, "master", "cuts and branching", enfopriority=_FIRST, propfreq=1
        )
        scip.addPyCons(scip.createCons(handler, "master"))
        scip.includePricer(_Pricer(tree), "routes", "ng-routes, or listed routes")
        with suppress(GaveUp):  # whatever is left open gets another try as a root
            optimize(scip, run.deadline)
        return tree.open_nodes()


class _Tree:
    """What the plugins do at the node that SCIP is solving, and the record of the open nodes."""

    def __init__(
        self,
        scip: Model,
        tools: Tools,
        master: ScipMaster,
        children: list[Node],
        limits: Limits,
        on_bound: Callable[[float], object],
    ) -> None:
        self.master = master
        self._scip = scip
        self._tools = tools
        self._run = tools.run
        self._limits = limits
        self._on_bound = on_bound
        self._first_children = children
        self._waiting: dict[int, tuple[Node, Fork]] = {}  # by SCIP's number
        self._entered: list[NodeSolver[ScipMaster]] = []  # SCIP may leave one unfinished
        self._solver: NodeSolver[ScipMaster] | None = None
        self._decisions: Sequence[MasterRow] = ()  # that the node's LP still lacks
        self._solved = self._pivots = self._idle_solves = 0

    def open_nodes(self) -> list[Node]:
        """All that may still hold a better solution."""
        unfinished = [s.node._replace(bound=s.bound) for s in self._entered if not s.closed]
        return [*self._first_children, *unfinished, *(node for node, _ in self._waiting.values())]

    def enter(self, number: int) -> SCIP_RESULT:
        """Set the master up for SCIP's node of this `number`, if it is new."""
        if number not in self._waiting:
            return SCIP_RESULT.DIDNOTFIND
        node, fork = self._waiting[number]
        if node.bound > self._run.cutoff:
            del self._waiting[number]
            return SCIP_RESULT.CUTOFF
        if self._run.finished or self._is_full():
            raise GaveUp
        self._solved += 1
        self._run.iterations += 1
        self.master.resume(fork)
        self.master.restrict(node.master.domain)
        self._decisions = [row for row in self.master.lacking(node.master.rows) if row.decision]
        self._solver = NodeSolver(self._tools, node, self.master, self._report)
        self._entered = [*(solver for solver in self._entered if not solver.closed), self._solver]
        del self._waiting[number]
        return SCIP_RESULT.REDUCEDDOM

    def price(self, feasible: bool) -> None:
        """Add the routes that the LP lacks to be optimal, or else to be `feasible`."""
        solver, master, deadline = self._solver, self.master, self._run.deadline
        if solver is None or solver.closed or (feasible and self._decisions):
            return
        self._require_progress()
        master.forget_aged_rows()
        if feasible:
            stops, _ = solver.columns.missing_routes(master.duals(), deadline, exact=True)
        else:
            stops = solver.columns.restoring_routes(deadline, exact=True)
        if not solver.closed:
            master.add_routes(stops)

    def enforce(self) -> SCIP_RESULT:
        """Once pricing has ended: change the LP, close the node, or branch."""
        solver, master = self._solver, self.master
        master.forget_aged_rows()
        if solver is None:
            self._branch(self._first_children)
            self._first_children = []
            return SCIP_RESULT.BRANCHED
        if self._decisions:
            master.add_rows(self._decisions)
            self._decisions = ()
            return SCIP_RESULT.SEPARATED
        if self._run.finished or not (solver.closed or solver.columns.proof):
            raise GaveUp  # SCIP has cut the pricing short

        master.changed, rows = False, len(master.rows)
        while not solver.closed and solver.refine():
            if master.changed:
                return SCIP_RESULT.SEPARATED if len(master.rows) > rows else SCIP_RESULT.REDUCEDDOM
        if not (splits := solver.splits()):
            return SCIP_RESULT.CUTOFF
        self._branch(solver.children(splits))
        self._entered.remove(solver)
        return SCIP_RESULT.BRANCHED

    def _branch(self, children: list[Node]) -> None:
        fork = self.master.fork(INHERITED_ROUTES)
        for child in children:
            number = self._scip.createChild(0, child.bound / self.master.scale).getNumber()
            self._waiting[number] = child, fork

    def _is_full(self) -> bool:
        return (
            self._solved >= min(self._limits.nodes, _MOST_NODES)
            or len(self.master.variables) > _MOST_VARIABLES
            or sum(node.bytes for node in self.open_nodes()) > self._limits.bytes
        )

    def _require_progress(self) -> None:
        """Give up if the LP keeps ignoring the routes that it gets."""
        before, self._pivots = self._pivots, self._scip.getNLPIterations()
        self._idle_solves = self._idle_solves + 1 if self._pivots == before else 0
        if self._idle_solves > MOST_IDLE_SOLVES:
            raise GaveUp

    def _report(self, _: float) -> None:
        self._on_bound(min((node.bound for node in self.open_nodes()), default=np.inf))


class _Pricer(Pricer):
    def __init__(self, tree: _Tree) -> None:
        self._tree = tree

    @guarded(_PRICED)
    def pricerredcost(self) -> Answer:
        self._tree.price(feasible=True)
        return _PRICED

    @guarded(_PRICED)
    def pricerfarkas(self) -> Answer:
        self._tree.price(feasible=False)
        return _PRICED


class _Handler(Conshdlr):
    """Accepts no solution: those go to the run, so SCIP has no cutoff by which to prune."""

    def __init__(self, tree: _Tree) -> None:
        self._tree = tree

    @guarded({})
    def consinitlp(self, *_: Any) -> Answer:
        self._tree.master.fill_lp()
        return {}

    @guarded(_CUTOFF)
    def consprop(self, *_: Any) -> Answer:
        return {"result": self._tree.enter(self.model.getCurrentNode().getNumber())}

    @guarded(_CUTOFF)
    def consenfolp(self, *_: Any) -> Answer:
        return {"result": self._tree.enforce()}

    def consenfops(self, *_: Any) -> Answer:
        return _CUTOFF  # the LP has failed, and the node stays open

    def conscheck(self, *_: Any) -> Answer:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *_: Any) -> None:
        """Locks serve dual reductions, which are off."""

    def consexitsol(self, *_: Any) -> None:
        self._tree.master.release_rows()
