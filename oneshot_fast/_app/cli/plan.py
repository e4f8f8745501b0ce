"""oneshot-fast plan: the size, power or allocation of a test that is still to be run."""

from argparse import ArgumentParser, Namespace
from typing import Any

from oneshot_fast._app.cli import shared
from oneshot_fast._library.studies.allocate import allocate
from oneshot_fast._library.studies.demonstrate import demonstration_size
from oneshot_fast._library.studies.power import (
    confirm_power,
    power,
    sample_size,
    simulated_sample_size,
)
from oneshot_fast._library.support.display import WIDTH, Summary, Table
from oneshot_fast._library.support.text import percent

HELP = "size a test, or share its devices among cells, before running it"
EXAMPLES = """\
examples:
  the devices that show reliability 0.99 with 90% confidence, if none fails:
    oneshot-fast plan --demonstrate 0.99 --confidence 0.9
  the power of a test with 50 devices a cell:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.02 \
--test alpha1=0.05 --tested 50
  the devices a cell for 80% power:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.02 \
--test alpha1=0.05 --power 0.8
  the best use of 180 devices for reliability at stress 25 and time 10:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.05 \
--devices 180 --use-stress 25 --mission-time 10 --minimum 5"""
TABLES = 20_000


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_design(parser)
    add = parser.add_argument
    add("--beta", type=float, default=0.0, metavar="B", help="of the planned fit (default: 0)")
    add("--power", type=float, metavar="P", help="find the devices a cell that reach this power")
    add("--confirm", type=int, metavar="R",
        help=f"tables to simulate the power with (default: {TABLES}; 0 for none)")  # fmt: skip
    add = parser.add_argument_group("demonstration").add_argument
    add("--demonstrate", type=float, metavar="R", help="find the devices that show reliability R")
    add("--confidence", type=float, metavar="C", help="with which it is shown")
    add("--failures", type=int, default=0, metavar="N", help="the most allowed (default: 0)")
    add("--time-ratio", type=float, default=1.0, metavar="X",
        help="the test's length over the age claimed; give --dist and --fixed shape=K")  # fmt: skip
    add("--acceleration", type=float, default=1.0, metavar="X", help="of ageing in the test")
    add = parser.add_argument_group("allocation").add_argument
    add("--devices", type=int, metavar="N", help="share this many devices among the cells")
    add("--use-stress", metavar="W", help="the stress in use, one for each", **shared.MANY)
    add("--mission-time", type=float, metavar="T", help="when reliability matters")
    add("--minimum", type=int, default=0, metavar="K", help="the fewest in any cell (default: 0)")
    shared.add_model(parser)


def _allocation(options: Namespace) -> tuple[dict[str, Any], Summary]:
    if options.mission_time is None or options.test or options.confirm is not None:
        raise ValueError("--devices needs --mission-time, and takes neither --test nor --confirm")
    cells = shared.plan_from(options).design._plain(1)  # to list the numbers at risk expected
    plan = allocate(
        cells, options.params, options.devices, time=options.mission_time,
        stress=shared.use_stress(options.use_stress, cells.stress_names, ()), beta=options.beta,
        minimum=options.minimum, **shared.model_options(options, cells.stress_names),
    )  # fmt: skip
    columns = plan.design._columns()
    figures = {"reliability": plan.reliability, "se": plan.se, "gain": plan.gain}
    return {"cells": columns, **figures}, Summary(
        [
            Table.from_columns(columns),
            "",
            f"Reliability {plan.reliability:.6g} would have a standard error of {plan.se:.3g}.",
            f"Equal allocation would need {plan.gain:.2f} times the devices for that.",
        ]
    )


def _power(options: Namespace) -> tuple[dict[str, Any], Summary]:
    if options.test is None:
        raise ValueError("--tested and --power need the null hypothesis, as in --test alpha1=0")
    plan = shared.plan_from(options)
    cells = plan.design
    each = "cell" if plan.group_count == len(cells) else "group"
    name, value = shared.name_and_value(options.test, "--test")
    settings = shared.model_options(options, cells.stress_names)
    settings |= {"params": options.params, "m": name, "d": value}
    settings |= {"beta": options.beta, "level": options.level}
    tables = TABLES if options.confirm is None else options.confirm
    simulation: dict[str, Any] = {"replicates": tables, "seed": options.seed}

    values: dict[str, Any] = {}
    tested = asymptotic = options.tested
    if tested is None:
        tested = asymptotic = sample_size(cells, power=options.power, **settings)
        if tables:
            tested = simulated_sample_size(cells, power=options.power, **simulation, **settings)
        values["asymptotic_tested"] = asymptotic
    design = plan.with_entering(tested)
    values |= {"tested": tested, "devices": tested * plan.group_count}
    values["power"] = power(design, **settings)

    lines = [f"{tested} devices in each of {plan.group_count} {each}s, {values['devices']} in all"]
    if tables:
        check = confirm_power(design, count_excluded=True, **simulation, **settings)
        values |= {"simulated_power": check.simulated, "se": check.se, "excluded": check.excluded}
        lines += [
            f"Simulated power: {check.simulated:.4f} (Monte Carlo error {check.se:.4f})",
            f"  {check.excluded} of {tables} tables had no estimate, and count as no rejection",
        ]
    against = f"against {options.test} at level {options.level:g}"
    lines.append(f"Asymptotic power {against}: {values['power']:.4f}")
    if tested != asymptotic:
        lines.append(f"The asymptotic formula alone would give {asymptotic} a {each}.")
    return values, Summary(lines)


def _demonstration(options: Namespace) -> tuple[dict[str, Any], Summary]:
    if options.confidence is None:
        raise ValueError("--demonstrate needs --confidence, such as 0.9")
    model = shared.model_options(options, ())
    shape = model["fixed"].pop("shape", None)
    others = "time", "params", "stress", "test", "duds", "contamination", "shape_stress"
    if model["fixed"] or any(getattr(options, name) for name in others):
        raise ValueError("--demonstrate takes no test plan, and of a model only --dist and a shape")
    dist = None if options.dist == "exponential" else options.dist
    values = {
        "failures": options.failures,
        "time_ratio": options.time_ratio,
        "acceleration": options.acceleration,
        "shape": shape,
    }
    devices = demonstration_size(options.demonstrate, options.confidence, dist=dist, **values)
    allowed = f"no more than {options.failures} fail" if options.failures else "none fails"
    lines = [
        f"Test {devices} devices. If {allowed}, reliability is at least "
        f"{options.demonstrate:.15g} with {percent(options.confidence)} confidence."
    ]
    ageing = options.time_ratio * options.acceleration
    if ageing != 1:
        lives = "exponential lifetimes"
        if shape is not None:
            lives = f"{dist or 'weibull'} lifetimes of shape {shape:g}"
        lines.append(f"This assumes {lives}, aged {ageing:g} times as much as the claim is for.")
    claim = {"reliability": options.demonstrate, "confidence": options.confidence}
    return {"devices": devices, **claim, **values}, Summary(lines)


def run(options: Namespace) -> str:
    if [options.tested, options.power, options.devices, options.demonstrate].count(None) != 3:
        raise ValueError(
            "give one of --tested, --power, --devices and --demonstrate "
            "(see oneshot-fast plan --help)"
        )
    if options.demonstrate is not None:
        values, report = _demonstration(options)
    elif options.devices is not None:
        values, report = _allocation(options)
    else:
        values, report = _power(options)
    return shared.to_json(values) if options.json else report.text(WIDTH)
