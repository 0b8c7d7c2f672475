import math
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from support import clustered_searches as searches
from support.tiny_clustered import tiny_clustered

import fcvrp
from fcvrp.heuristics.clustered.lmns.balas_simonetti import new_stages, reorder
from fcvrp.heuristics.clustered.lmns.connections import COMMIT, flexible_connection
from fcvrp.heuristics.clustered.lmns.descent import descend
from fcvrp.heuristics.clustered.lmns.exchanges import Exchange, Exchanges
from fcvrp.heuristics.clustered.lmns.hard_lmns import HardLmns
from fcvrp.heuristics.clustered.lmns.soft_lmns import SoftLmns
from fcvrp.heuristics.clustered.lmns.working_solution import add_removal_gains, remove, update_route
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.run import Run

KINDS = pytest.mark.parametrize("kind", ["hard", "soft"])


def one_route(seed, sizes, kind, symmetric):
    """A search that holds all clusters on one route, in the order of their numbers."""
    ends = np.cumsum([1, *sizes]).tolist()
    costs = np.random.default_rng(seed).integers(1, 100, (ends[-1], ends[-1]))
    instance = fcvrp.ClusteredInstance(
        kind=kind,
        costs=(costs + costs.T if symmetric else costs).tolist(),
        clusters=[fcvrp.Cluster(members=range(*span), demand=0) for span in pairwise(ends)],
        capacity=1,
        vehicles=1,
    )
    search = (HardLmns if kind == "hard" else SoftLmns)(Run(instance))
    search._solution.load([list(range(1, len(sizes) + 1 if kind == "hard" else ends[-1]))])
    return search


def cheapest_endpoints(solution, order):
    """The cost of a sequence of stops, by trying all entries and exits."""
    links = solution.links.tolist()
    endpoints = [
        range(solution.start[stop], solution.start[stop + 1]) for stop in order for _ in "io"
    ]
    return min(sum(links[a][b] for a, b in pairwise((0, *way, 0))) for way in product(*endpoints))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize(("kind", "sizes"), [("hard", [2, 1, 3, 1, 2]), ("soft", [3, 4])])
def test_balas_simonetti_equals_brute_force(kind, sizes, k, symmetric):
    for seed in range(3):
        solution = one_route(seed, sizes, kind, symmetric)._solution
        neighbours = [
            order
            for order in permutations(solution.stops_of(0).tolist())
            if all(earlier < later + k for earlier, later in combinations(order, 2))
        ]
        reorder(solution, new_stages(solution, k), 0)
        assert tuple(solution.stops_of(0).tolist()) in neighbours
        assert solution.cost == min(cheapest_endpoints(solution, order) for order in neighbours)


@pytest.mark.parametrize("string", [[], [2], [3, 2]])
def test_connect_and_insert_choose_the_best_endpoints(string):
    for seed in range(5):
        search = one_route(seed, [3, 3, 2, 3], "hard", symmetric=False)
        solution = search._solution
        solution.load([[1, *string, 4]])
        free = [(ways, k) for k in string for ways in (solution.way_in, solution.way_out)]
        free = free or [(solution.way_out, 1), (solution.way_in, 4)]
        flexible_connection(
            solution, search._connector, 1, np.array(string, dtype=np.uint16), 4, COMMIT
        )
        update_route(solution, 0)
        chosen, costs = solution.cost, []
        for endpoints in product(
            *(range(solution.start[k], solution.start[k + 1]) for _, k in free)
        ):
            for (ways, cluster), endpoint in zip(free, endpoints, strict=True):
                ways[cluster] = endpoint
            update_route(solution, 0)
            costs.append(solution.cost)
        assert chosen == min(costs)


def exchanged(routes, kind):
    """All solutions one move away."""
    for a, b in product(range(len(routes)), repeat=2):
        for i, j in product(range(len(routes[a]) + 1), range(len(routes[b]) + 1)):
            p, q = (kind.sent, kind.received) if kind.sent else (len(routes[a]), len(routes[b]))
            sent, received = routes[a][i : i + p], routes[b][j : j + q]
            whole = len(sent) >= kind.sent and len(received) >= kind.received
            if whole and (a != b or (kind.sent and (j + q < i or j > i + p))):
                changed = [list(route) for route in routes]
                edits = [(i, a, p, received), (j, b, q, sent[::-1] if kind.turned else sent)]
                for place, route, count, string in sorted(edits, reverse=True):
                    changed[route][place : place + count] = string
                yield changed


@pytest.mark.parametrize(
    "kind",
    [Exchange(0, 0), Exchange(1, 0), Exchange(1, 1), Exchange(2, 0, turned=True), Exchange(3, 3)],
)
def test_exchanges_end_in_a_local_optimum(kind):
    search = HardLmns(Run(searches.scattered("hard", asymmetric=True)))
    solution = search._solution
    solution.load([list(range(first, 21, 5)) for first in range(1, 6)])
    start = solution.cost
    descend(solution, [Exchanges(solution, search._connector, [kind], Deadline())], Deadline())
    cost, routes = solution.cost, [solution.stops_of(route).tolist() for route in range(5)]
    assert cost < start
    assert fcvrp.check(search._run._instance, search._routes()).valid
    for neighbour in exchanged(routes, kind):
        solution.load(neighbour)
        if all(neighbour) and solution.plan.routes["load"].max() <= solution.capacity:
            assert solution.cost >= cost


@KINDS
def test_removal_gains_are_what_removal_saves(kind):
    solution = one_route(0, [2, 3, 1, 2], kind, symmetric=False)._solution
    stops = np.random.default_rng(0).permutation(solution.stops_of(0))
    solution.load([stops])
    cost, gains = solution.cost, np.zeros(5)
    add_removal_gains(solution, gains)
    for cluster in range(1, 5):
        solution.load([stops])
        remove(solution, np.array([cluster]))
        assert math.isclose(cost - solution.cost, gains[cluster])


@KINDS
def test_tiny_instances_are_solved_and_mostly_optimally(kind):
    assert searches.missed_optima(kind, "lmns", seeds=60, iterations=60) <= 2


@KINDS
@pytest.mark.parametrize("vehicles", [5, None])
def test_a_seed_repeats(kind, vehicles):
    searches.assert_repeats(searches.scattered(kind, vehicles=vehicles), "lmns")


@KINDS
def test_an_initial_solution_is_the_start(kind):
    searches.assert_starts_from_initial(searches.scattered(kind, asymmetric=True), "lmns")


@KINDS
def test_without_limits_it_ends_by_its_own_rule(kind, monkeypatch):
    monkeypatch.setattr(HardLmns if kind == "hard" else SoftLmns, "_own_iterations", 40)
    assert fcvrp.solve(tiny_clustered(1, kind), "lmns").iterations == 40


@KINDS
def test_a_time_limit_ends_the_search(kind):
    result = fcvrp.solve(searches.scattered(kind), "lmns", time_limit=0.2, max_iterations=10**9)
    assert result.iterations < 10**9


@KINDS
@pytest.mark.parametrize("name", searches.UNPACKABLE)
def test_instances_that_first_fit_cannot_pack(data, name, kind):
    searches.assert_packs(data, name, kind, "lmns")
