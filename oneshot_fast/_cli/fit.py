"""oneshot-fast fit: its options, and the work that they ask for."""

import hashlib
import shlex
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import oneshot_fast as osf
from oneshot_fast._bounds import assurance
from oneshot_fast._bounds.intervals import METHODS, SIDES
from oneshot_fast._cli import answer, page, shared
from oneshot_fast._cli.analysis import Analysis
from oneshot_fast._cli.answer import Ask
from oneshot_fast._cli.shared import MANY
from oneshot_fast._files import drawing, sources, writing
from oneshot_fast._files.options import Options, Reading
from oneshot_fast._files.reader import LAYOUTS, read_with_notes
from oneshot_fast._model import checks
from oneshot_fast._model.model import Model, bind
from oneshot_fast._solution import solution

HELP = "estimate reliability from a file of test results"
EXAMPLES = """\
The plain file has the columns stress,time,tested,failed. Usual names such as
"Temperature (C)" or "Failures" are recognised, as is a row for each device.

examples:
  oneshot-fast fit results.csv --use-stress 25 --mission-time 10 20
  oneshot-fast fit results.xlsx --dist weibull --relation arrhenius --use-stress 25 \\
      --shelf-life 0.99 --confidence 0.9 --report report.html
  oneshot-fast fit grid.csv --tested 10 --json"""
DEFAULT_BETAS = ["0", "0.5"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or Excel; - for standard input")
    add = parser.add_argument_group("the question").add_argument
    add("--use-stress", metavar="W", **MANY,
        help="the stress in use; with several, one each in order or as NAME=VALUE")  # fmt: skip
    add("--mission-time", type=float, metavar="T", **MANY,
        help="times to give reliability at (default: some inspection times)")  # fmt: skip
    add("--shelf-life", type=float, metavar="R", help="for how long is reliability above R?")
    add("--quantile", type=float, metavar="P", default=[], **MANY,
        help="when has a share P failed? 0.1 gives the B10 life")  # fmt: skip
    add("--confidence", type=float, default=0.95, metavar="C", help="default: 0.95")
    add("--side", choices=SIDES, default="both", help="of the bounds on reliability and life")
    add("--bounds", choices=METHODS,
        help="of every bound (default: calibrated in the answer, Wald in the table)")  # fmt: skip
    add("--beta", metavar="B", **MANY,
        help="0 is maximum likelihood, larger is more robust, auto chooses; the first gives the "
        "answer (default: 0 0.5)")  # fmt: skip
    add("--compare", action="store_true", help="also rank the distributions by AIC")

    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="OUT.html", help="one page to print and sign")
    add("--plot", type=Path, metavar="OUT", help="a picture: .png, .svg, .pdf or .jpg")
    add("--cells", type=Path, metavar="OUT", help="each cell's diagnostics: .csv, .tsv or .xlsx")
    shared.add_model(parser)

    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--time", metavar="COLUMN|T", help="inspection times, or one time for every row")
    add("--since", metavar="COLUMN", help="dates that ages count from; --time names the test dates")
    add("--tested", metavar="COLUMN|K", help="devices tested, or their number in every cell")
    add("--failed", metavar="COLUMN", help="devices failed")
    add("--survived", metavar="COLUMN", help="devices that survived")
    add("--result", metavar="COLUMN", help="one device's pass or fail")
    add("--failed-value", metavar="VALUE", help="the value that marks a failed device, such as 1")
    add("--stress", nargs="*", action="extend", metavar="COLUMN", help="the stresses, or none")
    add("--ignore", metavar="COLUMN", default=[], help="columns to leave out", **MANY)
    add("--factor", metavar="COLUMN", default=[], help="columns of levels, such as maker", **MANY)
    add("--where", metavar="COLUMN=VALUE", default=[], help="keep only such rows; or !=", **MANY)
    add("--skip-missing", action="store_true", help="leave out rows with a missing value")
    add("--independent", action="store_true", help="each row used fresh devices, whatever it seems")
    add("--layout", choices=LAYOUTS, default="auto", help="rows, or a stress-by-time grid")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--delimiter", metavar="CHAR", help="such as ';' or tab")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")


def _read(options: Namespace) -> Reading:
    given = Options(
        **{x.name: getattr(options, x.name) for x in fields(Options) if x.name in options}
    )
    if isinstance(given.tested, str) and given.tested.lstrip("-").isdecimal():
        given.tested = int(given.tested)
    with suppress(ValueError):
        given.time = float(options.time or "")
    fixed = (text.rpartition("=")[0].strip() for text in options.fixed or ())
    given.keep_constant = any(name not in ("alpha0", "shape", "duds") for name in fixed)
    if options.file == "-" and sys.stdin is None:
        raise ValueError("standard input is closed")
    try:
        return read_with_notes(options.file, given)
    except ValueError as error:
        name = "standard input" if options.file == "-" else options.file
        raise ValueError(f"{name}: {error}") from None


