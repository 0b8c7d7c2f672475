"""How every SCIP model is created, solved and freed."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_PARAMSETTING, Model, Variable
from pyscipopt.scip import Row

from fcvrp.runtime.deadline import Deadline

Answer = dict[str, Any]  # of a callback
Callback = TypeVar("Callback", bound=Callable[..., Any])


@contextmanager
def scip_model(seed: int = 0) -> Iterator[Model]:
    """A fresh, silent, single-threaded model that is freed when the block ends."""
    model = Model()
    model.data = []  # exceptions from callbacks
    try:
        model.hideOutput()
        model.setParam("misc/catchctrlc", False)
        set_seed(model, seed)
        yield model
    finally:
        model.free()


def set_seed(model: Model, seed: int) -> None:
    """Let `seed` decide SCIP's random choices."""
    model.setParam("randomization/randomseedshift", seed % 2**30)


def switch_off_extras(model: Model) -> None:
    """Do without SCIP's own heuristics, presolving and cuts."""
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)


def new_row(model: Model, terms: Iterable[tuple[Variable, float]], **properties: Any) -> Row:
    """An LP row, which the caller must release."""
    row = model.createEmptyRowUnspec(**properties)
    model.cacheRowExtensions(row)
    for variable, factor in terms:
        model.addVarToRow(row, variable, factor)
    model.flushRowExtensions(row)
    return row


def optimize(model: Model, deadline: Deadline) -> str:
    """Solve until done or `deadline`, without the GIL, and return SCIP's status."""
    if math.isfinite(remaining := deadline.remaining()):
        model.setParam("limits/time", remaining)
    with deadline.on_cancel(functools.partial(_stop, model)):
        model.optimizeNogil()
    if model.data:
        raise model.data[0]
    return str(model.getStatus())


def _stop(model: Model) -> None:
    # `interruptSolve` raises if it meets SCIP between presolving and solving.
    model.setParam("limits/time", 0.0)


def guarded(fallback: Any) -> Callable[[Callback], Callback]:
    """Make an exception in a plugin's callback, which SCIP would swallow, end `optimize`.

    SCIP gets `fallback` as the callback's answer.
    """

    def decorate(callback: Callback) -> Callback:
        @functools.wraps(callback)
        def guard(plugin: Any, *arguments: Any, **keywords: Any) -> Any:
            try:
                return callback(plugin, *arguments, **keywords)
            except BaseException as error:
                plugin.model.data.append(error)
                _stop(plugin.model)
                return fallback

        return cast(Callback, guard)

    return decorate
