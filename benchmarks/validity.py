"""Checks that no bound passes a known cost, on every public instance and at very short limits.

python benchmarks/validity.py [--time-limits 0.01 0.1]
"""

import argparse

from published import benchmarks

import fcvrp

SETS = ["classic", "large", "cvrp", "gvrp", "x", "xxl"]
SETS += ["soft-gvrp", "soft-golden", "soft-li", "hard-golden", "hard-li"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--time-limits", type=float, nargs="+", default=[0.01, 0.1])
    options = parser.parse_args()
    for name in options.sets:
        runs = bounds = 0
        for benchmark in benchmarks(name):
            try:
                instance = benchmark.read()
            except fcvrp.InputError as error:
                print(f"skipped: {error}")
                continue
            for seconds in options.time_limits:
                result = fcvrp.solve(instance, time_limit=seconds, threads=1)
                known = min(benchmark.published, result.cost or benchmark.published)
                if result.status == "infeasible" or (result.bound or 0) > known:
                    raise SystemExit(f"{benchmark.name} at {seconds} s: {known} refutes {result!r}")
                runs, bounds = runs + 1, bounds + bool(result.bound)
        print(f"{name}: {runs} runs, {bounds} with a bound, none above a known cost", flush=True)


if __name__ == "__main__":
    main()
