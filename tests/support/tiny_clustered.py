"""Seeded tiny clustered instances of every awkward kind, and their optimum by exhaustion."""

import math
import random
from fractions import Fraction
from functools import cache

from fcvrp import Cluster, ClusteredInstance
from support.tiny import _geography, tiny_instance


def tiny_clustered(seed, kind, most_customers=9):
    """An instance that may be infeasible. One seed gives the same data for both kinds."""
    rng = random.Random(f"clustered {seed}")
    customers = rng.randint(1 if seed % 10 == 0 else 5, most_customers)
    demands = [family.demand for family in tiny_instance(seed, 30).families]
    unassigned, largest = rng.sample(range(1, customers + 1), customers), rng.choice([2, 2, 3, 4])
    clusters = []
    while unassigned:
        size = rng.randint(1, largest)
        members, unassigned = unassigned[:size], unassigned[size:]
        clusters.append(Cluster(members=members, demand=rng.choice(demands)))

    loads = [Fraction(repr(cluster.demand)) for cluster in clusters]
    # A capacity that some clusters fill to the brim tests the rounding of loads.
    brim = sum(rng.sample(loads, min(len(loads), rng.randint(2, 3))))
    capacity = rng.choice([brim, brim, brim, sum(loads) * Fraction(12, 20), 10**18])
    needed = max(1, math.ceil(sum(loads) / capacity)) if capacity else 1
    vehicles = rng.choice([None, needed, needed, needed + 1])
    return ClusteredInstance(
        kind=kind,
        clusters=clusters,
        capacity=float(capacity),
        vehicles=vehicles,
        fleet=rng.choice(["exactly", "at-most"]) if vehicles else "exactly",
        **_geography(rng, customers + 1),
    )


def route_costs(instance):
    """A function from a bit mask of clusters to the cost of their best route, or infinity."""
    clusters = [frozenset(cluster.members) for cluster in instance.clusters]
    demands = [Fraction(repr(cluster.demand)) for cluster in instance.clusters]
    cluster_of = {member: members for members in clusters for member in members}

    @cache
    def arc(tail, head):
        if instance.costs is not None:
            return float(instance.costs[tail, head])
        distance = math.dist(instance.coords[tail], instance.coords[head])
        return math.floor(distance + 0.5) if instance.rounding == "nearest" else distance

    @cache
    def way_home(start, through):
        unfinished = through & cluster_of[start] if start and instance.kind == "hard" else None
        ways = (arc(start, to) + way_home(to, through - {to}) for to in unfinished or through)
        return min(ways) if through else arc(start, 0)

    @cache
    def route(mask):
        served = [index for index in range(len(clusters)) if mask >> index & 1]
        if sum(demands[index] for index in served) > Fraction(repr(instance.capacity)):
            return math.inf
        return way_home(0, frozenset().union(*(clusters[index] for index in served)))

    return route


def exhaust_clustered(instance):
    """The optimal cost, or None where there is no solution."""
    route, clusters = route_costs(instance), instance.clusters

    @cache
    def split(mask, routes):
        if not mask or not routes:
            return math.inf if mask or routes else 0.0
        parts = (part for part in range(mask + 1) if part & mask == part and part & mask & -mask)
        return min(route(part) + split(mask - part, routes - 1) for part in parts)

    fleet = instance.vehicles or len(clusters)
    fixed = instance.vehicles and instance.fleet == "exactly"
    counts = [fleet] if fixed else range(min(fleet, len(clusters)) + 1)
    best = min(split(2 ** len(clusters) - 1, count) for count in counts)
    return None if best == math.inf else best
