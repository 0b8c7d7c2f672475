"""What each kind of round and each move of the default search achieves, on one thread.

python benchmarks/operators.py large-symmetric [--every 8] [--time-limit 5]
"""

import argparse
from collections import defaultdict

import numpy as np
from published import benchmarks

import fcvrp
from fcvrp.heuristics.portfolio.portfolio import Portfolio
from fcvrp.heuristics.portfolio.tally import Tally
from fcvrp.heuristics.ruin_recreate.workspace import MOVES, OUTCOMES
from fcvrp.runtime.run import Run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", help="a set of families, such as classic or large-symmetric")
    parser.add_argument("--every", type=int, default=8, help="take every n-th instance")
    parser.add_argument("--time-limit", type=float, default=5)
    options = parser.parse_args()
    tallies: defaultdict[str, Tally] = defaultdict(Tally)
    outcomes = np.zeros((len(MOVES), len(OUTCOMES)), dtype=np.int64)
    for benchmark in benchmarks(options.set)[:: options.every]:
        instance = benchmark.read()
        fcvrp.solve(instance, "heuristic", max_iterations=1)  # compiles
        run = Run(instance, options.time_limit)
        portfolio = Portfolio(run)
        portfolio.tallies = tallies
        portfolio.search(run.deadline)
        outcomes += portfolio.workers[0].annealer.outcomes[:, : len(OUTCOMES)]

    print("| Round | Played | Seconds | New best | Gain, in all |\n|---|---|---|---|---|")
    for kind, t in tallies.items():
        print(f"| {kind} | {t.rounds} | {t.seconds:.1f} | {t.improvements} | {t.gain:.2%} |")
    print(f"\n| Move | Iterations | {' | '.join(OUTCOMES)} |\n|---|---|---|---|---|---|")
    for move, counts in zip(MOVES, outcomes, strict=True):
        shares = " | ".join(f"{share:.2%}" for share in counts / max(1, counts.sum()))
        print(f"| {move} | {counts.sum()} | {shares} |")


if __name__ == "__main__":
    main()
