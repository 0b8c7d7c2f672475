"""Small binary programs that a search solves many times, for a good answer soon."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from fcvrp.deadline import Deadline
from fcvrp.models.scip import optimize, scip_model

Choice = TypeVar("Choice")

# For an objective that is an estimate, whose last few percent are not worth a search. Unlike
# a time limit, these give the same answer on every machine.
_ROUGH_LIMITS = {"limits/gap": 0.05, "limits/stallnodes": 10, "limits/totalnodes": 200}


class Option(NamedTuple):
    """A binary variable: its cost, and its coefficient in each row that it appears in."""

    cost: float
    terms: Iterable[tuple[Hashable, float]]


def choose(
    options: Mapping[Choice, Option],
    rows: Mapping[Hashable, tuple[float, float]],
    deadline: Deadline,
    limits: Mapping[str, float] = _ROUGH_LIMITS,
    cutoff: float | None = None,
) -> Sequence[Choice] | None:
    """The cheapest set of options found that keeps each row between its two ends.

    `limits` are SCIP's parameters of that name.
    """
    with scip_model() as model:
        _set_for_speed(model)
        model.setParams(limits)
        if cutoff is not None:
            model.setObjlimit(cutoff)
        variables, terms = {}, defaultdict(list)
        for choice, option in options.items():
            if deadline.expired():
                return None
            variables[choice] = variable = model.addVar(vtype="B", obj=option.cost)
            for row, coefficient in option.terms:
                terms[row].append(variable if coefficient == 1 else coefficient * variable)
        for row, (low, high) in rows.items():
            if row in terms:
                model.addCons(low <= (quicksum(terms[row]) <= high))
            elif not low <= 0 <= high:
                return None
        optimize(model, deadline)
        if not model.getNSols():
            return None
        best = model.getBestSol()
        return [choice for choice, variable in variables.items() if best[variable] > 0.5]


def _set_for_speed(model: Model) -> None:
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("branching/pscost/priority", 10**6)
    model.setParam("conflict/enable", False)
