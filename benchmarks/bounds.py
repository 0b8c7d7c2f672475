"""Print each instance's best cost, bound and status among the rows that proofs.py has written."""

import argparse
import csv
import sys
from collections import defaultdict
from pathlib import Path

from proofs import read_rows
from published import benchmarks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="+", type=Path)
    runs = defaultdict(list)
    for path in parser.parse_args().rows:
        for row in read_rows(path):
            if row["method"] not in ("cp-sat", "vrpsolver"):
                runs[row["name"]].append(row)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["name", "status", "cost", "bound", "published", "method", "time_limit"])
    for name, _, published, _ in benchmarks("classic") + benchmarks("large"):
        if rows := runs[name]:
            best = max(rows, key=lambda row: float(row["bound"] or 0))
            cost = min(float(row["cost"] or "inf") for row in rows)
            status = "optimal" if float(best["bound"] or 0) >= cost else "open"
            figures = [f"{cost:g}", best["bound"], f"{published:g}"]
            writer.writerow([name, status, *figures, best["method"], best["time_limit"]])


if __name__ == "__main__":
    main()
