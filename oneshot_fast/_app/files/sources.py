"""From a path, a stream or a data frame to the sheets that it may be seen as."""

import codecs
import csv
import hashlib
import io
import os
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO, Any, Protocol, cast

from oneshot_fast._app.files import workbooks
from oneshot_fast._app.files.cells import Cell, Row
from oneshot_fast._app.files.options import Empty, Options
from oneshot_fast._app.files.sheets import MAX_COLUMNS, Marks, Sheet, as_cell, check_size
from oneshot_fast._library.support.system import open_to_read

# A comma is tried late because it may be a decimal mark.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250",
    "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949",
)  # fmt: skip
BINARY = "this is a binary file, not CSV, TSV or an Excel workbook"
HOLDS_ROWS = (
    "a quoted cell holds lines that look like rows, and they are not read as such. If they are "
    "rows, remove the quotation marks"
)


class Frame(Protocol):
    """A pandas or polars DataFrame."""

    @property
    def columns(self) -> Any: ...


Source = str | os.PathLike[str] | IO[bytes] | IO[str] | Frame


def _content(source: Any) -> bytes:
    """Return the bytes of a path or a stream, up to the limit."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str | os.PathLike):
        with open_to_read(source) as stream:
            check_size(os.fstat(stream.fileno()).st_size, "the file")
            return _content(stream)
    if not hasattr(source, "read"):
        kind = type(source).__name__
        raise TypeError(f"path must be a path, an open file or a DataFrame, not {kind}")
    content = io.BytesIO()
    while piece := source.read(2**16):
        if isinstance(piece, str):
            piece = piece.encode("utf-8" if content.tell() else "utf-8-sig")
        content.write(piece)
        check_size(content.tell(), "the file")
    return content.getvalue()


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return a file's text, and the name of its encoding."""
    if encoding is None:
        import chardet

        # Accuracy: rows of digits say nothing of the encoding, and would drown the lines that do.
        lines = io.TextIOWrapper(io.BytesIO(content), "latin-1", newline="")
        sample = "".join(line for line in lines if not line.isascii() or "\0" in line)
        found = chardet.detect(sample.encode("latin-1"), include_encodings=ENCODINGS)
        encoding = found["encoding"]
    if encoding is None:
        raise ValueError(BINARY)
    try:
        return content.decode(encoding), codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is not known") from None
    except UnicodeError:
        raise ValueError(f"the file is not valid {encoding}: give --encoding") from None


def _text_rows(content: bytes, delimiter: str, marks: Marks) -> Iterator[Row]:
    """Yield the rows of delimited text, each with the number of the line that it begins in."""
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    # The last line is one of ours, and ends up in a cell if a quotation mark is left open.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    number = start = 1
    cells: list[str] = []
    try:
        for cells in reader:
            number, start = start, reader.line_num + 1
            if start > number + 1 and len(cells) > 2:
                swallowing = [
                    cell
                    for cell in cells
                    for line in cell.splitlines()[1:]
                    if line.count(delimiter) >= len(cells) - 1 and re.search(r"\d", line)
                ]
                if swallowing and '"' in swallowing[0]:  # the next quoted cell closed it
                    break
                if swallowing:
                    marks.rows.setdefault(HOLDS_ROWS, set()).add(number)
            yield number, cast("list[Cell]", cells)
    except csv.Error as error:
        raise ValueError(f"row {start} cannot be split into cells: {error}") from None
    if cells:
        raise ValueError(f"row {number} cannot be split into cells: a quotation mark is not closed")


def _text_sheets(content: bytes, options: Options) -> list[Sheet]:
    """Return a text split at the delimiter that was given, or else at each one that it has."""
    text, encoding = _decoded(content.removesuffix(b"\x1a"), options.encoding)
    if "\0" in text or text.startswith("%PDF"):
        raise ValueError(BINARY)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise Empty("the file is empty")
    if options.delimiter is None:
        choices = [each for each in DELIMITERS if each in text[:65536]]
        if choices in ([], [" "]):
            choices.append(",")  # for a file of one column
    else:
        names = {name: each for each, name in DELIMITERS.items()} | {"\\t": "\t"}
        choices = [names.get(options.delimiter, options.delimiter)]
        if len(choices[0]) != 1 or choices[0] in '"\r\n':
            raise ValueError(f"delimiter must be one character or 'tab', not {options.delimiter!r}")
    is_guessed = options.encoding is None and not encoding.startswith("utf")
    clean = text.encode()  # memory: a text stream would hold four bytes a character
    return [
        Sheet(
            partial(_text_rows, clean, each),
            f"{encoding} text, {DELIMITERS.get(each, each)}-separated",
            delimiter=each,
            guessed_page=encoding if is_guessed else None,
        )
        for each in choices
    ]


def _frame_rows(frame: Any, marks: Marks) -> Iterator[Row]:
    """Yield a data frame's labels, and then its rows with their positions from 0.

    A pandas index is a column too, unless it has no name and only numbers the rows.
    """
    labels = list(frame.columns)
    if labels == list(range(len(labels))):  # pandas has numbered columns that had no header
        labels = [None] * len(labels)
    if hasattr(frame, "iter_rows"):
        rows = frame.iter_rows()
    else:
        rows = frame.itertuples(index=False, name=None)
        index = frame.index
        if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
            labels = [*index.names, *labels]
            keys = zip(*map(index.get_level_values, range(index.nlevels)), strict=True)
            rows = (key + row for key, row in zip(keys, rows, strict=True))
    header: list[Cell] = [
        " ".join(map(str, label)) if isinstance(label, tuple) else as_cell(label)
        for label in labels
    ]
    yield -1, header
    for number, row in enumerate(rows):
        yield number, [as_cell(value) for value in row]


def sheets_of(source: Any, options: Options) -> tuple[list[Sheet], str]:
    """Return the ways to see a source as rows, and its checksum.

    The content decides what kind of file it is, not the name.
    """
    if hasattr(source, "iter_rows") or hasattr(source, "itertuples"):
        if options.sheet is not None:
            raise ValueError("a sheet was named, but this is a data frame, not a workbook")
        if len(source.columns) > MAX_COLUMNS:
            raise ValueError(f"the data frame has more columns than the limit of {MAX_COLUMNS}")
        sheet = Sheet(partial(_frame_rows, source), "data frame")
        checksum = hashlib.sha256()
        for _, cells in sheet.rows(sheet.marks):
            checksum.update(ascii(cells).encode())
        return [sheet], checksum.hexdigest()
    content = _content(source)
    if content.startswith((workbooks.ZIP, workbooks.OLD_EXCEL)):
        sheets = workbooks.worksheets(content, options.sheet)
    elif options.sheet is not None:
        raise ValueError("a sheet was named, but the file is text, not a workbook")
    else:
        sheets = _text_sheets(content, options)
    return sheets, hashlib.sha256(content).hexdigest()
