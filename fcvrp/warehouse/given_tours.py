"""Pick lists to start from: an earlier answer, or the user's own."""

import os
from collections import Counter, defaultdict
from contextlib import AbstractContextManager
from fractions import Fraction

from pydantic import ValidationError

from fcvrp.errors import InputError
from fcvrp.instance import counted
from fcvrp.io.decimals import DecimalMark, reading
from fcvrp.io.json_format import is_json
from fcvrp.io.source import Source, quoted
from fcvrp.io.table import Column, Table, read_table
from fcvrp.warehouse.bundles import Carts
from fcvrp.warehouse.nearest import PickTours, Withdrawal
from fcvrp.warehouse.order import LOCATION, QUANTITY, SKU, OrderLine, Rows, open_table
from fcvrp.warehouse.pick_list import HEADERS, PickResult

_COLUMNS = (Column("tour"), LOCATION, SKU, QUANTITY, Column("stop", required=False))
_WHAT = "a list of tours"


def read_tours(
    given: Rows | PickResult, lines: list[OrderLine], carts: Carts, decimal: DecimalMark | None
) -> PickTours:
    """The tours, which must pick exactly the order. Rows are in walking order."""
    table = tour_table(given, decimal)
    offers = {(line.sku, s.location): (line, s) for line in lines for s in line.supplies}
    tours: dict[str, list[Withdrawal]] = defaultdict(list)
    taken: Counter[object] = Counter()
    loads: dict[str, Fraction] = defaultdict(Fraction)
    for row in table.rows:
        tour = table.serial(row, "tour")
        sku, location = table.label(row, "sku"), table.label(row, "location")
        if (sku, location) not in offers:
            raise table.error(row, "location", f"holds no ordered SKU {quoted(sku)}")
        (line, supply), units = offers[sku, location], table.count(row, "quantity")
        taken.update({line: units, supply: units})
        loads[tour] += units * line.weight
        if taken[supply] > supply.units:
            raise table.error(row, "quantity", f"takes more than the {supply.units} in stock there")
        if loads[tour] > carts.capacity:
            raise table.error(row, "quantity", f"loads tour {tour} past the capacity")
        if units:
            tours[tour].append(Withdrawal(line, supply, units))
    for line in lines:
        if taken[line] != line.quantity:
            counts = f"{line.quantity} ordered, {taken[line]} picked"
            raise table.source.error(f"SKU {quoted(line.sku)} does not add up: {counts}")
    if carts.vehicles and not carts.fewest <= len(tours) <= carts.vehicles:
        fleet = f"{carts.fleet.replace('-', ' ')} {carts.vehicles}"
        raise table.source.error(f"it has {counted(len(tours), 'tour')}, but there are {fleet}")
    return list(tours.values())


def tour_table(given: Rows | PickResult, decimal: DecimalMark | None) -> Table:
    """Pick lists in any form as a table of tour, location, sku and quantity."""
    with _open(given, decimal) as table:
        table.excuse(HEADERS)
        if not _stops_ascend(table):
            table.ignore("stop")
    return table


def _stops_ascend(table: Table) -> bool:
    """The rows give the walking order, so stops that say otherwise are not heeded."""
    last: dict[str, float] = {}
    for row in table.rows:
        tour, stop = table.serial(row, "tour"), reading(table.text(row, "stop"))
        if stop is None or stop.value < last.get(tour, stop.value):
            return False
        last[tour] = stop.value
    return True


def _open(given: Rows | PickResult, decimal: DecimalMark | None) -> AbstractContextManager[Table]:
    if isinstance(given, str | os.PathLike):
        source = Source.load(given)
        if source.is_workbook or not is_json(source.head.lstrip()):
            return read_table(source, _COLUMNS, _WHAT, decimal)
        given = _result(source)
    rows = _records(given) if isinstance(given, PickResult) else given
    return open_table(rows, _COLUMNS, _WHAT, decimal)


def _result(source: Source) -> PickResult:
    try:
        return PickResult.model_validate_json(source.text)
    except ValidationError:
        raise source.error("this JSON is not a result of fcvrp pick", 1) from None


def _records(result: PickResult) -> list[dict[str, object]]:
    if not result.tours:
        raise InputError(f"the result is {result.status}, and has no tours")
    return [
        {"tour": number, **pick.model_dump(exclude={"load"})}
        for number, tour in enumerate(result.tours, 1)
        for pick in tour
    ]
