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
# The interface only grows, so the soname stays.
if sys.platform == "darwin":
    LINK_NAME, SONAME = "liboneshot_fast.dylib", "liboneshot_fast.1.dylib"
    LINK = ["-dynamiclib", f"-Wl,-install_name,@rpath/{SONAME},-dead_strip"]
else:
    LINK_NAME, SONAME = "liboneshot_fast.so", "liboneshot_fast.so.1"
    # With --no-undefined, any use of Python that is left in the kernels fails the link.
    LINK = ["-shared", f"-Wl,-soname,{SONAME},--gc-sections,--no-undefined,--as-needed"]
    LINK.append(f"-Wl,--version-script,{BUILDS / 'exports.map'}")


def targets_x86() -> bool:
    """Return whether every architecture being built is x86-64, when cross-compiling too."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return "x86_64" in target and "arm64" not in target


def is_stale(target: Path, sources: Iterable[Path]) -> bool:
    return not target.exists() or target.stat().st_mtime < max(x.stat().st_mtime for x in sources)


def translate(source: Path, included: Iterable[Path] = ()) -> Path:
    """Translate Cython to C, in a process of its own so that several run at once."""
    target = GENERATED / source.with_suffix(".c").name
    if is_stale(target, [source, *INCLUDED, *included]):
        GENERATED.mkdir(parents=True, exist_ok=True)
        directives = ",".join(f"{name}={value}" for name, value in SETTINGS["DIRECTIVES"].items())
        command = [sys.executable, "-m", "cython", "-I.", "-X", directives, source, "-o", target]
        try:
            subprocess.run(command, check=True)
        except BaseException:
            target.unlink(missing_ok=True)
            raise
    return target


class BuildWithLibrary(build_ext):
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
        command = [*self.compiler.compiler_so, "-march=native", "-dM", "-E", "-xc", os.devnull]
        macros = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        usable = [
            name
            for name, flags in sets.items()
            if all(f"__{flag[2:].upper()}__" in macros for flag in flags if flag.startswith("-m"))
        ]
        return usable[:1] if wanted == "fastest" else usable

    def compile_object(self, source: Path, flags: list[str], *included: Path) -> str:
        """Compile a file, unless its object is kept in the folder named for this command."""
        flags = [*FLAGS, "-fvisibility=hidden", "-ffunction-sections", "-fdata-sections", *flags]
        command = repr([self.compiler.compiler_so, self.compiler.include_dirs, flags])
        folder = f"build/objects/{hashlib.sha256(command.encode()).hexdigest()[:12]}"
        [target] = self.compiler.object_filenames([str(source)], output_dir=folder)
        if self.force or is_stale(Path(target), [source, *included, *HEADERS]):
            self.compiler.compile(
                [str(source)],
                output_dir=folder,
                include_dirs=[*INCLUDES, str(GENERATED)],
                extra_postargs=flags,
            )
        return target

    def compile_kernels(self, name: str, precision: str, translated: Future[Path]) -> str:
        flags = [f"-DOSF_SET={name}", *SETTINGS["INSTRUCTION_SETS"][name], *PRECISIONS[precision]]
        flags.append("-Wno-unused-function")  # each precision uses a part of what they share
        return self.compile_object(BUILDS / "kernels.c", flags, translated.result())

    def link_library(self, objects: list[str]) -> None:
        folder = Path(self.build_lib, "oneshot_fast/lib")
        version = self.distribution.get_version()
        for template in (BUILDS / "lib").rglob("*.*"):
            target = folder / template.relative_to(BUILDS / "lib")
            target.parent.mkdir(parents=True, exist_ok=True)
            text = template.read_text().replace("@VERSION@", version)
            target.write_text(text.replace("@SONAME@", SONAME))
        entry = self.compile_object(BUILDS / "library.c", [])
        # Not the extensions' link command, whose flags can name Python's folders.
        extra = f"{os.environ.get('ARCHFLAGS', '')} {os.environ.get('LDFLAGS', '')}".split()
        command = [*self.compiler.linker_exe, *LINK, *extra, entry, *objects, "-lm"]
        subprocess.run([*command, "-o", str(folder / SONAME)], check=True)
        shutil.copy(folder / SONAME, folder / LINK_NAME)  # a wheel cannot hold a link

    def compile_module(self, module: Extension) -> str:
        return self.compile_object(translate(Path(module.sources[0])), module.extra_compile_args)

    def build_extensions(self) -> None:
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
            target = self.get_ext_fullpath(module.name)
            Path(target).unlink(missing_ok=True)  # or a link with other sets could pass for this
            self.compiler.link_shared_object(linked, target, libraries=["m"])

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        shutil.rmtree("oneshot_fast/lib", ignore_errors=True)  # a running program keeps its copy
        shutil.copytree(Path(self.build_lib, "oneshot_fast/lib"), "oneshot_fast/lib")


def extension(name: str, level: str) -> Extension:
    """Describe the module built from the .pyx file of the same name."""
    flags = [level, f"-I{numpy.get_include()}", "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION"]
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
)
