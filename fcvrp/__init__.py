"""Exact and heuristic solvers for the Family Capacitated Vehicle Routing Problem."""

from fcvrp.check import check
from fcvrp.errors import InputError, InputWarning, Interrupted
from fcvrp.instance import Family, Instance
from fcvrp.modelling import build_model
from fcvrp.parameters import GtsParameters
from fcvrp.result import Progress, Result
from fcvrp.solver import gap, solve

__all__ = [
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
    "solve",
]
