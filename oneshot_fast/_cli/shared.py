"""Options that several commands have."""

import json
from argparse import ArgumentParser, Namespace
from itertools import product
from typing import Any

import numpy as np

from oneshot_fast import Design
from oneshot_fast._core.engine import MAX_CELLS
from oneshot_fast._files.header import matches
from oneshot_fast._fits.report import plain
from oneshot_fast._model.lifetimes import LIFETIMES
from oneshot_fast._model.model import WEIGHTS
from oneshot_fast._model.relations import RELATIONS

# For options that take several values and may also be repeated.
MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}


def to_json(value: dict[str, Any]) -> str:
    return json.dumps(plain(value), allow_nan=False, indent=2)


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print strict JSON and nothing else")
    group = parser.add_argument_group("model")
    group.add_argument(
        "--dist", choices=list(LIFETIMES), default="exponential", metavar="D",
        help=f"lifetime distribution: {', '.join(LIFETIMES)} (default: exponential)",
    )  # fmt: skip
    group.add_argument(
        "--relation", choices=list(RELATIONS), metavar="R", **MANY,
        help="for all stresses or for each: linear (default), arrhenius (Celsius), "
        "arrhenius_kelvin or power",
    )  # fmt: skip
    group.add_argument(
        "--weights", choices=WEIGHTS, default="size",
        help="weigh cells by their number of devices (default) or equally",
    )  # fmt: skip


def model_options(options: Namespace) -> dict[str, Any]:
    relation = options.relation or ["linear"]
    relation = relation[0] if len(relation) == 1 else relation
    return {"dist": options.dist, "weights": options.weights, "relation": relation}


def add_design(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("test plan: every stress level at every time")
    group.add_argument(
        "--stress", type=float, nargs="+", action="append", metavar="W",
        help="levels of a stress; repeat the option for each further stress",
    )  # fmt: skip
    group.add_argument(
        "--time", type=float, required=True, metavar="T", help="inspection times", **MANY
    )
    group.add_argument("--tested", type=int, metavar="K", help="devices in each cell")
    group.add_argument(
        "--params", type=float, required=True, metavar="A", **MANY,
        help="planning values: alpha0, a slope for each stress, then the shape if it is free",
    )  # fmt: skip
    group = parser.add_argument_group("Z-test")
    group.add_argument("--test", metavar="NAME=VALUE", help="null hypothesis, such as alpha1=0")
    group.add_argument("--level", type=float, default=0.05, help="default: 0.05")
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")


def design_from(options: Namespace, tested: int) -> Design:
    levels = options.stress or []
    if np.prod([len(each) for each in levels], dtype=float) * len(options.time) > MAX_CELLS / 50:
        raise ValueError(f"the plan is over the command's limit of {MAX_CELLS // 50:,} cells")
    stress = np.array(list(product(*levels))) if levels else None
    return Design.grid(stress=stress, time=options.time, tested=tested)


def to_number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} needs a number, not {text!r}") from None


def hypothesis(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--test needs NAME=VALUE, such as alpha1=0, not {text!r}")
    return name.strip(), to_number(value, "--test")


def use_stress(values: list[str] | None, names: tuple[str, ...]) -> dict[str, float]:
    """From numbers in the order of the stresses, or from NAME=VALUE pairs."""
    if values and not names:
        raise ValueError("--use-stress was given, but there is no stress")
    given = {}
    for position, text in enumerate(values or []):
        name, equals, value = text.rpartition("=")
        found = matches(list(names), name) if equals else [position]
        if len(found) == 1:
            given[found[0]] = to_number(value, "--use-stress")
    if len(values or []) != len(names) or set(given) != set(range(len(names))):
        raise ValueError(f"--use-stress needs one value for each of: {', '.join(names)}")
    return {name: given[j] for j, name in enumerate(names)}
