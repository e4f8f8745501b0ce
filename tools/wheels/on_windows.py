"""The checks of the Windows wheel, and of a build from source on Windows, all under Wine."""

import re
import shutil
import sys
from functools import cache
from pathlib import Path

import on_linux
import suite
import wine
from machine import OLDEST_PYTHON, Word, built, new_folder, run
from targets import LINUX, WINDOWS, compiler_for

# As a spreadsheet would hold the example: numbers as numbers.
WRITE_WORKBOOK = """
import pandas
table = pandas.read_csv("examples/igniters.csv", skiprows=2)
table.to_excel("Zünder, lot 7.xlsx", index=False)
"""
# Before this version Dask waits for a tick of Windows' coarse clock, which under Wine never comes.
TESTED_PYTHON = "3.13"
ANALYSIS = "--relation arrhenius --contamination 0.05 --use-stress 25 --shelf-life 0.99"
FIRST_BOUND = "reliability stays above 0.99 up to 2,150 h"


def wheel(extra: str) -> str:
    """Return the Windows wheel with an extra, as pip takes it."""
    return wine.with_extra(built("*win_amd64*"), extra)


def expect(words: str, output: str) -> None:
    """Stop unless a program has printed these words, however it broke its lines."""
    if words not in " ".join(output.split()):
        raise SystemExit(f"{output}\nThat lacks: {words}")


def readme_blocks(language: str) -> list[str]:
    readme = (suite.source() / "README.md").read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", readme, re.DOTALL)


@cache
def users_python() -> Path:
    """Return a Python that has only the wheel and its extras."""
    return wine.new_python("user", OLDEST_PYTHON, "--only-binary=:all:", wheel("all"))


def use_as_the_readme_says(python: Path) -> None:
    """Run the README's batch, a user's own model, and an analysis of a workbook with a report."""
    folder = wine.HOME / "My tests"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(suite.source() / "examples", folder / "examples")

    def there(*words: Word) -> str:
        return run(*wine.command(*words), cwd=folder)

    [batch] = readme_blocks("pycon")
    (folder / "batch.txt").write_text(batch, "utf-8")
    expect("Test passed", there(python, "-m", "doctest", "-v", "batch.txt"))
    expect("The search was local", there(python, r"examples\custom\step_stress.py"))
    there(python, "-c", WRITE_WORKBOOK)
    command = [python.with_name("oneshot-fast.exe"), "analyse", folder / "Zünder, lot 7.xlsx"]
    expect(FIRST_BOUND, there(*command, *ANALYSIS.split(), "--report", folder / "the report.html"))
    expect("2,150", (folder / "the report.html").read_text("utf-8"))


def as_a_new_user() -> None:
    use_as_the_readme_says(users_python())


def c_example() -> None:
    """Cross-build the C example with CMake, and with the flags of config, and run both."""

    def config(flag: str) -> str:
        return run(*wine.command(users_python(), "-m", "oneshot_fast", "config", flag))

    folder, source = new_folder("c-example"), suite.source() / "examples/c"
    cmake = [sys.executable, "-m", "cmake"]
    settings = [
        "-DCMAKE_SYSTEM_NAME=Windows",
        f"-DCMAKE_C_COMPILER={';'.join(compiler_for(WINDOWS))}",
        f"-Doneshot_fast_DIR={wine.linux_path(config('--cmake-dir'))}",
    ]
    run(*cmake, "-S", source, "-B", folder / "cmake", *settings)
    run(*cmake, "--build", folder / "cmake")
    expect("power 0.5562", run(*wine.command(folder / "cmake/power.exe")))

    include = wine.linux_path(config("--cflags").removeprefix("-I"))
    flags = [f"-I{include}", wine.linux_path(config("--libs")), "-pthread"]
    run(*compiler_for(WINDOWS), source / "power.c", *flags, "-o", folder / "power.exe")
    path = {"WINEPATH": config("--library-dir").strip()}
    expect("power 0.5562", run(*wine.command(folder / "power.exe"), variables=path))


def agreement() -> None:
    """Have each of Linux and Windows open the other's pickles, and compare them with its own."""
    folder, script = new_folder("agreement"), suite.source() / "tools/wheels/agreement.py"
    linux = on_linux.new_python(OLDEST_PYTHON, built(f"*{LINUX.tags[0]}*"))
    run(linux, script, "write", folder / "linux.pickle")
    run(*wine.command(users_python(), script, "write", folder / "windows.pickle"))
    print("   On Windows:")
    print(run(*wine.command(users_python(), script, "compare", folder / "linux.pickle")), end="")
    print("   On Linux:")
    print(run(linux, script, "compare", folder / "windows.pickle"), end="")


def tests() -> None:
    """Run the tests on each instruction set that this machine has."""
    python = wine.new_python("tests", TESTED_PYTHON, "--only-binary=:all:", wheel("test"))
    listing = "from oneshot_fast._core import engine; print(*engine.AVAILABLE)"
    for name in run(*wine.command(python, "-c", listing)).split():
        print(f"   With {name}:", flush=True)
        suite.run_tests(f"windows-{name}", wine.command(python), ONESHOT_FAST_ISA=name)


def from_source() -> None:
    """Type the README's lines in a clone, on a Windows with no compiler, and use the result."""
    repository = shutil.copytree(suite.source(), new_folder("repository"), dirs_exist_ok=True)
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "--all"], [*author, "commit", "--message", "sdist"]):
        run("git", *words, cwd=repository)
    python, clone = wine.new_python("source", OLDEST_PYTHON, "pip"), wine.HOME / "clone"
    shutil.rmtree(clone, ignore_errors=True)
    run("git", "clone", "--config", "core.autocrlf=true", repository, clone)  # as on Windows
    [typed] = readme_blocks("bat")
    script = wine.HOME / "typed.bat"
    script.write_text("@echo off\n" + typed.replace("py -m", "python -m"))  # there is no launcher
    path = {"WINEPATH": wine.windows_path(python.parent)}
    expect(
        "With 90% confidence", run(*wine.command("cmd", "/c", script), cwd=clone, variables=path)
    )
    use_as_the_readme_says(python)
