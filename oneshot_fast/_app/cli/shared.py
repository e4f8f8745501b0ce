"""Options that several commands have."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from oneshot_fast._app.files.table import matches
from oneshot_fast._core.engine import MAX_CELLS
from oneshot_fast._library.data.data import Design
from oneshot_fast._library.model.attrition import Attrition, attrition
from oneshot_fast._library.model.lifetimes import LIFETIMES
from oneshot_fast._library.model.model import bind
from oneshot_fast._library.model.options import SEARCHES, WEIGHTS
from oneshot_fast._library.support.display import plain
from oneshot_fast._library.support.text import printable

# For options that take several values and may also be repeated.
MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}
NOT_SLOPES = ("alpha0", "shape", "duds")  # parameters that belong to no stress
MOST_PLANNED_CELLS = MAX_CELLS // 50


def to_json(value: dict[str, Any]) -> str:
    return json.dumps(plain(value), allow_nan=False, indent=2)


def tell(line: str) -> None:
    """Print a line on standard error. If that is closed, print would use standard output."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


def add_model(parser: ArgumentParser, dist: str | None = None) -> None:
    """Add the options of the model.

    A command that chooses the distribution itself describes its default in `dist`. Its search is
    then exhaustive by default.
    """
    parser.add_argument("--json", action="store_true", help="print strict JSON and nothing else")
    group = parser.add_argument_group("model")
    group.add_argument(
        "--dist", choices=list(LIFETIMES), default=None if dist else "exponential", metavar="D",
        help=f"lifetime distribution: {', '.join(LIFETIMES)} (default: {dist or 'exponential'})",
    )  # fmt: skip
    group.add_argument(
        "--relation", metavar="[NAME=]R", **MANY,
        help="for all stresses, for each in turn, or by name: linear (default), arrhenius (in the "
        "header's unit, or else Celsius), arrhenius_celsius, arrhenius_kelvin, "
        "arrhenius_fahrenheit, power or factor",
    )  # fmt: skip
    group.add_argument(
        "--weights", choices=WEIGHTS, default="size",
        help="weigh cells by their number of devices (default) or equally",
    )  # fmt: skip
    add, search = group.add_argument, "exhaustive" if dist else "global"
    add("--fixed", metavar="NAME=VALUE", help="known parameters, such as shape=2", **MANY)
    add("--contamination", type=float, nargs="?", const=0.05, default=0.0, metavar="E",
        help="allow for bad cells, each with this chance (usually 0.05)")  # fmt: skip
    add("--duds", action="store_true", help="a share of the devices never worked")
    add("--shape-stress", action="store_true", help="the shape depends on the stresses")
    add(
        "--search", choices=SEARCHES, default=search,
        help=f"local is faster, and exhaustive tries every start (default: {search})",
    )  # fmt: skip


def _relation(words: list[str], names: tuple[str, ...]) -> Any:
    """Return --relation as `fit` takes it: one for all stresses, a list, or a mapping."""
    if not any("=" in word for word in words):
        return words[0] if len(words) == 1 else words
    named = {}
    for word in words:
        name, equals, relation = word.rpartition("=")
        found = matches(list(names), name) if equals else []
        if len(found) != 1:
            raise ValueError(
                f"--relation needs NAME=R for all or for none, with names from: {', '.join(names)}"
            )
        named[names[found[0]]] = relation
    return named


def _parameter_name(name: str, stresses: tuple[str, ...]) -> str:
    """Return the model's name for the parameter that --fixed calls this.

    A slope may go by its stress's name without the unit, or a lone slope by alpha1.
    """
    if not stresses or name in NOT_SLOPES:
        return name
    if stresses == ("stress",):
        return "alpha1" if name == "stress" else name
    if name == "alpha1" and len(stresses) == 1:
        return stresses[0]
    found = matches(list(stresses), name)
    return stresses[found[0]] if len(found) == 1 else name


