"""A whole result as JSON. Reading needs only its routes."""

from typing import Any

from fcvrp.errors import InputError
from fcvrp.io.json_format import json_text, parse_json
from fcvrp.io.output import write_file
from fcvrp.io.source import FilePath, Source, quoted
from fcvrp.result import Result


def write_json_result(result: Result, path: FilePath, *_: object) -> None:
    """Write all of the result, with or without routes."""
    write_file(path, result_json(result))


def result_json(result: Result) -> str:
    """The result as JSON, the long history last."""
    document = result.model_dump(mode="json")
    document["history"] = document.pop("history")
    return json_text(document)


def read_json_result(source: Source) -> tuple[list[list[int]], float | None]:
    """The routes, and the stated cost."""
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
    return [list(map(int, route)) for route in routes], cost if cost is None else float(cost)
