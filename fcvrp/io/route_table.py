"""Routes as a table with one row a stop."""

from collections import defaultdict
from decimal import Decimal

from fcvrp.instance import Instance
from fcvrp.io.cells import Cell
from fcvrp.io.source import Source
from fcvrp.io.table import Column, read_table

_COLUMNS = (Column("route"), Column("stop", numeric=True), Column("customer", numeric=True))


def route_rows(routes: list[list[int]], instance: Instance | None) -> list[list[Cell]]:
    """The table; with the instance it has names, families and running loads too."""
    rows: list[list[Cell]] = [[column.name for column in _COLUMNS]]
    families = (
        {m: family for family in instance.families for m in family.members} if instance else {}
    )
    rows[0] += ["name", "family", "load"] if instance else []
    for number, route in enumerate(routes, 1):
        load = Decimal()
        for stop, customer in enumerate(route, 1):
            rows.append([number, stop, customer])
            if instance:
                load += Decimal(repr(families[customer].demand))
                name = instance.labels[customer] if instance.labels else None
                rows[-1] += [name, families[customer].name, float(load)]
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
