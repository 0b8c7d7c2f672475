"""Whether the visits can be packed into the fleet at all, as an integer program."""

from collections import defaultdict

from pyscipopt import Variable, quicksum

from fcvrp.instance import counted
from fcvrp.models.backend.scip import optimize, scip_model
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.run import Run

Packing = list[list[int]]  # for each vehicle, the family of each of its visits


def pack(run: Run, deadline: Deadline) -> Packing | None:
    """A packing into at most `max_routes` vehicles. If there is none, `run` is told so."""
    problem = run.problem
    visits_by_demand: dict[int, list[int]] = defaultdict(list)
    for family, members in enumerate(problem.members):
        if visits := int(problem.visits[family]):
            visits_by_demand[problem.exact_demands[members[0]]] += [family] * visits
    capacity, vehicles = problem.exact_capacity, range(problem.max_routes)

    with scip_model(run.seed) as model:
        taken: dict[tuple[int, int], Variable] = {}
        for demand, families in visits_by_demand.items():
            if deadline.expired():
                return None
            most = min(len(families), capacity // demand if demand else len(families))
            taken.update({(demand, k): model.addVar(vtype="I", ub=most) for k in vehicles})
            model.addCons(quicksum(taken[demand, k] for k in vehicles) == len(families))
        # Small whole numbers let SCIP reason exactly; larger ones would only hurt its numerics.
        scale = max(1, capacity // 10**5)
        for k in vehicles:
            load = quicksum(demand / scale * taken[demand, k] for demand in visits_by_demand)
            model.addCons(load <= capacity / scale)

        if optimize(model, deadline) == "infeasible":
            run.infeasibility = (
                f"the visits cannot be packed into {counted(problem.max_routes, 'vehicle')}, "
                "although their total weight fits"
            )
        if not model.getNSols():
            return None
        counts = {key: round(model.getVal(variable)) for key, variable in taken.items()}

    if any(sum(d * counts[d, k] for d in visits_by_demand) > capacity for k in vehicles):
        return None  # it fitted only within SCIP's tolerance
    return [
        [families.pop() for d, families in visits_by_demand.items() for _ in range(counts[d, k])]
        for k in vehicles
    ]
