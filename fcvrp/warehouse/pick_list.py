"""What `pick` returns."""

from pydantic import BaseModel, ConfigDict

from fcvrp.io.catalogue import JSON_RESULT
from fcvrp.io.cells import Cell
from fcvrp.io.export import require_routes
from fcvrp.io.source import FilePath, extension_of
from fcvrp.io.table import write_table
from fcvrp.result import Result


class Pick(BaseModel):
    """One line of a pick list. `load` is the weight on the cart after it."""

    model_config = ConfigDict(defer_build=True, frozen=True)

    location: str
    sku: str
    quantity: int
    load: float


HEADERS = ("tour", "stop", *Pick.model_fields)


class PickResult(Result):
    """A result whose cost is the distance walked, with a pick list for each tour.

    `routes` give the same picks as rows of the stock, counted from 1 below its header.
    """

    tours: tuple[tuple[Pick, ...], ...] = ()

    def write(self, path: FilePath) -> None:
        """Save the pick lists: a workbook for .xlsx, the whole result for .json, else CSV."""
        if extension_of(path) in JSON_RESULT.extensions:
            JSON_RESULT.write(self, path, None)
            return
        require_routes(self, path)
        rows: list[list[Cell]] = [[*HEADERS]]
        for number, tour in enumerate(self.tours, 1):
            rows += [[number, stop, *dict(pick).values()] for stop, pick in enumerate(tour, 1)]
        write_table(path, "Pick list", rows)
