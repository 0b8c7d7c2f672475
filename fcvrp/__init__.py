"""Exact and heuristic solvers for the Family Capacitated Vehicle Routing Problem."""

from fcvrp.check import check
from fcvrp.errors import InputError, InputWarning, Interrupted
from fcvrp.instance import Family, Instance
from fcvrp.result import Result

__all__ = ["Family", "InputError", "InputWarning", "Instance", "Interrupted", "Result", "check"]
