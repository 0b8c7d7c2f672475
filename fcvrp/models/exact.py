"""The best exact method for an instance."""

from fcvrp.models.arcs.arc_relaxation import ArcRelaxation
from fcvrp.models.arcs.branch_and_cut import FIRST_ROUNDS, bound_by_arcs, branch_on_arcs
from fcvrp.models.routes.branch_and_price import branch_on_routes
from fcvrp.runtime.problem import SHORT_ROUTE
from fcvrp.runtime.run import Run, Search

_VERY_LONG_ROUTE = 40  # customers, on average
_FEW_ROUTES = 3
_QUICK_CUT_LP = 120  # locations; on larger symmetric instances, columns give a better bound sooner
_SMALL_GAP = 0.015


def prove(run: Run, search: Search | None) -> None:
    """Prove the optimum, or leave the best valid bound that the time allows."""
    run.begin("bounds")
    if relaxation := bound_by_arcs(run, FIRST_ROUNDS):
        branch = branch_on_arcs if _arcs_suit(run, relaxation) else branch_on_routes
        if not run.finished:
            branch(run, search, relaxation)


def _arcs_suit(run: Run, relaxation: ArcRelaxation) -> bool:
    """Arcs win where routes are long, and either few or bounded well by the cuts."""
    problem = run.problem
    routes = len(run.routes or ()) or problem.min_routes
    if problem.total_visits <= SHORT_ROUTE * routes:
        return False
    if routes <= _FEW_ROUTES or problem.total_visits >= _VERY_LONG_ROUTE * routes:
        return True
    if problem.size > _QUICK_CUT_LP:
        return False
    relaxation.tighten(run)
    return run.bound >= (1 - _SMALL_GAP) * run.cost
