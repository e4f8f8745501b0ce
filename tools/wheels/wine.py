"""A Windows Python under Wine."""

import shutil
from functools import cache
from pathlib import Path

from machine import PIP_INSTALL, ROOT, WORK, Word, run
from targets import WINDOWS, compiler_for, python_of

PREFIX = WORK / "wine"
# As many users' folders do, this has a space and a letter beyond ASCII.
HOME = PREFIX / "drive_c" / "Test Büro"
VARIABLES = {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    # NumPy needs functions that Wine's C library lacks, so it gets Microsoft's, from conda-forge.
    # version.dll is one of wine_gaps. The other two would ask to download .NET and a browser.
    "WINEDLLOVERRIDES": "ucrtbase,version=n,b;mscoree,mshtml=",
    "LC_ALL": "C.UTF-8",  # in which Wine reads the names of files
}
GAPS = Path(__file__).with_name("wine_gaps")


def windows_path(path: Path) -> str:
    """Return a path as programs under Wine name it."""
    drive = PREFIX / "drive_c"
    if path.is_relative_to(drive):
        return "C:\\" + "\\".join(path.relative_to(drive).parts)
    return "Z:" + str(path).replace("/", "\\")


def linux_path(name: str) -> Path:
    """Return the path that a program under Wine has named."""
    drive, _, rest = name.strip().replace("\\", "/").partition("/")
    return (PREFIX / "dosdevices" / drive.lower()).resolve() / rest


def with_extra(wheel: Path, extra: str) -> str:
    """Return a wheel with an extra, as pip under Wine takes it."""
    return f"{windows_path(wheel)}[{extra}]"


def command(*words: Word) -> list[Word]:
    """Return the command that runs a Windows program. Each Path is given its Windows name."""
    settings = [f"{name}={value}" for name, value in VARIABLES.items()]
    named = [windows_path(word) if isinstance(word, Path) else word for word in words]
    return ["env", *settings, "wine", *named]


@cache
def set_up() -> None:
    """Install Wine, and make a Windows 10 in it."""
    run(ROOT / ".ci/need", "wine:wine", "wine:wine64")
    if not (PREFIX / "system.reg").exists():
        run(*command("wineboot", "--init"))
    run(*command("winecfg", "-v", "win10"))
    for name in ("bcryptprimitives", "version"):
        library = PREFIX / f"drive_c/windows/system32/{name}.dll"
        library.unlink(missing_ok=True)
        run(*compiler_for(WINDOWS), "-shared", *GAPS.glob(f"{name}.*"), "-lntdll", "-o", library)


def base_python(version: str) -> Path:
    """Install a Windows Python, and return it."""
    set_up()
    folder = python_of(WINDOWS, version)
    # Packages that serve every system were put in lib, which Windows would take for Lib.
    shutil.rmtree(folder / "lib", ignore_errors=True)
    shutil.copy(GAPS / "sitecustomize.py", folder / "Lib")
    return folder / "python.exe"


def new_python(name: str, version: str, *packages: Word) -> Path:
    """Make an environment with only these packages, by its own pip, and return its Python."""
    folder = HOME / name
    shutil.rmtree(folder, ignore_errors=True)
    run(*command(base_python(version), "-m", "venv", folder))
    python = folder / "Scripts/python.exe"
    run(*command(python, *PIP_INSTALL, *packages))
    return python
