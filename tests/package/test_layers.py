"""Imports point down, and never in a circle. docs/architecture.md describes the layers."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "oneshot_fast"  # the source: a wheel has no Cython

# From the bottom up. A module may import from its own layer, and from those before it.
LAYERS = [
    "_version",
    "_core",
    "_library.support",
    "_library.data",
    "_library.model",
    "_library.inference",
    "_library.fits",
    "_library.studies",
    "_library.custom",
    "_library.sensitivity",
    "custom",
    "datasets",
    "numba",
    "_app.files",
    "_app.plots",
    "_app.report",
    "_app.analysis",
    "_app.sensitivity",
    "_app.paper",
    "_app.cli",
    "plot",
    "sensitivity",
    "__main__",
    "",  # the package itself
]
TIERS = ("_library", "_app")  # their __init__.py files only describe them


def module_name(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(part for part in parts if part != "__init__")


MODULES = {
    module_name(path): path
    for pattern in ("*.py", "*.pyx")
    for path in PACKAGE.rglob(pattern)
    if module_name(path) not in TIERS
}


def imported_names(path):
    """Yield all that a file imports, inside functions and for type checkers too."""
    text = path.read_text("utf-8")
    if path.suffix == ".pyx":
        yield from re.findall(r"^\s*c?import ([\w.]+)", text, re.MULTILINE)
        for module, name in re.findall(r"^\s*from ([\w.]+) c?import (\w*)", text, re.MULTILINE):
            yield f"{module}.{name}"
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_modules(path):
    """Return those of the package's modules that a file imports."""
    found = set()
    for name in imported_names(path):
        top, *parts = name.split(".")
        if top == "oneshot_fast":
            while ".".join(parts) not in MODULES:
                parts.pop()
            found.add(".".join(parts))
    return found


IMPORTS = {name: imported_modules(path) for name, path in MODULES.items()}


def layer_of(module):
    if module == "capi":  # a part of the core, which has a public name to cimport
        return LAYERS.index("_core")
    for place, layer in enumerate(LAYERS):
        if module == layer or module.startswith(f"{layer}."):
            return place
    pytest.fail(f"{module} is in no layer: add its folder to LAYERS")


def test_the_imports_were_found():
    assert "_library.model.solving" in IMPORTS["_library.fits.fit"]
    assert "_core.engine" in IMPORTS["capi"]
    assert "_app.analysis.analysis" in IMPORTS[""]


def test_no_import_points_upward():
    upward = [
        f"{module} imports {other or 'oneshot_fast'}"
        for module, others in IMPORTS.items()
        for other in others
        if layer_of(other) > layer_of(module)
    ]
    assert upward == []


def test_no_imports_close_a_circle():
    order = graphlib.TopologicalSorter(IMPORTS).static_order()  # its error names the circle
    assert set(order) == set(MODULES)


def test_importing_loads_only_what_fitting_and_simulating_need(python):
    script = """
import sys, oneshot_fast as osf
def loaded():
    return {name for name in sys.modules if name.startswith("oneshot_fast")}
at_first = loaded()
design = osf.Design(stress=[35, 45, 55] * 2, time=[10] * 3 + [30] * 3, tested=20)
tables = osf.simulate(design, [0.004, 0.05], 10, seed=1)
osf.fit_batch(design, tables, 0.5), osf.fit(design.with_failed(tables[0]), 0.5)
assert loaded() == at_first, loaded() - at_first
print(*at_first)
"""
    loaded = {name.removeprefix("oneshot_fast.") for name in python("-c", script).split()}
    assert not any(name.startswith(("_app", "_library.sensitivity")) for name in loaded)
    for unneeded in ("fits.bootstrap", "fits.summary", "inference.profile", "studies.study"):
        assert f"_library.{unneeded}" in MODULES.keys() - loaded
