"""Routes as a table with one row a stop."""

from collections import defaultdict
from decimal import Decimal

from fcvrp.instance import AnyInstance, Instance, group_noun, groups_of
from fcvrp.io.cells import Cell
from fcvrp.io.source import Source
from fcvrp.io.table import Column, read_table

_COLUMNS = (Column("route"), Column("stop", numeric=True), Column("customer", numeric=True))


def route_rows(routes: list[list[int]], instance: AnyInstance | None) -> list[list[Cell]]:
    """The table; with the instance it has names, families or clusters, and running loads too.

    A cluster's whole demand counts at its first stop.
    """
    rows: list[list[Cell]] = [[column.name for column in _COLUMNS]]
    groups = groups_of(instance) if instance else ()
    group_of = {member: index for index, group in enumerate(groups) for member in group.members}
    rows[0] += ["name", group_noun(instance), "load"] if instance else []
    for number, route in enumerate(routes, 1):
        load, loaded = Decimal(), set()
        for stop, customer in enumerate(route, 1):
            rows.append([number, stop, customer])
            if instance:
                index = group_of[customer]
                has_families = isinstance(instance, Instance)
                if has_families or index not in loaded:
                    load += Decimal(repr(groups[index].demand))
                loaded.add(index)
                name = instance.labels[customer] if instance.labels else None
                title = groups[index].name or (None if has_families else index + 1)
                rows[-1] += [name, title, float(load)]
    return rows


def read_route_table(source: Source) -> list[list[int]]:
    """The routes, whatever the order of the rows."""
    table = read_table(source, _COLUMNS, "a table of routes")
    routes: dict[str, dict[float, int]] = defaultdict(dict)
    for row in table.rows:
        route, stop = routes[table.label(row, "route")], table.number(row, "stop")
        if stop in route:
            raise table.error(row, "stop", "repeats a stop of the same route")
        route[stop] = table.count(row, "customer")
    return [[route[stop] for stop in sorted(route)] for route in routes.values()]
