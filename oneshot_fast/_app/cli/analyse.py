"""oneshot-fast analyse: its options, which fit shares, and what it prints and writes."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from oneshot_fast._app.analysis.analysis import Analysis
from oneshot_fast._app.analysis.claims import says_nothing
from oneshot_fast._app.analysis.request import Request, make_request
from oneshot_fast._app.cli import files, shared
from oneshot_fast._app.cli.shared import MANY
from oneshot_fast._app.files.reader import LAYOUT_CHOICES, read_quietly
from oneshot_fast._app.files.series import KINDS
from oneshot_fast._library.data.data import Data
from oneshot_fast._library.data.inspections import require_schedule
from oneshot_fast._library.fits.selection import compare_distributions
from oneshot_fast._library.inference.estimates import METHODS, SIDES
from oneshot_fast._library.model.relations import one_for_each
from oneshot_fast._library.support import checks, progress
from oneshot_fast._library.support.display import WIDTH
from oneshot_fast._library.support.status import ConvergenceError, NoEstimateError
from oneshot_fast._library.support.system import quote

HELP = "make claims from a file of test results, which hold although the model is uncertain"
EXAMPLES = """\
The plain file has the columns stress,time,tested,failed. Usual names such as
"Temperature (C)" or "Failures" are recognised, as is a row for each device.

examples:
  oneshot-fast analyse results.csv --use-stress 25 --mission-time 10 20
  oneshot-fast analyse results.xlsx --relation arrhenius --use-stress 25 \
