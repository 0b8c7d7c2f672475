"""The exact peer: OR-Tools CP-SAT on one thread, for instances with whole costs and demands."""

import time
from itertools import permutations

from ortools.sat.python import cp_model

import fcvrp


def solve(instance: fcvrp.Instance, time_limit: float) -> fcvrp.Result:
    """Solve a multiple circuit in which a loop skips a customer, and check the answer."""
    started = time.perf_counter()
    model, arcs = _build(instance)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2  # the level at which it separates routing cuts
    solver.parameters.max_time_in_seconds = time_limit
    status = solver.solve(model)

    routes = []
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        used = [arc for arc, variable in arcs.items() if solver.value(variable)]
        successor = dict(used)
        routes = [[head] for tail, head in used if tail == 0]
        for route in routes:
            while successor[route[-1]]:
                route.append(successor[route[-1]])
        verdict = fcvrp.check(instance, routes, round(solver.objective_value))
        assert verdict.valid, verdict.violations
    return fcvrp.Result(
        status="optimal" if status == cp_model.OPTIMAL else "feasible" if routes else "unknown",
        cost=round(solver.objective_value) if routes else None,
        bound=round(solver.best_objective_bound),
        routes=routes,
        method="cp-sat",
        seed=0,
        seconds=time.perf_counter() - started,
    )


def _build(
    instance: fcvrp.Instance,
) -> tuple[cp_model.CpModel, dict[tuple[int, int], cp_model.IntVar]]:
    model = cp_model.CpModel()
    customers = range(1, instance.customers + 1)
    demand = {m: int(family.demand) for family in instance.families for m in family.members}
    arcs = {arc: model.new_bool_var("") for arc in permutations([0, *customers], 2)}
    skipped = {i: model.new_bool_var("") for i in customers}
    load = {i: model.new_int_var(demand[i], int(instance.capacity), "") for i in customers}

    loops = [(i, i, skipped[i]) for i in customers]
    model.add_multiple_circuit([(i, j, used) for (i, j), used in arcs.items()] + loops)
    model.add(sum(arcs[0, i] for i in customers) == instance.vehicles)
    for family in instance.families:
        model.add(sum(skipped[i] for i in family.members) == len(family.members) - family.visits)
    for i, j in permutations(customers, 2):
        model.add(load[j] >= load[i] + demand[j]).only_enforce_if(arcs[i, j])
    model.minimize(sum(int(instance.costs[arc]) * used for arc, used in arcs.items()))
    return model, arcs
