"""Solves a SCIP model on behalf of a run, which sees its solutions and bounds as they come."""

import math
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model
from pyscipopt.scip import Solution

from fcvrp.models.backend.scip import LIMIT_MARGIN, guarded, optimize
from fcvrp.runtime.problem import Routes
from fcvrp.runtime.run import Run

# Not DUALBOUNDIMPROVED: it also fires while an unfinished tree is freed, with a false bound.
_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.LPEVENT
_SCALED_PRECISION = 1e-5
_SMALL_OBJECTIVE = 100
_LEAST_RISE = 1e-5  # keeps the history short where costs are not whole


class Reporter(Eventhdlr):
    """The one place where SCIP's statuses and bounds become a run's."""

    def __init__(self, run: Run, scip: Model, read: Callable[[Solution], Routes]) -> None:
        self._run = run
        self._read = read
        self._scale = 1.0
        self._limit = math.inf
        scip.includeEventhdlr(self, "reporter", "passes solutions and bounds on")

    def solve(self, scale: float, nodes: int | None) -> str:
        """Look for solutions below the run's cutoff, and return SCIP's status.

        A solution's objective, times `scale`, must be at most its cost.
        """
        run, scip, self._scale = self._run, self.model, scale
        limit = run.cutoff / scale + max(LIMIT_MARGIN, self._imprecision(run.cutoff))
        self._limit = min(limit, scip.infinity())
        scip.setObjlimit(self._limit)
        if nodes is not None:
            scip.setParam("limits/totalnodes", nodes)
        status = optimize(scip, run.deadline)
        run.iterations += scip.getNTotalNodes()
        self._report_solution()
        if status == "infeasible" and scip.getObjlimit() >= self._limit:
            run.exhausted()
        else:
            run.raise_bound(self._bound())
        return status

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    @guarded(None)
    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self._report_solution()
        elif self._bound() > self._run.bound * (1 + _LEAST_RISE):
            self._run.raise_bound(self._bound())
        if self._run.finished and self.model.getStageName() == "SOLVING":
            self.model.interruptSolve()

    def _report_solution(self) -> None:
        if self.model.getNSols():
            self._run.offer(self._read(self.model.getBestSol()))

    def _bound(self) -> float:
        bound, limit = self.model.getDualbound(), self.model.getObjlimit()
        if limit < self._limit:  # a user's plugin has lowered it, and SCIP looks no higher
            bound = min(bound, limit - LIMIT_MARGIN)
        if self.model.isInfinity(abs(bound)):
            return 0.0  # infeasibility counts only as the final status
        return float((bound - self._imprecision(bound)) * self._scale)

    def _imprecision(self, objective: float) -> float:
        """What SCIP may overlook where scaling has pushed differences below its tolerances."""
        shrunk = not self._run.problem.integral and objective < _SMALL_OBJECTIVE
        return _SCALED_PRECISION if self._scale > 1 or shrunk else 0.0