def _check_outputs(options: Namespace, reading: Reading) -> None:
    outputs = [path for path in (options.plot, options.cells, options.report) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("two of --plot, --cells and --report name the same file")
    for path in outputs:  # by content, since the input may have come through a pipe
        is_small = path.is_file() and path.stat().st_size <= sources.MAX_BYTES
        if is_small and hashlib.sha256(path.read_bytes()).hexdigest() == reading.checksum:
            raise ValueError(f"{path} is the input file or its copy, and will not be overwritten")
    if options.plot and options.plot.suffix.lower()[1:] not in drawing.FORMATS:
        raise ValueError(f"--plot needs a file ending in .{', .'.join(drawing.FORMATS)}")
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError("--report needs a file ending in .html")
    if options.cells and writing.OTHER_FORMATS.fullmatch(options.cells.suffix.lower()):
        raise ValueError(f"--cells writes .csv, .tsv or .xlsx, not {options.cells.suffix}")


def _ask(options: Namespace, reading: Reading, model: Model) -> Ask:
    data, use = reading.data, None
    is_asked = options.mission_time or options.quantile or options.shelf_life is not None
    constant = [line for line in reading.notes.lines if "it has one value" in line]
    if len(options.use_stress or ()) > len(data.stress_names) and constant:
        raise ValueError(
            f"--use-stress has too many values. {constant[0]}. To predict at another value, give "
            "its slope, as in --fixed NAME=0.7"
        )
    if options.use_stress or is_asked or not data.stress_names:
        use = shared.use_stress(options.use_stress, data.stress_names, model.levels)
    if options.shelf_life is not None:
        checks.fraction("--shelf-life", options.shelf_life)
    for share in options.quantile:
        checks.fraction("--quantile", share)
    inspected = np.unique(data.time[data.tested > 0])
    inspected = inspected[inspected > 0] if inspected.any() else np.zeros(1)
    times = options.mission_time or np.unique(inspected[[0, len(inspected) // 2, -1]]).tolist()
    return Ask(
        use, times, bool(options.mission_time), options.shelf_life, options.quantile,
        checks.fraction("confidence", options.confidence), options.side, options.bounds,
    )  # fmt: skip


def _fit_all(
    data: osf.Data, options: Namespace, model: dict[str, Any]
) -> tuple[list[osf.Fit], list[str]]:
    fits, remarks = list[osf.Fit](), []
    words = options.beta or (["0"] if options.contamination else DEFAULT_BETAS)
    for beta in [None if word == "auto" else shared.to_number(word, "--beta") for word in words]:
        try:
            fit = osf.choose_beta(data, **model) if beta is None else osf.fit(data, beta, **model)
        except (osf.NoEstimateError, osf.ConvergenceError) as error:
            if options.beta or not fits:
                raise
            remarks.append(f"The robust fit is not shown: {error}.")
            continue
        fits.append(fit)
        if beta is None:
            remarks.append(f"beta = {fit.beta:g} was chosen for its least estimated squared error.")
    return fits, remarks


def _bounds_alone(reading: Reading, model: Model, ask: Ask, error: osf.NoEstimateError) -> Analysis:
    """Where maximum likelihood has no estimate either, the data may still give a bound."""
    data = reading.data
    try:
        solution.solve(model, data, 0.0)
    except osf.NoEstimateError:
        found = answer.without_estimate(model, data, ask)
    else:
        raise error
    empty = [claim.subject() for claim in found.claims if claim.says_nothing()]
    refusal = [str(assurance.no_bound(model, data.failed, each)) for each in empty[:1]]
    if len(empty) == len(found.claims):
        raise osf.NoEstimateError(f"{error}. Also, {refusal[0]}") from None
    return Analysis(
        reading, model, [], [f"{x[0].upper()}{x[1:]}." for x in (str(error), *refusal)], found
    )


def _write(analysis: Analysis, options: Namespace) -> None:
    files = {}
    if options.plot and analysis.fits:
        files[options.plot] = drawing.picture(analysis.figure(), options.plot.suffix.lower()[1:])
    if options.cells and analysis.fits:
        columns = analysis.cells.to_dict()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        files[options.cells] = writing.table_bytes(list(columns), rows, options.cells.suffix)
    if options.report:
        source = "standard input" if options.file == "-" else Path(options.file).name
        command = shlex.join(["oneshot-fast", *options.arguments])
        files[options.report] = page.render(analysis, source, command)
    writing.write_files(files)


def run(options: Namespace) -> str:
    reading = _read(options)
    _check_outputs(options, reading)
    data, failure = reading.data, None
    settings = shared.model_options(options, data.stress_names)
    model = bind(data, **settings)
    ask = _ask(options, reading, model)
    try:
        fits, remarks = _fit_all(data, options, settings)
    except osf.NoEstimateError as error:
        analysis, failure = _bounds_alone(reading, model, ask, error), error
    else:
        analysis = Analysis(reading, model, fits, remarks, answer.from_fit(fits[0], ask))
        if options.compare:
            del settings["dist"]
            analysis.comparison = osf.compare_distributions(data, **settings)  # AIC needs beta = 0
    output = (
        shared.to_json(analysis.to_dict()) if options.json else analysis.report().text(shared.WIDTH)
    )
    _write(analysis, options)
    if failure is None:
        return output
    if options.json and not (ask.has_mission or ask.quantiles or ask.shelf_life):
        # Only an estimate was asked for, and standard output stays empty without one.
        raise osf.NoEstimateError(f"{failure}. {' '.join(analysis.answer.lines())}")
    print(output, flush=True)
    raise failure
