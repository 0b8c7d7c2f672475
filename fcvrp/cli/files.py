"""The commands that need no solver: `check`, `convert` and `generate`."""

from pathlib import Path
from typing import Any

import click

import fcvrp
from fcvrp.cli import options as shared
from fcvrp.cli.options import FILE
from fcvrp.cli.report import NO_SOLUTION, number
from fcvrp.io.json_format import instance_json, json_text
from fcvrp.io.output import replacing


@click.command()
@click.argument("file", type=FILE)
@click.argument("solution", type=FILE)
@shared.json_option
@shared.reading_options
def check(file: Path, solution: Path, as_json: bool, **reading: Any) -> int:
    """Recompute a solution's cost, and list all that is wrong with it."""
    verdict = fcvrp.check(fcvrp.read(file, **reading), *fcvrp.read_solution(solution))
    if as_json:
        document = {"format": "fcvrp-check/1", "valid": verdict.valid}
        click.echo(json_text(document | verdict.model_dump(mode="json")), nl=False)
    else:
        cost = "" if verdict.cost is None else f", cost {number(verdict.cost)}"
        click.echo(("valid" if verdict.valid else "not valid") + cost)
        for violation in verdict.violations:
            click.echo(f"- {violation}")
    return 0 if verdict.valid else NO_SOLUTION
