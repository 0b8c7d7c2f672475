import pickle
import threading

import pydantic
import pytest

import fcvrp
from fcvrp.errors import SolverWarning
from fcvrp.methods.table import methods_for
from fcvrp.runtime.run import Run

SMALL = fcvrp.generate(20, seed=1)
LARGE = fcvrp.generate(150, seed=1)
METHODS = methods_for(SMALL)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "no method 'magic'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"max_iterations": 1.5}, "max_iterations"),
        ({"initial": [1, 2]}, "list of routes"),
        ({"initial": "best.sol"}, "read_solution opens a file"),
        ({"initial": [[99]]}, "lists 99"),
        ({"on_progress": 3}, "on_progress"),
        ({"parameters": fcvrp.GtsParameters()}, "belong to the method 'gts'"),
        ({"search": "magic"}, "no search 'magic'"),
        ({"method": "gts", "search": "ruin-recreate"}, "a search of its own"),
        ({"method": "lmns"}, "does not take families"),
    ],
)
def test_a_bad_argument_is_named(options, cause):
    with pytest.raises(fcvrp.InputError, match=cause):
        fcvrp.solve(SMALL, **options)


@pytest.mark.parametrize("method", METHODS)
def test_no_visits_need_no_routes(method):
    family = fcvrp.Family(members=[1], visits=0, demand=5)
    result = fcvrp.solve(
        fcvrp.Instance(coords=[(0, 0), (1, 1)], families=[family], capacity=1), method
    )
    assert (result.status, result.cost, result.routes) == ("optimal", 0, [])


def test_progress_comes_in_the_callers_thread_and_only_improves():
    seen = []
    result = fcvrp.solve(SMALL, on_progress=lambda p: seen.append((p, threading.get_ident())))
    assert seen == [(progress, threading.get_ident()) for progress in result.history]
    costs = [progress.cost for progress in result.history]
    assert costs == sorted(costs, reverse=True)
    assert result.history[-1].bound == result.cost == costs[-1]


@pytest.mark.parametrize("method", METHODS)
def test_an_interruption_carries_the_best_answer(method):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(fcvrp.Interrupted) as raised:
        fcvrp.solve(LARGE, method, time_limit=100, threads=2, on_progress=interrupt)
    result = raised.value.result
    assert fcvrp.check(LARGE, result.routes, result.cost).valid


def test_gap_measures_a_given_solution():
    poor = fcvrp.solve(SMALL, "gts", max_iterations=0)
    result = fcvrp.gap(SMALL, solution=poor.routes)
    assert result.status == "optimal"
    assert result.heuristic_cost == poor.cost > result.cost
    assert result.heuristic_gap == (poor.cost - result.cost) / poor.cost


@pytest.mark.parametrize("symmetric", [True, False])
def test_instances_and_results_are_immutable_values(symmetric):
    instance = fcvrp.generate(8, symmetric=symmetric, seed=1)
    result = fcvrp.solve(instance)
    for value in instance, result:
        restored = type(value).model_validate_json(value.model_dump_json())
        assert len({value, restored, pickle.loads(pickle.dumps(value))}) == 1
        with pytest.raises(pydantic.ValidationError):
            value.format = None
    result.routes[0].clear()
    assert result.routes[0]


def test_a_cost_matrix_is_read_only():
    instance = pickle.loads(pickle.dumps(fcvrp.generate(8, symmetric=False, seed=1)))
    with pytest.raises(ValueError, match="read-only"):
        instance.costs[0, 1] = 0


@pytest.mark.parametrize(
    ("method", "options", "search"),
    [
        ("branch-and-cut", {}, "gts"),
        ("branch-and-cut", {"parameters": fcvrp.GtsParameters(preset="large")}, "gts"),
        ("branch-and-cut", {"search": "ruin-recreate"}, "ruin-recreate"),
        ("branch-and-price", {}, "ruin-recreate"),
        ("branch-and-price", {"search": "gts"}, "gts"),
        ("auto", {"search": "gts", "parameters": fcvrp.GtsParameters(preset="light")}, "gts"),
    ],
)
def test_the_chosen_search_seeds_the_proof(method, options, search):
    result = fcvrp.solve(SMALL, method, threads=1, **options)
    assert (result.status, result.cost, result.stages[0]) == ("optimal", 290, search)
    assert len({"gts", "ruin-recreate"}.intersection(result.stages)) == 1


def test_gts_is_no_search_for_clusters():
    clustered = fcvrp.read("instances/districts.csv")
    assert fcvrp.solve(clustered, "branch-and-cut").stages[0] == "ruin-recreate"
    with pytest.raises(fcvrp.InputError, match="'gts' does not take soft clusters"):
        fcvrp.solve(clustered, search="gts")


def test_gap_measures_what_gts_alone_reaches():
    weak = fcvrp.GtsParameters(max_restarts=0, max_non_improving=0)
    result = fcvrp.gap(SMALL, search="gts", parameters=weak)
    assert result.heuristic_cost == fcvrp.solve(SMALL, "gts", parameters=weak).cost > 290
    assert (result.status, result.bound, result.stages[0]) == ("optimal", 290, "gts")


def test_a_search_that_offers_invalid_routes_fails_its_test():
    run = Run(SMALL)
    assert not run.offer([[1]], guess=True)
    with pytest.raises(SolverWarning, match="the checker refused"):
        run.offer([[1]])