def model_options(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Return the keywords for `fit`, for data whose stresses have these names."""
    plain_keys = "dist", "weights", "contamination", "duds", "shape_stress", "search"
    pairs = (name_and_value(text, "--fixed") for text in options.fixed or ())
    fixed = [(_parameter_name(name, names), value) for name, value in pairs]
    if len(dict(fixed)) < len(fixed):
        raise ValueError("--fixed names a parameter twice")
    return {key: getattr(options, key) for key in plain_keys} | {
        "relation": _relation(options.relation or ["linear"], names),
        "fixed": dict(fixed),
    }


def add_design(parser: ArgumentParser) -> None:
    """Add the options of a test plan, and of the Z-test that it is for."""
    group = parser.add_argument_group("test plan: every stress level at every time")
    group.add_argument(
        "--stress", type=float, nargs="+", action="append", metavar="W",
        help="levels of a stress; repeat the option for each further stress",
    )  # fmt: skip
    group.add_argument("--time", type=float, metavar="T", help="inspection times", **MANY)
    group.add_argument(
        "--start", type=float, metavar="T", **MANY,
        help="for each time, the age at which its devices were last known to work. Where that is "
        "another time, they are its survivors, and sizes are of those that enter",
    )  # fmt: skip
    group.add_argument("--tested", type=int, metavar="K", help="devices in each cell")
    group.add_argument(
        "--params", type=float, metavar="A", **MANY,
        help="planning values: alpha0, the slopes, then any shape, its slopes and share of duds",
    )  # fmt: skip
    group = parser.add_argument_group("Z-test")
    group.add_argument("--test", metavar="NAME=VALUE", help="null hypothesis, such as alpha1=0")
    group.add_argument("--level", type=float, default=0.05, help="default: 0.05")
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")


def plan_from(options: Namespace) -> Attrition:
    """Return the test plan, with the share of devices expected to reach each cell."""
    lacking = [f"--{name}" for name in ("time", "params") if getattr(options, name) is None]
    if lacking:
        raise ValueError(f"the following arguments are required: {', '.join(lacking)}")
    levels = options.stress or []
    if math.prod(map(len, levels)) * len(options.time) > MOST_PLANNED_CELLS:
        raise ValueError(f"the plan is over the command's limit of {MOST_PLANNED_CELLS:,} cells")
    stress = np.array(list(product(*levels))) if levels else None
    starts = options.start or [0]
    start = starts[0] if len(starts) == 1 else starts
    design = Design.grid(stress=stress, time=options.time, tested=1, start=start)
    model = bind(design, **model_options(options, design.stress_names))
    return attrition(design, model, options.params)


def to_number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} needs a number, not {text!r}") from None


def name_and_value(text: str, option: str) -> tuple[str, float]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise ValueError(f"{option} needs NAME=VALUE, such as alpha1=0, not {text!r}")
    return name.strip(), to_number(value, option)


def use_stress(
    values: list[str] | None, names: tuple[str, ...], factors: Collection[str]
) -> dict[str, Any]:
    """Return the use condition from values in the order of the stresses, or NAME=VALUE pairs.

    Factors may be left out.
    """
    if values and not names:
        raise ValueError("--use-stress was given, but there is no stress")
    values, given = values or [], {}
    needed = [j for j, name in enumerate(names) if name not in factors]
    order = needed if len(values) == len(needed) else list(range(len(names)))
    for position, text in enumerate(values):
        name, equals, value = text.rpartition("=")
        found = matches(list(names), name) if equals else order[position : position + 1]
        if len(found) == 1:
            given[found[0]] = value
    if len(given) != len(values) or not set(needed) <= set(given):
        wanted = [names[j] for j in needed] if len(values) <= len(needed) else names
        raise ValueError(f"--use-stress needs one value for each of: {', '.join(wanted)}")
    return {
        name: given[j] if name in factors else to_number(given[j], "--use-stress")
        for j, name in enumerate(names)
        if j in given
    }
