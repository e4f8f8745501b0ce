"""Build the kernels once for each instruction set and precision, and link the same objects into
the extension and into liboneshot_fast."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("oneshot_fast/_core")
BUILDS, GENERATED = CORE / "builds", Path("build/cython")
SETTINGS = runpy.run_path(str(BUILDS / "flags.py"))
FLAGS = [*SETTINGS["FLAGS"], *os.environ.get("ONESHOT_FAST_CFLAGS", "").split()]
INCLUDES = [str(CORE), "oneshot_fast/include"]
HEADERS = [*CORE.glob("*/*.h"), Path("oneshot_fast/include/oneshot_fast.h")]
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
    """Whether every architecture being built is x86-64, when cross-compiling too."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return "x86_64" in target and "arm64" not in target


SETS = list(SETTINGS["INSTRUCTION_SETS"]) if targets_x86() else ["portable"]
CHOICE = ["-DOSF_BUILDS=" + " ".join(f"BUILD({name})" for name in SETS)]


class BuildWithLibrary(build_ext):
    def compile_object(self, name: str, source: Path, flags: list[str]) -> str:
        folder = Path(self.build_temp, name)
        [target] = self.compiler.object_filenames([str(source)], output_dir=str(folder))
        kernels = GENERATED / CORE / f"{'single' if '-DOSF_SINGLE' in flags else 'double'}_precision.c"
        newest = max(path.stat().st_mtime for path in [source, kernels, *HEADERS])
        if self.force or not os.path.exists(target) or os.path.getmtime(target) < newest:
            hidden = ["-fvisibility=hidden", "-ffunction-sections", "-fdata-sections"]
            hidden.append("-Wno-unused-function")  # each precision uses a part of what they share
            self.compiler.compile(
                [str(source)],
                output_dir=str(folder),
                include_dirs=[*INCLUDES, str(GENERATED / CORE)],
                extra_postargs=[*FLAGS, *hidden, *flags],
            )
        return target

    def link_library(self, objects: list[str]) -> None:
        folder = Path(self.build_lib, "oneshot_fast/lib")
        version = self.distribution.get_version()
        for template in (BUILDS / "lib").rglob("*.*"):
            target = folder / template.relative_to(BUILDS / "lib")
            target.parent.mkdir(parents=True, exist_ok=True)
            text = template.read_text().replace("@VERSION@", version)
            target.write_text(text.replace("@SONAME@", SONAME))
        entry = self.compile_object("library", BUILDS / "library.c", CHOICE)
        # Not the extensions' link command, whose flags can name Python's folders.
        extra = f"{os.environ.get('ARCHFLAGS', '')} {os.environ.get('LDFLAGS', '')}".split()
        command = [*self.compiler.linker_exe, *LINK, *extra, entry, *objects, "-lm"]
        subprocess.run([*command, "-o", str(folder / SONAME)], check=True)
        shutil.copy(folder / SONAME, folder / LINK_NAME)  # a wheel cannot hold a link

    def build_extensions(self) -> None:
        def build(job: tuple[bool, str]) -> str:
            single, name = job
            flags = [f"-DOSF_SET={name}", *SETTINGS["INSTRUCTION_SETS"][name]]
            flags += ["-DOSF_SINGLE"] * single
            return self.compile_object(name + "_single" * single, BUILDS / "kernels.c", flags)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(build, product([False, True], SETS)))
        self.link_library(objects)
        engine = self.extensions[0]
        engine.extra_objects = objects
        engine.depends = [*engine.depends, *objects]
        super().build_extensions()

    def copy_extensions_to_source(self) -> None:
        super().copy_extensions_to_source()
        shutil.rmtree("oneshot_fast/lib", ignore_errors=True)  # a running program keeps its copy
        shutil.copytree(Path(self.build_lib, "oneshot_fast/lib"), "oneshot_fast/lib")


def extension(name: str, *flags: str) -> Extension:
    """Describe the module built from the .pyx file of the same name."""
    return Extension(
        f"oneshot_fast.{name}",
        [f"oneshot_fast/{name.replace('.', '/')}.pyx"],
        include_dirs=[*INCLUDES, numpy.get_include()],
        depends=list(map(str, HEADERS)),
        extra_compile_args=[*FLAGS, "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION", *flags],
        libraries=["m"],
    )


modules = [extension("_core.engine", *CHOICE), extension("capi")]
modules += [extension(f"_core.{name}") for name in ("sampling", "tally", "handles")]
kernels = [extension(f"_core.{name}_precision") for name in ("double", "single")]  # no modules
translated = cythonize(
    modules + kernels, build_dir=str(GENERATED), compiler_directives=SETTINGS["DIRECTIVES"]
)
setup(
    ext_modules=translated[: len(modules)],
    cmdclass={"build_ext": BuildWithLibrary},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
