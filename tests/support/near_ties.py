"""Seeded instances with a planted optimum, many solutions barely dearer, and such a start.

Every arc costs a base plus an extra, and the planted routes use only arcs without one. The fleet
is fixed, so all solutions have as many arcs, and none is cheaper. A second solution has an extra
on one arc only. Where the optimum is all that reduced costs leave, its arcs share a large divisor.
"""

import math
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcvrp import Cluster, ClusteredInstance, Family, Instance, check

# The base and the step of the extras. The last few are not whole in any short unit.
COSTS = [
    *((base, 1) for base in (1, 7, 2000, 5000, 10**5, 10**6, 2**22, 9 * 10**6, 10**9)),
    (6 * 10**9, 3000),
    (1000.5, 0.25),
    (20, 0.001),
    (math.pi, 2e-7 * math.pi),
    (math.e * 1e-4, 1e-6),
    (math.sqrt(2) * 1e7, 1),
]


class Planted(NamedTuple):
    instance: Instance | ClusteredInstance
    optimum: float
    start: list[list[int]]


def near_ties(seed, kind="families", most_customers=40):
    """`kind` is `families`, `soft` or `hard`."""
    rng = random.Random(f"near ties {seed}")
    customers = rng.randint(6, most_customers)
    vehicles = rng.randint(1, min(5, customers // 4))
    groups, best, other = (_families if kind == "families" else _clusters)(rng, customers, vehicles)

    symmetric, size = rng.random() < 0.5, customers + 1
    free = rng.choice([0, 0.1, 0.3])
    extras = np.array([rng.choice([1, 2]) * (rng.random() > free) for _ in range(size**2)])
    extras = extras.reshape(size, size)

    def set_extra(arcs, extra):
        for tail, head in arcs:
            extras[(min(tail, head), max(tail, head)) if symmetric else (tail, head)] = extra

    set_extra(_arcs(other), 0)
    set_extra(sorted(_arcs(other) - _arcs(best) - {arc[::-1] for arc in _arcs(best)})[:1], 1)
    set_extra(_arcs(best), 0)
    if symmetric:
        extras = np.triu(extras) + np.triu(extras, 1).T
    base, step = rng.choice(COSTS)

    fields = {"costs": base + step * extras, "vehicles": vehicles, "capacity": 10**6, **groups}
    if kind == "families":
        demand = {m: family.demand for family in groups["families"] for m in family.members}
    else:
        demand = {cluster.members[0]: cluster.demand for cluster in groups["clusters"]}
    loads = (sum(demand.get(stop, 0) for stop in route) for route in best + other)
    fields["capacity"] = max(loads) + rng.choice([0, 0, 3])
    instance = Instance(**fields) if kind == "families" else ClusteredInstance(kind=kind, **fields)
    assert check(instance, best).valid and check(instance, other).valid
    return Planted(instance, check(instance, best).cost, other)


def _arcs(routes):
    return {arc for route in routes for arc in pairwise([0, *route, 0])}


def _pieces(rng, customers, largest):
    unassigned = rng.sample(range(1, customers + 1), customers)
    while unassigned:
        size = rng.randint(1, largest)
        yield unassigned[:size]
        unassigned = unassigned[size:]


def _families(rng, customers, vehicles):
    families = [
        Family(members=m, visits=rng.randint(-(-len(m) // 2), len(m)), demand=rng.randint(1, 9))
        for m in _pieces(rng, customers, 4)
    ]

    def routes():
        served = [member for f in families for member in rng.sample(f.members, f.visits)]
        rng.shuffle(served)
        return [served[vehicle::vehicles] for vehicle in range(vehicles)]

    return {"families": families}, routes(), routes()


def _clusters(rng, customers, vehicles):
    clusters = [Cluster(members=m, demand=rng.randint(1, 9)) for m in _pieces(rng, customers, 4)]

    def routes():
        order = rng.sample(clusters, len(clusters))
        return [
            [
                stop
                for c in order[vehicle::vehicles]
                for stop in rng.sample(c.members, len(c.members))
            ]
            for vehicle in range(vehicles)
        ]

    return {"clusters": clusters}, routes(), routes()


def false_claims(result, instance, optimum):
    """What `result` says that the planted optimum refutes, by the manual's tolerances."""
    to_the_unit = optimum % 1 == 0 and instance.costs.max() <= 10**7
    most = optimum if to_the_unit else optimum * (1 + 1e-9)
    bounds = [step.bound for step in (*result.history, result) if step.bound is not None]
    claims = [f"the bound {bound!r}" for bound in bounds if bound > most]
    if result.status == "infeasible" or (result.status == "optimal" and result.cost > most):
        claims.append(f"{result.status} at {result.cost!r}")
    return claims
