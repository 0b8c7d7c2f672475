"""Reading and writing instances: the content decides how to read, the extension how to write."""

import re
import warnings
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, overload

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fcvrp.check import require_instance
from fcvrp.errors import InputError, InputWarning
from fcvrp.instance import (
    AnyInstance,
    ClusteredInstance,
    Fleet,
    Instance,
    Load,
    Rounding,
    Whole,
    group_title,
)
from fcvrp.io.benchmark import benchmark_text, read_benchmark
from fcvrp.io.cost_table import read_costs
from fcvrp.io.decimals import DecimalMark
from fcvrp.io.distances import nearest
from fcvrp.io.draft import CLUSTER_KINDS, Draft, explain, refuse_oversize
from fcvrp.io.export import CannotHold, annotations, with_families
from fcvrp.io.json_format import instance_json, read_json
from fcvrp.io.locations import location_rows, read_locations
from fcvrp.io.numbers import without_comments
from fcvrp.io.output import write_file
from fcvrp.io.solution import is_solution
from fcvrp.io.source import FilePath, Source
from fcvrp.io.table import TABLE_EXTENSIONS, write_table
from fcvrp.io.vrplib import read_vrplib
from fcvrp.io.vrplib_writer import vrplib_text

Problem = Literal["fcvrp", "gvrp", "soft-clustered", "hard-clustered"]

EXTENSIONS = (".json", ".txt", ".vrp", ".fcvrp", ".cluvrp", *TABLE_EXTENSIONS)

_VRPLIB = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*[:= \t][ \t]*\d|EDGE_WEIGHT_TYPE\b|\w+_SECTION[ \t:]*$)"
    r"|\A\s*+((NAME|TYPE|COMMENT)[ \t]*:.*+\s*+)++\w*\Z",
    re.IGNORECASE | re.MULTILINE,
)


class ReadOptions(BaseModel):
    """What the user adds to a file, or changes in it. `read` describes them."""

    model_config = ConfigDict(frozen=True)

    capacity: Load | None = None
    vehicles: Whole | None = Field(default=None, ge=1)
    fleet: Fleet | None = None
    rounding: Rounding | None = None
    problem: Problem | None = None
    decimal: DecimalMark | None = None

    @classmethod
    def checked(cls, **given: object) -> "ReadOptions":
        """The options, or an `InputError` that says which is wrong."""
        try:
            return cls.model_validate(given)
        except ValidationError as failure:
            raise InputError(explain(failure.errors()[0])) from None


class _Changes(TypedDict, total=False):
    capacity: float | None
    vehicles: int | None
    fleet: Fleet | None
    rounding: Rounding | None
    matrix: FilePath | None
    decimal: DecimalMark | None


@overload
def read(
    path: FilePath,
    *,
    problem: Literal["soft-clustered", "hard-clustered"],
    **changes: Unpack[_Changes],
) -> ClusteredInstance: ...


