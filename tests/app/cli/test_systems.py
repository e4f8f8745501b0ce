"""What differs between systems: quoting, consoles, paths, and files that are in use."""

import json
import os
import shutil
import stat
import subprocess
import sys

import pytest
import shells
from awkward import run
from hypothesis import given
from hypothesis import strategies as st

import oneshot_fast as osf
from oneshot_fast._library.support import system

on_windows = pytest.mark.skipif(not shells.IS_WINDOWS, reason="only Windows does this")

WORDS = [
    "Rounds", "Ageing (weeks)", "Humidity (%RH)", "#3", "@all", "a,b;c", "it's", "1e3", "-0.5", "",
    "Größe (°C) β 温度", r"C:\Test data\lot 7.xlsx", r"\\server\share$\a.csv", "D:\\my folder\\",
    "a & echo b", "a | echo b", "a > b", "a^b", "{x}", "!PATH!", "100%",
    "Cost ($)", "$HOME", "$(echo b)", "a`nb", "%PATH%", "%PATH:a=b%", "50% & 60%",
    'Size (")', '"', 'a" & echo "b', 'a\\"b', '"%PATH%"', "Lot “A”", "“ | echo ”", "{U+0024}",
]  # fmt: skip
# Each word is also pasted before and after others that need quotes.
LINES = [["--ignore", word, "x | y", word, "5%"] for word in WORDS]


def for_windows(words):
    return " ".join(map(system.quote_for_windows, words))


@pytest.mark.parametrize("words", LINES, ids=WORDS)
def test_a_command_can_be_pasted_into_this_system_s_shell(words):
    assert shells.in_own_shell(system.command_line(words)) == words


@pytest.mark.skipif(shells.POWERSHELL is None, reason="there is no PowerShell 7")
def test_a_command_can_be_pasted_into_powershell():
    assert shells.in_powershell(map(for_windows, LINES)) == LINES


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\lot-7.csv", r"C:\data\lot-7.csv"),
        ("Ageing (weeks)", '"Ageing (weeks)"'),
        ("Humidity (%RH)", '"Humidity (%RH)"'),
        ("$HOME", '"{U+0024}HOME"'),
        ("%PATH%", '"{U+0025}PATH%"'),
        ("a\nb", '"a{U+000A}b"'),
    ],
)
def test_quoting_for_windows(word, quoted):
    assert system.quote_for_windows(word) == quoted


@given(st.lists(st.sampled_from([*'$`"%:{}\\ a\n“', "U+0024", "{U+"])).map("".join))
def test_codes_are_read_back(word):
    assert system.decode(system.quote_for_windows(word).strip('"')) == word


@pytest.fixture
def folder(tmp_path, monkeypatch, root):
    """Work in a folder with an awkward name, which holds in.csv."""
    made = tmp_path / "Prüfung 7 (β & co)"
    made.mkdir()
    shutil.copy(root / "examples/electro_explosive.csv", made / "in.csv")
    monkeypatch.chdir(made)
    return made


def test_a_suggested_command_runs_as_it_is_pasted(folder):
    path = folder / "cost$s.csv"
    path.write_text("Ageing (weeks),Rounds,Qty damaged\n4,30,1\n8,30,3\n16,30,6\n")
    status, _, message = run(["fit", str(path), "--json"])
    assert status == 2
    line = message.partition("what you mean: oneshot-fast ")[2].strip()
    start = system.command_line([sys.executable, "-m", "oneshot_fast"])
    assert json.loads(subprocess.check_output(f"{start} {line}", shell=True))["fits"]


@on_windows
def test_a_suggested_command_need_not_be_in_the_path(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert system.program() == ["python", "-m", "oneshot_fast"]


def test_whole_paths_are_read_and_written(folder):
    cells, report = folder / "the cells.xlsx", folder / "the report.html"
    status, _, _ = run(
        ["analyse", str(folder / "in.csv"), f"--cells={cells}", f"--report={report}"]
    )
    assert status == 0
    assert sorted(os.listdir()) == ["in.csv", "the cells.xlsx", "the report.html"]


def test_a_folder_is_not_a_file(folder):
    assert run(["fit", str(folder)]) == (2, "", f"oneshot-fast: {folder}: Is a directory\n")


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
@pytest.mark.parametrize(
    ("flags", "status"), [("--beta 0.5 --use-stress 25", 0), ("--use-stress a=1", 2), ("-h", 0)]
)
def test_a_console_need_not_be_utf_8(folder, encoding, flags, status):
    source = folder / "in.csv"
    source.write_text(source.read_text("utf-8").replace("Temperature", "Θ 温度 한"), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "oneshot_fast", "analyse", "in.csv", *flags.split()],
        env=os.environ | {"PYTHONIOENCODING": encoding}, capture_output=True,
    )  # fmt: skip
    assert done.returncode == status
    printed = (done.stdout + done.stderr).decode(encoding)
    assert "usage:" in printed if flags == "-h" else r"\ud55c" in printed


def test_a_summary_adds_no_letter_that_a_console_could_lack(case):
    """A user's own print would raise."""
    data = case("bad_lot")
    for beta in (0, 0.5):
        assert osf.analyse(data, 25, time=10, beta=beta).summary().encode("cp1252")


def test_a_reader_may_close_the_pipe(folder):
    command = [sys.executable, "-m", "oneshot_fast", "fit", "in.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def check_nothing_is_lost(folder, words):
    (folder / "old.html").write_text("older")
    status, out, err = run(["analyse", "in.csv", "--report", "old.html", "--cells", "old.csv"])
    assert (status, out) == (2, "")
    assert err.startswith("oneshot-fast: old.csv: ")
    assert words in err
    assert (folder / "old.html").read_text() == (folder / "old.csv").read_text() == "older"
    assert sorted(os.listdir()) == ["in.csv", "old.csv", "old.html"]


@on_windows
def test_a_file_in_use_is_refused_before_the_work(folder, monkeypatch):
    (folder / "old.csv").write_text("older")
    monkeypatch.setattr("oneshot_fast._app.cli.analyse.Analysis", pytest.fail)
    with open("old.csv"):  # as Excel does, this lets others read the file but not replace it
        check_nothing_is_lost(folder, "open in Excel")


@on_windows
def test_a_file_may_be_opened_during_the_work(folder, monkeypatch):
    (folder / "old.csv").write_text("older")
    opened = []

    def make_page(*arguments):
        opened.append(os.open("old.csv", os.O_RDONLY))
        return b"newer"

    monkeypatch.setattr("oneshot_fast._app.report.page.as_page", make_page)
    check_nothing_is_lost(folder, "open in Excel")
    os.close(*opened)


@on_windows
def test_a_read_only_file_is_kept(folder):
    (folder / "old.csv").write_text("older")
    (folder / "old.csv").chmod(stat.S_IREAD)
    check_nothing_is_lost(folder, "read-only")


@on_windows
def test_a_file_that_another_program_keeps_to_itself(folder):
    import _winapi

    access, shared = _winapi.GENERIC_READ, 0
    handle = _winapi.CreateFile("in.csv", access, shared, 0, _winapi.OPEN_EXISTING, 0, 0)
    status, _, err = run(["fit", "in.csv"])
    _winapi.CloseHandle(handle)
    assert status == 2
    assert "open in Excel" in err


def test_a_file_that_is_open_elsewhere_is_read(folder):
    with open("in.csv", "r+"):
        assert run(["fit", "in.csv"])[0] == 0
