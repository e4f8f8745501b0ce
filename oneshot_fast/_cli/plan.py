"""oneshot-fast plan."""

from argparse import ArgumentParser, Namespace
from typing import Any

import oneshot_fast as osf
from oneshot_fast._cli import shared
from oneshot_fast._fits.report import Report, Table

HELP = "size a test, or share its devices among cells, before running it"
EXAMPLES = """\
examples:
  the power of a test with 50 devices a cell, confirmed by simulation:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.02 \\
        --test alpha1=0.05 --tested 50 --confirm 100000
  the devices a cell for 80% power:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.02 \\
        --test alpha1=0.05 --power 0.8
  the best use of 180 devices for reliability at stress 25 and time 10:
    oneshot-fast plan --stress 35 45 55 --time 10 20 30 --params 0.004 0.05 \\
        --devices 180 --use-stress 25 --mission-time 10 --minimum 5"""


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_design(parser)
    add = parser.add_argument
    add("--beta", type=float, default=0.0, metavar="B", help="of the planned fit (default: 0)")
    add("--power", type=float, metavar="P", help="find the devices a cell that reach this power")
    add("--confirm", type=int, metavar="R", help="also simulate the power, with R tables")
    add = parser.add_argument_group("allocation").add_argument
    add("--devices", type=int, metavar="N", help="share this many devices among the cells")
    add("--use-stress", metavar="W", help="the stress in use, one for each", **shared.MANY)
    add("--mission-time", type=float, metavar="T", help="when reliability matters")
    add("--minimum", type=int, default=0, metavar="K", help="the fewest in any cell (default: 0)")
    shared.add_model(parser)


def _allocation(options: Namespace) -> tuple[dict[str, Any], Report]:
    if options.mission_time is None or options.test or options.confirm is not None:
        raise ValueError("--devices needs --mission-time, and takes neither --test nor --confirm")
    cells = shared.design_from(options, 1)
    plan = osf.allocate(
        cells, options.params, options.devices, time=options.mission_time,
        stress=shared.use_stress(options.use_stress, cells.stress_names), beta=options.beta,
        minimum=options.minimum, **shared.model_options(options),
    )  # fmt: skip
    columns = {**cells._named_stresses(), "time": cells.time, "tested": plan.tested}
    figures = {"reliability": plan.reliability, "se": plan.se, "gain": plan.gain}
    return {"cells": columns, **figures}, Report(
        [
            Table(list(columns), list(zip(*columns.values(), strict=True))),
            "",
            f"Reliability {plan.reliability:.6g} would have a standard error of {plan.se:.3g}.",
            f"Equal allocation would need {plan.gain:.2f} times the devices for that.",
        ]
    )


def _power(options: Namespace) -> tuple[dict[str, Any], Report]:
    if options.test is None:
        raise ValueError("--tested and --power need the null hypothesis, as in --test alpha1=0")
    problem = options.params, *shared.hypothesis(options.test)
    settings = {"beta": options.beta, "level": options.level, **shared.model_options(options)}
    tested = options.tested
    if tested is None:
        cells = shared.design_from(options, 1)
        tested = osf.sample_size(cells, *problem, power=options.power, **settings)
    design = shared.design_from(options, tested)
    values = {"tested": tested, "devices": tested * len(design)}
    values["power"] = osf.power(design, *problem, **settings)
    lines = [
        f"{tested} devices in each of {len(design)} cells, {values['devices']} in all",
        f"Asymptotic power against {options.test} at level {options.level:g}: "
        f"{values['power']:.4f}",
    ]
    if options.confirm is not None:
        check = osf.confirm_power(
            design, *problem, replicates=options.confirm, seed=options.seed, **settings
        )
        values |= {"simulated_power": check.simulated, "se": check.se, "excluded": check.excluded}
        lines.append(
            f"Simulated power: {check.simulated:.4f} (Monte Carlo error {check.se:.4f}); "
            f"{check.excluded} of {options.confirm} tables had no estimate"
        )
    return values, Report(lines)


def run(options: Namespace) -> str:
    if [options.tested, options.power, options.devices].count(None) != 2:
        raise ValueError(
            "give one of --tested, --power and --devices (see oneshot-fast plan --help)"
        )
    values, report = _power(options) if options.devices is None else _allocation(options)
    return shared.to_json(values) if options.json else report.text()
