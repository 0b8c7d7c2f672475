"""Count the proofs of exact methods on the public benchmarks, one thread each.

Rows are appended to the output as they finish; runs that it already holds are skipped. The
published costs only judge the answers: a bound above one of them stops the benchmark.
"""

import argparse
import csv
from pathlib import Path
from statistics import mean

import fcvrp

COLUMNS = ["name", "method", "time_limit", "status", "cost", "bound", "seconds"]
Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def spread(paths: list[Path], count: int) -> list[Path]:
    """One of every few paths, at a rotating offset so that all visit patterns occur."""
    stride = len(paths) // count
    return [paths[index * stride + index % stride] for index in range(count)]


def solve(path: Path, method: str, time_limit: float) -> fcvrp.Result:
    instance = fcvrp.read(path)
    if method == "cp-sat":
        import cp_sat

        return cp_sat.solve(instance, time_limit)
    return fcvrp.solve(instance, method=method, time_limit=time_limit, seed=0, threads=1)


def append_row(path: Path, values: list[object]) -> None:
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(values)


def summarize(rows: list[Row]) -> str:
    seconds = [float(row["seconds"]) for row in rows if row["status"] == "optimal"]
    gaps = [1 - float(r["bound"] or 0) / float(r["cost"]) if r["cost"] else 1 for r in rows]
    return (
        f"{len(seconds)} of {len(rows)} proven, in {sum(seconds):.0f} s, "
        f"the slowest in {max(seconds, default=0):.1f} s; mean gap {mean(gaps):.2%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="instance files")
    parser.add_argument("--method", default="exact", help="one of fcvrp's, or cp-sat")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--sample", type=int, help="run only so many, spread over the files")
    parser.add_argument("--best-known", type=Path, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()

    paths = spread(sorted(options.paths), options.sample or len(options.paths))
    published = {row["name"]: float(row["cost"]) for row in read_rows(options.best_known)}
    setting = [options.method, f"{options.time_limit:g}"]

    def finished() -> dict[str, Row]:
        rows = read_rows(options.output)
        return {row["name"]: row for row in rows if [row["method"], row["time_limit"]] == setting}

    if not options.output.exists():
        append_row(options.output, [*COLUMNS])
    done = finished()
    for path in (path for path in paths if path.stem not in done):
        result = solve(path, options.method, options.time_limit)
        if result.status == "infeasible" or (result.bound or 0) > published[path.stem]:
            raise SystemExit(f"{path.stem}: a published solution refutes {result!r}")
        figures = ["" if x is None else f"{x:g}" for x in (result.cost, result.bound)]
        row = [path.stem, *setting, result.status, *figures, f"{result.seconds:.2f}"]
        append_row(options.output, [*row])
    done = finished()
    print(summarize([done[path.stem] for path in paths]))


if __name__ == "__main__":
    main()
