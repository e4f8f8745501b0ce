"""Every example in the docstrings and the manual runs, and shows what it says it shows."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import oneshot_fast as osf

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(osf.__path__, "oneshot_fast.")]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def test_docstrings():
    names = ["oneshot_fast", *(name for name in MODULES if "._core." not in name)]
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"osf": osf}, optionflags=FLAGS)
        for name in names
    ]
    plt.close("all")
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 80


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=FLAGS).run(session).failed == 0
    plt.close("all")
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, done.stderr
            assert doctest.OutputChecker().check_output(shown or "...", done.stdout, FLAGS), (
                done.stdout
            )
    assert not blocks(page, "python"), "write Python examples as pycon, so that they are run"
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_the_api_page_is_complete():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    names = [*osf.__all__, *osf.plot.__all__, *(name for name in dir(osf.Fit) if name[0] != "_")]
    names += [
        *osf.sensitivity.__all__,
        *(x for x in dir(osf.sensitivity.Thresholds) if x[0] != "_"),
    ]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", page)] == []