--shelf-life 0.99 --report report.html --title "Igniter, lot 7"
  oneshot-fast analyse grid.csv --tested 10 --json"""
NUMBER = re.compile(r"\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|nan)\s*", re.IGNORECASE)


def add_arguments(parser: ArgumentParser, cautious: bool = True) -> None:
    """Add the options. Without `cautious` they have the defaults of oneshot-fast fit."""
    parser.set_defaults(cautious=cautious)
    confidence, betas = (0.9, "0") if cautious else (0.95, "0 0.5")
    add = parser.add_argument_group("the question").add_argument
    add("--use-stress", metavar="W", **MANY,
        help="the stress in use; with several, one each in order or as NAME=VALUE. A factor that "
        "is left out gets a claim for each level")  # fmt: skip
    add("--mission-time", type=float, metavar="T", **MANY,
        help="times to give reliability at (default: some inspection times)")  # fmt: skip
    add("--shelf-life", type=float, metavar="R", help="for how long is reliability above R?")
    add("--quantile", type=float, metavar="P", default=[], **MANY,
        help="when has a share P failed? 0.1 gives the B10 life")  # fmt: skip
    add("--failure-rate", action="store_true",
        help="the mean rate up to the mission time, in failures per 1e9 units of time")  # fmt: skip
    add("--confidence", type=float, default=confidence, metavar="C", help=f"default: {confidence}")
    add("--side", choices=SIDES, default="both", help="of the bounds on reliability and life")
    add("--bounds", choices=METHODS,
        help="of every bound (default: calibrated in the answer, Wald in the table)")  # fmt: skip
    add("--beta", metavar="B", **MANY,
        help="0 is maximum likelihood, larger is more robust, auto chooses; the first gives the "
        f"answer (default: {betas})")  # fmt: skip
    add("--compare", action="store_true", help="also rank the distributions by AIC")

    files.add_outputs(parser, "each cell's diagnostics")
    shared.add_model(parser, "the worst that the data allow" if cautious else "exponential")

    add = files.add_input(parser)
    add("--time", metavar="COLUMN|T", help="inspection times, or one time for every row")
    add("--since", metavar="COLUMN", help="dates that ages count from; --time names the test dates")
    add("--tested", metavar="COLUMN|K", help="devices tested, or their number in every cell")
    add("--failed", metavar="COLUMN", help="devices failed")
    add("--survived", metavar="COLUMN", help="devices that survived")
    add("--result", metavar="COLUMN", help="one device's pass or fail")
    add("--failed-value", metavar="VALUE", help="the value that marks a failed device, such as 1")
    add("--stress", nargs="*", action="extend", metavar="COLUMN", help="the stresses, or none")
    add("--readouts", choices=KINDS,
        help="the same devices were inspected again, and each row has the number still on test, or "
        "the group's size with its new or its cumulative failures")  # fmt: skip
    add("--group", nargs="*", action="extend", metavar="COLUMN",
        help="what tells groups of such devices apart, or none if all are one (default: the "
        "stresses)")  # fmt: skip
    add("--start", metavar="COLUMN", help="the age at which devices were last known to work")
    add("--end", metavar="COLUMN", help="the age by which they had failed; open for survivors")
    add("--inspections", type=float, metavar="AGE", **MANY,
        help="for such intervals, the ages at which every device was looked at")  # fmt: skip
    add("--layout", choices=LAYOUT_CHOICES, default="auto",
        help="rows; a stress-by-time grid; or lives, in which a failure's time is exact, or "
        "follows the last inspection")  # fmt: skip
    files.add_reading(add)


def _read(options: Namespace) -> Data:
    given = files.reading(options)
    if NUMBER.fullmatch(options.time or ""):
        given.time = float(options.time)
    # A stress with one value is of use if its slope is known.
    fixed = [text.rpartition("=")[0].strip() for text in options.fixed or ()]
    given.keep_constant = any(name not in shared.NOT_SLOPES for name in fixed)
    return files.read(options, read_quietly, given)


def _is_asked(options: Namespace) -> bool:
    """Return whether the options ask for any particular claim."""
    asked = options.mission_time or options.quantile or options.failure_rate
    return bool(asked or options.shelf_life is not None)


def _use_stress(options: Namespace, data: Data, relation: Any) -> dict[str, Any] | None:
    """Return the use condition, or None if the options neither give nor need one."""
    names = data.stress_names
    constant = [x.column for x in data._origin.notices if x.kind == "constant column"]
    if constant and len(options.use_stress or ()) > len(names):
        name = constant[0]
        raise ValueError(
            f"--use-stress has too many values: {name!r} is left out, since it has one value. To "
            f"predict at another, give its slope, as in --fixed {quote(f'{name}=0.7')}"
        )
    if not (options.use_stress or _is_asked(options)):
        return None
    relations = one_for_each(relation, names, data.levels)
    factors = [name for name, own in zip(names, relations, strict=True) if own == "factor"]
    return shared.use_stress(options.use_stress, names, factors)


def _request(options: Namespace, data: Data) -> Request:
    for flag in ("use_stress", "relation", "fixed"):
        if texts := getattr(options, flag):
            setattr(options, flag, [files.by_name(text, data._origin) for text in texts])
    settings = shared.model_options(options, data.stress_names)
    use = _use_stress(options, data, settings["relation"])
    if options.shelf_life is not None:
        checks.fraction("--shelf-life", options.shelf_life)
    for share in options.quantile:
        checks.fraction("--quantile", share)
    betas = [None if x == "auto" else shared.to_number(x, "--beta") for x in options.beta or ["0"]]
    dist = settings.pop("dist")
    return make_request(
        data, use, settings, shelf_life=options.shelf_life, time=options.mission_time,
        quantile=options.quantile, failure_rate=options.failure_rate,
        confidence=options.confidence, side=options.side, method=options.bounds, dist=dist,
        cautious=options.cautious, betas=tuple(betas),
    )  # fmt: skip


def _output(analysis: Analysis, options: Namespace) -> str:
    comparison = None
    if options.compare and analysis.fits:  # AIC needs beta = 0
        comparison = compare_distributions(analysis.data, **analysis._request.options)
    if options.json:
        values = analysis.to_dict()
        if comparison:
            values["comparison"] = [fit.to_dict() for fit in comparison.fits.values()]
        return shared.to_json(values)
    text = analysis.summary()
    if comparison:
        text += f"\n\nDistributions at beta = 0\n{comparison._summary().text(WIDTH)}"
    return text


def _failure(analysis: Analysis, *kinds: str) -> str:
    """Return the concerns of these kinds as an error's message."""
    text = " ".join(str(each) for each in analysis.concerns if each.kind in kinds)
    return text[0].lower() + text[1:].removesuffix(".")


def _analyse(options: Namespace) -> tuple[Analysis, str]:
    """Return the analysis and what is to be printed, once its files are written."""
    data = _read(options)
    files.check_outputs(options, data._origin.checksum, len(data))
    if options.cells:
        require_schedule(data.design._schedule, "judging each cell")
    analysis = Analysis(data, _request(options, data))
    if not analysis.fits and all(map(says_nothing, analysis.claims)):
        raise NoEstimateError(_failure(analysis, "no_estimate", "no_bound", "reading"))
    if not (options.cautious or options.beta):
        analysis._show_robust_fit()
    output = _output(analysis, options)
    files.write_outputs(analysis._document, options)
    return analysis, output


def run(options: Namespace) -> str:
    """Analyse the file. Without an estimate, print any bound that holds, and then fail."""
    try:
        with progress.doing("working"):
            analysis, output = _analyse(options)
    except (NoEstimateError, ConvergenceError) as error:
        unwritten = files.not_written(options, "cells", "plot", "report")
        raise type(error)(f"{error}{unwritten}") from None
    if analysis.fits:
        return output
    failure = _failure(analysis, "no_estimate", "reading")
    failure += files.not_written(options, "cells", "plot")
    if options.json and not _is_asked(options):
        # Only an estimate was asked for, and standard output stays empty without one.
        raise NoEstimateError(f"{failure}. {' '.join(analysis._case.words.lines())}")
    print(output, flush=True)
    raise NoEstimateError(failure)
