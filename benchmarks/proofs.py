"""Count the proofs of exact methods on the public benchmarks, and their gaps.

Rows are appended to the output as they finish; runs that it already holds are skipped. The
published costs only judge the answers: a bound above one of them stops the benchmark.
"""

import argparse
import csv
import re
from pathlib import Path
from statistics import mean

from published import Benchmark, benchmarks
from shapes import shapes

import fcvrp

COLUMNS = ["name", "method", "time_limit", "status", "cost", "bound", "seconds"]
Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def selection(options: argparse.Namespace) -> list[Benchmark]:
    chosen = shapes() if options.set == "shapes" else benchmarks(options.set)
    chosen = [b for b in chosen if re.search(options.named, b.name)][:: options.every]
    if options.sample:
        # A rotating offset lets all visit patterns occur.
        stride = len(chosen) // options.sample
        chosen = [chosen[index * stride + index % stride] for index in range(options.sample)]
    if options.max_customers:
        chosen = [b for b in chosen if b.read().customers <= options.max_customers]
    if options.open_in:
        proven = {row["name"] for row in read_rows(options.open_in) if row["status"] == "optimal"}
        chosen = [benchmark for benchmark in chosen if benchmark.name not in proven]
    return chosen


def solve(benchmark: Benchmark, method: str, time_limit: float, threads: int) -> fcvrp.Result:
    instance = benchmark.read()
    if method == "cp-sat":
        import cp_sat

        return cp_sat.solve(instance, time_limit)
    if method == "vrpsolver":
        import vrp_solver

        return vrp_solver.solve(instance, time_limit)
    return fcvrp.solve(instance, method=method, time_limit=time_limit, seed=0, threads=threads)


def append_row(path: Path, values: list[str]) -> None:
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(values)


def summarize(rows: list[Row]) -> str:
    seconds = [float(row["seconds"]) for row in rows if row["status"] == "optimal"]
    gaps = [1 - float(r["bound"] or 0) / float(r["cost"]) if r["cost"] else 1 for r in rows]
    return (
        f"{len(seconds)} of {len(rows)} proven, in {sum(seconds):.0f} s, "
        f"the slowest in {max(seconds, default=0):.1f} s; "
        f"mean gap {mean(gaps):.2%}, worst {max(gaps):.2%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", help="such as classic, large-symmetric, soft-gvrp or shapes")
    parser.add_argument("--method", default="exact", help="one of fcvrp's, cp-sat or vrpsolver")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--sample", type=int, help="only so many instances, spread over the set")
    parser.add_argument("--every", type=int, default=1, help="take every n-th instance")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--named", default="", help="only names with this regular expression")
    parser.add_argument("--max-customers", type=int)
    parser.add_argument("--open-in", type=Path, help="only what these rows leave unproven")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    setting = [options.method, f"{options.time_limit:g}"]

    def finished() -> dict[str, Row]:
        rows = read_rows(options.output)
        return {row["name"]: row for row in rows if [row["method"], row["time_limit"]] == setting}

    if not options.output.exists():
        append_row(options.output, COLUMNS)
    chosen, done = selection(options), finished()
    for benchmark in (b for b in chosen if b.name not in done):
        name, published = benchmark.name, benchmark.published
        result = solve(benchmark, options.method, options.time_limit, options.threads)
        if result.status == "infeasible" or (result.bound or 0) > published:
            raise SystemExit(f"{name}: a published solution refutes {result!r}")
        figures = ["" if x is None else f"{x:.10g}" for x in (result.cost, result.bound)]
        append_row(
            options.output, [name, *setting, result.status, *figures, f"{result.seconds:.2f}"]
        )
    done = finished()
    print(summarize([done[benchmark.name] for benchmark in chosen]))


if __name__ == "__main__":
    main()
