"""Show what each part of the search is worth, and how far tables get in it.

    python tools/tune_search.py --kinds         # turn off each kind of start in turn
    python tools/tune_search.py --thresholds    # halve and double each number
    python tools/tune_search.py --set LEAST_DOUBT=2 HOPELESS=50
    python tools/tune_search.py --stages --tables ordinary

It builds a copy of the package in which the numbers of oneshot_fast/_core/search_thresholds.pxi are
variables. The tables are those of check_search.py, and the right answers are the exhaustive
search's with every number as it is. To save time, only tables whose answer the default search now
changes are checked, so it seldom shows a gain. check_search.py finds those that are missed now.

For each change and kind of table it prints how many more tables the default search gets wrong, and
how the time of a batch changes, as a geometric mean over the designs.
"""

import argparse
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "bench"))
import builds

TRIALS = {"wild": 2000, "ordinary": 500, "steep": 100, "readouts": 200, "other": 250}


def names_marked(mark: str) -> list[str]:
    """Return the names of the search's numbers that are defined with this macro."""
    source = (builds.ROOT / "oneshot_fast/_core/search_thresholds.pxi").read_text("utf-8")
    return re.findall(rf"^ +{mark}\((\w+),", source, re.MULTILINE)


KINDS = names_marked("STARTS")
NUMBERS = KINDS + names_marked("THRESHOLD")


def parse_setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER") from None


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--kinds", action="store_true")
    parser.add_argument("--thresholds", action="store_true")
    parser.add_argument("--set", nargs="+", type=parse_setting, default=[], metavar="NAME=NUMBER")
    parser.add_argument("--stages", action="store_true")
    parser.add_argument("--tables", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--scale", type=float, default=1, help="times the usual number of designs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not (options.kinds or options.thresholds or options.set or options.stages):
        parser.error("ask for --kinds, --thresholds, --set or --stages")
    for name, _ in options.set:
        if name not in NUMBERS:
            parser.error(f"{name} is not one of {', '.join(NUMBERS)}")
    return options


def main() -> None:
    options = read_options()
    sys.path.insert(0, str(builds.build_working_tree("tuning", "-DOSF_TUNING")))
    import ablation  # only now, since it imports the package

    trials = {
        tables: ablation.draw_trials(tables, options.seed, round(options.scale * TRIALS[tables]))
        for tables in options.tables
    }
    if options.stages:
        ablation.print_stages(trials)
    changes = {}
    if options.set:
        changes["as set"] = dict(options.set)
    if options.kinds:
        for name in KINDS:
            changes[f"no {name.lower().replace('_', ' ')}"] = {name: 0.0}
    if options.thresholds:
        for name in NUMBERS:
            changes[f"{name} / 2"] = {name: ablation.variable(name).value / 2}
            changes[f"{name} x 2"] = {name: ablation.variable(name).value * 2}
    if changes:
        ablation.print_changes(trials, changes)


if __name__ == "__main__":
    main()
