"""The best exact method for an instance."""

from fcvrp.models.branch_and_cut import bound_by_arcs, branch_on_arcs
from fcvrp.models.branch_and_price import FIRST_ROUNDS, branch_on_routes, compile_kernels
from fcvrp.run import Run, Search

__all__ = ["compile_kernels", "prove"]


def prove(run: Run, search: Search | None) -> None:
    """Prove the optimum, or leave the best valid bound that the time allows."""
    run.begin("bounds")
    if relaxation := bound_by_arcs(run, FIRST_ROUNDS):
        problem = run.problem
        short_routes = problem.total_visits <= 10 * problem.min_routes or problem.min_routes > 4
        (branch_on_routes if short_routes else branch_on_arcs)(run, search, relaxation)
