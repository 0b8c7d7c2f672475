"""Whether a process grows as it solves: every method in turn, each time on a new instance.

python benchmarks/memory.py [--solves 1000]
"""

import argparse
import gc
from itertools import cycle

import numpy as np
import psutil

import fcvrp
from fcvrp.instance import AnyInstance
from fcvrp.methods.table import methods_for

JOBS = [
    *(
        (kind, method)
        for kind in ("symmetric", "asymmetric")
        for method in methods_for(fcvrp.generate(5))
    ),
    *(("soft", method) for method in ("auto", "branch-and-price", "lmns", "memetic")),
    *(("hard", method) for method in ("auto", "branch-and-cut", "lmns")),
]
# Few iterations leave a poor first solution, so the exact methods have work to do.
ITERATIONS = {"heuristic": 3000, "ruin-recreate": 3000, "gts": 1000, "mtz": 1}
REPORTS = 10


def instance_of(kind: str, customers: int, seed: int) -> AnyInstance:
    if kind in ("symmetric", "asymmetric"):
        return fcvrp.generate(customers, symmetric=kind == "symmetric", seed=seed)
    coords = np.random.default_rng(seed).integers(0, 100, (customers + 1, 2)).tolist()
    members = np.arange(1, customers + 1).reshape(-1, 3).tolist()
    clusters = [fcvrp.Cluster(members=three, demand=1) for three in members]
    return fcvrp.ClusteredInstance(coords=coords, clusters=clusters, capacity=3, kind=kind)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=1000)
    solves = parser.parse_args().solves
    process = psutil.Process()
    print("solves  resident MB  objects  threads  files")
    for count, (kind, method) in zip(range(1, solves + 1), cycle(JOBS)):
        instance = instance_of(kind, 9 if method == "mtz" else 24, seed=count)
        fcvrp.solve(instance, method, max_iterations=ITERATIONS.get(method, 5), threads=2)
        if count % max(1, solves // REPORTS) == 0:
            megabytes = process.memory_info().rss / 1e6
            gc.collect()
            objects, threads, files = gc.get_objects(), process.num_threads(), process.num_fds()
            print(f"{count:6}  {megabytes:11.1f}  {len(objects):7}  {threads:7}  {files:5}")
            del objects


if __name__ == "__main__":
    main()
