"""The floor as the user describes it: parallel aisles, or a list of edges."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Real

from fcvrp.errors import InputError
from fcvrp.io.decimals import DecimalMark
from fcvrp.io.table import Table
from fcvrp.warehouse.aisles import MAX_LENGTH, Aisles, Depot, read_aisles
from fcvrp.warehouse.edges import Edges, read_edges
from fcvrp.warehouse.order import Rows, Supply


@dataclass(frozen=True)
class Layout:
    """The arguments of `pick` that have these names, checked."""

    aisle_spacing: float | None = None
    cross_aisles: Sequence[float] | None = None
    depot: Depot | None = None
    edges: Rows | None = None

    def __post_init__(self) -> None:
        spacing, crossings, depot = self.aisle_spacing, self.cross_aisles, self.depot
        if self.edges is not None and (spacing is not None or crossings is not None):
            raise InputError(
                "--edges is the whole layout; leave out --aisle-spacing and --cross-aisles"
            )
        if self.edges is not None and not isinstance(depot, str | None):
            raise InputError(f"with edges, the depot is the name of a node, not {depot!r}")
        if not isinstance(depot, str | tuple | list | None):
            raise InputError(f"the depot is an aisle and a position, such as (1, 0), not {depot!r}")
        if spacing is not None and not (_are_lengths([spacing]) and spacing > 0):
            raise InputError(f"--aisle-spacing must be a number above 0, not {spacing!r}")
        if crossings is not None and not _are_lengths(crossings):
            raise InputError(f"--cross-aisles must be one or more positions, not {crossings!r}")

    def aisles(self, stock: Table, supplies: list[Supply]) -> Aisles:
        """The floor, where it has no `edges`."""
        return read_aisles(stock, supplies, self.aisle_spacing, self.cross_aisles, self.depot)

    def graph(self, decimal: DecimalMark | None) -> Edges:
        """The floor, where it has `edges`."""
        assert self.edges is not None and isinstance(self.depot, str | None)
        return read_edges(self.edges, self.depot, decimal)


def _are_lengths(values: object) -> bool:
    numbers = list(values) if isinstance(values, Collection) else []
    return bool(numbers) and all(
        isinstance(n, Real) and abs(float(n)) < MAX_LENGTH for n in numbers
    )
