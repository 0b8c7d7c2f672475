"""Runs a method on a public set, and compares its costs with the published ones."""

import argparse
import json
import re
from pathlib import Path
from statistics import fmean

from published import Benchmark, benchmarks

import fcvrp


def solve(benchmark: Benchmark, options: argparse.Namespace) -> fcvrp.Result:
    """One run. The solver never learns the published cost: it is interrupted from outside."""

    def interrupt_at_published(progress: fcvrp.Progress) -> None:
        if options.until_published and progress.cost and progress.cost <= benchmark.published:
            raise KeyboardInterrupt

    try:
        return fcvrp.solve(
            benchmark.read(),
            options.method,
            time_limit=options.time_limit,
            seed=options.seed,
            threads=options.threads,
            parameters=options.preset and fcvrp.GtsParameters(preset=options.preset),
            on_progress=interrupt_at_published,
        )
    except fcvrp.Interrupted as interruption:
        if (interruption.result.cost or float("inf")) > benchmark.published:
            raise
        return interruption.result


def summary(title: str, runs: list[tuple[float, fcvrp.Result]]) -> str:
    """One line about some runs, each given with its percentage above the published cost."""
    excess = [percent for percent, _ in runs]
    seconds = sum(result.seconds for _, result in runs)
    line = (
        f"{title}: {len(runs)} runs, {sum(e < 0 for e in excess)} below published, "
        f"{excess.count(0)} equal, {sum(e > 0 for e in excess)} above; mean {fmean(excess):+.3f}%, "
        f"worst {max(excess):+.2f}%; {seconds:.0f} s, "
        f"{sum(result.iterations for _, result in runs) / seconds:,.0f} iterations/s"
    )
    gaps = [result.gap for _, result in runs if result.gap is not None]
    return f"{line}; mean certified gap {fmean(gaps):.2%} on {len(gaps)}" if gaps else line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", help="such as classic, large-symmetric or soft-golden")
    parser.add_argument("--method", default="heuristic")
    parser.add_argument("--preset")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take every n-th instance")
    parser.add_argument("--skip", type=int, default=0, help="leave out so many instances first")
    parser.add_argument("--match", default="", help="take the names that match this pattern")
    parser.add_argument("--until-published", action="store_true", help="stop at that cost")
    parser.add_argument("--log", type=Path, help="append each result to this file, as JSON")
    options = parser.parse_args()

    tuning, held_out = [], []
    for index, benchmark in list(enumerate(benchmarks(options.set)))[options.skip :: options.every]:
        if not re.search(options.match, benchmark.name):
            continue
        result = solve(benchmark, options)
        cost = float("inf") if result.cost is None else result.cost
        percent = 100 * (cost / benchmark.published - 1)
        (held_out if index % 3 else tuning).append((percent, result))
        bound = "" if result.bound is None else f"  bound {result.bound:g}"
        print(
            f"{benchmark.name:28} {cost:8g} {percent:+7.2f}% {result.seconds:6.1f} s{bound}",
            flush=True,
        )
        if options.log:
            with options.log.open("a") as log:
                fields = result.model_dump(exclude={"history"})
                print(json.dumps({"name": benchmark.name, **fields}), file=log)
    parts = {"Tuning third": tuning, "Held out": held_out, "All": tuning + held_out}
    print(*(summary(title, runs) for title, runs in parts.items() if runs), sep="\n")


if __name__ == "__main__":
    main()
