"""Measure the speed and memory targets, each as a ratio from this one run."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import claims
import designs
import footprint
import interrupts
import own_models
import plans
import readouts
import sequential
import speed
from timing import Figure, machine

Group = Callable[[], Iterator[Figure]]
# The groups of the headline table, and the quick form of each: fewer plans, or fewer timings.
HEADLINE: dict[Group, Group] = {
    plans.batches: partial(plans.batches, plans.SEEDS[:2]),
    plans.singly: partial(plans.singly, plans.SEEDS[:2]),
    designs.spellings: partial(designs.spellings, 3),
    designs.groups: partial(designs.groups, 3),
    speed.paper: partial(speed.paper, 3),
    designs.shape: partial(designs.shape, 3),
    readouts.lognormal: partial(readouts.lognormal, 3, 2000),
    own_models.step_stress: partial(own_models.step_stress, 3),
}
OTHERS: tuple[Group, ...] = (
    plans.suite, speed.readme, speed.batch, speed.grids, speed.single, speed.large, speed.study,
    speed.embedded, designs.bounds, designs.models, footprint.peaks, footprint.files,
    footprint.processes, claims.analyses, interrupts.waits, sequential.procedures,
    readouts.intervals, readouts.followed, claims.levels, own_models.uses,
    own_models.batch_tests,
)  # fmt: skip
GROUPS = {group.__name__: group for group in (*HEADLINE, *OTHERS)}


def show(figure: Figure) -> None:
    print(f"{figure.name:58}{figure.value:8.2f}  {figure.verdict:15}{figure.detail}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    choice.add_argument("--quick", action="store_true", help="a rough headline table, in a minute")
    options = parser.parse_args()
    groups = [GROUPS[name] for name in options.only]
    if options.quick:
        groups = list(HEADLINE.values())
    print(machine())
    headline = []
    for group in groups:
        for figure in group():
            show(figure)
            if group in HEADLINE and figure.verdict:
                headline.append(figure)
    if headline and not HEADLINE.keys() >= set(groups):
        print("\nThe headline table, once more:")
        for figure in headline:
            show(figure)


if __name__ == "__main__":
    main()
