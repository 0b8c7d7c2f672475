"""Walking distances: shortest paths in a graph of junctions, and along aisles between them."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from fcvrp.arrays import Floats, Integers
from fcvrp.errors import InputError
from fcvrp.matrix import MAX_MAGNITUDE

DEPOT = 0
LENGTH_DECIMALS = 9  # removes the noise of adding lengths in another order


class AislePoint(NamedTuple):
    """A place on an aisle, `steps` away from the junctions at its ends; or a junction itself.

    A one-way aisle leads from the first junction to the second, and `turn` counts its points
    from 1 in that direction. On other aisles it is 0.
    """

    junctions: tuple[Hashable, Hashable]
    steps: tuple[float, float] = (0, 0)
    aisle: float = np.nan
    position: float = 0
    turn: int = 0


class _AislePoints(NamedTuple):
    """Points as arrays, whose last axis is the point."""

    junctions: Integers
    steps_in: Floats
    steps_out: Floats
    aisles: Floats
    positions: Floats
    turns: Integers


class Floor:
    """The graph's edges have a `length`. The depot is point 0.

    Shelves along an aisle are not nodes, so the graph stays small however long the stock list is.
    """

    def __init__(self, graph: "nx.Graph[Any]", points: Sequence[AislePoint]) -> None:
        self._graph = graph
        self._nodes = list(dict.fromkeys(node for point in points for node in point.junctions))
        index = {node: number for number, node in enumerate(self._nodes)}
        steps = np.array([[p.steps[end] for p in points] for end in (0, 1)], dtype=float)
        turns = np.array([point.turn for point in points])
        barrier = np.where(turns, np.inf, 0)
        self._points = _AislePoints(
            junctions=np.array([[index[p.junctions[end]] for p in points] for end in (0, 1)]),
            steps_in=np.array([steps[0], steps[1] + barrier]),
            steps_out=np.array([steps[0] + barrier, steps[1]]),
            aisles=np.array([point.aisle for point in points], dtype=float),
            positions=np.array([point.position for point in points], dtype=float),
            turns=turns,
        )
        self._from_junction = lru_cache(maxsize=2048)(self._shortest_paths)

    def distances(self, origin: int) -> Floats:
        """The walk from one point to every point."""
        return self._walks(self._points, origin)

    def matrix(self, points: Sequence[int]) -> Floats:
        """The walks between `points`, which may repeat."""
        distinct, inverse = np.unique(points, return_inverse=True)
        among = _AislePoints._make(values[..., distinct] for values in self._points)
        walks = np.array([self._walks(among, origin) for origin in range(len(distinct))])
        if walks.max() > MAX_MAGNITUDE:
            raise InputError(f"a walk in this layout is longer than the limit of {MAX_MAGNITUDE:g}")
        return walks.round(LENGTH_DECIMALS)[np.ix_(inverse, inverse)]

    def _walks(self, points: _AislePoints, origin: int) -> Floats:
        exits = zip(points.junctions[:, origin].tolist(), points.steps_out[:, origin], strict=True)
        to_junctions = np.minimum(*(self._from_junction(node) + steps for node, steps in exits))
        walks = np.minimum(*(to_junctions.take(points.junctions) + points.steps_in))
        same_aisle = np.flatnonzero(points.aisles == points.aisles[origin])
        ahead = points.positions[same_aisle] - points.positions[origin]
        ahead[points.turns[same_aisle] < points.turns[origin]] = np.inf
        walks[same_aisle] = np.minimum(walks[same_aisle], np.abs(ahead))
        return walks

    def _shortest_paths(self, junction: int) -> Floats:
        source = self._nodes[junction]
        lengths = nx.single_source_dijkstra_path_length(self._graph, source, weight="length")
        return np.array([lengths.get(node, np.inf) for node in self._nodes], dtype=float)
