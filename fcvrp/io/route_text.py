"""Routes as text: VRPLIB's `Route #1: 4 2`, and the benchmark authors' `0-4-2-0`."""

import math
import re
from dataclasses import dataclass, field

from fcvrp.io.export import require_routes
from fcvrp.io.numbers import is_number, not_a_number, without_comments
from fcvrp.io.output import write_file
from fcvrp.io.route_table import is_route_table
from fcvrp.io.source import FilePath, Source, quoted
from fcvrp.matrix import plain_number
from fcvrp.result import Result

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total\s+)?cost\b\s*[:=]?\s*(.*)", re.IGNORECASE)
_REPORT = re.compile(r"Status +(optimal|feasible)$|Route \d+ \(load ")
_REMARK = re.compile(r"(?!route\b)[^\W\d][\w ]*(:.*|\s[\d.]+\s*\w*)|EOF", re.IGNORECASE)


def is_route_text(head: str) -> bool:
    """Whether a text starts with a route or a cost, other than as a table's header or title."""
    return bool(re.match(r"(?i)route\s*#|cost:?\s*[\d.]+\s*\n", head)) and not is_route_table(head)


def read_route_text(source: Source) -> tuple[list[list[int]], float | None]:
    """The routes and the stated cost of the file's cheapest solution."""
    blocks = _read_blocks(source)
    # Logs start with a cost and no routes, which is no solution of cost 0.
    solutions = [block for block in blocks if block.routes] or [b for b in blocks if b.cost == 0]
    if not solutions:
        raise source.error("there are no routes, such as 'Route #1: 4 2' or '0-4-2-0'", 1)
    best = min(solutions, key=lambda block: math.inf if block.cost is None else block.cost)
    return [route for route in best.routes if route], best.cost


def write_route_text(result: Result, path: FilePath, *_: object) -> None:
    """Write VRPLIB's form."""
    require_routes(result, path)
    lines = [
        f"Route #{number}: {' '.join(map(str, route))}\n"
        for number, route in enumerate(result.routes, 1)
    ]
    write_file(path, "".join(lines) + f"Cost: {plain_number(result.cost or 0)}\n")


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
