"""The families or clusters of a VRPLIB file, from whichever section defines them."""

from typing import Any, NamedTuple

from fcvrp.io.draft import family_of_size
from fcvrp.io.vrplib_syntax import Entry, SectionRow

# The fields of each family, with the line that defines it.
Families = list[tuple[int, dict[str, Any]]]


class NodeNumbering(NamedTuple):
    """The id of the depot, and the customer number of each other id."""

    depot: int
    customers: dict[int, int]


def node_rows(section: Entry, columns: str, nodes: NodeNumbering) -> dict[int, SectionRow]:
    """A section that has a line for each node; the depot's may be left out."""
    rows = section.rows(columns)
    for row in rows.values():
        if row.id != nodes.depot:
            _customer(section, row.id, row.line, nodes)
    for node in nodes.customers:
        if node not in rows:
            last = max((row.line for row in rows.values()), default=section.line)
            raise section.source.error(f"{section.key} has no line for node {node}", last)
    return rows


def single_customers(demands: Entry, nodes: NodeNumbering) -> Families:
    """The capacitated VRP: each customer is a family."""
    rows = node_rows(demands, "node demand", nodes)
    if nodes.depot in rows and (row := rows[nodes.depot]).values[0]:
        cause = f"node {row.id} is the depot, but has a demand of {row.values[0]:g}"
        raise demands.source.error(cause, row.line)
    return [
        (rows[node].line, family_of_size(customer, 1, 1, rows[node].values[0]))
        for node, customer in nodes.customers.items()
    ]


def sized_families(section: Entry, nodes: NodeNumbering) -> Families:
    """FAMILY_SECTION: each family takes the next so many customers."""
    rows = list(section.rows("family size visits demand").values())
    sizes = [section.whole(row.values[0], row.line) for row in rows]
    if sum(sizes) != len(nodes.customers):
        cause = f"the family sizes add up to {sum(sizes)}, but there are {len(nodes.customers)}"
        raise section.error(f"{cause} customers")
    families, first = [], 1
    for row, size in zip(rows, sizes, strict=True):
        visits = section.whole(row.values[1], row.line)
        families.append((row.line, family_of_size(first, size, visits, row.values[2])))
        first += size
    return families


def exclusive_groups(section: Entry, demands: Entry, nodes: NodeNumbering) -> Families:
    """MUTUALLY_EXCLUSIVE_GROUP_SECTION: demands are by node, and nodes in no group are visited."""
    ungrouped = dict(enumerate(single_customers(demands, nodes), 1))
    families = []
    for row, members in _groups(section, nodes, "group"):
        loads = {ungrouped.pop(member)[1]["demand"] for member in members}
        if len(loads) > 1:
            raise section.source.error(
                f"the nodes of group {row.id} have different demands, {min(loads):g} and "
                f"{max(loads):g}, but a family has one demand",
                row.line,
            )
        families.append((row.line, {"members": members, "visits": 1, "demand": loads.pop()}))
    return families + list(ungrouped.values())


def node_sets(section: Entry, demands: Entry, nodes: NodeNumbering, noun: str) -> Families:
    """GVRP_SET_SECTION: members, and demands by set. Messages call a set a `noun`."""
    groups = _groups(section, nodes, noun)
    listed = {member for _, members in groups for member in members}
    for node, customer in nodes.customers.items():
        if customer not in listed:
            raise section.error(f"node {node} is in no {noun} of {section.key}")
    loads = demands.rows(f"{noun} demand")
    sets = []
    for row, members in groups:
        if row.id not in loads:
            raise demands.error(f"DEMAND_SECTION has no line for {noun} {row.id}")
        load = loads.pop(row.id)
        if load.values[0] < 0:
            cause = f"{noun} {row.id} has a demand of {load.values[0]:g}, but demands are 0 or more"
            raise section.source.error(cause, load.line)
        sets.append((row.line, {"members": members, "demand": load.values[0]}))
    for row in loads.values():
        cause = f"DEMAND_SECTION lists {noun} {row.id}, but {section.key} does not"
        raise section.source.error(cause, row.line)
    return sets


def _groups(section: Entry, nodes: NodeNumbering, noun: str) -> list[tuple[SectionRow, list[int]]]:
    groups = []
    owners: dict[int, str] = {}
    for row in section.rows().values():
        title = f"{noun} {row.id}"
        listed = row.values[:-1] if row.values[-1:] == [-1] else row.values
        ids = [section.whole(value, row.line) for value in listed]
        if not ids:
            raise section.source.error(f"{title} has no nodes", row.line)
        for node in ids:
            if node in owners:
                cause = f"node {node} is listed twice: in {owners[node]} and in {title}"
                raise section.source.error(cause, row.line)
            owners[node] = title
        groups.append((row, [_customer(section, node, row.line, nodes) for node in ids]))
    return groups


def _customer(section: Entry, node: int, line: int, nodes: NodeNumbering) -> int:
    if node not in nodes.customers:
        what = "is the depot" if node == nodes.depot else "does not exist"
        raise section.source.error(f"{section.key} lists node {node}, which {what}", line)
    return nodes.customers[node]
