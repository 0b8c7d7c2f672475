"""Seeded tiny instances of every awkward kind, and their optimum by exhaustion."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations, product

from fcvrp import Family, Instance


def tiny_instance(seed, most_customers=8):
    """An instance that may be infeasible. Its costs, loads and fleet each vary independently."""
    rng = random.Random(seed)
    customers = rng.randint(1 if seed % 10 == 0 else 4, most_customers)
    draw_demand = rng.choice(
        [
            lambda: rng.randint(1, 9),
            lambda: rng.randint(1, 9),
            lambda: rng.choice([0, 0, 1, 4]),
            lambda: rng.randint(1, 9) / 10,
            lambda: rng.uniform(0.1, 3),
            lambda: 10**15 + rng.randint(-2, 2),
            lambda: rng.choice([1e-12, 1.0, 2.0]),
            lambda: 0,
        ]
    )
    unassigned = rng.sample(range(1, customers + 1), customers)
    families = []
    while unassigned:
        size = rng.randint(1, 4)
        members, unassigned = unassigned[:size], unassigned[size:]
        visits = rng.choice([rng.randint(0, len(members)), rng.randint(1, len(members))])
        visits = len(members) if rng.random() < 0.3 else visits
        families.append(Family(members=members, visits=visits, demand=draw_demand()))

    loads = [Fraction(repr(family.demand)) for family in families for _ in range(family.visits)]
    # A capacity that some customers fill to the brim tests the rounding of loads.
    brim = sum(rng.sample(loads, min(len(loads), rng.randint(2, 4))))
    capacity = rng.choice([brim, brim, brim, sum(loads) * Fraction(11, 20), 10**18])
    needed = math.ceil(sum(loads) / capacity) if capacity else 1
    vehicles = rng.choice([None, max(1, needed), max(1, needed), needed + 1])
    return Instance(
        families=families,
        capacity=float(capacity),
        vehicles=vehicles,
        fleet=rng.choice(["exactly", "at-most"]) if vehicles else "exactly",
        **_geography(rng, customers + 1),
    )


def _geography(rng, size):
    if rng.random() < 0.25:
        span = rng.choice([2, 30])
        coords = [(rng.randint(0, span), rng.randint(0, span)) for _ in range(size)]
        return {"coords": coords, "rounding": rng.choice(["none", "nearest"])}
    draw_cost = rng.choice(
        [
            lambda: rng.randint(1, 50),
            lambda: rng.randint(1, 50),
            lambda: rng.choice([0, 0, 1, 7]),
            lambda: rng.randint(0, 999) / 100,
            lambda: rng.random(),
            lambda: rng.random() * 1e-7,
            lambda: rng.randint(1, 50) * 10**12 + rng.randint(0, 9),
            lambda: 10**6 + rng.randint(0, 9),
            lambda: rng.choice([rng.randint(1, 50), rng.randint(1, 50), 10**9]),
        ]
    )
    forbidden = rng.choice([0, 0, 0.2, 0.5])
    costs = [
        [math.inf if rng.random() < forbidden else draw_cost() for _ in range(size)]
        for _ in range(size)
    ]
    if rng.random() < 0.5:
        costs = [[costs[min(i, j)][max(i, j)] for j in range(size)] for i in range(size)]
    return {"costs": costs}


def exhaust(instance):
    """The optimal cost, or infinity where there is no solution."""
    demand = {m: Fraction(repr(f.demand)) for f in instance.families for m in f.members}
    capacity = Fraction(repr(instance.capacity))

    def arc(tail, head):
        if instance.costs is not None:
            return float(instance.costs[tail, head])
        distance = math.dist(instance.coords[tail], instance.coords[head])
        return math.floor(distance + 0.5) if instance.rounding == "nearest" else distance

    @cache
    def way_home(start, through):
        ways = (arc(start, stop) + way_home(stop, through - {stop}) for stop in through)
        return min(ways) if through else arc(start, 0)

    @cache
    def route(customers):
        fits = sum(demand[customer] for customer in customers) <= capacity
        return way_home(0, customers) if fits else math.inf

    @cache
    def split(customers, routes):
        if not customers or not routes:
            return math.inf if customers or routes else 0.0
        first, *others = customers
        parts = (
            frozenset([first, *company])
            for size in range(len(customers))
            for company in combinations(others, size)
        )
        return min(route(part) + split(customers - part, routes - 1) for part in parts)

    fleet = instance.vehicles or instance.customers
    fixed = instance.vehicles and instance.fleet == "exactly"
    return min(
        split(frozenset(member for chosen in choice for member in chosen), routes)
        for choice in product(*(combinations(f.members, f.visits) for f in instance.families))
        for routes in ([fleet] if fixed else range(fleet + 1))
    )
