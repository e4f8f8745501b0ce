"""Every example in the docstrings and the manual runs, and shows what it says it shows."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
from operator import attrgetter
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import oneshot_fast as osf
from oneshot_fast._app.analysis.concerns import KINDS
from oneshot_fast._library.model.lifetimes import LIFETIMES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(osf.__path__, "oneshot_fast.")]
API = (ROOT / "docs/api.md").read_text("utf-8")
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def test_docstrings():
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner(optionflags=FLAGS)
    for name in ["oneshot_fast", *(name for name in MODULES if "._core." not in name)]:
        for docstring in finder.find(importlib.import_module(name), extraglobs={"osf": osf}):
            if docstring.examples:  # each run looks again at every source file, slowly under Wine
                runner.run(docstring)
    plt.close("all")
    assert runner.failures == 0
    assert runner.tries > 80


def commands(page):
    """Return each of a page's commands, with what the page shows after it."""
    pattern = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
    found = [pair for block in blocks(page, "console") for pair in pattern.findall(block)]
    return [(command.replace("\\\n", ""), shown) for command, shown in found]


def with_needs(page):
    """Return a page as a test's parameter, marked with what its commands need."""
    lines = "\n".join(command for command, _ in commands(page))
    marks = []
    if "cmake" in lines:
        marks.append(pytest.mark.needs("cc", "cmake"))
    if re.search(r"^(?!oneshot-fast |python ).|[$'|]", lines, re.M):
        marks.append(pytest.mark.posix("its commands are for a Unix shell"))
    return pytest.param(page, marks=marks, id=page.name)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")


@pytest.mark.usefixtures("beside_the_examples")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_s_python_and_links(page):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=FLAGS).run(session).failed == 0
    plt.close("all")
    assert not blocks(page, "python"), "write Python examples as pycon, so that they are run"
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.usefixtures("beside_the_examples")
@pytest.mark.parametrize("page", [with_needs(page) for page in PAGES if commands(page)])
def test_the_manual_s_commands(page):
    for command, shown in commands(page):
        done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        assert doctest.OutputChecker().check_output(shown or "...", done.stdout, FLAGS), done.stdout


def signature(function):
    """Return a signature as the API page writes it, without types or self."""
    parameters = inspect.signature(function).parameters.values()
    plain = [x.replace(annotation=x.empty) for x in parameters if x.name != "self"]
    return str(inspect.Signature(plain)).replace("'", '"')


def public_calls():
    """Yield every public function and method, with its name."""
    for module in (osf, osf.datasets, osf.plot, osf.sensitivity, osf.custom):
        for name in module.__all__:
            value = getattr(module, name)
            members = inspect.getmembers(value) if inspect.isclass(value) else [(name, value)]
            for own_name, member in members:
                if own_name[0] != "_" and (inspect.isfunction(member) or inspect.ismethod(member)):
                    yield own_name, member


def test_the_api_page_gives_every_real_signature():
    listed = re.findall(r"`(\w[\w.]*)(\(.*?\))`", API)
    for name, shown in listed:
        assert shown == signature(attrgetter(name)(osf)), name
    # A method that several classes have alike is listed once.
    known = {name.rpartition(".")[2] + shown for name, shown in listed}
    assert {name + signature(call) for name, call in public_calls()} - known == set()


def test_the_manual_names_all_that_is_public():
    names = [*osf.__all__, *osf.sensitivity.__all__, *osf.custom.__all__]
    kinds = osf.Fit, osf.sensitivity.Thresholds, osf.custom.Model, osf.custom.Fit
    names += [x for kind in kinds for x in dir(kind) if x[0] != "_"]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", API)] == []
    assert [name for name in LIFETIMES if f'`"{name}"`' not in API] == []
    claims = (ROOT / "docs/claims.md").read_text("utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in claims] == []


@pytest.mark.posix("it builds with the tools of Unix")
@pytest.mark.needs("cc")
def test_the_readme_s_lines_of_c_fit_the_devices(python, tmp_path, devices):
    [lines] = blocks(ROOT / "README.md", "c")
    (tmp_path / "main.c").write_text(f"""
#include <oneshot_fast.h>
#include <stdio.h>
int main(void) {{
    enum {{ cells = 9 }};
    double stress[] = {{35, 35, 35, 45, 45, 45, 55, 55, 55}}, params[2], cov[4];
    double time[] = {{10, 20, 30, 10, 20, 30, 10, 20, 30}};
    int64_t tested[] = {{10, 10, 10, 10, 10, 10, 10, 10, 10}};
    int64_t failed[] = {{3, 3, 7, 1, 5, 7, 6, 7, 9}};
    {lines}
    printf("%d %.17g %.17g", status, params[0], params[1]);
}}
""")
    flags = shlex.split(python("-m", "oneshot_fast", "config", "--cflags", "--libs"))
    subprocess.run(["cc", "main.c", "-o", "main", *flags], cwd=tmp_path, check=True)
    printed = subprocess.check_output(tmp_path / "main", text=True).split()
    assert list(map(float, printed)) == [0, *osf.fit(devices, 0.5).params]
