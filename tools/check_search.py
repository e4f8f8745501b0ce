"""Try to catch the solver returning something other than the global minimum.

    python tools/check_search.py shortcuts --dist weibull --designs 500
    python tools/check_search.py oracle --designs 500

"shortcuts" compares the default answer with the full search on many tables of each random
design. "oracle" compares it with an independent exhaustive search, on the tables where the first
minimum found is not the answer and on one ordinary table.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import oneshot_fast as osf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import oracle
from shortcuts import disagree, risk_bounds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["shortcuts", "oracle"])
    parser.add_argument("--dist", default="exponential")
    parser.add_argument("--designs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, counts = np.random.default_rng(options.seed), Counter[str]()
    for index in range(options.designs):
        design = oracle.random_design(rng, index % 4, (1 + (options.dist != "exponential"), 5))
        beta = rng.choice([0.05, 0.2, 0.3, 0.5, 0.8, 1.0, 1.0, 1.5])
        tables = oracle.random_tables(rng, design, 1000 if options.check == "shortcuts" else 200)
        try:
            default = osf.fit_batch(design, tables, beta, dist=options.dist, threads=1)
        except ValueError:  # leaving cells out can make a design collinear
            continue
        with risk_bounds(np.inf, 0):
            first = osf.fit_batch(design, tables, beta, dist=options.dist, threads=1)
        with risk_bounds(0, 0):
            full = osf.fit_batch(design, tables, beta, dist=options.dist, threads=1)
        hard = disagree(first, full)
        if options.check == "shortcuts":
            faults = dict.fromkeys(np.flatnonzero(disagree(default, full)), "differs")
            counts.update(tables=len(tables), hard=int(hard.sum()))
            counts.update(not_converged=int((full.status == osf.Status.NOT_CONVERGED).sum()))
        else:
            longest = np.argsort(-full.iterations * full.ok)[:2]
            rows = {0, *np.flatnonzero(hard)[:2], *np.flatnonzero(~full.ok)[:1], *longest}
            faults = {
                r: oracle.fault(design.with_failed(tables[r]), beta, options.dist) for r in rows
            }
            counts.update(tables=len(rows), hard=int(hard[list(rows)].sum()))
        for row, fault in faults.items():
            if fault:
                counts.update(faults=1)
                columns = (design.stress, design.time, design.tested, tables[row])
                print(fault, (beta.item(), *(column.tolist() for column in columns)), flush=True)
    print(", ".join(f"{count:,} {name}" for name, count in ({"faults": 0} | counts).items()))
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
