"""Exact and heuristic solvers for the Family Capacitated Vehicle Routing Problem."""

import sys
from importlib import import_module
from types import ModuleType

# Names load on first use: checking a file does not wait for numba and SCIP, and the command line
# handles Ctrl-C before anything slow is imported, of which `typing` would be the first.
_ON_FIRST_USE = {
    "Cluster": "fcvrp.instance",
    "ClusteredInstance": "fcvrp.instance",
    "Family": "fcvrp.instance",
    "GtsParameters": "fcvrp.parameters",
    "InputError": "fcvrp.errors",
    "InputWarning": "fcvrp.errors",
    "Instance": "fcvrp.instance",
    "Interrupted": "fcvrp.errors",
    "Progress": "fcvrp.result",
    "Result": "fcvrp.result",
    "build_model": "fcvrp.modelling",
    "check": "fcvrp.check",
    "gap": "fcvrp.solver",
    "generate": "fcvrp.generator",
    "pick": "fcvrp.warehouse.picking",
    "read": "fcvrp.io.formats",
    "read_solution": "fcvrp.io.solution",
    "solve": "fcvrp.solver",
    "write": "fcvrp.io.formats",
    "write_solution": "fcvrp.io.solution",
}

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fcvrp.check import check
    from fcvrp.errors import InputError, InputWarning, Interrupted
    from fcvrp.generator import generate
    from fcvrp.instance import Cluster, ClusteredInstance, Family, Instance
    from fcvrp.io.formats import read, write
    from fcvrp.io.solution import read_solution, write_solution
    from fcvrp.modelling import build_model
    from fcvrp.parameters import GtsParameters
    from fcvrp.result import Progress, Result
    from fcvrp.solver import gap, solve
    from fcvrp.warehouse.picking import pick


class _Package(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'fcvrp' has no attribute {name!r}")
        return getattr(import_module(_ON_FIRST_USE[name]), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the module `fcvrp.check` must not hide the function of that name.
        if name not in _ON_FIRST_USE or not isinstance(value, ModuleType):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _Package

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
