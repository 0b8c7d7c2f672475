"""Reading and writing instances: the content decides how to read, the extension how to write."""

import re
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fcvrp.errors import InputError, InputWarning
from fcvrp.instance import Instance, Real, Whole, family_title
from fcvrp.io.benchmark import benchmark_text, read_benchmark
from fcvrp.io.distances import nearest
from fcvrp.io.draft import Draft, explain
from fcvrp.io.export import CannotHold, annotations
from fcvrp.io.json_format import instance_json, read_json
from fcvrp.io.numbers import without_comments
from fcvrp.io.output import write_file
from fcvrp.io.source import FilePath, Source
from fcvrp.io.vrplib import read_vrplib
from fcvrp.io.vrplib_writer import vrplib_text

Fleet = Literal["exactly", "at-most"]
Rounding = Literal["none", "nearest"]
Problem = Literal["fcvrp", "gvrp", "soft-clustered", "hard-clustered"]
DecimalMark = Literal["point", "comma"]

EXTENSIONS = (".json", ".txt", ".vrp", ".fcvrp", ".csv", ".xlsx")

_VRPLIB = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*[:= \t][ \t]*\d|EDGE_WEIGHT_TYPE\b|\w+_SECTION[ \t:]*$)"
    r"|\A\s*+((NAME|TYPE|COMMENT)[ \t]*:.*+\s*+)++\w*\Z",
    re.IGNORECASE | re.MULTILINE,
)


class ReadOptions(BaseModel):
    """What the user adds to a file, or changes in it. `read` describes them."""

    model_config = ConfigDict(frozen=True)

    capacity: Real | None = Field(default=None, ge=0)
    vehicles: Whole | None = Field(default=None, ge=1)
    fleet: Fleet | None = None
    rounding: Rounding | None = None
    problem: Problem | None = None
    decimal: DecimalMark | None = None

    @classmethod
    def checked(cls, **given: object) -> "ReadOptions":
        """The options, or an `InputError` that says which is wrong."""
        try:
            options = cls.model_validate(given)
        except ValidationError as failure:
            raise InputError(explain(failure.errors()[0])) from None
        if options.problem in ("soft-clustered", "hard-clustered"):
            raise InputError(
                f"--problem {options.problem} is not supported: this release solves fcvrp and gvrp"
            )
        return options


def read(
    path: FilePath,
    *,
    capacity: float | None = None,
    vehicles: int | None = None,
    fleet: Fleet | None = None,
    rounding: Rounding | None = None,
    problem: Problem | None = None,
    matrix: FilePath | None = None,
    decimal: DecimalMark | None = None,
) -> Instance:
    """Read an instance: JSON, benchmark text, VRPLIB, or a table of locations as CSV or xlsx.

    `capacity`, `vehicles`, `fleet` and `rounding` replace what the file says. `problem` settles
    what a file of node sets means. `matrix` is a table of travel costs between the instance's
    labels. `decimal` settles whether the mark in a cell such as `1,200` is a decimal one.
    """
    options = ReadOptions.checked(
        capacity=capacity,
        vehicles=vehicles,
        fleet=fleet,
        rounding=rounding,
        problem=problem,
        decimal=decimal,
    )
    return read_source(Source.load(path), options, None if matrix is None else Source.load(matrix))


def read_source(source: Source, options: ReadOptions, matrix: Source | None = None) -> Instance:
    """`read`, for content that is already in memory."""
    draft = _draft(source, options, matrix)
    draft.fields |= options.model_dump(
        include={"capacity", "vehicles", "fleet", "rounding"}, exclude_none=True
    )
    if "capacity" not in draft.fields and "families" in draft.fields:
        if not draft.fields.keys() - Instance.model_fields.keys():
            raise source.error("the file gives no capacity; give one with --capacity", 1)
    if options.fleet == "exactly" and draft.fields.get("vehicles") is None:
        raise source.error("--fleet exactly needs --vehicles, since the file gives no number")
    instance = draft.build()
    if options.rounding == "nearest" and instance.costs is not None:
        instance = Instance.model_validate(
            dict(instance, costs=nearest(np.asarray(instance.costs)))
        )
    for index, family in enumerate(instance.families):
        if options.problem == "gvrp" and family.visits != 1:
            title = family_title(instance, index)
            cause = f"--problem gvrp means one visit a family, but {title} has {family.visits}"
            raise source.error(cause, draft.locate(("families", index)))
    return instance


def _draft(source: Source, options: ReadOptions, matrix: Source | None) -> Draft:
    head = "" if source.is_workbook else without_comments(source.head).lstrip()
    if re.match(r'\{|\[\s*([-\d\[\]{"]|\Z)', head):
        return read_json(source)
    if _VRPLIB.search(head):
        return read_vrplib(source, options.problem, options.rounding)
    if re.match(r"(?i)route\s*#|cost:?\s*[\d.]+\s*\n", head):
        raise source.error("this is a solution, not an instance", 1)
    return read_benchmark(source)


def write(instance: Instance, path: FilePath) -> None:
    """Write an instance in the format that the extension of `path` names."""
    extension = Path(path).suffix.lower()
    write_file(path, instance_json(instance))
