"""A solve as its user watches it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fcvrp.cli.report import number, percent, tell
from fcvrp.cli.signals import spare_the_answer
from fcvrp.errors import Interrupted
from fcvrp.result import Progress


def watched(solver: Callable[..., Any], quiet: bool) -> tuple[Any, bool]:
    """Call `solver(on_progress=...)`. Returns its result, and whether Ctrl-C cut it short."""
    from fcvrp.compilation.jit import on_compilation

    def announce() -> None:
        if not quiet:
            tell("compiling the search; this happens once, and is not counted in the time limit")

    try:
        with _status_line(quiet) as update, on_compilation(announce):
            result = solver(on_progress=update)
            spare_the_answer()
            return result, False
    except Interrupted as interruption:
        return interruption.result, True


@contextmanager
def _status_line(quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.SpinnerColumn(), bars.TimeElapsedColumn(), "{task.description}"
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("searching")

        def update(progress: Progress) -> None:
            cost, bound = number(progress.cost), number(progress.bound)
            display.update(
                task, description=f"cost {cost}  bound {bound}  gap {percent(progress.gap)}"
            )

        yield update
