"""Breed tables that mislead the solver's shortcuts, and report how near they come.

    python tools/adversary.py --dist weibull --designs 100

Random tables seldom lie near the screen's bounds. This keeps the tables whose first minimum is
wrong although their risk is under a bound, mutates them, and lowers the bound while any survive.
It prints the lowest bounds reached, to set beside trusted_risk in _core/screen.pxi, and each bred
table that the default solver answers differently from the full search.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import oneshot_fast as osf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import oracle
from shortcuts import disagree, risk_bounds

Tables = NDArray[np.int64]
GENERATIONS, CHILDREN, PARENTS = 60, 200, 20


def mutate(rng: np.random.Generator, design: osf.Design, parents: Tables) -> Tables:
    """Differential evolution on the shares failed, with noise for cells and for whole levels."""
    one, two, three = rng.choice(parents / design.tested, (3, CHILDREN))
    level = np.unique(design.stress, return_inverse=True)[1]
    noise = rng.normal(size=(2, *one.shape)) * (rng.random((2, *one.shape)) < 0.3)
    size = rng.choice([0.005, 0.02, 0.06], (CHILDREN, 1))
    shares = one + 0.6 * (two - three) + size * (noise[0] + noise[1][:, level])
    return np.rint(np.clip(shares, 0, 1) * design.tested).astype(np.int64)


def hunt(
    rng: np.random.Generator, design: osf.Design, beta: float, dist: str
) -> tuple[float, Tables, Tables]:
    """The lowest bound that still lets a wrong answer through, its tables, and any faults."""
    fit = partial(osf.fit_batch, design, beta=beta, dist=dist, threads=1)

    def wrong(tables: Tables, *bounds: float) -> Tables:
        with risk_bounds(0, 0):
            full = fit(tables)
        with risk_bounds(*bounds):
            return tables[disagree(fit(tables), full)]

    parents, bound = wrong(oracle.random_tables(rng, design, 2000), 100, 0), 100.0
    faults = wrong(parents)
    if not len(parents):
        return np.inf, parents, faults
    for _ in range(GENERATIONS):
        children = wrong(mutate(rng, design, parents), bound, 0)
        parents = np.unique(np.vstack([parents, children]), axis=0)
        faults = np.vstack([faults, wrong(children)])
        while len(parents) > PARENTS and len(closer := wrong(parents, 0.93 * bound, 0)):
            parents, bound = closer, 0.93 * bound
        parents = rng.permutation(parents)[: 3 * PARENTS]
    return bound, parents, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dist", default="exponential")
    parser.add_argument("--designs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, bounds, beaten = np.random.default_rng(options.seed), [], 0
    for index in range(options.designs):
        design = oracle.random_design(rng, index % 4, (1 + (options.dist != "exponential"), 4))
        design = design.with_tested(30 * design.tested)  # finer steps in the shares failed
        beta = float(rng.choice([0.1, 0.3, 0.5, 0.75, 1, 1, 1.5]))
        try:
            bound, tables, faults = hunt(rng, design, beta, options.dist)
        except ValueError:  # leaving cells out can make a design collinear
            continue
        bounds.append(bound)
        beaten += len(faults) > 0
        if len(faults) or bound < 2.5:
            shown = faults if len(faults) else tables
            columns = design.stress.round(3), design.time.round(3), design.tested, shown[-1]
            label = f"{len(faults)} faults" if len(faults) else "near"
            print(f"{label}, bound {bound:.2f}", (beta, *(c.tolist() for c in columns)), flush=True)
    print(f"{beaten} of {len(bounds)} designs beaten; lowest bounds {np.sort(bounds)[:5].round(2)}")
    return int(beaten > 0)


if __name__ == "__main__":
    sys.exit(main())
