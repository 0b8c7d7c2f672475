"""A dive on columns: a start for the search that follows the route master."""

from contextlib import suppress

import numpy as np

from fcvrp.deadline import Deadline
from fcvrp.models.column_generation import ColumnGeneration
from fcvrp.models.cuts import customer_set, trace_routes
from fcvrp.models.domain import Domain
from fcvrp.models.lp import Floats
from fcvrp.models.plugin import LEAST_USE
from fcvrp.models.pricing import GaveUp
from fcvrp.models.route_list import RouteList
from fcvrp.models.route_lp import RouteLP, Snapshot
from fcvrp.models.rows import drivable
from fcvrp.problem import Problem, Route, Routes


def dive(columns: ColumnGeneration, deadline: Deadline) -> Routes:
    """Fix the most used route and price heuristically, again and again, in a copy of the master.

    The routes are a rounding of the last LP that had a solution, so they may need repair.
    """
    problem, listed = columns.master.problem, columns.listed
    point, (stops, values) = columns.master.point(), columns.master.support()
    master = RouteLP(problem, Snapshot(columns.master.domain, (), columns.master.stops))
    with suppress(GaveUp):
        while not point.is_whole():
            routes = [line[line > 0].tolist() for line in stops]
            open_routes = [
                (value, route)
                for value, route in zip(values, routes, strict=True)
                if value < 1 - 1e-6 and len(set(route)) == len(route)
            ]
            if not open_routes:
                break
            master.restrict(_with_route(problem, master.domain, max(open_routes)[1]))
            listed = listed and RouteList(listed.stops[drivable(listed.stops, master.domain.arcs)])
            if not ColumnGeneration(master, columns.labeller, listed).converge(
                deadline, exact=False
            ):
                break
            point, (stops, values) = master.point(), master.support()
    return rounded(problem, point.flow)


def rounded(problem: Problem, flow: Floats) -> Routes:
    """Routes along the most used edges, each in its cheaper direction."""
    return [min(r, r[::-1], key=problem.route_cost) for r in trace_routes(flow, LEAST_USE)]


def _with_route(problem: Problem, domain: Domain, route: Route) -> Domain:
    served = customer_set(problem, route)
    arcs = domain.arcs & ~served & ~served[:, None]
    arcs[[0, *route], [*route, 0]] = True
    if problem.symmetric:
        arcs |= arcs.T
    return domain._replace(arcs=arcs, least=np.maximum(domain.least, served))
