"""The cuts that clusters add to the two-index model."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fcvrp.arrays import Mask
from fcvrp.models.backend.certificate import ZERO
from fcvrp.models.cuts import separation
from fcvrp.models.cuts.cluster_separation import grow_touching_sets
from fcvrp.models.cuts.inequalities import Cut, Point, Separator, customer_set, trace_routes
from fcvrp.runtime.problem import Problem

_PULLS = 0.0, 1.0, 4.0


class Crossing(NamedTuple):
    """`inside` splits a cluster, so a route passes between it and the other customers."""

    inside: Mask

    def halves(self) -> tuple[Cut, Cut]:
        """The two sides. Their entries add up to the number of routes, plus the passages."""
        outside, nothing = ~self.inside, np.zeros(len(self.inside))
        outside[0] = False
        routes = nothing.copy()
        routes[0] = 1
        return Cut(self.inside, 1.0, routes), Cut(outside, 0.0, nothing)


Separation = Callable[[Point], Sequence[Cut | Crossing]]


def entered_once(problem: Problem) -> list[Cut]:
    """The cuts that hard clusters turn into equations."""
    return [
        Cut(customer_set(problem, members), 1.0, np.zeros(problem.size))
        for members in problem.clusters
        if problem.hard and len(members) > 1
    ]


def split_routes(problem: Problem, point: Point) -> list[Crossing]:
    """A cut against each route of a whole `point` that serves only a part of a soft cluster."""
    if problem.hard or not problem.clusters:
        return []
    return [
        Crossing(customer_set(problem, route))
        for route in trace_routes(point.flow)
        if sum(len(problem.clusters[k]) for k in set(problem.cluster_of[route])) > len(route)
    ]


def separator_for(problem: Problem) -> Separator:
    """The separator that knows the most about `problem`."""
    return ClusterSeparator(problem) if problem.clusters else Separator(problem)


def separators_for(problem: Problem, most: int, least_violation: float) -> list[Separation]:
    """Every way to cut a fractional point off, by up to `most` cuts each."""
    separator = ClusterSeparator(problem) if problem.clusters else None
    rounded = partial((separator or Separator(problem)).separate, least_violation=least_violation)
    ways: list[Callable[..., Any]] = [rounded, separator.crossings] if separator else [rounded]
    return [partial(way, most=most) for way in ways]


class ClusterSeparator(Separator):
    """Capacity cuts count the whole demand of every cluster that a set touches."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        shrunk = problem.of_clusters()
        self._between_clusters = Separator(shrunk)
        self._cluster_loads = separation.Loads(
            problem.cluster_of, shrunk.visits, shrunk.demands[1:].copy(), max(1, problem.capacity)
        )

    def crossings(self, point: Point, most: int) -> list[Crossing]:
        """Minimum cuts of less than one between members of a soft cluster, depot left out."""
        problem = self._problem
        if problem.hard:
            return []
        flow = point.flow
        flow[0, 1:] = flow[1:, 0] = 1
        support = self.support(flow, np.full(problem.size, 0.45))
        found: dict[bytes, Crossing] = {}
        for first, *others in problem.clusters:
            if others and len(found) < most:
                # The first member stands in for the depot, to which the cuts are sought.
                flow[0], flow[:, 0] = 0, 0
                flow[0, first] = flow[first, 0] = 2
                for _, inside in self.weak_sets(support, np.array(others)):
                    found[(inside[1:] ^ inside[1]).tobytes()] = Crossing(inside)
        return list(found.values())

    def _capacity_cuts(self, support: separation.Support, pull: float) -> Iterator[Cut]:
        if not self._problem.hard:
            for strength in _PULLS[1:] if pull else _PULLS[:1]:
                yield from self._touching_cuts(support, strength)
        elif not pull:
            yield from self._cuts_between_clusters(support)

    def _touching_cuts(self, support: separation.Support, pull: float) -> Iterator[Cut]:
        size = self._problem.size
        sets, needs = np.zeros((size, size), dtype=bool), np.zeros(size, dtype=np.int64)
        scratch = self._scratch._replace(tally=np.zeros((1, len(self._problem.clusters))))
        scratch.met.fill(0)
        grow_touching_sets(support, self._cluster_loads, scratch, pull, sets, needs)
        for seed in np.flatnonzero(needs):
            yield Cut(sets[seed].copy(), float(needs[seed]), np.zeros(size))

    def _cuts_between_clusters(self, support: separation.Support) -> Iterator[Cut]:
        """With each hard cluster shrunk to a point, the routes solve a plain CVRP."""
        place, count = self._problem.cluster_of + 1, len(self._problem.clusters) + 1
        tails, heads = np.nonzero(support.flow)
        arcs = np.zeros((count, count))
        np.add.at(arcs, (place[tails], place[heads]), support.flow[tails, heads] / 2)
        np.fill_diagonal(arcs, 0)
        for cut in self._between_clusters.separate(Point(arcs, np.ones(count)), count):
            need = np.ceil(cut.constant + cut.weights.sum() - ZERO)
            yield Cut(cut.inside[place], float(need), np.zeros(len(place)))
