from itertools import pairwise, permutations

import numpy as np
import pytest

from fcvrp.compilation.randomness import random_state
from fcvrp.tsp.optimizer import new_optimizer, optimize


def random_optimizer(size, symmetric, seed):
    generator = np.random.default_rng(seed)
    costs = generator.integers(1, 100, (size, size)).astype(np.float32)
    costs = costs + costs.T if symmetric else costs
    near = costs.argsort(axis=1, kind="stable").astype(np.uint16)
    return new_optimizer(costs, near, symmetric, random_state(generator))


def cost_of(optimizer, stops):
    return sum(float(optimizer.costs[arc]) for arc in pairwise(stops))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("is_path", [True, False])
@pytest.mark.parametrize("size", [2, 3, 4, 7])
def test_the_optimizer_finds_the_best_short_tour(size, is_path, symmetric):
    for seed in range(10):
        optimizer = random_optimizer(size, symmetric, seed)
        tour, end = np.array([*range(size), 0], dtype=np.uint16), size - 1 if is_path else 0
        cost = optimize(optimizer, tour, size, is_path, True, 0 if size < 4 else 200)
        stops = tour[: size + 1 - is_path].tolist()
        assert (stops[0], stops[-1], set(stops)) == (0, end, set(range(size)))
        orders = permutations(range(1, size - is_path))
        assert cost == cost_of(optimizer, stops)
        assert cost == min(cost_of(optimizer, (0, *order, end)) for order in orders)


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_optimizer_never_makes_a_tour_dearer(symmetric):
    for seed in range(40):
        optimizer = random_optimizer(size := 4 + seed, symmetric, seed)
        tour = np.array([*range(size), 0], dtype=np.uint16)
        for kicks in 0, 3:
            before = cost_of(optimizer, tour)
            cost = optimize(optimizer, tour, size, False, True, kicks)
            assert cost == cost_of(optimizer, tour) <= before
            assert sorted(tour[1:]) == list(range(size))
