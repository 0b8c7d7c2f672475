"""How every SCIP model is created, solved and freed."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_PARAMSETTING, Model, Variable
from pyscipopt.scip import Row

from fcvrp.runtime.deadline import Deadline

Answer = dict[str, Any]  # of a callback
Callback = TypeVar("Callback", bound=Callable[..., Any])


# A solution that is better than the objective limit by less than this may be overlooked: SCIP
# rounds the limit of a whole objective with its feasibility tolerance, which is half as much.
LIMIT_MARGIN = 2e-6
_LONGEST_TIME_LIMIT = 1e20
# Otherwise SCIP divides the objective by its common divisor, and the margin shrinks with it.
SAFE_SETTINGS = {"misc/scaleobj": False, "misc/catchctrlc": False}


class _GuardedModel(Model):
    """Keeps what its callbacks raise. `Model.data` is not the place: it belongs to the user."""

    failure: BaseException | None = None

    def setObjIntegral(self) -> None:
        """Leave it to SCIP to find out: whole costs need not be whole in the units it gets."""


@contextmanager
def scip_model(seed: int = 0) -> Iterator[Model]:
    """A fresh, silent, single-threaded model that is freed when the block ends."""
    model = _GuardedModel()
    try:
        model.hideOutput()
        model.setParams(SAFE_SETTINGS)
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
    # SCIP's limit counts from the start of the first call.
    spent = model.getSolvingTime() if model.getStageName() == "SOLVING" else 0.0
    seconds = min(spent + deadline.remaining(), _LONGEST_TIME_LIMIT)
    model.setParam("limits/time", min(seconds, model.getParam("limits/time")))
    with deadline.on_cancel(functools.partial(_stop, model)):
        model.optimizeNogil()
    if model.failure:
        raise model.failure
    return str(model.getStatus())


def _stop(model: Model) -> None:
    """End the solve, from any thread and in any stage.

    `interruptSolve` raises if it meets SCIP between presolving and solving. Setting a limit looks
    a name up in a table that no solve changes, then stores a number and marks the limits as
    changed; it allocates nothing. Should the solving thread miss it, `Deadline.cancel` is repeated.
    """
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
                plugin.model.failure = plugin.model.failure or error
                _stop(plugin.model)
                return fallback

        return cast(Callback, guard)

    return decorate
