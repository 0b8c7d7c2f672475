import math
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Eventhdlr, Model
from support.tiny import exhaust, tiny_instance

import fcvrp
from fcvrp import Family, InputError, Instance

FORMULATIONS = ["branch-and-cut", "mtz"]
SQUARE = Instance(
    coords=[(0, 0), (0, 30), (40, 30), (40, 0), (80, 0)],
    families=[
        Family(members=[1, 2], visits=2, demand=1),
        Family(members=[3, 4], visits=1, demand=1),
    ],
    capacity=3,
    vehicles=1,
    rounding="nearest",
)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("route", [[1, 2, 3], [3, 2, 1]])
def test_a_constraint_fixes_the_direction_on_symmetric_costs(formulation, route):
    with fcvrp.build_model(SQUARE, formulation) as model:
        model.scip.addCons(model.arcs[route[0], route[1]] == 1)
        result = model.solve()
    assert (result.status, result.cost, result.routes) == ("optimal", 140, [route])


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_searchs_cheaper_answer_is_refused_if_it_breaks_a_constraint(formulation):
    with fcvrp.build_model(SQUARE, formulation) as model:
        model.scip.addCons(model.visits[3] == 0)
        result = model.solve()
    assert (result.status, result.cost, result.bound) == ("optimal", 200, 200)
    assert all(step.cost is None or step.cost >= 200 for step in result.history)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_contradictory_constraints_are_infeasible(formulation):
    with fcvrp.build_model(SQUARE, formulation) as model:
        model.scip.addCons(model.visits[3] + model.visits[4] == 2)
        result = model.solve()
    assert (result.status, result.routes) == ("infeasible", [])


def test_constraints_may_use_variables_of_their_own():
    with fcvrp.build_model(SQUARE) as model:
        far = model.scip.addVar(vtype="B", lb=1)
        model.scip.addCons(model.visits[4] >= far)
        assert model.solve().cost == 200


@pytest.mark.parametrize("seed", range(40))
def test_banning_an_arc_equals_forbidding_it_in_the_instance(seed):
    instance = tiny_instance(seed, most_customers=6)
    routes = fcvrp.solve(instance, "branch-and-cut", max_iterations=10**6).routes
    if not routes or instance.costs is None:
        assert bool(routes) or exhaust(instance) in (0, math.inf)
        return
    banned = list(pairwise([0, *routes[0], 0]))[-1]
    costs = instance.costs.copy()
    costs[banned] = math.inf
    expected = exhaust(Instance(**{**dict(instance), "costs": costs}))
    with fcvrp.build_model(instance) as model:
        model.scip.addCons(model.arcs[banned] == 0)
        result = model.solve()
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_has_the_optimum_in_the_users_units(tmp_path, name):
    with fcvrp.build_model(SQUARE, "mtz") as model:
        model.scip.addCons(model.visits[3] == 0)
        model.write(tmp_path / name)
    reader = Model()
    reader.hideOutput()
    reader.readProblem(str(tmp_path / name))
    reader.optimize()
    assert reader.getObjVal() == pytest.approx(200)


def test_misuse_is_refused(tmp_path):
    with pytest.raises(InputError, match="no formulation"), fcvrp.build_model(SQUARE, "dfj"):
        pass
    with fcvrp.build_model(SQUARE) as model:
        with pytest.raises(InputError, match="lazy"):
            model.write(tmp_path / "model.lp")
        model.solve()
        with pytest.raises(InputError, match="solved or closed"):
            model.solve()
    with fcvrp.build_model(SQUARE, "mtz") as model:
        with pytest.raises(InputError, match=r"\.lp or \.mps"):
            model.write(tmp_path / "model.txt")
        model.scip.setObjective(model.visits[3])
        with pytest.raises(InputError, match="objective"):
            model.solve()
    with pytest.raises(InputError, match="solved or closed"):
        model.write(tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


def test_the_manuals_example_prints_what_it_says(capsys):
    page = (Path(__file__).parents[1] / "docs" / "exact.md").read_text(encoding="utf-8")
    example = page.split("```python\n")[1].split("```")[0]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]


def test_an_exception_in_on_progress_stops_scip_before_it_is_freed():
    coords = [(i * 37 % 101, i * i % 103) for i in range(61)]
    family = Family(members=range(1, 61), visits=45, demand=1)
    instance = Instance(coords=coords, families=[family], capacity=5)

    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(fcvrp.Interrupted) as raised, fcvrp.build_model(instance) as model:
        model.solve(on_progress=interrupt)
    assert raised.value.result.status in ("feasible", "unknown")


