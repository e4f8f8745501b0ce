"""Files that are written whole or not at all."""

import csv
import io
import math
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from oneshot_fast._app.files.sheets import MAX_SHEET_ROWS
from oneshot_fast._library.support import system
from oneshot_fast._library.support.extras import require
from oneshot_fast._library.support.text import printable

# Suffixes that promise something other than delimited text, and that are not written.
OTHER_FORMATS = re.compile(
    r"\.(xls[mb]?|ods|numbers|json|html?|xml|pdf|docx|parquet|feather|h5|np[yz]|pkl|mat|rds|db"
    r"|sqlite|zip|gz|png|jpe?g|svg)"
)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ",") -> bytes:
    """Return a table as delimited text.

    Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text.
    """

    def guarded(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in [header, *rows])
    # Excel needs the byte-order mark to read anything beyond ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _workbook_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    openpyxl = require("openpyxl", "files", "writing an Excel workbook")
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Cells")

    def guarded(value: Any) -> Any:
        if isinstance(value, str) or not math.isfinite(value):
            value = openpyxl.cell.WriteOnlyCell(sheet, printable(str(value)))
            value.data_type = "s"  # never a formula
        return value

    for row in chain([header], rows):
        sheet.append(list(map(guarded, row)))
    book.save(stream)
    return stream.getvalue()


def check_row_count(rows: int, suffix: str) -> None:
    """Refuse a table that is too long for the format of this suffix."""
    if suffix.lower() == ".xlsx" and rows + 1 > MAX_SHEET_ROWS:
        raise ValueError("there are too many rows for a workbook: write .csv")


def table_bytes(columns: Mapping[str, NDArray[Any]], suffix: str) -> bytes:
    """Return these columns in the format that the suffix names."""
    check_row_count(max(map(len, columns.values())), suffix)
    header, rows = list(columns), zip(*(x.tolist() for x in columns.values()), strict=True)
    if suffix.lower() == ".xlsx":
        return _workbook_bytes(header, rows)
    return csv_bytes(header, rows, "\t" if suffix.lower() in (".tsv", ".tab") else ",")


def report_path(path: str | os.PathLike[str]) -> Path:
    """Return the path of a report, or refuse it."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"a report needs a path ending in .html, not {os.fspath(path)!r}")
    place_for(Path(path))
    return Path(path)


def place_for(given: Path) -> Path:
    """Return the file that a path leads to through any links, or refuse to write there."""
    path = Path(os.path.realpath(given))
    if any(each.is_symlink() for each in (path, *path.parents)):
        raise ValueError(f"cannot write {given}: it is a loop of links")
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot write {given}: it is not a regular file")
    with _errors_of(given):
        system.check_replaceable(path)
    return path


@contextmanager
def _errors_of(given: Path) -> Iterator[None]:
    """Have an error name the path that the user gave, and not a draft or the end of a link."""
    try:
        yield
    except OSError as error:
        raise system.explained(error, str(given)) from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and only then move them in."""
    places = {given: place_for(given) for given in contents}
    drafts: dict[Path, Path] = {}
    try:
        for given, path in places.items():
            draft = path.with_name(f".oneshot-fast-{os.urandom(8).hex()}")
            with _errors_of(given):
                with open(draft, "xb") as stream:
                    drafts[given] = draft
                    stream.write(contents[given])
                    stream.flush()
                    os.fsync(stream.fileno())
                if path.exists():
                    shutil.copymode(path, draft)
        for given, path in places.items():
            with _errors_of(given):
                drafts[given].replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
