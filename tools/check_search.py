"""Try to catch the solver returning something other than the global minimum.

    python tools/check_search.py exhaustive --trials 6000
    python tools/check_search.py oracle --trials 200
    python tools/check_search.py models --trials 200

A trial is a random design, distribution and beta, with up to 1,000 tables (tests/trials.py).
"exhaustive" compares the default search with one that tries every start, on every table.
"oracle" compares it with an independent search, on the tables that mislead a local one.
"models" does so for the mixture, duds, a varying shape and gamma, with one table a trial.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import multistart
import oracle
import trials
from shortcuts import searches


def faults_in(check: str, seed: int, index: int, counts: Counter[str]) -> dict[int, str | None]:
    if check == "models":
        data, beta, model = multistart.trial(seed, index)
        counts.update(tables=1)
        return {0: multistart.fault(data, beta, **model)}
    _, design, dist, beta, tables = trials.trial(seed, index)
    wrong, hard, default = searches(design, tables, beta, dist=dist)
    if check == "exhaustive":
        counts.update(tables=len(tables), hard=int(hard.sum()))
        return dict.fromkeys(np.flatnonzero(wrong).tolist(), "differs")
    rows = {*np.flatnonzero(hard & default.ok)[:1], *np.flatnonzero(hard & ~default.ok)[:1]}
    if len(design) > 24:  # the oracle tries every subset of cells
        return {}
    counts.update(tables=len(rows))
    return {row: oracle.fault(design.with_failed(tables[row]), beta, dist) for row in rows}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["exhaustive", "oracle", "models"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    counts = Counter(faults=0)
    for index in range(options.trials):
        try:
            faults = faults_in(options.check, options.seed, index, counts)
        except ValueError:  # a random design can be collinear
            counts.update(collinear=1)
            continue
        for row, fault in faults.items():
            if fault:
                counts.update(faults=1)
                print(f"trial {index}, table {row}: {fault}", flush=True)
    print(", ".join(f"{count:,} {name}" for name, count in counts.items()))
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
