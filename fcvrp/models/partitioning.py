"""The cheapest solution that a pool of routes can make."""

from pyscipopt import SCIP_PARAMSETTING

from fcvrp.deadline import Deadline
from fcvrp.models.master import RouteMaster
from fcvrp.models.scip import optimize, scip_model
from fcvrp.problem import Problem, Route, Routes

_NODE_LIMIT = 300  # unlike a time limit, it gives the same answer on every machine


def recombine(problem: Problem, pool: list[Route], best: Routes, deadline: Deadline) -> Routes:
    """A solution made of pooled routes that is cheaper than `best`, or else `best`."""
    with scip_model() as model:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParam("branching/pscost/priority", 10**6)
        model.setParam("misc/usesymmetry", 0)
        model.setParam("conflict/enable", False)
        model.setParam("limits/totalnodes", _NODE_LIMIT)
        master = RouteMaster(model, problem)
        for route in dict.fromkeys(map(tuple, [*best, *pool])):
            if deadline.expired():
                return best
            master.add_route(route, problem.route_cost(route))
        start = model.createSol()
        for route in map(tuple, best):
            start[master.columns[route]] = 1
        model.addSol(start)
        optimize(model, deadline)
        if not model.getNSols():
            return best
        found = model.getBestSol()
        return [list(route) for route, column in master.columns.items() if found[column] > 0.5]
