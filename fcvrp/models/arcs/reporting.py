"""Solves a SCIP model on behalf of a run, which sees its solutions and bounds as they come."""

from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model
from pyscipopt.scip import Solution

from fcvrp.models.backend.scip import guarded, optimize
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run

# Not DUALBOUNDIMPROVED: it also fires while an unfinished tree is freed, with a false bound.
_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.LPEVENT
_SCALED_PRECISION = 1e-5
_SMALL_OBJECTIVE = 100
_LEAST_RISE = 1e-5  # keeps the history short where costs are not whole


class _Reporter(Eventhdlr):
    def __init__(self, run: Run, read: Callable[[Solution], Routes], scale: float) -> None:
        self._run = run
        self._read = read
        self._scale = scale

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    @guarded(None)
    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.report_solution()
        elif self.bound() > self._run.bound * (1 + _LEAST_RISE):
            self._run.raise_bound(self.bound())
        if self._run.finished:
            self.model.interruptSolve()

    def report_solution(self) -> None:
        if self.model.getNSols():
            self._run.offer(self._read(self.model.getBestSol()))

    def bound(self) -> float:
        bound = self.model.getDualbound()
        if self.model.isInfinity(abs(bound)):
            return 0.0  # infeasibility counts only as the final status
        return float((bound - self.doubt(bound)) * self._scale)

    def doubt(self, objective: float) -> float:
        """What SCIP may overlook where scaling has pushed differences below its tolerances."""
        shrunk = not self._run.problem.integral and objective < _SMALL_OBJECTIVE
        return _SCALED_PRECISION if self._scale > 1 or shrunk else 0.0


def solve_for(
    run: Run, scip: Model, read: Callable[[Solution], Routes], scale: float, deadline: Deadline
) -> None:
    """Look for solutions below the run's cutoff. The objective is the cost divided by `scale`."""
    reporter = _Reporter(run, read, scale)
    scip.includeEventhdlr(reporter, "reporter", "passes solutions and bounds on")
    if run.routes is not None:
        scip.setObjlimit(run.cutoff / scale + reporter.doubt(run.cutoff))
    if run.max_iterations is not None:
        scip.setParam("limits/totalnodes", run.max_iterations)
    status = optimize(scip, deadline)
    run.iterations += scip.getNTotalNodes()
    reporter.report_solution()
    if status == "infeasible":
        run.exhausted()
    else:
        run.raise_bound(reporter.bound())
