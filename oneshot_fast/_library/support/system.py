"""All of the Python that differs between Linux, macOS and Windows."""

import errno
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from oneshot_fast._core import engine
from oneshot_fast._library.support.quota import processor_quota

IS_WINDOWS = sys.platform == "win32"
IN_USE = "if it is open in Excel or another program, close it there"

NEEDS_NO_QUOTES = re.compile(r"[\w.:=+/\\-]+")
# No quoting keeps these as they are in both cmd and PowerShell. So they are written as codes, such
# as {U+0024}, which our command reads back.
NEEDS_CODE = re.compile(
    r"""
    [$`"“”„\x00-\x1f]
    | %(?=.*[%:])  # it could begin the name of a variable
    | \\\Z  # it would escape the closing quotation mark
    | \{(?=U\+)  # it could begin a code
    """,
    re.VERBOSE | re.DOTALL,
)
CODE = re.compile(r"\{U\+([0-9A-F]{4})\}")

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=engine.find_main_thread)


def processor_count() -> int:
    """Return the number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), processor_quota())
    return os.cpu_count() or 1


def quote_for_windows(word: str) -> str:
    """Return a word as it can be pasted into both cmd and PowerShell, where it stays text."""
    if NEEDS_NO_QUOTES.fullmatch(word):
        return word
    coded = NEEDS_CODE.sub(lambda found: f"{{U+{ord(found[0]):04X}}}", word)
    return f'"{coded}"'


def decode(word: str) -> str:
    """Return a word with the characters for which `quote_for_windows` has written codes."""
    return CODE.sub(lambda found: chr(int(found[1], 16)), word)


def quote(word: str) -> str:
    """Return a word as it can be pasted into this system's shell."""
    return quote_for_windows(word) if IS_WINDOWS else shlex.quote(word)


def command_line(words: Iterable[str]) -> str:
    """Return words as they can be pasted into this system's shell."""
    return " ".join(map(quote, words))


def program() -> list[str]:
    """Return the words that start our command. On Windows pip's folder is often not in PATH."""
    if not IS_WINDOWS or shutil.which("oneshot-fast"):
        return ["oneshot-fast"]
    python = "py" if shutil.which("py") else "python"
    return [python, "-m", "oneshot_fast"]


def pasted(arguments: Iterable[str]) -> list[str]:
    """Return the words that were meant, from the arguments that this system's shell has given."""
    return list(map(decode, arguments)) if IS_WINDOWS else list(arguments)


def open_to_read(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file. Windows says "Permission denied" of a folder, and of a file that is in use."""
    try:
        return open(path, "rb")
    except PermissionError as error:
        if os.path.isdir(path):
            raise IsADirectoryError(errno.EISDIR, "Is a directory", error.filename) from None
        raise explained(error, error.filename) from None


def check_replaceable(path: Path) -> None:
    """Raise OSError if a file could not be replaced, as on Windows while a program has it open."""
    if not IS_WINDOWS or not path.exists():
        return
    if not os.access(path, os.W_OK):
        raise OSError(errno.EROFS, "the file is read-only")
    path.rename(path)  # this needs the same right, and changes nothing


def explained(error: OSError, name: str) -> OSError:
    """Return an error with the user's name for the file, and on Windows its likely cause."""
    if IS_WINDOWS and isinstance(error, PermissionError):
        return PermissionError(error.errno, f"access is denied: {IN_USE}", name)
    return OSError(error.errno, error.strerror, name)


def is_closed_pipe(error: OSError) -> bool:
    """Return whether a write failed because its reader had gone."""
    return isinstance(error, BrokenPipeError) or (IS_WINDOWS and error.errno == errno.EINVAL)
