"""Solutions: JSON, VRPLIB's `Route #1: 4 2`, and the benchmark authors' `0-4-2-0`."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fcvrp.check import require_customers, require_result
from fcvrp.errors import InputError
from fcvrp.instance import AnyInstance
from fcvrp.io.json_format import json_text, parse_json
from fcvrp.io.numbers import is_number, not_a_number, without_comments
from fcvrp.io.output import write_file
from fcvrp.io.route_table import read_route_table, route_rows
from fcvrp.io.source import FilePath, Source, quoted
from fcvrp.io.table import TABLE_EXTENSIONS, write_table
from fcvrp.matrix import plain_number
from fcvrp.result import Result

_MAX_BYTES = 2**24
_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?\s*(.*)", re.IGNORECASE)
_TABLE_HEADER = re.compile(r"(?im)^(?=.*\broute\b)(?=.*\bstop\b)(?=.*\bcustomer\b)")
_REPORT = re.compile(r"Status +(optimal|feasible)$|Route \d+ \(load ")
_REMARK = re.compile(r"(?!route\b)[^\W\d][\w ]*(:.*|\s[\d.]+\s*\w*)|EOF", re.IGNORECASE)


class Solution(NamedTuple):
    """Routes without the depot, and the cost that their file states, if it does."""

    routes: list[list[int]]
    cost: float | None


def read_solution(path: FilePath) -> Solution:
    """Read a solution file. Where it holds several, the one with the lowest stated cost counts."""
    source = Source.load(path, _MAX_BYTES)
    if source.is_workbook or _TABLE_HEADER.search(source.head):
        return Solution(read_route_table(source), None)
    if source.head.lstrip().startswith(("{", "[")):
        return _read_json(source)
    blocks = _read_blocks(source)
    # Logs start with a cost and no routes, which is no solution of cost 0.
    solutions = [block for block in blocks if block.routes] or [b for b in blocks if b.cost == 0]
    if not solutions:
        raise source.error("there are no routes, such as 'Route #1: 4 2' or '0-4-2-0'", 1)
    best = min(solutions, key=lambda block: math.inf if block.cost is None else block.cost)
    return Solution([route for route in best.routes if route], best.cost)


def is_solution(head: str) -> bool:
    """Whether a text that starts so holds routes, in any form but JSON."""
    if re.match(r"(?i)route\s*#|cost:?\s*[\d.]+\s*\n", head):
        return True
    return bool(_TABLE_HEADER.search(head)) and "demand" not in head.casefold()


def write_solution(result: Result, path: FilePath, *, instance: AnyInstance | None = None) -> None:
    """Write a result in the format that the extension of `path` names.

    `.json` holds all of it. `.csv` and `.xlsx` have a row for each stop, with its name and the
    running load if the `instance` is given. Any other extension gets VRPLIB's `Route #1: 4 2`.
    """
    require_result(result)
    extension = Path(path).suffix.lower()
    if extension == ".json":
        write_file(path, result_json(result))
        return
    require_routes(result, path)
    if extension in TABLE_EXTENSIONS:
        if instance is not None:
            require_customers(instance, result.routes, "the result is not of this instance")
        write_table(path, "Routes", route_rows(result.routes, instance))
    else:
        lines = [
            f"Route #{number}: {' '.join(map(str, route))}\n"
            for number, route in enumerate(result.routes, 1)
        ]
        write_file(path, "".join(lines) + f"Cost: {plain_number(result.cost or 0)}\n")


def require_routes(result: Result, path: FilePath) -> None:
    """Only JSON can say that there is no solution."""
    if result.cost is None:
        raise InputError(f"{path}: the result is {result.status}, so there are no routes to write")


def result_json(result: Result) -> str:
    """The result as JSON, the long history last."""
    document = result.model_dump(mode="json")
    document["history"] = document.pop("history")
    return json_text(document)


@dataclass
class _Block:
    routes: list[list[int]] = field(default_factory=list)
    cost: float | None = None
    closed: bool = False


def _read_blocks(source: Source) -> list[_Block]:
    """A cost line opens a solution or closes it, whichever comes naturally."""
    blocks = [_Block()]
    for number, line in enumerate(without_comments(source.text).split("\n"), 1):
        line, block = line.strip(), blocks[-1]
        if stated := _COST.fullmatch(line):
            if not is_number(stated[1]) or not math.isfinite(float(stated[1])):
                raise source.error(not_a_number(stated[1]), number)
            if block.cost is None:
                block.cost, block.closed = float(stated[1]), bool(block.routes)
            else:
                blocks.append(_Block(cost=float(stated[1])))
        elif (listed := _ROUTE.fullmatch(line)) or re.match(r"0\s*-", line):
            if block.closed:
                blocks.append(_Block())
            stops = listed[2] if listed else line
            blocks[-1].routes.append(_stops(source, stops, number, ends_at_depot=not listed))
        elif _REPORT.match(line):
            raise source.error("this is a printed report; save a solution with -o", number)
        elif line and not _REMARK.fullmatch(line):
            cause = f"expected a route such as 'Route #1: 4 2' or '0-4-2-0', not {quoted(line)}"
            raise source.error(cause, number)
    return blocks


def _stops(source: Source, text: str, line: int, ends_at_depot: bool) -> list[int]:
    words = re.sub(r"(?<=\d)(\s*->|-|\s+-\s)|,", " ", text).split()
    for word in words:
        if not re.fullmatch(r"-?[0-9]{1,18}", word):
            raise source.error(f"expected a customer's number, not {quoted(word)}", line)
    stops = list(map(int, words))
    if ends_at_depot and (len(stops) < 2 or stops[-1] != 0):
        raise source.error("the route is cut short: it does not return to the depot, 0", line)
    return stops[1:-1] if stops and stops[0] == stops[-1] == 0 else stops


def _read_json(source: Source) -> Solution:
    document: Any = parse_json(source)
    if isinstance(document, list):
        document = {"routes": document}
    routes, cost = document.get("routes"), document.get("cost")

    def fault(key: str, cause: str) -> InputError:
        return source.error(cause, source.line_at(max(0, source.text.find(f'"{key}"'))))

    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        raise fault("routes", "a solution needs 'routes', a list of lists of customer numbers")
    for number, route in enumerate(routes, 1):
        for stop in route:
            if type(stop) is not int and not (type(stop) is float and stop.is_integer()):
                raise fault("routes", f"route {number} lists {quoted(stop)}, not a whole number")
    if cost is not None and not (type(cost) in (int, float) and abs(cost) < 1e300):
        raise fault("cost", f"'cost' is {quoted(cost)}, but should be a number")
    return Solution(
        [list(map(int, route)) for route in routes], cost if cost is None else float(cost)
    )
