"""From bytes to rows of cells: size limits, encodings, delimiters and workbooks."""

import codecs
import csv
import io
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

from oneshot_fast._files.workbooks import Percent, new_workbook, old_workbook
from oneshot_fast._model.extras import require

MAX_BYTES = 256 * 2**20  # of a file, and of a workbook once unpacked
MAX_COLUMNS = 1000
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
# A comma is tried late because it may be a decimal mark.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BINARY = "this is a binary file, not CSV, TSV or an Excel workbook"

Cell = str | float  # a float is a workbook's own number, which needs no decimal mark
Row = tuple[int, list[Any]]  # its number in the file, from 1, and its cells
Source = str | os.PathLike[str] | IO[bytes] | IO[str]


class Sheet(NamedTuple):
    """One way to see a file as rows: a worksheet, or text split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    description: str
    name: str | None = None
    delimiter: str | None = None


def _unmarked_encoding(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark has a zero in every other byte of Latin text."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _wide_encoding(head: bytes) -> str | None:
    marked = (name for mark, name in MARKS if head.startswith(mark))
    return next(marked, None) or _unmarked_encoding(head[:4096])


def _read_limited(stream: IO[Any]) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**16):
        if isinstance(piece, str):
            piece = piece.encode("utf-8" if content.tell() else "utf-8-sig")
        is_odd = content.tell() == 0 and b"\0" in piece
        if is_odd and not (piece.startswith((ZIP, OLD_EXCEL)) or _wide_encoding(piece)):
            raise ValueError(BINARY)
        content.write(piece)
        _check_size(content.tell(), "the file")
    return content.getvalue()


def _check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{what} is too large: the size limit is {MAX_BYTES >> 20} MiB")


def load(source: Source) -> bytes:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise TypeError(f"path must be a path or an open file, not {type(source).__name__}")
        return _read_limited(source)
    if source == "-":
        return _read_limited(getattr(sys.stdin, "buffer", sys.stdin))
    with open(source, "rb") as stream:
        _check_size(os.fstat(stream.fileno()).st_size, "the file")
        return _read_limited(stream)


def _code_page(content: bytes) -> str:
    """Detectors guess wildly at a lone degree sign, so they only get text with whole words
    outside ASCII. The choice affects names and notes, never digits."""
    sample = content[:65536]
    is_western = not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content)
    if is_western and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    detector = require("charset_normalizer", "files", "detecting this file's encoding")
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
    best = detector.from_bytes(sample, cp_isolation=pages).best()
    return str(best.encoding) if best else "latin-1"


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or _wide_encoding(content)
    if encoding is None:
        try:
            return content.decode(), "utf-8"
        except UnicodeDecodeError:
            if re.search(rb"[\x00-\x08\x0e-\x19]", content[:65536]):
                raise ValueError(BINARY) from None
            encoding = _code_page(content)
    try:
        return content.decode(encoding), encoding
    except LookupError:
        raise ValueError(f"the encoding {encoding!r} is not known") from None
    except UnicodeError:
        raise ValueError(f"the file is not valid {encoding}: give --encoding") from None


def _text_rows(content: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # An unclosed quote in a note would swallow the rows after it.
            if reader.line_num > start and any(
                re.search(rf"[\r\n].*\d\s*{re.escape(delimiter)}\s*\w", cell) for cell in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {start} cannot be split into cells: {error}") from None


def _text_sheets(content: bytes, encoding: str | None, delimiter: str | None) -> list[Sheet]:
    text, encoding = _decode(content, encoding)
    if "\0" in text or text.startswith("%PDF"):
        raise ValueError(BINARY)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise ValueError("the file is empty")
    if delimiter is None:
        choices = [each for each in DELIMITERS if each in text[:65536]] or [","]
    else:
        names = {name: each for each, name in DELIMITERS.items()} | {"\\t": "\t"}
        choices = [names.get(delimiter, delimiter)]
        if len(choices[0]) != 1 or choices[0] in '"\r\n':
            raise ValueError(f"delimiter must be one character or 'tab', not {delimiter!r}")
    clean = text.encode()  # a text stream would hold four bytes a character
    return [
        Sheet(
            partial(_text_rows, clean, each),
            f"{encoding} text, {DELIMITERS.get(each, each)}-separated",
            delimiter=each,
        )
        for each in choices
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if isinstance(value, Percent) else float(value)
    return "" if value is None else str(value)


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"the file is not an Excel workbook, or is damaged or encrypted ({error})")


def _sheet_rows(rows: Callable[[], Iterator[Any]]) -> Iterator[Row]:
    try:
        for number, values in enumerate(rows(), 1):
            if number > MAX_SHEET_ROWS or len(values) > 16 * MAX_COLUMNS:
                raise ValueError("a sheet is over the size limit")
            yield number, [_cell(value) for value in values]
    except Exception as error:  # the parsers raise many kinds for damaged files
        raise _damaged(error) from None


def _workbook_sheets(content: bytes, chosen: str | None) -> list[Sheet]:
    unpacked = 0
    try:
        if content.startswith(ZIP):
            # zipfile never yields more than a member's stated size, so this sum is a true bound.
            unpacked = sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= MAX_BYTES:
            sheets = (new_workbook if content.startswith(ZIP) else old_workbook)(content)
    except ImportError:
        raise
    except Exception as error:
        raise _damaged(error) from None
    _check_size(unpacked, "the unpacked workbook")
    if chosen is not None and chosen not in sheets:
        raise ValueError(f"there is no sheet {chosen!r}; the sheets are {', '.join(sheets)}")
    return [
        Sheet(partial(_sheet_rows, rows), f"workbook, sheet {name!r}", name)
        for name, (rows, is_visible) in sheets.items()
        if chosen == name or (chosen is None and is_visible)
    ]


def sheets_of(
    content: bytes, sheet: str | None, encoding: str | None, delimiter: str | None
) -> list[Sheet]:
    """The content decides what kind of file it is, not the name."""
    if content.startswith((ZIP, OLD_EXCEL)):
        return _workbook_sheets(content, sheet)
    if sheet is not None:
        raise ValueError("a sheet was named, but the file is text, not a workbook")
    return _text_sheets(content, encoding, delimiter)
