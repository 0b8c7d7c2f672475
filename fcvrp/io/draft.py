"""What a reader hands over: an instance's fields, and where in the file each came from."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from fcvrp.instance import Family, Instance
from fcvrp.io.source import Source, quoted
from fcvrp.matrix import check_size

FieldPath = tuple[str | int, ...]

_SPARE_BYTES = 2**23
_BYTES_PER_COST = 128


@dataclass
class Draft:
    """`locate` gives the line of a field such as `("families", 2, "demand")`, if it knows it."""

    source: Source
    fields: dict[str, Any]
    locate: Callable[[FieldPath], int | None]

    def build(self) -> Instance:
        """The instance, or the first fault as one message."""
        try:
            return Instance.model_validate(self.fields)
        except ValidationError as failure:
            # A misspelt key explains the missing one, so it comes first.
            error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        cause = explain(error)
        raise self.source.error(cause, self.locate(self._field_meant(error["loc"], cause)))

    def _field_meant(self, path: FieldPath, cause: str) -> FieldPath:
        """Rules that span fields have no path, but their messages name a cost or a family."""
        if path == ("costs",) and (found := re.search(r"from (\d+) to (\d+)|row (\d+)", cause)):
            return ("costs", *(int(index) for index in found.groups() if index))
        if path:
            return path
        for index, family in reversed(list(enumerate(self.fields["families"]))):
            title = repr(family["name"]) if family.get("name") else index + 1
            if f"family {title} " in cause + " ":
                return ("families", index)
        field = cause.split()[0]
        return (field,) if field in self.fields else ("families",) if "family" in cause else ()


def explain(error: Any) -> str:
    """One of pydantic's errors in plain words."""
    path, kind = error["loc"], error["type"]
    field = _field_title(path)
    if kind == "missing":
        return f"{field} is missing"
    if kind == "extra_forbidden":
        known = Instance.model_fields if len(path) == 1 else Family.model_fields
        similar = difflib.get_close_matches(str(path[-1]).lower(), known, n=1)
        advice = f"did you mean {similar[0]!r}?" if similar else f"the keys are {', '.join(known)}"
        return f"unknown key {quoted(path[-1])}; {advice}"
    if kind == "value_error":
        cause = str(error["ctx"]["error"])
        return cause if path in ((), ("costs",)) else f"{field}: {cause}"
    demand = re.sub(r"^\w+ should", "should", error["msg"]).replace("valid tuple", "list")
    demand = re.sub(r"\d{20,}", lambda digits: f"{float(digits[0]):g}", demand)
    return f"{field} is {quoted(error['input'])}, but {demand.partition(',')[0]}"


def refuse_oversize(source: Source, locations: int, line: int | None) -> None:
    """Stop before anything is allocated for too many locations."""
    try:
        check_size(locations)
    except ValueError as error:
        raise source.error(str(error), line) from None


def refuse_overlong(source: Source, locations: int, line: int) -> None:
    """Stop early at a file that says how many locations it has: too many, or few for its size."""
    refuse_oversize(source, locations, line)
    limit = _SPARE_BYTES + _BYTES_PER_COST * locations**2
    if len(source.content) > limit:
        cause = f"the file is larger than the limit of {limit >> 20} MiB for {locations:,} nodes"
        raise source.error(cause, line)


def _field_title(path: FieldPath) -> str:
    match path:
        case ("families", int(index)):
            return f"family {index + 1}"
        case ("families", int(index), key, *_):
            return f"{key!r} of family {index + 1}"
        case ("coords", index, *rest):
            return f"{'a coordinate' if rest else 'the point'} of location {index}"
    return repr(path[0]) if path else "the content"
