"""Walking distances: shortest paths in a graph of junctions, and along aisles between them."""

from collections.abc import Hashable, Sequence
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

DEPOT = 0
_DECIMALS = 9  # removes the noise of adding lengths in another order


class Point(NamedTuple):
    """A place between two junctions, or at one. Points of one `aisle` see each other."""

    junctions: tuple[Hashable, Hashable]
    steps: tuple[float, float] = (0, 0)
    aisle: float = np.nan
    position: float = 0


class Floor:
    """The graph's edges have a `length`. The depot is point 0.

    Shelves along an aisle are not nodes, so the graph stays small however long the stock list is.
    """

    def __init__(self, graph: "nx.Graph[Any]", points: Sequence[Point]) -> None:
        self._graph = graph
        self._nodes = list(dict.fromkeys(node for point in points for node in point.junctions))
        index = {node: number for number, node in enumerate(self._nodes)}
        self._junctions = np.array([[index[p.junctions[end]] for p in points] for end in (0, 1)])
        self._steps = np.array([[p.steps[end] for p in points] for end in (0, 1)], dtype=float)
        self._aisles = np.array([point.aisle for point in points], dtype=float)
        self._positions = np.array([point.position for point in points], dtype=float)
        self._from_junction = lru_cache(maxsize=2048)(self._shortest_paths)

    def distances(self, origin: int) -> NDArray[np.float64]:
        """The walk from one point to every point."""
        exits = zip(self._junctions[:, origin].tolist(), self._steps[:, origin], strict=True)
        to_junctions = np.minimum(*(self._from_junction(node) + step for node, step in exits))
        walks = np.minimum(*(to_junctions.take(self._junctions) + self._steps))
        in_sight = np.flatnonzero(self._aisles == self._aisles[origin])
        walks[in_sight] = np.abs(self._positions[in_sight] - self._positions[origin])
        return walks

    def matrix(self, points: Sequence[int]) -> NDArray[np.float64]:
        """The walks between `points`, which may repeat."""
        distinct, inverse = np.unique(points, return_inverse=True)
        part = self._restricted(distinct)
        walks = np.array([part.distances(origin) for origin in range(len(distinct))])
        return walks.round(_DECIMALS)[np.ix_(inverse, inverse)]

    def _restricted(self, points: NDArray[np.int64]) -> "Floor":
        part = copy(self)
        part._junctions, part._steps = self._junctions[:, points], self._steps[:, points]
        part._aisles, part._positions = self._aisles[points], self._positions[points]
        return part

    def _shortest_paths(self, junction: int) -> NDArray[np.float64]:
        source = self._nodes[junction]
        lengths = nx.single_source_dijkstra_path_length(self._graph, source, weight="length")
        return np.array([lengths.get(node, np.inf) for node in self._nodes], dtype=float)
