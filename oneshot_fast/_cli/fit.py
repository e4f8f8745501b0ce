"""oneshot-fast fit: its options, and the work that they ask for."""

import os
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path

import numpy as np

import oneshot_fast as osf
from oneshot_fast._cli import shared
from oneshot_fast._cli.analysis import Analysis
from oneshot_fast._cli.shared import MANY
from oneshot_fast._files import drawing, writing
from oneshot_fast._files.options import Options, Reading
from oneshot_fast._files.reader import LAYOUTS, read_with_notes
from oneshot_fast._fits.intervals import SIDES

HELP = "estimate reliability from a file of test results"
EXAMPLES = """\
The plain file has the columns stress,time,tested,failed. Usual names such as
"Temperature (C)" or "Failures" are recognised, as is a row for each device.

examples:
  oneshot-fast fit results.csv --use-stress 25 --mission-time 10 20 --plot fit.png
  oneshot-fast fit results.xlsx --dist weibull --relation arrhenius --beta auto
  oneshot-fast fit grid.csv --tested 10 --json"""
DEFAULT_BETAS = ["0", "0.5"]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV or Excel; - for standard input")
    add("--beta", metavar="B", **MANY,
        help="0 is maximum likelihood, larger is more robust, auto chooses "
        "(default: 0 0.5)")  # fmt: skip
    add("--use-stress", metavar="W", **MANY,
        help="the stress in use; with several, one each in order or as NAME=VALUE")  # fmt: skip
    add("--mission-time", type=float, metavar="T", **MANY,
        help="times to give reliability at (default: some inspection times)")  # fmt: skip
    add("--confidence", type=float, default=0.95, metavar="C", help="default: 0.95")
    add("--side", choices=SIDES, default="both", help="of the bounds on reliability and life")
    add("--compare", action="store_true", help="also rank the four distributions by AIC")
    add("--plot", type=Path, metavar="OUT", help="write a picture: .png, .svg, .pdf or .jpg")
    add("--cells", type=Path, metavar="OUT", help="write each cell's diagnostics as CSV")
    shared.add_model(parser)

    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--time", metavar="COLUMN", help="inspection times")
    add("--tested", metavar="COLUMN|K", help="devices tested, or their number in every cell")
    add("--failed", metavar="COLUMN", help="devices failed")
    add("--survived", metavar="COLUMN", help="devices that survived")
    add("--result", metavar="COLUMN", help="one device's pass or fail")
    add("--failed-value", metavar="VALUE", help="the value that marks a failed device, such as 1")
    add("--stress", nargs="*", action="extend", metavar="COLUMN", help="the stresses, or none")
    add("--ignore", metavar="COLUMN", default=[], help="columns to leave out", **MANY)
    add("--layout", choices=LAYOUTS, default="auto", help="rows, or a stress-by-time grid")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--delimiter", metavar="CHAR", help="such as ';' or tab")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")


def _read(options: Namespace) -> Reading:
    given = Options(**{field.name: getattr(options, field.name) for field in fields(Options)})
    if isinstance(given.tested, str) and given.tested.lstrip("-").isdecimal():
        given.tested = int(given.tested)
    if options.file == "-" and sys.stdin is None:
        raise ValueError("standard input is closed")
    try:
        return read_with_notes(options.file, given)
    except ValueError as error:
        name = "standard input" if options.file == "-" else options.file
        raise ValueError(f"{name}: {error}") from None


def _check_outputs(options: Namespace) -> None:
    outputs = [path for path in (options.plot, options.cells) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("--plot and --cells name the same file")
    for path in outputs:
        if path.exists() and os.path.exists(options.file) and path.samefile(options.file):
            raise ValueError(f"{path} is the input file, and will not be overwritten")
    if options.plot and options.plot.suffix.lower()[1:] not in drawing.FORMATS:
        raise ValueError(f"--plot needs a file ending in .{', .'.join(drawing.FORMATS)}")


def _fit_all(data: osf.Data, options: Namespace) -> tuple[list[osf.Fit], list[str]]:
    model, fits, remarks = shared.model_options(options), list[osf.Fit](), []
    words = options.beta or DEFAULT_BETAS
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


def run(options: Namespace) -> str:
    _check_outputs(options)
    reading = _read(options)
    data = reading.data
    use = None
    if options.use_stress or options.mission_time or not data.stress_names:
        use = shared.use_stress(options.use_stress, data.stress_names)
    fits, remarks = _fit_all(data, options)
    inspected = np.unique(data.time[data.tested > 0])
    times = options.mission_time or np.unique(inspected[[0, len(inspected) // 2, -1]]).tolist()
    analysis = Analysis(reading, fits, remarks, use, times, options.confidence, options.side)
    if options.compare:
        model = {"weights": options.weights, "relation": fits[0].relation}
        analysis.comparison = osf.compare_distributions(data, **model)  # AIC needs beta = 0

    output = shared.to_json(analysis.to_dict()) if options.json else analysis.report().text()
    files = {}
    if options.plot:
        files[options.plot] = drawing.picture(analysis.figure(), options.plot.suffix.lower()[1:])
    if options.cells:
        columns = analysis.cells.to_dict()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        files[options.cells] = writing.csv_bytes(list(columns), rows)
    writing.write_files(files)
    return output
