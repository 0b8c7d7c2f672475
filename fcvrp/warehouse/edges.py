"""Any layout, from a list of edges."""

import re

import networkx as nx

from fcvrp.io.decimals import DecimalMark
from fcvrp.io.sheets import Row
from fcvrp.io.source import quoted
from fcvrp.io.table import Column, Table
from fcvrp.warehouse.floor import Floor, Point
from fcvrp.warehouse.order import Line, Rows, open_table

_COLUMNS = (
    Column("from", "source start fromnode"),
    Column("to", "target end tonode"),
    Column("length", "distance cost weight", numeric=True),
    Column("oneway", "directed direction isoneway", required=False),
    Column("twoway", "bidirectional bothways", required=False),
)
_YES = {"yes", "y", "true", "1", "x"}
_NO = {"no", "n", "false", "0"}
_DIRECTIONS = {"oneway": True, "forward": True, "twoway": False, "both": False, "": False}


def edge_floor(
    stock: Table, lines: list[Line], edges: Rows, depot: str | None, decimal: DecimalMark | None
) -> Floor:
    """The floor, on which each supply gets its point. Supplies out of reach are dropped."""
    table = open_table(edges, _COLUMNS, "a list of edges", decimal)
    graph = _graph(table)
    if depot is None:
        depot = next((node for node in graph if node.casefold() == "depot"), "depot")
    if depot not in graph:
        cause = f"no edge touches the depot, {quoted(depot)}; name its node with --depot"
        raise table.source.error(cause, table.header.line)
    round_trip = nx.descendants(graph, depot) & nx.ancestors(graph, depot) | {depot}

    points = {depot: 0}
    cut_off = []
    for line in lines:
        supplies, line.supplies = line.supplies, []
        for supply in supplies:
            column = "node" if stock.text(supply.row, "node") else "location"
            node = stock.text(supply.row, column)
            if node not in graph:
                fault = f"is {quoted(node)}, which no edge of {table.source.name} touches"
                raise stock.error(supply.row, column, fault)
            if node in round_trip:
                supply.point = points.setdefault(node, len(points))
                line.supplies.append(supply)
            else:
                cut_off.append(supply)
    if cut_off:
        others = f" and {len(cut_off) - 1} more" if len(cut_off) > 1 else ""
        stock.source.warn(
            f"no way leads from the depot to {quoted(cut_off[0].location)}{others} and back, so "
            "that stock does not count",
            cut_off[0].row.line,
        )
    return Floor(graph, [Point((node, node)) for node in points])


def _graph(table: Table) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    for row in table.rows:
        ends = table.label(row, "from"), table.label(row, "to")
        length = table.number(row, "length", least=0)
        for tail, head in [ends] if _is_one_way(table, row) else [ends, ends[::-1]]:
            if not graph.has_edge(tail, head) or length < graph[tail][head]["length"]:
                graph.add_edge(tail, head, length=length)
    return graph


def _is_one_way(table: Table, row: Row) -> bool:
    column = "twoway" if "twoway" in table and "oneway" not in table else "oneway"
    word = re.sub(r"(?<=\w)[-_ ]", "", table.text(row, column).casefold())
    if word in _YES or word in _NO:
        return (word in _YES) == (column == "oneway")
    if word not in _DIRECTIONS or (not word and column == "twoway"):
        raise table.error(row, column, f"is {quoted(table.text(row, column))}, not yes or no")
    return _DIRECTIONS[word]
