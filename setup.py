"""Build the kernels once for each instruction set and precision.

The same objects are linked into the extension and into liboneshot_fast.
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("oneshot_fast/_core")
BUILDS, GENERATED = CORE / "builds", Path("build/cython")
SETTINGS = runpy.run_path(str(BUILDS / "flags.py"))
FLAGS = [*SETTINGS["FLAGS"], *os.environ.get("ONESHOT_FAST_CFLAGS", "").split()]
INCLUDES = [str(CORE), "oneshot_fast/include"]
HEADERS = [*CORE.glob("*/*.h"), Path("oneshot_fast/include/oneshot_fast.h")]
INCLUDED = [*Path("oneshot_fast").rglob("*.pxd"), BUILDS / "flags.py"]
PRECISIONS = {"double": [], "single": ["-DOSF_SINGLE"]}
# This is the target's platform, when cross-compiling too.
PLATFORM = sysconfig.get_platform()
SYSTEMS = runpy.run_path(str(BUILDS / "systems.py"))
SYSTEM = SYSTEMS["system_of"](PLATFORM)
# With this set, one wheel serves Python 3.11 and later.
IS_STABLE_ABI = bool(os.environ.get("ONESHOT_FAST_STABLE_ABI"))


class Commands(NamedTuple):
    """The commands of a toolchain, each with the flags that it always has."""

    compile: list[str]
    link_library: list[str]
    link_extension: list[str]


def zig_commands() -> Commands:
    """Return the commands for Windows, where MSVC lacks the vector types that the kernels need."""
    zig = SYSTEMS["zig"]()
    minor = "" if IS_STABLE_ABI else sys.version_info.minor
    python = Path(sys.base_prefix, "libs", f"python3{minor}.lib")
    return Commands([*zig, "-DNDEBUG"], zig, [*zig, "-shared", str(python)])


def targets_x86() -> bool:
    """Return whether every architecture being built is x86-64."""
    target = os.environ.get("ARCHFLAGS") or PLATFORM
    return ("x86_64" in target or "amd64" in target) and "arm64" not in target


def run(*command: str | Path) -> None:
    """Run a step of the build. What it prints is the reason, if it fails."""
    if subprocess.run(command, check=False).returncode != 0:
        raise SystemExit(f"this step of the build failed: {' '.join(map(str, command))}")


def is_stale(target: Path, sources: Iterable[Path]) -> bool:
    return not target.exists() or target.stat().st_mtime < max(x.stat().st_mtime for x in sources)


def translate(source: Path, included: Iterable[Path] = ()) -> Path:
    """Translate Cython to C, in a process of its own so that several run at once."""
    target = GENERATED / source.with_suffix(".c").name
    if is_stale(target, [source, *INCLUDED, *included]):
        GENERATED.mkdir(parents=True, exist_ok=True)
        directives = ",".join(f"{name}={value}" for name, value in SETTINGS["DIRECTIVES"].items())
        try:
            run(sys.executable, "-m", "cython", "-I.", "-X", directives, source, "-o", target)
        except BaseException:
            target.unlink(missing_ok=True)
            raise
    return target


class BuildWithLibrary(build_ext):
    def find_commands(self) -> Commands:
        """Return zig's commands on Windows, and elsewhere those of Python's own compiler or CC."""
        if sys.platform == "win32":
            return zig_commands()
        # The library has not the extensions' link command, whose flags can name Python's folders.
        extra = f"{os.environ.get('ARCHFLAGS', '')} {os.environ.get('LDFLAGS', '')}".split()
        link_library = [*self.compiler.linker_exe, *extra]
        return Commands(self.compiler.compiler_so, link_library, self.compiler.linker_so)

    def check_compiler(self) -> None:
        """Stop before any work, and say what to install, unless Python's header compiles."""
        probe = Path(self.build_temp, "probe.c")
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.write_text("#include <Python.h>\n")
        try:
            self.compile_object(probe, [])
        except (FileNotFoundError, SystemExit):
            needs = "oneshot-fast needs a C compiler and Python's headers to build"
            raise SystemExit(f"{needs}: {SYSTEM.compiler_advice}") from None

    def instruction_sets(self) -> list[str]:
        """Return the instruction sets to compile: by default all that the target could have.

        For this machine alone, ONESHOT_FAST_SETS may be "usable", or "fastest" for only the first
        of those.
        """
        sets, wanted = SETTINGS["INSTRUCTION_SETS"], os.environ.get("ONESHOT_FAST_SETS", "all")
        if wanted not in ("all", "usable", "fastest"):
            raise ValueError(f"ONESHOT_FAST_SETS must be all, usable or fastest, not {wanted!r}")
        if not targets_x86():
            return ["portable"]
        if wanted == "all":
            return list(sets)
        command = [*self.commands.compile, "-march=native", "-dM", "-E", "-xc", os.devnull]
        macros = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        usable = [
            name
            for name, flags in sets.items()
            if all(f"__{flag[2:].upper()}__" in macros for flag in flags if flag.startswith("-m"))
        ]
        return usable[:1] if wanted == "fastest" else usable

    def compile_object(self, source: Path, flags: list[str], *included: Path) -> str:
        """Compile a file, unless its object is kept in the folder named for this command."""
        separate = ["-fvisibility=hidden", "-ffunction-sections", "-fdata-sections"]
        flags = [*FLAGS, *SYSTEM.compile_flags, *separate, *flags]
        folders = [*INCLUDES, GENERATED, *self.include_dirs]
        command = [*self.commands.compile, *(f"-I{folder}" for folder in folders), *flags]
        name = hashlib.sha256(repr(command).encode()).hexdigest()[:12]
        target = Path("build/objects", name, source.with_suffix(".o").name)
        if self.force or is_stale(target, [source, *included, *HEADERS]):
            target.parent.mkdir(parents=True, exist_ok=True)
            run(*command, "-c", source, "-o", target)
        return str(target)

    def compile_kernels(self, name: str, precision: str, translated: Future[Path]) -> str:
        flags = [f"-DOSF_SET={name}", *SETTINGS["INSTRUCTION_SETS"][name], *PRECISIONS[precision]]
        flags.append("-Wno-unused-function")  # each precision uses a part of what they share
        return self.compile_object(BUILDS / "kernels.c", flags, translated.result())

    def write_build_files(self, folder: Path) -> None:
        """Write the files by which CMake and pkg-config find the library."""
        values = {
            "@VERSION@": self.distribution.get_version(),
            "@LIBRARY@": SYSTEM.library,
            "@LINK_NAME@": SYSTEM.link_name,
            "@LIBS@": SYSTEM.pkg_config_libs,
        }
        for template in (BUILDS / "lib").rglob("*.*"):
            text = template.read_text("utf-8")
            for name, value in values.items():
                text = text.replace(name, value)
            target = folder / template.relative_to(BUILDS / "lib")
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text, "utf-8")

    def link_library(self, objects: list[str]) -> None:
        folder = Path(self.build_lib, "oneshot_fast/lib")
        self.write_build_files(folder)
        library, link = folder / SYSTEM.library, folder / SYSTEM.link_name
        entry = self.compile_object(BUILDS / "library.c", [])
        flags = [flag.format(link=link, builds=BUILDS) for flag in SYSTEM.link_flags]
        run(*self.commands.link_library, *flags, entry, *objects, "-lm", "-o", library)
        if library.suffix != ".dll":  # whose import library the linker has written
            shutil.copy(library, link)  # a wheel cannot hold a link

    def link_extension(self, module: Extension, objects: list[str]) -> None:
        """Link in the temporary folder, since on Windows the linker writes other files too."""
        target = Path(self.get_ext_fullpath(module.name))
        linked = Path(self.build_temp, target.name)
        run(*self.commands.link_extension, *objects, "-lm", "-o", linked)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)  # a running program keeps its copy
        shutil.move(linked, target)

    def compile_module(self, module: Extension) -> str:
        return self.compile_object(translate(Path(module.sources[0])), module.extra_compile_args)

    def build_extensions(self) -> None:
        self.commands = self.find_commands()
        self.check_compiler()
        sets, parts = self.instruction_sets(), list(CORE.rglob("*.pxi"))
        with ThreadPoolExecutor(os.cpu_count()) as pool:  # a job waits only for earlier ones
            translated = {
                precision: pool.submit(translate, CORE / f"{precision}_precision.pyx", parts)
                for precision in PRECISIONS
            }
            kernels = [
                pool.submit(self.compile_kernels, name, precision, translated[precision])
                for precision, name in product(PRECISIONS, sets)
            ]
            modules = list(pool.map(self.compile_module, self.extensions))
        choice = "-DOSF_BUILDS=" + " ".join(f"BUILD({name})" for name in sets)
        objects = [job.result() for job in kernels]
        objects.append(self.compile_object(BUILDS / "choose.c", [choice]))
        self.link_library(objects)
        for module, compiled in zip(self.extensions, modules, strict=True):
            linked = [compiled, *objects] if module.name.endswith(".engine") else [compiled]
            self.link_extension(module, linked)

    def get_ext_filename(self, fullname: str) -> str:
        if IS_STABLE_ABI:  # setuptools would give the suffix of this machine, not the target's
            return os.path.join(*fullname.split(".")) + SYSTEM.stable_suffix
        return super().get_ext_filename(fullname)

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        shutil.rmtree("oneshot_fast/lib", ignore_errors=True)  # a running program keeps its copy
        shutil.copytree(Path(self.build_lib, "oneshot_fast/lib"), "oneshot_fast/lib")


def extension(name: str, level: str) -> Extension:
    """Describe the module built from the .pyx file of the same name."""
    flags = [level, f"-I{numpy.get_include()}", "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION"]
    if IS_STABLE_ABI:
        flags.append("-DPy_LIMITED_API=0x030B0000")
    source = f"oneshot_fast/{name.replace('.', '/')}.pyx"
    return Extension(f"oneshot_fast.{name}", [source], extra_compile_args=flags)


# These spend their time in the kernels, or in short loops. The slowest to build comes first.
LEVELS = {
    "_core.tally": "-O2", "_core.engine": "-O1", "_core.sampling": "-O2", "capi": "-O1",
    "_core.programs": "-O1", "_core.intake": "-O1", "_core.handles": "-O1",
}  # fmt: skip
setup(
    ext_modules=[extension(name, level) for name, level in LEVELS.items()],
    cmdclass={"build_ext": BuildWithLibrary},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_STABLE_ABI else {},
)
