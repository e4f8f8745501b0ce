"""Files that are written whole or not at all."""

import csv
import io
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""

    def guarded(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in [header, *rows])
    # Excel needs the byte-order mark to read anything beyond ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and only then move them in."""
    drafts: dict[Path, Path] = {}
    try:
        for given, content in contents.items():
            path = given.resolve()
            if path.exists() and not path.is_file():
                raise ValueError(f"cannot write {given}: it is not a regular file")
            draft = path.with_name(f".oneshot-fast-{os.urandom(8).hex()}")
            try:
                with open(draft, "xb") as stream:
                    drafts[draft] = path
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
                if path.exists():
                    shutil.copymode(path, draft)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(given)) from None
        for draft, path in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
