"""The campaign itself: plan the runs, skip those done, and record the others as they end."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from fcvrp.campaign.results import Record, Results
from fcvrp.campaign.runs import RunKey, Settings, digest, failure, perform
from fcvrp.campaign.workers import Task, Workers, WorkersLost, completed
from fcvrp.errors import InputError, InputWarning
from fcvrp.io.campaign_table import FORMAT
from fcvrp.io.source import Source

RunFiles = dict[RunKey, Path]


def plan_runs(files: Sequence[Path], methods: Sequence[str], seeds: Sequence[int]) -> RunFiles:
    """Every run with its file. A file that is named twice counts once."""
    plan: RunFiles = {}
    for file in files:
        name, content = Source(str(file), b"").stem, _digest_of(file)
        for method, seed in product(methods, seeds):
            plan.setdefault(RunKey(" ".join(name.split()), content, method, seed), file)
    return plan


def run_of(row: Record) -> RunKey:
    """The run that a row records."""
    return RunKey(row["instance"], row["digest"], row["method"], int(row["seed"]))


def remaining_runs(plan: RunFiles, results: Results, settings: Settings) -> RunFiles:
    """The runs that the table lacks. A table that was made with other settings is refused."""
    table = results.path
    for text in {row["settings"] for row in results.rows}:
        if differences := _differences(text, settings.text()):
            raise InputError(
                f"{table}: its runs have other settings: {differences}; repeat them, or choose "
                "another -o"
            )
    if others := {row["version"] for row in results.rows} - {version("fcvrp")}:
        _warn(f"{table}: it has runs of fcvrp {', '.join(sorted(others))}; see the version column")
    done = set(map(run_of, results.rows))
    remaining = {run: file for run, file in plan.items() if run not in done}
    contents = {row["instance"]: row["digest"] for row in results.rows if row["status"] != "error"}
    for (name, content), file in {run[:2]: file for run, file in remaining.items()}.items():
        if contents.setdefault(name, content) != content:
            _warn(f"{file}: another {name!r} has other content; the digest column tells them apart")
    return remaining


def carry_out(
    plan: RunFiles,
    results: Results,
    settings: Settings,
    best_known: Mapping[str, float],
    workers: Workers,
) -> Iterator[Record]:
    """Perform the runs, and yield each row once it is on the disk."""
    common = {"settings": settings.text(), "version": version("fcvrp"), "format": FORMAT}
    tasks = ((run, _task(run, file, settings)) for run, file in plan.items())
    for run, future in completed(tasks, workers):
        best = best_known.get(run.instance)
        row = {**run._asdict(), "file": str(plan[run]), **_outcome(future), **common}
        row["best_known"] = best
        if best and row.get("cost") is not None:
            row["best_known_gap"] = (row["cost"] - best) / best
        yield results.append(row)


def _outcome(future: Future[dict[str, Any]]) -> dict[str, Any]:
    error = future.exception()
    if isinstance(error, WorkersLost):
        raise error
    if isinstance(error, BrokenExecutor):
        return failure("the worker process died")
    return failure(error) if error else future.result()


def _task(run: RunKey, file: Path, settings: Settings) -> Task:
    try:
        source = Source.load(file)
    except InputError as error:
        return partial(failure, str(error))
    if digest(source) != run.digest:
        return partial(failure, f"{file}: the file changed during the campaign")
    return partial(perform, run, source, settings)


def _digest_of(file: Path) -> str:
    try:
        return digest(Source.load(file))
    except InputError:
        return ""


def _differences(recorded: str, wanted: str) -> str:
    try:
        then, now = dict(json.loads(recorded)), json.loads(wanted)
    except (ValueError, TypeError):
        return repr(recorded)
    pairs = {key: [side.get(key, "not given") for side in (then, now)] for key in then | now}
    return ", ".join(
        f"--{key.replace('_', '-')} was {old} and is {new}"
        for key, (old, new) in pairs.items()
        if old != new
    )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
