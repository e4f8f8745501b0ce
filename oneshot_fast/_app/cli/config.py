"""oneshot-fast config: the flags and folders that a C, C++ or Fortran build needs."""

import io
import shlex
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from oneshot_fast._app.cli.shared import tell
from oneshot_fast._app.files import writing
from oneshot_fast._library.support.installation import get_include
from oneshot_fast._library.support.system import IS_WINDOWS

HELP = "print what a C, C++ or Fortran build needs, or install the library"
EXAMPLES = """\
examples:
  cc main.c $(oneshot-fast config --cflags --libs)
  cmake -B build -Doneshot_fast_DIR="$(oneshot-fast config --cmake-dir)"
  oneshot-fast config --install /opt/oneshot_fast

On Windows those lines are for PowerShell, and a program must also find the DLL:
  $env:PATH += ";$(oneshot-fast config --library-dir)\""""


def add_arguments(parser: ArgumentParser) -> None:
    for flag, words in [
        ("--cflags", "compiler flags"),
        ("--libs", "linker flags, with the run path; on Windows, the import library"),
        ("--library-dir", "the folder of the library, which Windows needs in PATH"),
        ("--cmake-dir", "the folder for find_package(oneshot_fast)"),
        ("--pkgconfig-dir", "the folder for PKG_CONFIG_PATH"),
    ]:
        parser.add_argument(flag, action="append_const", const=flag, dest="asked", help=words)
    parser.add_argument(
        "--install", type=Path, metavar="PREFIX",
        help="copy the library, headers and those files to PREFIX, which then needs no Python",
    )  # fmt: skip


def _install(package: Path, prefix: Path) -> str:
    """Copy the headers and the library under a prefix, and return the list of files."""
    sources = [x for name in ("include", "lib") for x in (package / name).rglob("*") if x.is_file()]
    files = {prefix / path.relative_to(package): path.read_bytes() for path in sorted(sources)}
    for path in files:
        path.parent.mkdir(parents=True, exist_ok=True)
    writing.write_files(files)
    return "\n".join(map(str, files))


def _unix_flags(package: Path) -> dict[str, str]:
    """Return --cflags and --libs for a POSIX shell."""
    library = package / "lib"
    # The shell splits $(...) at spaces and keeps any quotes. So flags are bare, unless they have a
    # space: then only eval or make can take them, and those need the quotes.
    has_space = any(letter in str(package) for letter in " \t\n")
    if has_space:
        tell('oneshot-fast: the path has a space: write eval "cc main.c $(...)"')
    join = shlex.join if has_space else " ".join
    run_path = [f"-Wl,-rpath,{library}"]
    if "," in str(library):  # -Wl would split it there
        run_path = ["-Xlinker", "-rpath", "-Xlinker", str(library)]
    return {
        "--cflags": join([f"-I{package / 'include'}"]),
        "--libs": join([f"-L{library}", *run_path, "-loneshot_fast"]),
    }


def _windows_flags(package: Path) -> dict[str, str]:
    """Return --cflags and --libs as one bare word each, since PowerShell splits only at lines."""
    folder = package.as_posix()  # make would take a backslash for an escape
    return {"--cflags": f"-I{folder}/include", "--libs": f"{folder}/lib/oneshot_fast.lib"}


def run(options: Namespace) -> str:
    package = Path(get_include()).resolve().parent
    if bool(options.asked) == bool(options.install):
        raise ValueError("give --install, or what to print (see oneshot-fast config --help)")
    if options.install:
        return _install(package, options.install)
    library = package / "lib"
    answers = {
        "--library-dir": str(library),
        "--cmake-dir": (library / "cmake/oneshot_fast").as_posix(),
        "--pkgconfig-dir": (library / "pkgconfig").as_posix(),
    }
    if {"--cflags", "--libs"} & set(options.asked):
        answers |= _windows_flags(package) if IS_WINDOWS else _unix_flags(package)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path is its bytes, whatever the terminal's
        sys.stdout.reconfigure(encoding=sys.getfilesystemencoding(), errors="surrogateescape")
    return "\n".join(answers[flag] for flag in options.asked)
