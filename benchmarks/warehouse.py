"""The warehouse figures: walking saved against the nearest-unit rule, and time to the solver.

python benchmarks/warehouse.py walking [--orders 10] [--seconds 10]
python benchmarks/warehouse.py preparation
python benchmarks/warehouse.py example instances/warehouse
"""

import random
import statistics
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

import click
from reading import timed

import fcvrp
from fcvrp.io.cells import Cell
from fcvrp.io.table import write_table
from fcvrp.warehouse.bundles import Bundling, Carts
from fcvrp.warehouse.job import Job, Layout

EXAMPLE = Path(__file__).parent.parent / "instances" / "warehouse"
EXAMPLE_SKUS, EXAMPLE_LINES = 250, 40
CAPACITY = 60
LAYOUT = Layout(aisle_spacing=3.5, cross_aisles=(0, 25, 50), depot=(1, 0))
Rows = list[list[Cell]]


def sku(number: int) -> str:
    return f"{10007 + 37 * number:07}"


def scattered_stock(skus: int, rows: int, aisles: int, length: int, seed: int) -> Rows:
    """Each SKU lies in bins all over the floor, a few units in each."""
    rng = random.Random(seed)
    bins = [
        (a, p, level) for a in range(1, aisles + 1) for p in range(1, length) for level in "ABC"
    ]
    numbers = [*range(skus), *rng.choices(range(skus), k=rows - skus)]
    stock: Rows = [
        [f"{aisle:02}-{position:02}-{level}", sku(number), rng.randint(1, 12), aisle, position]
        for number, (aisle, position, level) in zip(numbers, rng.sample(bins, rows), strict=True)
    ]
    return [["location", "sku", "quantity", "aisle", "position"], *sorted(stock)]


def random_order(stock: Rows, lines: int, seed: int) -> Rows:
    """Mostly one or two units a line, and never more than there is."""
    rng = random.Random(seed)
    held: dict[Cell, int] = {}
    for _, name, units, *_ in stock[1:]:
        held[name] = held.get(name, 0) + int(units or 0)
    order: Rows = [["sku", "quantity", "weight"]]
    for name in rng.sample(sorted(held), lines):
        quantity = min(held[name], rng.choice([1, 1, 1, 2, 2, 3, 4, 6]))
        order.append([name, quantity, round(random.Random(name).lognormvariate(0.2, 0.7), 2)])
    return order


def example_stock() -> Rows:
    return scattered_stock(EXAMPLE_SKUS, rows=1000, aisles=14, length=50, seed=0)


def prepared(stock: Path, order: Path, layout: Layout) -> Bundling:
    return Job.read(stock, order, layout, Carts(Fraction(CAPACITY), None, "exactly")).bundled()


@click.group()
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=Path)
def example(folder: Path) -> None:
    """Write the example's stock and order."""
    write_table(folder / "stock.csv", "Stock", example_stock())
    write_table(folder / "order.csv", "Order", random_order(example_stock(), EXAMPLE_LINES, 0))


@main.command()
@click.option("--orders", default=10, help="The first is the example's own order.")
@click.option("--lines", default=EXAMPLE_LINES)
@click.option("--seconds", default=10.0)
def walking(orders: int, lines: int, seconds: float) -> None:
    """Compare `pick` with always walking to the nearest unit that is needed and fits."""
    stock, savings = EXAMPLE / "stock.csv", []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(orders):
            order = Path(folder, "order.csv")
            write_table(order, "Order", random_order(example_stock(), lines, seed))
            start = prepared(stock, order, LAYOUT)
            nearest = fcvrp.check(start.instance, start.routes).cost
            result = fcvrp.pick(
                stock, order, capacity=CAPACITY, time_limit=seconds, threads=1, **vars(LAYOUT)
            )
            savings.append(1 - result.cost / nearest)
            print(
                f"order {seed}: nearest unit {nearest:g} in {len(start.routes)} tours, pick "
                f"{result.cost:g} in {len(result.tours)} ({result.status}), saves {savings[-1]:.1%}"
            )
    print(f"mean saving {statistics.fmean(savings):.1%}, {min(savings):.1%} to {max(savings):.1%}")


@main.command()
def preparation() -> None:
    """Time a 200-line order against 100,000 stock rows, from the files to the instance."""
    layout = Layout(aisle_spacing=3, cross_aisles=(0, 100, 200, 300, 400), depot=(1, 0))
    with tempfile.TemporaryDirectory() as folder:
        stock, order = Path(folder, "stock.csv"), Path(folder, "order.csv")
        for skus in 20_000, 200:
            rows = scattered_stock(skus, rows=100_000, aisles=100, length=400, seed=0)
            write_table(stock, "Stock", rows)
            write_table(order, "Order", random_order(rows, 200, seed=0))
            del rows
            print(f"{skus:,} SKUs: {timed(partial(prepared, stock, order, layout), repeats=3)}")


if __name__ == "__main__":
    main()
