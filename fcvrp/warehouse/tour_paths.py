"""Pick lists as paths on the floor, step by step, for drawing."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import networkx as nx

from fcvrp.io.decimals import DecimalMark
from fcvrp.io.source import quoted
from fcvrp.warehouse.aisles import Aisles
from fcvrp.warehouse.edges import node_column
from fcvrp.warehouse.given_tours import tour_table
from fcvrp.warehouse.layout import Layout
from fcvrp.warehouse.order import OrderLine, Rows, read_stock
from fcvrp.warehouse.pick_list import PickResult


@dataclass
class TourPaths:
    """Tours in a graph whose edges have a `length`. With `aisles`, a node is aisle and position."""

    graph: "nx.Graph[Any]"
    aisles: Aisles | None
    depot: Hashable
    stocked: set[Any]  # the nodes that hold a picked SKU
    stops: dict[str, list[Any]]  # by tour

    def path(self, tour: str) -> list[Any]:
        """Every node that the tour passes, on shortest paths from the depot and back."""
        path = [self.depot]
        for here, there in pairwise([self.depot, *self.stops[tour], self.depot]):
            path += nx.shortest_path(self.graph, here, there, weight="length")[1:]
        return path


def read_tour_paths(
    stock: Rows, tours: Rows | PickResult, layout: Layout, decimal: DecimalMark | None
) -> TourPaths:
    """Find the picks of `tours` on the floor. The order is not needed for that."""
    picks = tour_table(tours, decimal)
    lines = [
        OrderLine(sku, 0, Fraction()) for sku in {picks.label(row, "sku") for row in picks.rows}
    ]
    table = read_stock(stock, lines, layout.edges is not None, decimal)
    supplies = sorted((s for line in lines for s in line.supplies), key=lambda s: s.number)
    nodes: dict[str, Any]
    if layout.edges is None:
        aisles = layout.aisles(table, supplies)
        nodes = {s.location: place for s, place in zip(supplies, aisles.places, strict=True)}
        visited = {nodes.get(picks.text(row, "location"), aisles.depot) for row in picks.rows}
        paths = TourPaths(aisles.grid(visited), aisles, aisles.depot, set(aisles.places), {})
    else:
        edges = layout.graph(decimal)
        nodes = {s.location: table.text(s.row, node_column(table, s.row)) for s in supplies}
        nodes = {location: node for location, node in nodes.items() if node in edges.round_trip}
        graph = edges.graph.subgraph(n for n in edges.graph if n in edges.round_trip).copy()
        paths = TourPaths(graph, None, edges.depot, set(nodes.values()), {})

    stops = defaultdict(list)
    for row in picks.rows:
        if (location := picks.label(row, "location")) not in nodes:
            fault = f"is {quoted(location)}, where no picked SKU is in stock and within reach"
            raise picks.error(row, "location", fault)
        stops[picks.serial(row, "tour")].append(nodes[location])
    paths.stops = dict(stops)
    return paths
