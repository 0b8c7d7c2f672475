"""No exact method mistakes a solution that is barely dearer for the optimum.

FCVRP_NEAR_TIES=250 runs so many seeds for each method and kind.
"""

import os

import pytest
from support.near_ties import false_claims, near_ties

import fcvrp

SEEDS = range(int(os.environ.get("FCVRP_NEAR_TIES", 8)))
NODES = 30


@pytest.mark.parametrize(
    ("method", "kind", "customers"),
    [
        ("exact", "families", 40),
        ("branch-and-cut", "families", 40),
        ("branch-and-price", "families", 40),
        ("mtz", "families", 10),
        ("exact", "soft", 24),
        ("branch-and-cut", "soft", 40),
        ("branch-and-price", "soft", 24),
        ("branch-and-cut", "hard", 40),
    ],
)
def test_no_status_or_bound_is_false(method, kind, customers, record_property):
    proven = 0
    for seed in SEEDS:
        instance, optimum, start = near_ties(seed, kind, customers)
        # So few iterations leave the last unit to the exact method.
        result = fcvrp.solve(
            instance,
            method,
            initial=start,
            max_iterations=NODES,
            time_limit=3,
            seed=seed,
            threads=1,
        )
        assert false_claims(result, instance, optimum) == [], seed
        proven += result.status == "optimal"
    record_property("proven", proven)
    assert proven >= len(SEEDS) / 2


@pytest.mark.parametrize(("formulation", "customers"), [("branch-and-cut", 24), ("mtz", 10)])
def test_nor_is_that_of_a_built_model(formulation, customers, record_property):
    proven = 0
    for seed in SEEDS:
        instance, optimum, start = near_ties(seed, most_customers=customers)
        # Just above the optimum, unless the start is as good.
        limit = max(fcvrp.check(instance, start).cost, optimum * (1 + 1e-7))
        with fcvrp.build_model(instance, formulation) as model:
            model.scip.setObjlimit(limit)
            result = model.solve(max_iterations=NODES, time_limit=3, seed=seed)
        assert false_claims(result, instance, optimum) == [], seed
        proven += result.status == "optimal"
    record_property("proven", proven)
    assert proven >= len(SEEDS) / 2
