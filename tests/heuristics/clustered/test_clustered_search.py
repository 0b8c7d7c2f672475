import math

import numpy as np
import pytest
from support import clustered_searches as searches

import fcvrp
from fcvrp.heuristics.clustered.portfolio import ClusteredPortfolio
from fcvrp.heuristics.core.episode import Episode
from fcvrp.heuristics.core.pool import best_stops
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.run import Run

KINDS = pytest.mark.parametrize("kind", ["hard", "soft"])


def changed(instance, **fields):
    return fcvrp.ClusteredInstance(**{**dict(instance), **fields})


def one_cluster(kind, **geography):
    size = len(next(iter(geography.values())))
    cluster = fcvrp.Cluster(members=range(1, size), demand=0)
    return fcvrp.ClusteredInstance(kind=kind, clusters=[cluster], capacity=1, **geography)


@KINDS
def test_it_nearly_always_solves_tiny_instances(kind):
    assert searches.missed_optima(kind, "heuristic", seeds=100, iterations=1500) <= 1


@KINDS
@pytest.mark.parametrize("asymmetric", [True, False])
@pytest.mark.parametrize("fleet", [{}, {"vehicles": None}, {"vehicles": 1, "capacity": 10**6}])
def test_the_running_cost_is_the_true_cost(kind, asymmetric, fleet):
    instance = changed(searches.scattered(kind, asymmetric), **fleet)
    run = Run(instance)
    annealer = ClusteredPortfolio(run).workers[0].annealer
    solution = annealer.anneal([], 0.8, Episode(1500, Deadline()))
    verdict = fcvrp.check(instance, solution.routes)
    assert verdict.valid
    assert verdict.cost == pytest.approx(solution.cost * run.problem.cost_unit, rel=1e-5)
    for stops in best_stops([annealer.pool], 100):
        route = stops[stops > 0].tolist()
        assert run.problem.fits(route)
        assert len(route) == len(set(route)) == 4 * len({(c - 1) // 4 for c in route})


@KINDS
@pytest.mark.parametrize("threads", [1, 2])
def test_an_iteration_limit_repeats_exactly(kind, threads):
    instance = searches.scattered(kind, asymmetric=True)
    first, again = (
        fcvrp.solve(instance, "heuristic", seed=3, threads=threads, max_iterations=12_000)
        for _ in range(2)
    )
    assert first.routes == again.routes
    assert first.iterations == 12_000 * threads


@KINDS
def test_it_is_never_worse_than_its_start(kind):
    instance = searches.scattered(kind, asymmetric=True)
    good = fcvrp.solve(instance, "heuristic", threads=1, max_iterations=5000)
    resumed = fcvrp.solve(instance, "heuristic", max_iterations=1, initial=good.routes)
    assert resumed.cost <= good.cost < fcvrp.solve(instance, "heuristic", max_iterations=1).cost


@KINDS
def test_a_burst_repairs_any_start(kind):
    instance = searches.scattered(kind)
    portfolio = ClusteredPortfolio(Run(instance))
    for start in [], [list(range(1, 81))], [[c] for c in range(1, 81)], [[1, 1], [], [5, 1, 2]]:
        assert fcvrp.check(instance, portfolio.improve(start, Deadline())).valid


@KINDS
def test_it_finds_routes_where_many_arcs_are_forbidden(kind):
    instance = searches.scattered(kind, asymmetric=True)
    costs = np.where(np.random.default_rng(0).random((81, 81)) < 0.3, np.inf, instance.costs)
    result = fcvrp.solve(changed(instance, costs=costs), "heuristic", max_iterations=5000)
    assert result.status == "feasible"


@KINDS
def test_one_large_cluster_goes_round_a_circle(kind):
    angles = np.random.default_rng(0).permutation(40) * 2 * math.pi / 40
    instance = one_cluster(kind, coords=np.column_stack([np.cos(angles), np.sin(angles)]))
    result = fcvrp.solve(instance, "heuristic", threads=1, max_iterations=300)
    assert result.cost == pytest.approx(80 * math.sin(math.pi / 40))


@KINDS
@pytest.mark.parametrize("name", searches.UNPACKABLE)
def test_instances_that_first_fit_cannot_pack(data, name, kind):
    searches.assert_packs(data, name, kind, "heuristic")
