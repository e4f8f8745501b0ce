"""The report, as a browser shows and prints it."""

import hashlib
import re
import shutil
import subprocess

import pytest

from oneshot_fast._cli import main

NAME = "<script>document.title='ran'</script><img src=x>"
BROWSER = "google-chrome" if shutil.which("google-chrome") else "chromium"


@pytest.fixture(scope="module")
def report(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    text = (root / "examples/igniters.csv").read_text("utf-8").replace("Temperature (°C)", NAME)
    (folder / "in.csv").write_text(text, "utf-8")
    flags = "--dist weibull --relation arrhenius --use-stress 25 --shelf-life 0.99 --report"
    assert main(["fit", str(folder / "in.csv"), *flags.split(), str(folder / "out.html")]) == 0
    return folder / "out.html"


def test_it_is_whole_and_stands_alone(report):
    page = report.read_text("utf-8")
    assert hashlib.sha256(report.with_name("in.csv").read_bytes()).hexdigest() in page
    for words in ("stays above 0.99", "One cell is suspect", "--shelf-life 0.99", "Goodness"):
        assert words in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 3
    assert "<script" not in page


@pytest.mark.needs(BROWSER)
def test_in_a_browser(report):
    def browse(flag):
        profile = f"--user-data-dir={report.with_name('profile')}"
        offline = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"
        command = [BROWSER, "--headless", "--no-sandbox", profile, *offline, flag, report.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    shown = browse("--dump-dom")
    assert "<title>Reliability report: in.csv</title>" in shown
    assert len(re.findall(r"<img alt=", shown)) == 3
    assert "<th>&lt;script&gt;" in shown
    browse(f"--print-to-pdf={report.with_suffix('.pdf')}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", report.with_suffix(".pdf").read_bytes())) <= 5


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("zero_failures.csv --shelf-life 0.99", 1),
        ("maker_factor.csv --factor maker --dist gamma --bounds profile", 0),
        ("dose_zero_power.csv --relation power --duds --bounds wald", 0),
        ("bad_lot.csv --contamination --bounds wald", 0),
    ],
)
def test_other_analyses(root, tmp_path, line, status):
    name, *flags = line.split()
    source, out = root / "tests/reference/cases" / name, tmp_path / "out.html"
    assert main(["fit", str(source), *flags, "--report", str(out)]) == status
    assert "With 95% confidence" in out.read_text("utf-8")
