import math
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from support import clustered_searches as searches
from support.tiny_clustered import tiny_clustered

import fcvrp
from fcvrp.heuristics.clustered.lmns.balas_simonetti import new_stages, reorder
from fcvrp.heuristics.clustered.lmns.descent import descend
from fcvrp.heuristics.clustered.lmns.hard import HardLmns
from fcvrp.heuristics.clustered.lmns.joints import COMMIT, flexible_joint
from fcvrp.heuristics.clustered.lmns.layout import add_removal_gains, remove, settle
from fcvrp.heuristics.clustered.lmns.soft import SoftLmns
from fcvrp.heuristics.clustered.lmns.strings import Exchange, Exchanges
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
    search._layout.load([list(range(1, len(sizes) + 1 if kind == "hard" else ends[-1]))])
    return search


def cheapest_portals(layout, order):
    """The cost of a sequence of stops, by trying all entries and exits."""
    links = layout.links.tolist()
    portals = [range(layout.start[stop], layout.start[stop + 1]) for stop in order for _ in "io"]
    return min(sum(links[a][b] for a, b in pairwise((0, *way, 0))) for way in product(*portals))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize(("kind", "sizes"), [("hard", [2, 1, 3, 1, 2]), ("soft", [3, 4])])
def test_balas_simonetti_equals_brute_force(kind, sizes, k, symmetric):
    for seed in range(3):
        layout = one_route(seed, sizes, kind, symmetric)._layout
        neighbours = [
            order
            for order in permutations(layout.stops_of(0).tolist())
            if all(earlier < later + k for earlier, later in combinations(order, 2))
        ]
        reorder(layout, new_stages(layout, k), 0)
        assert tuple(layout.stops_of(0).tolist()) in neighbours
        assert layout.cost == min(cheapest_portals(layout, order) for order in neighbours)


@pytest.mark.parametrize("string", [[], [2], [3, 2]])
def test_connect_and_insert_choose_the_best_portals(string):
    for seed in range(5):
        search = one_route(seed, [3, 3, 2, 3], "hard", symmetric=False)
        layout = search._layout
        layout.load([[1, *string, 4]])
        free = [(ways, k) for k in string for ways in (layout.way_in, layout.way_out)]
        free = free or [(layout.way_out, 1), (layout.way_in, 4)]
        flexible_joint(layout, search._joiner, 1, np.array(string, dtype=np.uint16), 4, COMMIT)
        settle(layout, 0)
        chosen, costs = layout.cost, []
        for portals in product(*(range(layout.start[k], layout.start[k + 1]) for _, k in free)):
            for (ways, cluster), portal in zip(free, portals, strict=True):
                ways[cluster] = portal
            settle(layout, 0)
            costs.append(layout.cost)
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
    layout = search._layout
    layout.load([list(range(first, 21, 5)) for first in range(1, 6)])
    start = layout.cost
    descend(layout, [Exchanges(layout, search._joiner, [kind], Deadline())], Deadline())
    cost, routes = layout.cost, [layout.stops_of(route).tolist() for route in range(5)]
    assert cost < start
    assert fcvrp.check(search._run._instance, search._routes()).valid
    for neighbour in exchanged(routes, kind):
        layout.load(neighbour)
        if all(neighbour) and layout.fleet.routes["load"].max() <= layout.capacity:
            assert layout.cost >= cost


@KINDS
def test_removal_gains_are_what_removal_saves(kind):
    layout = one_route(0, [2, 3, 1, 2], kind, symmetric=False)._layout
    stops = np.random.default_rng(0).permutation(layout.stops_of(0))
    layout.load([stops])
    cost, gains = layout.cost, np.zeros(5)
    add_removal_gains(layout, gains)
    for cluster in range(1, 5):
        layout.load([stops])
        remove(layout, np.array([cluster]))
        assert math.isclose(cost - layout.cost, gains[cluster])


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
