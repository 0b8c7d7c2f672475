"""An order on its way to the solver: read, placed on the floor, and checked for plain obstacles."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from fcvrp.instance import counted
from fcvrp.io.decimals import DecimalMark
from fcvrp.io.table import Table
from fcvrp.warehouse.aisles import aisle_floor
from fcvrp.warehouse.bundles import Bundling, Carts, bundle
from fcvrp.warehouse.edges import edge_floor
from fcvrp.warehouse.floor import Floor
from fcvrp.warehouse.layout import Layout
from fcvrp.warehouse.nearest import PickTours, nearest_tours, refuse_too_many
from fcvrp.warehouse.order import OrderLine, Rows, look_alike, read_order, read_stock

_MAX_SHORTAGES_NAMED = 20


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Looking for cycles among the rows of a long stock list would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@dataclass(frozen=True)
class Job:
    """An order, with the stock that can supply it."""

    lines: list[OrderLine]
    stock: Table
    floor: Floor
    carts: Carts

    @classmethod
    @_collector_paused()
    def read(
        cls,
        stock: Rows,
        order: Rows,
        layout: Layout,
        carts: Carts,
        decimal: DecimalMark | None = None,
    ) -> "Job":
        lines = read_order(order, decimal)
        table = read_stock(stock, lines, layout.edges is not None, decimal)
        if layout.edges is not None:
            floor = edge_floor(table, lines, layout.graph(decimal))
        else:
            supplies = [supply for line in lines for supply in line.supplies]
            floor = aisle_floor(layout.aisles(table, supplies), supplies)
        return cls(lines, table, floor, carts)

    @property
    def weight(self) -> Fraction:
        """Of the whole order."""
        return sum((line.weight * line.quantity for line in self.lines), Fraction())

    def obstacle(self) -> str | None:
        """Why the order cannot be picked, if a simple argument shows it."""
        if short := [line for line in self.lines if line.in_stock < line.quantity]:
            more = len(short) - _MAX_SHORTAGES_NAMED
            named = "; ".join(map(self._shortage, short[:_MAX_SHORTAGES_NAMED]))
            return named + (f"; and {more} more" if more > 0 else "")
        capacity, vehicles = self.carts.capacity, self.carts.vehicles
        for line in self.lines:
            if line.weight > capacity:
                return (
                    f"one unit of SKU {line.sku!r} weighs {float(line.weight):.15g}, more than "
                    f"the capacity of {float(capacity):.15g}"
                )
        if vehicles and self.weight > vehicles * capacity:
            return (
                f"the order weighs {float(self.weight):.15g}, but {counted(vehicles, 'tour')} can "
                f"carry only {float(vehicles * capacity):.15g}"
            )
        units = sum(line.quantity for line in self.lines)
        if vehicles and self.carts.fleet == "exactly" and vehicles > units:
            return (
                f"exactly {counted(vehicles, 'tour')} must pick a unit each, but the order has "
                f"only {units}; --fleet at-most allows fewer tours"
            )
        return None

    @_collector_paused()
    def bundled(self, tours: PickTours | None = None) -> Bundling:
        """The instance to solve, cut from `tours` or nearest-neighbour ones. It has no obstacle."""
        refuse_too_many(max(self.carts.fewest, math.ceil(self.weight / (self.carts.capacity or 1))))
        return bundle(self.lines, tours or self._plain_tours(), self.floor, self.carts)

    def _plain_tours(self) -> PickTours:
        tours = nearest_tours(self.lines, self.floor, self.carts.capacity)
        if self.carts.vehicles and len(tours) > self.carts.vehicles:
            tight = nearest_tours(self.lines, self.floor, self.carts.capacity, heaviest_first=True)
            return min(tours, tight, key=len)
        return tours

    def _shortage(self, line: OrderLine) -> str:
        twin = None if line.supplies else look_alike(self.stock, line.sku)
        hint = f" (the stock has {twin!r}, which is another SKU)" if twin else ""
        return f"SKU {line.sku!r} is short: {line.quantity} ordered, {line.in_stock} in stock{hint}"
