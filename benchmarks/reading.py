"""How long a 400-customer matrix takes to read, in each format that holds one.

python benchmarks/reading.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import fcvrp


def timed(work: Callable[[], object], repeats: int) -> str:
    """Median times. On a busy machine, the processor's says more than the clock's."""
    clock, processor = [], []
    for _ in range(repeats):
        started = time.perf_counter(), time.process_time()
        work()
        clock.append(time.perf_counter() - started[0])
        processor.append(time.process_time() - started[1])
    return f"{median(clock):.3f} s by the clock, {median(processor):.3f} s of processor time"


def main() -> None:
    instance = fcvrp.generate(400, symmetric=False)
    with tempfile.TemporaryDirectory() as folder:
        for extension in ".txt", ".fcvrp", ".json":
            path = Path(folder, "matrix" + extension)
            fcvrp.write(instance, path)
            print(f"{extension}: {timed(partial(fcvrp.read, path), repeats=15)}")


if __name__ == "__main__":
    main()
