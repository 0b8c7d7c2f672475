"""A solve as its user watches it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

from fcvrp.cli.report import number, percent, tell
from fcvrp.cli.signals import spare_the_answer
from fcvrp.errors import Interrupted
from fcvrp.result import Progress

_COMPILING = "compiling; this happens once, and is not counted in the time limit"

Describe = Callable[[str], None]


def watched(solver: Callable[..., Any], quiet: bool) -> tuple[Any, bool]:
    """Call `solver(on_progress=...)`. Returns its result, and whether Ctrl-C cut it short."""
    try:
        with compilation_shown(quiet) as describe:
            result = solver(on_progress=partial(_show, describe) if describe else None)
            spare_the_answer()
            return result, False
    except Interrupted as interruption:
        return interruption.result, True


@contextmanager
def compilation_shown(quiet: bool) -> Iterator[Describe | None]:
    """Announce any compilation in the block. A terminal gets a status line, which is yielded."""
    from fcvrp.compilation.jit import on_compilation

    counter = count(1)

    def compiling(name: str) -> None:
        started = next(counter)
        if started == 1 and not quiet:
            tell(_COMPILING)
        if describe:
            describe(f"compiling function {started}: {name.strip('_')}")

    with _status_line(quiet) as describe, on_compilation(compiling):
        yield describe


def _show(describe: Describe, progress: Progress) -> None:
    cost, bound = number(progress.cost), number(progress.bound)
    describe(f"cost {cost}  bound {bound}  gap {percent(progress.gap)}")


@contextmanager
def _status_line(quiet: bool) -> Iterator[Describe | None]:
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.SpinnerColumn(), bars.TimeElapsedColumn(), "{task.description}"
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("starting")
        yield lambda text: display.update(task, description=text)
