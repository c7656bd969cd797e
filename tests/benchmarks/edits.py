"""Count the small edits of the model answers that the checks let through.

Run ``python tests/benchmarks/edits.py [--most N] [--seed N] [NAME ...]`` on Linux.
A name is the start of "lab1/ratio" or "hw2/best_proposal". With no name, it runs them
all. An edit is stopped if it takes far longer than the model answer. A survivor is
equivalent if it is shown to be right, and otherwise it is a hole, and is printed.
"""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))

from edit_sweep import EQUIVALENT, HOLE, STOPPED, changed_lines, keys, sweep

COLUMNS = "edits", "run", "stopped", "survivors", "equivalent", "holes"


def row(name, cells):
    print(f"{name:28}", *(f"{cell:>10}" for cell in cells), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--most", type=int, help="the most edits to run of one answer")
    parser.add_argument("--seed", type=int, default=0, help="chooses those edits")
    options, rows = parser.parse_args(), []
    row("answer", COLUMNS)
    for key in keys():
        if key.startswith(tuple(options.names)):
            count, results = sweep(key, options.most, options.seed)
            fates = Counter(fate for _, fate in results)
            right, holes = fates[EQUIVALENT], fates[HOLE]
            rows.append(
                [count, len(results), fates[STOPPED], right + holes, right, holes]
            )
            row(key, rows[-1])
            for edit, fate in results:
                if fate == HOLE:
                    print("   ", changed_lines(key, edit))
    row("all", map(sum, zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