HALVES = Instance(
    costs=[[0, 30.5, 50, 40], [30.5, 0, 89, 90], [50, 89, 0, 40], [40, 90, 40, 0]],
    families=[Family(members=[1, 2, 3], visits=3, demand=1)],
    capacity=3,
    vehicles=1,
)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("limit", "cost"), [(1000, 199.5), (199.6, 199.5), (199.5, None), (100, None), (-1, None)]
)
def test_an_objective_limit_is_in_the_instances_units(formulation, limit, cost):
    with fcvrp.build_model(HALVES, formulation) as model:
        model.scip.setObjlimit(limit)
        result = model.solve()
    assert (result.status, result.cost) == ("optimal" if cost else "infeasible", cost)
    assert cost or f"cost less than {limit}" in result.reason


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    "meddle",
    [
        lambda scip: setattr(scip, "data", {"mine": 1}),
        lambda scip: setattr(scip, "data", None),
        lambda scip: scip.setParam("misc/scaleobj", True),
        lambda scip: scip.setParam("limits/absgap", 0.4),
        lambda scip: scip.setParam("limits/time", 1000),
        lambda scip: (scip.resetParams(), scip.hideOutput()),
        lambda scip: scip.setPresolve(SCIP_PARAMSETTING.AGGRESSIVE),
        lambda scip: (scip.optimize(), scip.freeTransform()),
    ],
)
def test_what_users_of_pyscipopt_do_costs_no_result(formulation, meddle):
    with fcvrp.build_model(HALVES, formulation) as model:
        meddle(model.scip)
        result = model.solve()
    assert (result.status, result.cost) == ("optimal", 199.5)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("forced", [[], [(1, 2)], [(3, 4)]])
def test_huge_costs_do_not_blur_the_proof(formulation, forced):
    costs = np.random.default_rng(1).random((5, 5)) * 10
    costs[1, 2], costs[3, 4] = 1e9, 1e5
    instance = Instance(
        costs=costs,
        families=[Family(members=range(1, 5), visits=4, demand=1)],
        capacity=4,
        vehicles=1,
    )
    tours = (list(pairwise([0, *order, 0])) for order in permutations(range(1, 5)))
    optimum = min(sum(costs[arc] for arc in arcs) for arcs in tours if set(forced) <= set(arcs))
    with fcvrp.build_model(instance, formulation) as model:
        for arc in forced:
            model.scip.addCons(model.arcs[arc] == 1)
        result = model.solve()
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))


def test_the_search_is_chosen_as_in_solve():
    for options, stage in ({}, "gts"), ({"search": "ruin-recreate"}, "ruin-recreate"):
        with fcvrp.build_model(SQUARE) as model:
            assert model.solve(**options).stages == (stage, "branch-and-cut")


def one_tour(costs):
    customers = len(costs) - 1
    family = Family(members=range(1, customers + 1), visits=customers, demand=1)
    return Instance(costs=costs, families=[family], capacity=customers, vehicles=1)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(3))
def test_large_whole_costs_may_be_declared_whole(formulation, seed):
    costs = 10**8 + np.random.default_rng(seed).integers(1, 100, (7, 7))
    np.fill_diagonal(costs, 0)
    tours = (list(pairwise([0, *order, 0])) for order in permutations(range(1, 7)))
    ranked = sorted((sum(costs[arc] for arc in arcs), arcs[0]) for arcs in tours)
    banned = ranked[0][1]
    optimum = min(cost for cost, first in ranked if first != banned)
    with fcvrp.build_model(one_tour(costs), formulation) as model:
        model.scip.addCons(model.arcs[banned] == 0)
        model.scip.setObjIntegral()
        result = model.solve()
    assert (result.status, result.cost) == ("optimal", optimum)


class LowerTheLimit(Eventhdlr):
    def eventinit(self):
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event):
        self.model.setObjlimit(200)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(4))
def test_a_limit_that_a_plugin_lowers_proves_nothing_above_it(formulation, seed):
    costs = 20 + np.random.default_rng(seed).integers(1, 20, (7, 7)) / 2
    np.fill_diagonal(costs, 0)
    optimum = exhaust(one_tour(costs))
    assert optimum < 200
    with fcvrp.build_model(one_tour(costs), formulation) as model:
        # With this variable at zero, SCIP refuses the search's solutions.
        model.scip.addCons(model.scip.addVar() >= 1)
        model.scip.includeEventhdlr(LowerTheLimit(), "limit", "")
        result = model.solve()
    assert result.status != "infeasible"
    assert result.bound <= optimum


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_cost_beyond_scips_infinity_is_accepted(formulation):
    instance = one_tour([[0, 1, 2], [2, 0, 1e30], [1, 3, 0]])
    with fcvrp.build_model(instance, formulation) as model:
        result = model.solve()
    assert (result.status, result.cost) == ("optimal", 7)
