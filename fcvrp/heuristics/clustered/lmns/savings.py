"""The savings algorithm, on clusters."""

import numpy as np

from fcvrp.arrays import Floats
from fcvrp.heuristics.clustered.clusters import Clusters
from fcvrp.runtime.deadline import Deadline


def merge_by_savings(
    clusters: Clusters, savings: Floats, capacity: int, vehicles: int, hard: bool, limit: Deadline
) -> list[list[int]] | None:
    """Sequences of clusters for at most so many `vehicles`, or None if more are left.

    `savings` has the shape of `clusters.near`. Soft clusters are joined by the greatest saving.
    Hard ones are joined at the ends of routes, and the cluster with the greatest regret is first.
    """
    near = clusters.near.astype(np.int64)
    routes = {cluster: [cluster] for cluster in range(1, clusters.number + 1)}
    route_of, loads = np.arange(len(near)), clusters.demands.copy()
    is_open = route_of > 0
    while len(routes) > max(1, clusters.min_routes) and not limit.expired():
        usable = is_open[:, None] & is_open[near] & (route_of[:, None] != route_of[near])
        usable &= loads[:, None] + loads[near] <= capacity
        if len(routes) <= vehicles:
            usable &= savings > 0
        if not usable.any():
            break
        offers = np.where(usable, savings, -np.inf)
        candidates = np.flatnonzero(usable.any(axis=1))
        urgency = offers[candidates].max(axis=1)
        if hard and near.shape[1] > 1:
            urgency -= np.partition(offers[candidates], -2)[:, -2]
        tail = int(candidates[urgency.argmax()])
        head = int(near[tail, offers[tail].argmax()])

        front, back = routes[route_of[tail]], routes.pop(route_of[head])
        if front[-1] != tail:
            front.reverse()
        front += back if back[0] == head else back[::-1]
        route_of[front], loads[front] = route_of[tail], loads[tail] + loads[head]
        is_open[front[1:-1]] = not hard
    return list(routes.values()) if len(routes) <= vehicles else None