# Only the file tells which it is. With `Any` in place of `ClusteredInstance`, a type checker lets
# callers use `families` unasked, and `clusters` after an `isinstance`.
@overload
def read(
    path: FilePath, *, problem: Problem | None = None, **changes: Unpack[_Changes]
) -> Instance | Any: ...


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
) -> AnyInstance:
    """Read an instance: JSON, benchmark text, VRPLIB, or a table of locations as CSV or xlsx.

    `capacity`, `vehicles`, `fleet` and `rounding` replace what the file says. `problem` settles
    what a file of node sets means, and whether clusters are soft or hard. `matrix` is a table of
    travel costs between the instance's labels. `decimal` settles whether the mark in a cell such
    as `1,200` is a decimal one. A file with clusters gives a `ClusteredInstance`.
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


def read_source(source: Source, options: ReadOptions, matrix: Source | None = None) -> AnyInstance:
    """`read`, for content that is already in memory."""
    draft = _draft(source, options, matrix is not None)
    if matrix is not None:
        draft.fields["costs"] = read_costs(matrix, _labels(draft), options.decimal)
    draft.fields |= options.model_dump(
        include={"capacity", "vehicles", "fleet", "rounding"}, exclude_none=True
    )
    is_misspelt = not draft.fields.keys() <= draft.model.model_fields.keys()
    if not is_misspelt:
        _settle_problem(draft, options.problem)
    if "capacity" not in draft.fields and not is_misspelt:
        raise source.error("the file gives no capacity; give one with --capacity", 1)
    if options.fleet == "exactly" and draft.fields.get("vehicles") is None:
        raise source.error("--fleet exactly needs --vehicles, since the file gives no number")
    instance = draft.build()
    if options.rounding == "nearest" and instance.costs is not None:
        instance = instance.model_copy(update={"costs": nearest(instance.costs)})
    for index, family in enumerate(instance.families if isinstance(instance, Instance) else ()):
        if options.problem == "gvrp" and family.visits != 1:
            title = group_title(instance, index)
            cause = f"--problem gvrp means one visit a family, but {title} has {family.visits}"
            raise source.error(cause, draft.locate(("families", index)))
    return instance


def _settle_problem(draft: Draft, problem: Problem | None) -> None:
    """`problem` chooses the kind of clusters. It turns no family into a cluster, nor back."""
    is_clustered = draft.model is ClusteredInstance
    groups = "clusters" if is_clustered else "families"
    if problem and is_clustered != (problem in CLUSTER_KINDS):
        cause = f"--problem {problem} does not fit the file, which has {groups}"
        raise draft.source.error(cause, draft.locate((groups,)))
    if problem in CLUSTER_KINDS:
        draft.fields["kind"] = CLUSTER_KINDS[problem]
    if is_clustered and "kind" not in draft.fields:
        raise draft.source.error(
            "the file gives no kind of cluster; pass --problem soft-clustered (each on one "
            "vehicle) or hard-clustered (each in one stretch)",
            draft.locate((groups,)),
        )


def _draft(source: Source, options: ReadOptions, has_matrix: bool) -> Draft:
    head = "" if source.is_workbook else without_comments(source.head).lstrip()
    if re.match(r'\{|\[\s*([-\d\[\]{"]|\Z)', head) or re.search(r'"(families|clusters)"\s*:', head):
        return read_json(source)
    if re.fullmatch(r"[-+.\d\s]{1000}", head[:1000]):  # spares a matrix the searches below
        return read_benchmark(source)
    if _VRPLIB.search(head):
        return read_vrplib(source, options.problem, options.rounding)
    if is_solution(head):
        raise source.error("this is a solution, not an instance", 1)
    if source.is_workbook or re.search(r"(?i)family|cluster|visits|demand|depot", head):
        return read_locations(source, options.problem, options.decimal, has_matrix)
    if re.match(r"[-+]?\d", head):
        return read_benchmark(source)
    if re.search(r"(?i)\bsku\b", head):
        raise source.error("this is a stock or an order, which 'fcvrp pick' takes", 1)
    raise source.error(
        "this is not JSON, VRPLIB, benchmark text, or a table with the columns family, visits "
        "and demand, or cluster and demand",
        1,
    )


def _labels(draft: Draft) -> list[str]:
    labels = draft.fields.get("labels")
    if not isinstance(labels, list) or not all(isinstance(label, str) for label in labels):
        raise draft.source.error("--matrix is matched by name, but the locations have no names", 1)
    refuse_oversize(draft.source, len(labels), draft.locate(("labels",)))
    return labels


def write(instance: AnyInstance, path: FilePath) -> None:
    """Write an instance in the format that the extension of `path` names.

    The extensions are .json, .txt (benchmark text), .vrp, .fcvrp, .cluvrp, .csv and .xlsx. A
    format that cannot hold the problem is refused. One that only drops names or points warns.
    """
    require_instance(instance)
    extension = Path(path).suffix.lower()
    if extension not in EXTENSIONS:
        raise InputError(f"{path}: the extension names the format; use {', '.join(EXTENSIONS)}")
    dropped = []
    try:
        if extension == ".json":
            write_file(path, instance_json(instance))
        elif extension in TABLE_EXTENSIONS:
            write_table(path, "Locations", location_rows(instance))
        elif extension == ".txt":
            write_file(path, benchmark_text(with_families(instance)))
            dropped = annotations(instance) + ["coordinates"] * (instance.coords is not None)
        else:
            if extension == ".fcvrp":
                with_families(instance)
            elif extension == ".cluvrp" and isinstance(instance, Instance):
                raise CannotHold("families")
            write_file(path, vrplib_text(instance, family_form=extension == ".fcvrp"))
            dropped = annotations(instance)
    except CannotHold as part:
        raise InputError(f"{path}: {extension} cannot hold {part}; .json can") from None
    if dropped:
        message = f"{path}: {extension} has no place for {' or '.join(dropped)}"
        warnings.warn(message, InputWarning, stacklevel=2)
