"""Every cut, and every narrowing of the domain, keeps all feasible solutions."""

from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from support.tiny import exhaust, tiny_instance

from fcvrp import Family, Instance, check
from fcvrp.models.arcs.arc_relaxation import ArcRelaxation
from fcvrp.models.cuts.inequalities import Point, Separator, broken_cuts
from fcvrp.models.domain import Domain, nearest_neighbour_bound
from fcvrp.models.pricing.rows import RowBlock, as_stops
from fcvrp.models.routes.subset_rows import violated_subsets
from fcvrp.runtime.deadline import Deadline
from fcvrp.runtime.diagnosis import plain_infeasibility
from fcvrp.runtime.problem import Problem

INSTANCES = [tiny_instance(seed, most_customers=5) for seed in range(80)]
INSTANCES = [i for i in INSTANCES if not plain_infeasibility(i) and 0 < exhaust(i) < np.inf]


def solutions(instance):
    for choice in product(*(combinations(f.members, f.visits) for f in instance.families)):
        for order in permutations(member for members in choice for member in members):
            for breaks in product([False, True], repeat=len(order) - 1):
                ends = [0, *(place for place, cut in enumerate(breaks, 1) if cut), len(order)]
                routes = [list(order[start:end]) for start, end in pairwise(ends)]
                if routes == sorted(routes) and check(instance, routes).valid:
                    yield routes


def point_of(cycles, size):
    arcs = np.zeros((size, size))
    for cycle in cycles:
        for arc in pairwise([*cycle, cycle[0]]):
            arcs[arc] += 1
    return Point(arcs, arcs.sum(axis=0))


def violation(cut, point):
    entries = point.arcs[~cut.inside][:, cut.inside].sum()
    return cut.constant + cut.weights @ point.visited - entries


def careless_point(problem, rng):
    """A mix of tours that ignore capacity and connectivity."""
    arcs = np.zeros((problem.size, problem.size))
    for share in rng.dirichlet([1, 1]):
        families = zip(problem.members, problem.visits, strict=True)
        served = rng.permutation([c for m, v in families for c in rng.permutation(m)[:v]]).tolist()
        end = rng.integers(len(served) + 1)
        cycles = [cycle for cycle in ([0, *served[:end]], served[end:]) if len(cycle) > 1]
        arcs += share * point_of(cycles, problem.size).arcs
    return Point(arcs, arcs.sum(axis=0))


def test_separated_cuts_are_violated_and_valid():
    rng, cuts_seen = np.random.default_rng(0), 0
    for instance in INSTANCES:
        problem = Problem.of(instance)
        feasible = [point_of([[0, *r] for r in s], problem.size) for s in solutions(instance)]
        assert not any(broken_cuts(problem, point) for point in feasible)
        for _ in range(4):
            point = careless_point(problem, rng)
            for cut in Separator(problem).separate(point, most=100):
                cuts_seen += 1
                assert violation(cut, point) > 0.01
                assert max(violation(cut, other) for other in feasible) < 1e-9
    assert cuts_seen > 200


def test_the_smallest_overload_is_cut_off():
    families = [Family(members=[i], visits=1, demand=d) for i, d in [(1, 1e15), (2, 1e-15)]]
    problem = Problem.of(
        Instance(coords=[(0, 0), (0, 1), (1, 1)], families=families, capacity=1e15)
    )
    together, apart = point_of([[0, 1, 2]], 3), point_of([[0, 1], [0, 2]], 3)
    [cut] = broken_cuts(problem, together)
    assert (violation(cut, together), violation(cut, apart)) == (1, 0)


@pytest.mark.parametrize("limited_memory", [False, True])
def test_three_half_routes_on_three_customers_violate_a_subset_row(limited_memory):
    family = Family(members=[1, 2, 3, 4], visits=4, demand=1)
    problem = Problem.of(Instance(coords=[(0, i) for i in range(5)], families=[family], capacity=3))
    stops, values = as_stops([[1, 4, 2], [2, 3], [1, 3], [4]]), np.full(4, 0.5)
    rows = violated_subsets(problem, stops, values, 10, limited_memory)
    assert rows[0].inside.nonzero()[0].tolist() == [1, 2, 3]
    assert (values @ RowBlock(rows, 5).coefficients(stops))[0] == -1.5 < rows[0].constant == -1


def test_reduced_costs_of_the_assignment_relaxation_bound_every_solution():
    for instance in INSTANCES:
        problem = Problem.of(instance)
        relaxation = ArcRelaxation(problem, Domain.of(problem))
        relaxation.solve(Deadline())
        relaxed, cheap = relaxation.best, nearest_neighbour_bound(problem)
        for routes in solutions(instance):
            used = [relaxed.arc_costs[arc] for route in routes for arc in pairwise([0, *route, 0])]
            least = relaxed.bound + np.maximum(used, 0).sum()
            assert max(cheap, least) <= problem.cost(routes) * (1 + 1e-12) + 1e-9
