from itertools import permutations

import numpy as np
import pytest
from support import clustered_searches as searches

import fcvrp
from fcvrp.heuristics.clustered.memetic.evolution import Memetic
from fcvrp.heuristics.clustered.memetic.grouping import redistribute
from fcvrp.heuristics.clustered.memetic.matching import match_groups
from fcvrp.heuristics.clustered.memetic.population import SIZE, Individual, MemeticPopulation
from fcvrp.runtime.run import Run


def test_matching_equals_brute_force():
    generator = np.random.default_rng(0)
    for _ in range(200):
        first, second = (generator.integers(generator.integers(1, 6), size=25) for _ in range(2))
        partners, shared = match_groups(first, second)
        groups = range(len(partners))
        assert sorted(partners) == list(groups)
        assert shared == (partners[first] == second).sum()
        assert shared == max((np.array(p)[first] == second).sum() for p in permutations(groups))


def test_an_offspring_inherits_the_groups_that_its_parents_share():
    search = Memetic(Run(searches.scattered("soft")))
    groups = [list(range(first, 21, 5)) for first in range(1, 6)]
    donor = search._individual(search._tours(groups))
    groups[0][0], groups[1][0] = groups[1][0], groups[0][0]
    child = search._offspring(donor, search._individual(search._tours(groups[::-1])))
    served = [set(tour.tolist()) for tour in child.tours]
    assert all(set(tour.tolist()) in served for tour in donor.tours[2:])
    assert fcvrp.check(search._run._instance, [tour.tolist() for tour in child.tours]).valid


def test_reconstruction_improves_and_is_tabu():
    search = Memetic(Run(searches.scattered("soft")))
    member = search._individual(search._tours(search._grouper.at_random()))
    improved = search._reconstructed(member)
    assert improved.cost < member.cost
    assert improved.tabu and member.tabu


def test_redistribution_fills_a_vehicle():
    clusters = [fcvrp.Cluster(members=[k], demand=d) for k, d in enumerate([5, 2, 4, 3], start=1)]
    instance = fcvrp.ClusteredInstance(
        kind="soft", coords=[(k, 0) for k in range(5)], clusters=clusters, capacity=9, vehicles=2
    )
    solution = Memetic(Run(instance))._grouper.solution
    solution.load([[1, 2], [3, 4]])
    assert redistribute(solution)
    assert sorted(solution.plan.routes["load"]) == [5, 9]
    assert not redistribute(solution)


def test_the_population_weighs_cost_against_distance():
    generator, population = np.random.default_rng(0), MemeticPopulation()
    for cost in range(SIZE):
        assert population.add(Individual(100 + cost, [], generator.integers(4, size=60)))
    dearest, middling = population.members[-1], population.members[SIZE // 2]

    assert not population.add(Individual(200, [], generator.integers(4, size=60)))
    near_twin = middling.group_of.copy()
    near_twin[0] ^= 1
    assert not population.add(Individual(middling.cost + 1, [], near_twin))
    assert not population.add(Individual(middling.cost, [], 3 - middling.group_of))
    assert dearest in population.members

    newcomer = Individual(90, [], generator.integers(4, size=60))
    assert population.add(newcomer)
    assert newcomer in population.members and len(population.members) == SIZE


def test_tiny_instances_are_solved_and_mostly_optimally():
    assert searches.missed_optima("soft", "memetic", seeds=60, iterations=30) <= 2


@pytest.mark.parametrize("vehicles", [5, None])
def test_a_seed_repeats(vehicles):
    searches.assert_repeats(searches.scattered("soft", vehicles=vehicles), "memetic")


def test_an_initial_solution_is_a_start():
    searches.assert_starts_from_initial(searches.scattered("soft", asymmetric=True), "memetic")


def test_a_time_limit_ends_the_search():
    assert fcvrp.solve(searches.scattered("soft"), "memetic", time_limit=0.2).status == "feasible"


def test_hard_clusters_are_refused():
    with pytest.raises(fcvrp.InputError, match="'memetic' does not take hard clusters"):
        fcvrp.solve(searches.scattered("hard"), "memetic")


@pytest.mark.parametrize("name", searches.UNPACKABLE)
def test_instances_that_first_fit_cannot_pack(data, name):
    searches.assert_packs(data, name, "soft", "memetic")
