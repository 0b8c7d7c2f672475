"""The README's first solve, with nothing compiled and afterwards, and the search's pace.

python benchmarks/start_up.py CHECKOUT [CHECKOUT ...]

Each checkout's package is copied without its caches. They take turns, and medians are printed.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

INSTANCES = Path(__file__).resolve().parent.parent / "instances"
SEARCH = ["--method", "heuristic", "--threads", "1", "--max-iterations", "300000", "--json"]


def solve(folder: Path, instance: str, *options: str) -> tuple[float, bytes]:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment["NUMBA_CACHE_DIR"] = str(folder / "cache")
    command = [sys.executable, "-m", "fcvrp", "solve", str(INSTANCES / instance), "-q", *options]
    started = time.perf_counter()
    printed = subprocess.check_output(command, cwd=folder, env=environment)
    return time.perf_counter() - started, printed


def pace(folder: Path) -> float:
    result = json.loads(solve(folder, "large-400.fcvrp", *SEARCH)[1])
    return float(result["iterations"] / result["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folders = [Path(temporary, str(index)) for index in range(len(options.checkouts))]
        for checkout, folder in zip(options.checkouts, folders, strict=True):
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(checkout / "fcvrp", folder / "fcvrp", ignore=caches)
        first = [solve(folder, "small.json")[0] for folder in folders]
        turns = [
            [(solve(folder, "small.json")[0], pace(folder)) for folder in folders]
            for _ in range(options.repeats)
        ]
    print("| Checkout | First solve, s | Afterwards, s | Iterations a second |\n|---|---|---|---|")
    for index, checkout in enumerate(options.checkouts):
        later, rate = map(median, zip(*(turn[index] for turn in turns), strict=True))
        print(f"| {checkout} | {first[index]:.1f} | {later:.2f} | {rate:.0f} |")


if __name__ == "__main__":
    main()
