from itertools import pairwise, permutations

import numpy as np
import pytest

from fcvrp.models.clustered.tour_search import TourSearch, short_tour


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("base", "step"), [(0, 1), (1e12, 1), (1, 2**-40), (1, 0)])
def test_short_tours_tell_large_and_nearly_tied_costs_apart(base, step, symmetric):
    generator = np.random.default_rng(0)
    steps = generator.integers(1, 100, (7, 7))
    steps = steps + steps.T if symmetric else steps
    costs = base + float(step) * steps
    np.fill_diagonal(costs, 0)

    def cost_of(order):
        return sum(costs[arc] for arc in pairwise((0, *order, 0)))

    search = TourSearch.of(costs, symmetric, generator)
    short_tour(search, generator.permuted(np.tile(np.arange(1, 7), (20, 1)), axis=1))
    assert sorted(search.best[1:7]) == list(range(1, 7))
    assert cost_of(search.best[1:7]) == min(map(cost_of, permutations(range(1, 7))))
