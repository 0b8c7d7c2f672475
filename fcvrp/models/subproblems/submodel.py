"""Small binary programs that a search solves many times, for a good answer soon."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from pyscipopt import Model, quicksum

from fcvrp.models.backend.scip import optimize, scip_model, switch_off_extras
from fcvrp.runtime.deadline import Deadline

Choice = TypeVar("Choice")

_FIRST_SOLUTION_NODES = 40
# Where the objective is an estimate, its last few percent are not worth a search.
_GAP, _FURTHER_NODES = 0.05, 5


class Option(NamedTuple):
    """A binary variable: its cost, and its coefficient in each row that it appears in."""

    cost: float
    terms: Iterable[tuple[Hashable, float]]


def _solve_roughly(model: Model, deadline: Deadline) -> None:
    """Dive for a first solution, then improve it briefly. Node limits repeat on every machine."""
    model.setParam("nodeselection/dfs/stdpriority", 10**7)
    model.setParams({"limits/solutions": 1, "limits/totalnodes": _FIRST_SOLUTION_NODES})
    if optimize(model, deadline) == "sollimit":
        nodes = model.getNTotalNodes() + _FURTHER_NODES
        model.setParams({"limits/solutions": -1, "limits/totalnodes": nodes, "limits/gap": _GAP})
        optimize(model, deadline)


def choose(
    options: Mapping[Choice, Option],
    rows: Mapping[Hashable, tuple[float, float]],
    deadline: Deadline,
    solve: Callable[[Model, Deadline], object] = _solve_roughly,
) -> Sequence[Choice] | None:
    """The cheapest set of options found that keeps each row between its two ends."""
    with scip_model() as model:
        _set_for_speed(model)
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
        solve(model, deadline)
        if not model.getNSols():
            return None
        best = model.getBestSol()
        return [choice for choice, variable in variables.items() if best[variable] > 0.5]


def _set_for_speed(model: Model) -> None:
    switch_off_extras(model)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("branching/pscost/priority", 10**6)
    model.setParam("conflict/enable", False)
