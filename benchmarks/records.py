"""Checks, or adds to, the solutions that are cheaper than the published ones.

Each line of records.txt is a name, a cost, and the routes with `0` between them.
"""

import argparse
import json
import sys
from pathlib import Path

from published import benchmarks

import fcvrp

RECORDS = Path(__file__).with_name("records.txt")

Record = tuple[float, list[list[int]]]


def read_records() -> dict[str, Record]:
    """The cost and the routes, by instance."""
    records = {}
    for line in RECORDS.read_text().splitlines():
        name, cost, tour = line.split(maxsplit=2)
        records[name] = float(cost), [list(map(int, route.split())) for route in tour.split(" 0 ")]
    return records


def write_records(records: dict[str, Record]) -> None:
    lines = (
        f"{name} {cost:g} {' 0 '.join(' '.join(map(str, route)) for route in routes)}\n"
        for name, (cost, routes) in sorted(records.items())
    )
    RECORDS.write_text("".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--add", nargs="+", type=Path, default=[], help="logs of search.py")
    options = parser.parse_args()

    known = {benchmark.name: benchmark for benchmark in benchmarks("classic") + benchmarks("large")}
    records = read_records()
    for row in (json.loads(line) for log in options.add for line in log.read_text().splitlines()):
        name, cost = row["name"], row["cost"]
        if name in known and cost and cost < records.get(name, (known[name].published,))[0]:
            records[name] = cost, row["routes"]

    savings = []
    for name, (cost, routes) in records.items():
        verdict = fcvrp.check(fcvrp.read(known[name].path), routes, cost)
        if not verdict.valid or cost >= known[name].published:
            sys.exit(f"{name}: {'; '.join(verdict.violations) or 'not below the published cost'}")
        savings.append(1 - cost / known[name].published)
    if options.add:
        write_records(records)
    mean = sum(savings) / max(1, len(savings))
    print(f"{len(records)} valid solutions, on average {mean:.2%} below the published cost")


if __name__ == "__main__":
    main()
