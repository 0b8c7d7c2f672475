"""How many runs a minute `fcvrp bench` makes with one and two workers, locally and on Dask.

python benchmarks/throughput.py [--runs 60]

Every run has the same number of iterations. The clock covers the whole command, with the start of
its processes, but not the start of the cluster.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster

INSTANCE = Path(__file__).parent.parent / "instances" / "large-400.fcvrp"
ITERATIONS = 50_000


def campaign(runs: int, *options: object) -> tuple[float, float]:
    """The seconds of the command, and those of its solves together."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fcvrp", "bench", INSTANCE, "-o", Path(folder, "a.csv")]
        search = ["--method", "heuristic", "--max-iterations", ITERATIONS, "--seeds", runs]
        started = time.perf_counter()
        printed = subprocess.check_output(
            list(map(str, [*command, *search, *options, "--json", "-q"]))
        )
        return time.perf_counter() - started, json.loads(printed)["methods"][0]["seconds"]


def on_dask(runs: int, workers: int) -> tuple[float, float]:
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        return campaign(runs, "--scheduler", cluster.scheduler_address)


def on_local_processes(runs: int, workers: int) -> tuple[float, float]:
    return campaign(runs, "--jobs", workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60)
    runs = parser.parse_args().runs
    campaign(1)  # compiles
    print("| Where | Workers | Seconds | Runs a minute | Share of the workers' time in solves |")
    print("|---|---|---|---|---|")
    for title, measure in ("Local", on_local_processes), ("Dask", on_dask):
        for workers in 1, 2:
            seconds, solving = measure(runs, workers)
            figures = (
                f"{seconds:.1f} | {60 * runs / seconds:.0f} | {solving / workers / seconds:.0%}"
            )
            print(f"| {title} | {workers} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
