"""Exact and heuristic solvers for the Family Capacitated Vehicle Routing Problem."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fcvrp.check import check
from fcvrp.errors import InputError, InputWarning, Interrupted
from fcvrp.generator import generate
from fcvrp.instance import Cluster, ClusteredInstance, Family, Instance
from fcvrp.io.formats import read, write
from fcvrp.io.solution import read_solution, write_solution
from fcvrp.parameters import GtsParameters
from fcvrp.result import Progress, Result

# These bring numba and SCIP with them, which reading and checking files should not wait for.
_ON_FIRST_USE = {
    "build_model": "fcvrp.modelling",
    "gap": "fcvrp.solver",
    "pick": "fcvrp.warehouse.picking",
    "solve": "fcvrp.solver",
}

if TYPE_CHECKING:
    from fcvrp.modelling import build_model
    from fcvrp.solver import gap, solve
    from fcvrp.warehouse.picking import pick
else:

    def __getattr__(name: str) -> Any:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'fcvrp' has no attribute {name!r}")
        return getattr(import_module(_ON_FIRST_USE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Cluster",
    "ClusteredInstance",
    "Family",
    "GtsParameters",
    "InputError",
    "InputWarning",
    "Instance",
    "Interrupted",
    "Progress",
    "Result",
    "build_model",
    "check",
    "gap",
    "generate",
    "pick",
    "read",
    "read_solution",
    "solve",
    "write",
    "write_solution",
]
