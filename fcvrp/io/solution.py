"""Reading and writing solutions: the content decides how to read, the extension how to write."""

from typing import NamedTuple

from fcvrp.check import require_result
from fcvrp.instance import AnyInstance
from fcvrp.io import catalogue
from fcvrp.io.source import MAX_BYTES_WITHOUT_MATRIX, FilePath, Source
from fcvrp.result import Result


class Solution(NamedTuple):
    """Routes without the depot, and the cost that their file states, if it does."""

    routes: list[list[int]]
    cost: float | None


def read_solution(path: FilePath) -> Solution:
    """Read a solution file. Where it holds several, the one with the lowest stated cost counts."""
    source = Source.load(path, MAX_BYTES_WITHOUT_MATRIX)
    return Solution(*catalogue.solution_format(source).read(source))


def write_solution(result: Result, path: FilePath, *, instance: AnyInstance | None = None) -> None:
    """Write a result in the format that the extension of `path` names.

    `.json` holds all of it. `.csv` and `.xlsx` have a row for each stop, with its name and the
    running load if the `instance` is given. Any other extension gets VRPLIB's `Route #1: 4 2`.
    """
    require_result(result)
    form = catalogue.named_by(path, catalogue.SolutionFormat) or catalogue.ROUTE_TEXT
    form.write(result, path, instance)
