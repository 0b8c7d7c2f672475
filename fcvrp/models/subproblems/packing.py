"""Whether the visits can be packed into the fleet at all, as an integer program."""

from collections import defaultdict
from collections.abc import Callable

from pyscipopt import Variable, quicksum

from fcvrp.instance import counted
from fcvrp.models.backend.scip import optimize, scip_model
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.run import Run

Packing = list[list[int]]  # for each vehicle, the family of each of its visits

_EXACT_CAPACITY = 10**5  # up to twice this, one unit of load exceeds SCIP's relative tolerance


def pack(run: Run, deadline: Deadline) -> Packing | None:
    """A packing into at most `max_routes` vehicles. If there is none, `run` is told so."""
    problem, capacity = run.problem, run.problem.exact_capacity
    visits: dict[int, list[int]] = defaultdict(list)  # by demand
    for family, members in enumerate(problem.members):
        if count := int(problem.visits[family]):
            visits[problem.exact_demands[members[0]]] += [family] * count

    scale = max(1, capacity // _EXACT_CAPACITY)
    status, vehicles = _solve(run, visits, lambda load: load / scale, deadline)
    if status == "infeasible" and scale > 1:
        # That verdict rests on tolerances. Rounded down, the loads are a relaxation without any.
        status, vehicles = _solve(run, visits, lambda load: load // scale, deadline)
    if status == "infeasible":
        run.infeasibility = (
            f"the visits cannot be packed into {counted(problem.max_routes, 'vehicle')}, "
            "although their total weight fits"
        )
    if not vehicles or any(sum(demands) > capacity for demands in vehicles):
        return None
    return [[visits[demand].pop() for demand in demands] for demands in vehicles]


def _solve(
    run: Run, visits: dict[int, list[int]], weigh: Callable[[int], float], deadline: Deadline
) -> tuple[str, list[list[int]]]:
    """SCIP's status, and the demands in each vehicle if it has a solution."""
    capacity, vehicles = run.problem.exact_capacity, range(run.problem.max_routes)
    with scip_model(run.seed) as model:
        taken: dict[tuple[int, int], Variable] = {}
        for demand, families in visits.items():
            if deadline.expired():
                return "timelimit", []
            most = min(len(families), capacity // demand if demand else len(families))
            taken.update({(demand, k): model.addVar(vtype="I", ub=most) for k in vehicles})
            model.addCons(quicksum(taken[demand, k] for k in vehicles) == len(families))
        for k in vehicles:
            model.addCons(quicksum(weigh(d) * taken[d, k] for d in visits) <= weigh(capacity))
        status = optimize(model, deadline)
        return status, [
            [demand for demand in visits for _ in range(round(model.getVal(taken[demand, k])))]
            for k in (vehicles if model.getNSols() else ())
        ]
