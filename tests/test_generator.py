import numpy as np
import pytest
from support.commands import INSTANCES, command, refusal

import fcvrp


def visits(instance):
    return np.array([family.visits for family in instance.families])


@pytest.mark.parametrize("seed", range(5))
def test_the_four_patterns_share_a_graph_and_are_ordered(seed):
    patterns = "low", "reference", "high", "random"
    low, reference, high, random = (fcvrp.generate(50, pattern=p, seed=seed) for p in patterns)
    sizes = [len(family.members) for family in reference.families]
    assert len(sizes) == 15
    assert (
        np.diff([np.ones(15), visits(low), visits(reference), visits(high), sizes], axis=0) >= 0
    ).all()
    assert (np.diff([visits(low), visits(random), visits(high)], axis=0) >= 0).all()
    assert visits(low).sum() < visits(high).sum()
    assert (low.coords, low.capacity) == (high.coords, high.capacity)


@pytest.mark.parametrize("seed", range(12))
def test_the_fleet_is_the_smallest_that_has_a_solution(seed):
    instance = fcvrp.generate(3 + seed, symmetric=seed % 2 == 0, seed=seed)
    assert fcvrp.solve(instance, "exact", threads=1).status == "optimal"
    if instance.vehicles > 1:
        fewer = fcvrp.Instance(**dict(instance, vehicles=instance.vehicles - 1))
        assert fcvrp.solve(fewer, "exact", threads=1).status == "infeasible"


def test_asymmetric_costs():
    costs = fcvrp.generate(40, symmetric=False).costs
    arcs = costs[~np.eye(41, dtype=bool)]
    assert (arcs.min(), arcs.max()) == (5, 85)
    assert (costs != costs.T).any()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("small.json", [20]), ("asymmetric-60.txt", [60, "--asymmetric"]), ("large-400.fcvrp", [400])],
)
def test_a_seed_still_gives_the_shipped_examples(tmp_path, name, arguments):
    assert command("generate", "-n", *arguments, "--seed", 1, "-o", tmp_path / name).code == 0
    assert (tmp_path / name).read_text() == (INSTANCES / name).read_text()


def test_impossible_requests():
    assert "from 1 to 5" in refusal("generate", "-n", 5, "--families", 6)
    assert "9,999" in refusal("generate", "-n", 10_000)
    assert "from 30" in refusal("generate", "-n", 5, "--capacity", 3)
