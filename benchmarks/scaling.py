"""Measures how the search scales with size and threads, and keeps time."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

from published import benchmarks

import fcvrp

EXAMPLE = Path(__file__).parents[1] / "instances" / "small.json"


def size() -> None:
    """Generated instances from coordinates, 5 s each."""
    for customers in 400, 4000:
        instance = fcvrp.generate(customers, seed=1)
        result = fcvrp.solve(instance, "heuristic", time_limit=5, threads=1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{customers} customers: {result.status} in {result.seconds:.2f} s, first answer after "
            f"{result.history[0].seconds:.2f} s, {result.iterations / result.seconds:,.0f} "
            f"iterations/s, peak memory {megabytes:.0f} MB"
        )


def _sample(threads: int) -> tuple[int, float]:
    """The iterations on every sixteenth large instance at 4 s, and the mean % above published."""
    iterations, excess = 0, []
    for benchmark in benchmarks("large")[8::16]:
        result = fcvrp.solve(fcvrp.read(benchmark.path), "heuristic", time_limit=4, threads=threads)
        iterations += result.iterations
        excess.append(100 * (result.cost / benchmark.published - 1))
    return iterations, fmean(excess)


def threads() -> None:
    """One thread, two, and two separate processes, which show what the hardware allows."""
    for count in 1, 2:
        print("{} threads: {:,} iterations, mean {:+.2f}%".format(count, *_sample(count)))
    with ProcessPoolExecutor(2) as processes:
        iterations = sum(count for count, _ in processes.map(_sample, [1, 1]))
    print(f"2 processes: {iterations:,} iterations")


def limits() -> None:
    """By how much each method overruns a time limit, at worst."""
    instances = [fcvrp.generate(n, symmetric=s, seed=1) for n in (60, 400) for s in (True, False)]
    for method in "heuristic", "auto", "gts", "branch-and-cut":
        for limit in 0.1, 1.5:
            results = [fcvrp.solve(i, method, time_limit=limit, threads=1) for i in instances]
            late = max(result.seconds for result in results) - limit
            print(f"{method}, {limit} s: at most {1000 * late:.0f} ms late")


if __name__ == "__main__":
    measures = {"size": size, "threads": threads, "limits": limits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()
