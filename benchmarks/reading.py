"""How long a 400-customer matrix takes to read, in each format that holds one.

python benchmarks/reading.py
"""

import statistics
import tempfile
import timeit
from functools import partial
from pathlib import Path

import fcvrp


def main() -> None:
    instance = fcvrp.generate(400, symmetric=False)
    with tempfile.TemporaryDirectory() as folder:
        for extension in ".txt", ".fcvrp", ".json":
            path = Path(folder, "matrix" + extension)
            fcvrp.write(instance, path)
            times = timeit.repeat(partial(fcvrp.read, path), number=1, repeat=15)
            print(f"{extension:7}{1000 * statistics.median(times):5.1f} ms, the median of 15")


if __name__ == "__main__":
    main()
