"""A table of locations: one row each, with its point and its family."""

from collections import defaultdict
from typing import Any

import numpy as np

from fcvrp.instance import Instance
from fcvrp.io.cells import Cell
from fcvrp.io.decimals import DecimalMark
from fcvrp.io.distances import all_distances, great_circle
from fcvrp.io.draft import Draft, FieldPath
from fcvrp.io.export import CannotHold
from fcvrp.io.sheets import Row
from fcvrp.io.source import Source, quoted
from fcvrp.io.table import Column, Table, read_table, tidy_text
from fcvrp.matrix import MAX_LOCATIONS

_DEPOT = "depot"
_SETTINGS = ("capacity", "vehicles", "fleet", "rounding")
_COLUMNS = (
    Column("name", "label locationname customername location place customer id", required=False),
    Column("x", "xcoord xcoordinate easting", numeric=True, required=False),
    Column("y", "ycoord ycoordinate northing", numeric=True, required=False),
    Column("latitude", "lat", numeric=True, required=False),
    Column("longitude", "lon lng long", numeric=True, required=False),
    Column("family", "familyname familyid group"),
    Column("visits", "requiredvisits", numeric=True),
    Column("demand", "demandpervisit", numeric=True),
    *(Column(name, required=False) for name in _SETTINGS),
)


def read_locations(source: Source, decimal: DecimalMark | None, has_matrix: bool) -> Draft:
    """Read the table. With a matrix beside it, it needs no points."""
    table = read_table(source, _COLUMNS, "a table of locations", decimal, MAX_LOCATIONS)
    if len(table.rows) > MAX_LOCATIONS:
        cause = f"the table has more locations than the limit of {MAX_LOCATIONS:,}"
        raise source.error(cause, table.rows[-1].line)
    depot = _depot(table)
    rows = [depot, *(row for row in table.rows if row is not depot)]
    members = _members(table, rows)
    fields = {
        "name": source.stem,
        "families": [_family(table, rows, name, numbers) for name, numbers in members.items()],
        **_settings(table, rows),
        **_points(table, rows, has_matrix),
    }
    if "name" in table:
        fields["labels"] = [table.text(row, "name") or f"line {row.line}" for row in rows]

    def locate(path: FieldPath) -> int:
        match path:
            case ("families", int(index), *_):
                return rows[fields["families"][index]["members"][0]].line
        return depot.line

    return Draft(source, fields, locate)


def _depot(table: Table) -> Row:
    depots = [
        row
        for row in table.rows
        if (table.text(row, "family") or table.text(row, "name")).casefold() == _DEPOT
    ]
    if not depots:
        raise table.source.error(f"no row has the family {_DEPOT!r}", table.header.line)
    if len(depots) > 1:
        cause = f"there are several depots, here and on line {depots[0].line}; fcvrp takes one"
        raise table.source.error(cause, depots[1].line)
    if table.text(depots[0], "demand").strip("-") and table.number(depots[0], "demand"):
        raise table.error(depots[0], "demand", "gives the depot a demand; leave it empty")
    return depots[0]


def _members(table: Table, rows: list[Row]) -> dict[str, list[int]]:
    members = defaultdict(list)
    spellings: dict[str, str] = {}
    for customer, row in enumerate(rows[1:], 1):
        name = table.label(row, "family")
        if (first := spellings.setdefault(name.casefold(), name)) != name:
            table.source.warn(f"{quoted(name)} is read as the family {quoted(first)}", row.line)
        members[first].append(customer)
    return members


def _family(table: Table, rows: list[Row], name: str, members: list[int]) -> dict[str, Any]:
    """Visits and demand belong to the family, so one of its rows is enough to give them."""
    family: dict[str, Any] = {"name": name, "members": members}
    for column in "visits", "demand":
        filled = [rows[m] for m in members if table.text(rows[m], column)] or [rows[members[0]]]
        for row in filled:
            value = table.count(row, column) if column == "visits" else table.number(row, column, 0)
            if family.setdefault(column, value) != value:
                first = f"{table.text(filled[0], column)} on line {filled[0].line}"
                fault = f"is {table.text(row, column)}, but family {quoted(name)} has {first}"
                raise table.error(row, column, fault)
    return family


def _settings(table: Table, rows: list[Row]) -> dict[str, Any]:
    """A column that is filled for the depot alone describes the fleet."""
    readers: dict[str, Any] = {"capacity": table.number, "vehicles": table.count}
    return {
        name: readers[name](rows[0], name) if name in readers else table.text(rows[0], name).lower()
        for name in _SETTINGS
        if table.text(rows[0], name) and not any(table.text(row, name) for row in rows[1:])
    }


def _points(table: Table, rows: list[Row], has_matrix: bool) -> dict[str, Any]:
    planar, spherical = ("x", "y"), ("latitude", "longitude")
    pairs = [
        pair
        for pair in (planar, spherical)
        if all(column in table for column in pair)
        and (all if has_matrix else any)(table.text(row, pair[0]) for row in rows)
    ]
    if not pairs and has_matrix:
        return {}
    if not pairs:
        cause = "the table needs the columns x and y, or latitude and longitude, or a --matrix"
        raise table.source.error(cause, table.header.line)
    if len(pairs) > 1 and not has_matrix:
        table.source.warn("x and y are used, not latitude and longitude", table.header.line)
    points = np.array([[table.number(row, column) for column in pairs[0]] for row in rows])
    if pairs[0] == planar:
        return {"coords": points.tolist()}
    for index, axis in np.argwhere(np.abs(points) > (90, 180)):
        fault = f"is {points[index, axis]:g}, which is beyond {(90, 180)[axis]} degrees"
        raise table.error(rows[index], spherical[axis], fault)
    costs = {} if has_matrix else {"costs": all_distances(points, great_circle)}
    return {"coords": points[:, ::-1].tolist(), **costs}


def location_rows(instance: Instance) -> list[list[Cell]]:
    """The instance as such a table, with the fleet in the depot's row."""
    if instance.costs is not None or instance.coords is None:
        raise CannotHold("a cost matrix")
    names = [tidy_text(family.name or "") for family in instance.families]
    if len({name.casefold() for name in names} - {"", _DEPOT}) < len(names):
        names = [f"{number} {name}".strip() for number, name in enumerate(names, 1)]
    cells: dict[int, list[Cell]] = {
        0: [_DEPOT, None, None, *(getattr(instance, s) for s in _SETTINGS)]
    }
    for name, family in zip(names, instance.families, strict=True):
        for member in family.members:
            cells[member] = [name, family.visits, family.demand, *[None] * len(_SETTINGS)]
    rows: list[list[Cell]] = [["x", "y", "family", "visits", "demand", *_SETTINGS]]
    rows += [[*point, *cells[location]] for location, point in enumerate(instance.coords)]
    if instance.labels is None:
        return rows
    return [[label, *row] for label, row in zip(["name", *instance.labels], rows, strict=True)]
