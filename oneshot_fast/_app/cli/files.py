"""The options for reading a file of results and writing others, which several commands have."""

import hashlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from oneshot_fast._app.cli.shared import MANY
from oneshot_fast._app.files import writing
from oneshot_fast._app.files.options import Empty, Options, Unclear
from oneshot_fast._app.files.sheets import MAX_BYTES
from oneshot_fast._app.files.table import place_of
from oneshot_fast._app.plots import drawing
from oneshot_fast._app.report import page, views
from oneshot_fast._app.report.document import Document
from oneshot_fast._library.data.origin import Origin
from oneshot_fast._library.support import progress
from oneshot_fast._library.support.system import command_line, open_to_read, program

T = TypeVar("T")


def add_outputs(parser: ArgumentParser, cells: str) -> None:
    """Add the options for files to write. `cells` says what --cells holds."""
    add = parser.add_argument_group("files to write").add_argument
    add("--report", type=Path, metavar="OUT.html", help="a report to print and sign")
    add("--title", metavar="TEXT", help="of the report")
    add("--plot", type=Path, metavar="OUT", help="a picture: .png, .svg, .pdf or .jpg")
    add("--cells", type=Path, metavar="OUT", help=f"{cells}: .csv, .tsv or .xlsx")


def add_input(parser: ArgumentParser) -> Callable[..., Any]:
    """Add the input file, and return the function that adds an option for reading it."""
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or Excel; - for standard input")
    return parser.add_argument_group(
        "reading the file (detected unless given; a COLUMN is a name, or a place such as '#3')"
    ).add_argument


def add_reading(add: Callable[..., Any]) -> None:
    """Add the options for reading that hold for every kind of file."""
    add("--ignore", metavar="COLUMN", default=[], help="columns to leave out", **MANY)
    add("--factor", metavar="COLUMN", default=[], help="columns of levels, such as maker", **MANY)
    add("--where", metavar="COLUMN=VALUE", default=[], help="keep only such rows; or !=", **MANY)
    add("--skip-missing", action="store_true", help="leave out rows with a missing value")
    add("--independent", action="store_true", help="each device was inspected just once")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--delimiter", metavar="CHAR", help="such as ';' or tab")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")


def command(options: Namespace) -> str:
    """Return the command line as it could be typed again."""
    return command_line([*program(), *options.arguments])


def reading(options: Namespace) -> Options:
    """Return those of a command's options that say how to read its file."""
    names = [field.name for field in fields(Options) if field.name in options]
    given = Options(**{name: getattr(options, name) for name in names})
    if isinstance(given.tested, str) and given.tested.lstrip("-").isdecimal():
        given.tested = int(given.tested)
    return given


def read(options: Namespace, reader: Callable[[str, Options], T], given: Options) -> T:
    """Read the command's file. An error names the file, and gives any advice as a command."""
    if options.file == "-" and sys.stdin is None:
        raise ValueError("standard input is closed")
    try:
        with progress.doing("reading the file"):
            return reader(options.file, given)
    except ValueError as error:
        name = "standard input" if options.file == "-" else options.file
        text = error.with_suggestion(command(options)) if isinstance(error, Unclear) else error
        kind = Empty if isinstance(error, Empty) else ValueError
        raise kind(f"{name}: {text}") from None


def by_name(text: str, origin: Origin) -> str:
    """Return NAME=VALUE with the stress's name in place of any column number, such as #3."""
    name, _, value = text.rpartition("=")
    place = place_of(name)
    if place is None or name in origin.places:
        return text
    for stress, own in origin.places.items():
        if own == place:
            return f"{stress}={value}"
    raise ValueError(f"in {text!r}, column {name} of the file is not a stress")


def _has_checksum(path: Path, checksum: str) -> bool:
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        return False
    with open_to_read(path) as stream:
        return hashlib.sha256(stream.read()).hexdigest() == checksum


def check_outputs(options: Namespace, checksum: str, rows: int) -> None:
    """Refuse any file that could not be written, before the work, for so many rows."""
    outputs = [path for path in (options.plot, options.cells, options.report) if path]
    for path in outputs:
        if _has_checksum(path, checksum):  # by content: the input may have come through a pipe
            raise ValueError(f"{path} is the input file or its copy, and will not be overwritten")
    if len(set(map(writing.place_for, outputs))) < len(outputs):
        raise ValueError("two of --plot, --cells and --report name the same file")
    if options.plot and options.plot.suffix.lower()[1:] not in drawing.FORMATS:
        raise ValueError(f"--plot needs a file ending in .{', .'.join(drawing.FORMATS)}")
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise ValueError("--report needs a file ending in .html")
    if options.cells and writing.OTHER_FORMATS.fullmatch(options.cells.suffix.lower()):
        raise ValueError(f"--cells writes .csv, .tsv or .xlsx, not {options.cells.suffix}")
    if options.cells:
        writing.check_row_count(rows, options.cells.suffix)


def write_outputs(document: Document, options: Namespace) -> None:
    """Write the files that were asked for, as far as the document has what they show."""
    contents = {}
    if options.plot:
        picture = views.as_picture(document, options.plot.suffix.lower()[1:])
        if picture is not None:
            contents[options.plot] = picture
    if options.cells:
        columns = document.cells()
        if columns is not None:
            contents[options.cells] = writing.table_bytes(columns, options.cells.suffix)
    if options.report:
        contents[options.report] = page.as_page(document, options.title, command(options))
    writing.write_files(contents)


def not_written(options: Namespace, *flags: str) -> str:
    """Return a sentence that follows an error, about any of these files that were asked for."""
    told = []
    for flag in flags:
        path = getattr(options, flag)
        if path is not None:
            older = f", so {path} is an older one" if path.exists() else ""
            told.append(f". No --{flag} file was written{older}")
    return "".join(told)
