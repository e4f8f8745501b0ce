"""Try to catch the solver returning something other than the global minimum.

    python tools/check_search.py exhaustive --trials 1700
    python tools/check_search.py exhaustive --tables ordinary --trials 700
    python tools/check_search.py oracle --tables other --trials 200
    python tools/check_search.py models --trials 200

"exhaustive" finds the tables on which the default search differs from the exhaustive one.
"oracle" compares both with an independent search, on tables that mislead a local one.
"models" does so for the mixture, duds, a varying shape and gamma, with one table a trial.

A trial is a random design, model and beta, with up to 1,000 tables. "wild" tables often break their
model (tests/helpers/trials.py), and so do "other" ones, whose models hold a parameter or are not
plain. "steep" ones have many small cells and flipped results, and "readouts" are wild tables of
intervals. "ordinary" ones are drawn on the plans of bench/ordinary_designs.py.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import oneshot_fast as osf

sys.path.insert(0, str(Path(__file__).parents[1] / "bench"))
sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
import multistart
import oracle
import ordinary_designs
import trials
from shortcuts import difference_of, searches
from suite import workload

TABLES = ("wild", "other", "steep", "ordinary", "readouts")
Trial = tuple[osf.Design, dict[str, Any], float, NDArray[np.int64]]


def draw(tables: str, seed: int, index: int) -> Trial:
    if tables == "wild":
        _, design, dist, beta, failed = trials.trial(seed, index)
        return design, {"dist": dist}, beta, failed
    if tables == "steep":
        design, dist, beta, failed = trials.steep_trial(seed, index)
        return design, {"dist": dist}, beta, failed
    if tables == "readouts":
        return trials.readout_trial(seed, index)
    if tables == "other":
        return trials.other_trial(seed, index)[1:]
    number, kind = divmod(index, len(ordinary_designs.KINDS))
    work = workload(ordinary_designs.draw(ordinary_designs.KINDS[kind], 10_000 * seed + number))
    failed = work.tables(min(400, 20 + 8000 // len(work.design)))
    return work.design, {"dist": work.dist}, (0.3, 0.5, 1.0, 1.0)[number % 4], failed


def faults_in(options: argparse.Namespace, index: int, counts: Counter[str]) -> dict[int, Any]:
    """Run one trial, and return what is wrong, if anything, with each table checked."""
    if options.check == "models":
        data, beta, model = multistart.trial(options.seed, index)
        counts.update(tables=1)
        return {0: multistart.fault(data, beta, **model)}
    design, model, beta, tables = draw(options.tables, options.seed, index)
    is_beyond_oracle = len(design) > 24 or not set(model) <= {"dist", "fixed"}
    is_late = design.start.any()
    if options.check == "oracle" and not is_late and (is_beyond_oracle or model["dist"] == "gamma"):
        return {}  # it tries every subset of cells, and knows only the plain models
    wrong, hard, default = searches(design, tables, beta, **model)
    if options.check == "exhaustive":
        counts.update(tables=len(tables), hard=int(hard.sum()))
        rows = np.flatnonzero(wrong)
        return {row: difference_of(design, tables[row], beta, **model) for row in rows}
    chosen = {*np.flatnonzero(hard & default.ok)[:1], *np.flatnonzero(hard & ~default.ok)[:1]}
    if is_late:
        chosen.add(0)
    fault = multistart.fault if is_late else partial(oracle.fault, search="exhaustive")
    counts.update(tables=len(chosen))
    faults = {}
    for row in chosen:
        faults[row] = fault(design.with_failed(tables[row]), beta, **model)
        if wrong[row] and not faults[row]:
            faults[row] = "differs"
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("check", choices=["exhaustive", "oracle", "models"])
    parser.add_argument("--tables", choices=TABLES, default="wild")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    counts = Counter(faults=0)
    for index in range(options.trials):
        try:
            faults = faults_in(options, index, counts)
        except ValueError:  # a random design can fail to identify its model
            counts.update(unidentified=1)
            continue
        for row, fault in faults.items():
            if fault:
                counts.update(faults=1)
                print(f"trial {index}, table {row}: {fault}", flush=True)
    print(", ".join(f"{count:,} {name}" for name, count in counts.items()))
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
