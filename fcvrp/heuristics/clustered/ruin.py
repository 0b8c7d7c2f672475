"""Ruin for both kinds of cluster: remove strings of clusters that lie near each other.

This is the string removal of Christiaens and Vanden Berghe's SISR, with clusters for customers.
"""

from typing import NamedTuple

import numpy as np

from fcvrp.arrays import Nodes, Records
from fcvrp.compilation.jit import int64, kernel
from fcvrp.compilation.randomness import RandomState, below, uniform
from fcvrp.heuristics.clustered.cluster_plan import UNSERVED, ClusterPlan, release
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.heuristics.core.insertion_order import (
    FARTHEST_FIRST,
    HARDEST_FIRST,
    NEAREST_FIRST,
    weighted,
)

_ORDERS = weighted(at_random=5, hardest=3, farthest=2, nearest=1)

_VACANCY = np.dtype([("key", "f4"), ("cluster", "u2"), ("route", "u2")])
_STATUS = np.dtype(
    [
        ("vacancies", "i8"),
        ("best_cost", "f8"),
    ]
)


class ClusterTuning(NamedTuple):
    """The settings of ruin and recreate. Lengths count clusters."""

    mean_removed: float
    longest_string: float
    blink_probability: float
    evict_probability: float  # that the first cluster may not return to its route
    same_route_probability: float = 0.2
    spare_probability: float = 0.1
    reconnect_probability: float = 0.2
    margin: float = np.inf  # soft routes this far from acceptance are not worth optimizing


class ClusterWorkspace(NamedTuple):
    """One search's scratch space.

    Attributes:
        vacancies: The clusters to insert, each with the route that it came from.
        status: One record of counters.
        best: The best solution, as a giant tour.
    """

    vacancies: Records
    status: Records
    best: Nodes
    random: RandomState


def new_workspace(clusters: Clusters, vehicles: int, random: RandomState) -> ClusterWorkspace:
    """Allocate a workspace."""
    return ClusterWorkspace(
        vacancies=np.zeros(clusters.number, dtype=_VACANCY),
        status=np.zeros(8, dtype=_STATUS),  # the spare records keep threads off one cache line
        best=np.zeros(len(clusters.members) + vehicles, dtype=np.uint16),
        random=random,
    )


@kernel
def _remove_string(
    clusters: Clusters,
    plan: ClusterPlan,
    work: ClusterWorkspace,
    tuning: ClusterTuning,
    seed: int,
    count: int,
) -> None:
    """Release `seed` and the next clusters along its route, in both directions."""
    route, status, random = int64(plan.route_of[seed]), work.status[0], work.random
    stops, length = plan.stops[route], plan.routes[route].length
    first = 1
    while plan.cluster_of[stops[first]] != seed:
        first += 1
    place = last = first
    backwards = uniform(random)
    while True:
        cluster = plan.cluster_of[stops[place]]
        if plan.route_of[cluster] != UNSERVED and (
            cluster == seed or uniform(random) >= tuning.spare_probability
        ):
            vacancy = work.vacancies[status.vacancies]
            vacancy.cluster, vacancy.route = cluster, route
            status.vacancies += 1
            release(clusters, plan, cluster)
            count -= 1
        if not count or last - first + 1 == length:
            return
        if first > 1 and (last == length or uniform(random) < backwards):
            place = first = first - 1
        else:
            place = last = last + 1


@kernel
def ruin(
    clusters: Clusters, plan: ClusterPlan, work: ClusterWorkspace, tuning: ClusterTuning, used: int
) -> None:
    """Release a string from each of the first few routes that pass by a random cluster."""
    random, number = work.random, len(work.vacancies)
    longest = min(tuning.longest_string, number / used)
    strings = int(1 + uniform(random) * (4 * tuning.mean_removed / (1 + longest) - 1))
    seed = 1 + below(random, number)
    for rank in range(-1, min(clusters.near.shape[1], number - 1)):
        cluster = seed if rank < 0 else int64(clusters.near[seed, rank])
        route = plan.route_of[cluster]
        if route != UNSERVED and (
            not plan.routes[route].changed or uniform(random) < tuning.same_route_probability
        ):
            _remove_string(
                clusters, plan, work, tuning, cluster, int(1 + uniform(random) * longest)
            )
            strings -= 1
            if not strings:
                return


@kernel
def next_vacancy(work: ClusterWorkspace) -> tuple[int, int]:
    """Take the vacancy with the least key: its cluster, and the route that this came from."""
    vacancies, status, best = work.vacancies, work.status[0], 0
    for index in range(1, status.vacancies):
        if vacancies[index].key < vacancies[best].key:
            best = index
    cluster, route = int64(vacancies[best].cluster), int64(vacancies[best].route)
    status.vacancies -= 1
    vacancies[best] = vacancies[status.vacancies]
    return cluster, route


@kernel
def order_vacancies(clusters: Clusters, work: ClusterWorkspace) -> None:
    """Give the vacancies keys: at random, by demand, or by distance from the depot."""
    order = _ORDERS[below(work.random, len(_ORDERS))]
    for index in range(work.status[0].vacancies):
        vacancy = work.vacancies[index]
        vacancy.key = uniform(work.random)
        if order == HARDEST_FIRST:
            vacancy.key -= clusters.demands[vacancy.cluster]
        elif order == FARTHEST_FIRST:
            vacancy.key = -clusters.distances[0, vacancy.cluster]
        elif order == NEAREST_FIRST:
            vacancy.key = clusters.distances[0, vacancy.cluster]
