import operator
import random
import threading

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


def test_another_thread_may_cancel_at_any_moment():
    rng = random.Random(0)
    for attempt in range(40):
        deadline, solved = Deadline(), threading.Event()

        def cancel(deadline=deadline, solved=solved, delay=attempt / 4000):
            while not solved.wait(delay):
                deadline.cancel()

        with scip_model() as model:  # a market split problem, which would take hours
            items = [model.addVar(vtype="B") for _ in range(50)]
            for weights in ([rng.randrange(100) for _ in items] for _ in range(6)):
                model.addCons(quicksum(map(operator.mul, weights, items)) == sum(weights) // 2)
            threading.Thread(target=cancel).start()
            status = optimize(model, deadline)
            solved.set()
        assert status == "timelimit"
