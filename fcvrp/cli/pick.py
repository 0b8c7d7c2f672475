"""`fcvrp pick`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

import fcvrp
from fcvrp.cli import options as shared
from fcvrp.cli.options import FILE
from fcvrp.cli.pictures import check_picture, panel, with_picture
from fcvrp.cli.progress import watched
from fcvrp.cli.report import aligned, deliver, number, outcome_lines
from fcvrp.io.formats import Fleet
from fcvrp.io.json_result import result_json
from fcvrp.warehouse.pick_list import PickResult

_WAREHOUSE = ("capacity", "vehicles", "fleet", *shared.LAYOUT, "decimal", "initial")


@click.command()
@click.argument("stock", type=FILE)
@click.argument("order", type=FILE)
@click.option(
    "--capacity", type=shared.Amount(), required=True, help="The weight a tour may carry."
)
@shared.count("--vehicles", "The number of tours. Default: as many as are useful.")
@shared.choice("--fleet", Fleet, "Whether there must be so many tours. Default: exactly.")
@shared.layout_options
@shared.decimal_option
@shared.method_options
@shared.limit_options()
@click.option("--initial", type=FILE, help="Pick lists to start from.")
@shared.json_option
@click.option("-o", "--output", type=FILE, help="Save the pick lists: .csv, .xlsx or .json.")
@shared.plot_option
@shared.quiet_option
def pick(stock: Path, order: Path, output: Path | None, **options: Any) -> int:
    """Make pick lists for an order in a warehouse.

    STOCK has the columns location, sku, quantity, aisle and position. ORDER has sku, quantity and
    the weight of one unit. Both are CSV or xlsx.
    """
    shared.check_output(output, stock, order, options["edges"])
    check_picture(options["plot"], output, stock, order, options["edges"])
    arguments = shared.take(options, *_WAREHOUSE) | shared.limits(options)
    solver = partial(fcvrp.pick, stock, order, **arguments, **shared.method_arguments(options))
    result, interrupted = watched(solver, options["quiet"])
    text = result_json(result) if options["as_json"] else "\n".join(_lines(result))
    floor = panel("warehouse", stock, result, **shared.take(options, *shared.LAYOUT, "decimal"))
    answer = partial(deliver, result, text, output, result.write, interrupted)
    return with_picture(answer, result, options["plot"], floor)


def _lines(result: PickResult) -> list[str]:
    lines = outcome_lines(result, cost_title="Distance")
    for index, tour in enumerate(result.tours, 1):
        rows = [["location", "sku", "quantity", "load"]]
        rows += [[pick.location, pick.sku, str(pick.quantity), number(pick.load)] for pick in tour]
        lines += ["", f"Tour {index}", *(f"  {line}" for line in aligned(rows, right=(2, 3)))]
    return lines
