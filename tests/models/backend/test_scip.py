import pytest
from pyscipopt import Eventhdlr, quicksum

from fcvrp.models.backend.scip import guarded, optimize, scip_model
from fcvrp.runtime.deadline import Deadline


def knapsack(model, callback):
    """A model that calls `callback` in the one stage in which SCIP refuses an interruption."""

    class AfterPresolving(Eventhdlr):
        @guarded(None)
        def eventinitsol(self):
            callback()

    items = [model.addVar(vtype="B", obj=-(7 * item % 23)) for item in range(30)]
    model.addCons(quicksum((5 + 11 * k % 17) * item for k, item in enumerate(items)) <= 100)
    model.setParam("presolving/maxrounds", 0)
    model.includeEventhdlr(AfterPresolving(), "after-presolving", "")


def test_a_cancellation_stops_scip_in_any_stage():
    deadline = Deadline()
    with scip_model() as model:
        knapsack(model, deadline.cancel)
        assert optimize(model, deadline) == "timelimit"


def test_an_exception_in_any_stage_reaches_the_caller():
    with scip_model() as model, pytest.raises(ZeroDivisionError):
        knapsack(model, lambda: 1 / 0)
        optimize(model, Deadline())
