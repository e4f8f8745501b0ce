"""The oneshot-fast command.

Each subcommand is a module with its HELP, its EXAMPLES, `add_arguments`, and a `run` that returns
what is to be printed.
"""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from oneshot_fast._app.cli import analyse, config, fit, paper, plan, sensitivity, shared, study
from oneshot_fast._library.support import system
from oneshot_fast._library.support.installation import instruction_set
from oneshot_fast._library.support.status import ConvergenceError, NoEstimateError
from oneshot_fast._library.support.text import sentence_case
from oneshot_fast._version import __version__

DONE, NO_ESTIMATE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class _Parser(argparse.ArgumentParser):
    """A parser that raises its errors, so that they are printed like any other."""

    def __init__(self, **options: Any) -> None:
        # No abbreviations: a later option must not make a working command ambiguous.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-3 is a value

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> _Parser:
    parser = _Parser(
        prog="oneshot-fast",
        description="Reliability from one-shot device tests, robust to a bad lot.",
        epilog="Exit status: 0 done, 1 no estimate (a bound may still be printed), 2 bad input.",
    )
    version = f"oneshot-fast {__version__} ({instruction_set()} kernels)"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (analyse, fit, sensitivity, plan, study, paper, config):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=module.HELP,
            description=sentence_case(module.HELP),
            epilog=module.EXAMPLES,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _fail(message: object, status: int) -> int:
    shared.tell(f"oneshot-fast: {message}")
    return status


def _run(options: argparse.Namespace) -> str:
    """Run a command, and then give each warning once, as a line."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", UserWarning)
        try:
            return str(options.run(options))
        finally:
            for message in dict.fromkeys(str(each.message) for each in given):
                shared.tell(f"oneshot-fast: warning: {message}")


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if not system.is_closed_pipe(error):
            raise
        # The reader has had enough, as head does. Python must not try again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words = system.pasted(sys.argv[1:] if arguments is None else arguments)
    try:
        options = _parser().parse_args(words)
        options.arguments = words
        _show(_run(options))
    except (NoEstimateError, ConvergenceError) as error:
        return _fail(error, NO_ESTIMATE)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, BAD_INPUT)
    except (ValueError, OverflowError, ImportError) as error:
        return _fail(error, BAD_INPUT)
    except MemoryError:
        return _fail("not enough memory for a job of this size", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    return DONE
