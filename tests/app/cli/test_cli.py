"""The oneshot-fast command."""

import csv
import io
import json
import math
import os
import re
import sys

import openpyxl
import pytest
from numpy.testing import assert_allclose

import oneshot_fast as osf
from oneshot_fast._app.cli import main

PLAN = "--stress 35 45 55 --time 10 20 30 --params 0.004"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, root):
    """Run a command in a folder that holds in.csv, and return its output or its one error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_bytes((root / "examples/electro_explosive.csv").read_bytes())

    def command(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        assert (err == "") if status == 0 else (out == "" and err.count("\n") == 1)
        return out or err

    return command


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_fit(run, devices):
    text = run("fit in.csv --use-stress 25 --mission-time 10 --compare")
    for part in (
        "'Failed' as failed",
        "maximum likelihood",
        "beta = 0.5",
        "0.853 [",
        "62.92",
        "p = 0.0127",
        "weibull",
    ):
        assert part in text
    result = strict(
        run(
            "fit in.csv --json --beta 0.3 auto --dist weibull "
            "--use-stress temperature=25 --side lower"
        )
    )
    expected = osf.fit(devices, 0.3, dist="weibull")
    assert result["fits"][0]["params"] == expected.params.tolist()
    assert result["fits"][0]["mean_life"]["lower"] == expected.mean_life(25, side="lower").lower
    assert result["fits"][0]["mean_life"]["upper"] is None
    assert result["fits"][1]["beta"] == osf.choose_beta(devices, dist="weibull").beta


def test_standard_input_and_suspects(run, monkeypatch):
    table = b"time,tested,failed\n1,50,5\n2,50,9\n3,50,33\n4,50,16\n5,50,20\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table)))
    assert "Suspect cells (beta = 0.5): 1" in run("fit -")


def test_no_estimate(run, tmp_path):
    (tmp_path / "none.csv").write_text("time,tested,failed\n1,5,0\n")
    assert "no device failed" in run("fit none.csv --json", 1)
    (tmp_path / "steep.csv").write_text(
        "stress,time,tested,failed\n40,10,3,0\n70,10,3,3\n100,10,3,2\n"
    )
    assert "robust fit is not shown" in run("fit steep.csv")
    found = json.loads(run("fit steep.csv --beta 0 0.5 --json"))
    assert found["answer"] == json.loads(run("fit steep.csv --beta 0 --json"))["answer"]
    [concern] = [each["text"] for each in found["concerns"] if each["kind"] == "other_fit"]
    assert "beta = 0.5" in concern
    assert "infinity" in concern
    assert "infinity" in run("fit steep.csv --beta 0.5 0", 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("fit", "FILE"),
        ("fit missing.csv", "missing.csv: No such file"),
        ("fit .", "directory"),
        ("fit in.csv --beta -1e-3", "beta must be"),
        ("fit in.csv --beta high", "--beta needs a number"),
        ("fit in.csv --mission-time 5", "--use-stress"),
        ("fit in.csv --use-stress 1 2", "one value for each"),
        ("fit in.csv --use-stress nan", "finite"),
        ("fit in.csv --confidence 95", "confidence"),
        ("fit in.csv --time when", "no column is called 'when'"),
        ("fit in.csv --cells in.csv", "input file"),
        ("fit in.csv --plot out.txt", ".png"),
        ("fit in.csv --plot a.png --cells nowhere/b.csv", f"nowhere{os.sep}b.csv"),
        (f"plan {PLAN} 0.05 --test alpha1=0.05 --power 0.8", "is true"),
        (f"plan {PLAN} 0.05", "one of --tested"),
        (f"study {PLAN} --tested 5", "params must be 2 numbers"),
        ("paper --out in.csv", "folder"),
    ],
)
def test_errors_are_one_line_and_write_nothing(run, line, words):
    assert words in run(line, 2)
    assert os.listdir() == ["in.csv"]


def test_a_failed_write_keeps_the_old_file(run, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "out.csv: No space" in run("fit in.csv --cells out.csv", 2)
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["in.csv", "out.csv"]


def test_names_stay_text(run, tmp_path):
    source = tmp_path / "in.csv"
    source.write_text(source.read_text("utf-8").replace("Temperature (°C)", "=$\\bad{$\x1b"))
    assert "\x1b" not in run("fit in.csv --cells out.csv --plot out.png --use-stress 25")
    assert (tmp_path / "out.csv").read_text().startswith("'=$")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert 'pip install ".[plot]"' in run("fit in.csv --plot out.png", 2)


def test_a_study_can_use_another_test(run, design):
    options = "--tested 20 --test alpha0=0.004 --test-method score --beta 0 --replicates 999"
    result = strict(run(f"study {PLAN} 0.05 {options} --seed 1 --json"))
    expected = osf.study(
        design, [0.004, 0.05], betas=0, replicates=999, seed=1, test=("alpha0", 0.004),
        test_method="score",
    )  # fmt: skip
    assert result["rejection_rate"] == expected.rejection_rate.tolist()


def test_plan_and_study(run, design):
    size = strict(run(f"plan {PLAN} 0.02 --test alpha1=0.05 --power 0.8 --confirm 20000 --json"))
    assert size["tested"] == 84
    assert_allclose(size["simulated_power"], 0.8, atol=0.02)
    assert "times the devices" in run(
        f"plan {PLAN} 0.05 --devices 90 --use-stress 25 --mission-time 10"
    )
    result = strict(
        run(f"study {PLAN} 0.05 --tested 20 --outlier 0 0.001 0.05 --replicates 999 --json")
    )
    expected = osf.study(
        design,
        [0.004, 0.05],
        betas=[0, 0.5, 1],
        replicates=999,
        seed=0,
        outliers={0: [0.001, 0.05]},
    )
    assert result == expected.to_dict()


def test_paper(run, tmp_path):
    run("paper --out made/here --replicates 300")
    folder = tmp_path / "made/here"
    assert (len(list(folder.glob("*.png"))), len(list(folder.glob("*.csv")))) == (6, 9)

    def rows(name):
        return list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))

    for row in rows("table_electro_explosive"):
        assert_allclose(float(row["ours"]), float(row["printed"]), 3e-3)
    for row in rows("table_benzidine")[10:]:
        assert_allclose(float(row["per_cause_at_ed01_times"]), float(row["printed"]), 0.06)
    assert len(rows("level_power_alpha1_outlier")) == (2 * 15 + 2 * 11) * 7


@pytest.mark.parametrize("command", ["", "analyse", "fit", "plan", "study", "paper", "config"])
def test_help(python, command):
    assert "usage: oneshot-fast" in python("-m", "oneshot_fast", *command.split(), "--help")


def test_version(python):
    assert osf.__version__ in python("-m", "oneshot_fast", "--version")


def test_distributions_are_ranked_at_beta_zero_whatever_the_fit(capsys, root):
    main(["fit", str(root / "examples/igniters.csv"), "--beta", "1", "--compare", "--json"])
    assert {fit["beta"] for fit in json.loads(capsys.readouterr().out)["comparison"]} == {0}


def test_the_answer_comes_first_and_fits_the_screen(run, root):
    text = run("fit in.csv --beta 0 0.5 1 --use-stress 25 --shelf-life 0.9 --confidence 0.9")
    age = osf.fit(osf.datasets.electro_explosive()).shelf_life(0.9, 25)
    assert text.startswith("With 90% confidence")
    assert f"stays above 0.9 up to time {math.floor(1000 * age) / 1000}" in text
    assert text.index("calibrated") < text.index("Extrapolation") < text.index("alpha0")
    assert max(map(len, text.splitlines())) <= 100
    found = strict(run("fit in.csv --use-stress 25 --quantile 0.1 --bounds profile --json"))
    expected = osf.fit(osf.datasets.electro_explosive()).quantile(0.1, 25, method="profile")
    assert found["fits"][0]["quantile"][0]["lower"] == expected.lower


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("zero_failures.csv --confidence 0.9", 1, f"at least {0.1 ** (15 / 1200):.4f}.*exact"),
        ("zero_failures.csv --dist weibull --mission-time 30", 1, "no lower bound.*--fixed"),
        ("zero_failures.csv --dist weibull --fixed shape=2 --mission-time 30 --confidence 0.9", 1,
         f"at least {0.1 ** (900 / 14000):.4f}.*assuming shape = 2"),
        ("one_failure.csv --dist weibull --mission-time 15", 1, "no lower bound.*shape"),
        ("quasi_separated.csv --use-stress 25", 1, "at least 0.99.*all the failures lie"),
        ("bad_lot.csv", 0, "Lot C has 28 of the 54.*With it.*without"),
        ("wear_out.csv", 0, "does not fit.*--dist weibull.*not judged"),
        ("kelvin_header.csv --relation arrhenius", 0, "is taken in K"),
        ("time_zero_duds.csv --dist weibull --duds --shelf-life 0.99", 0, "cannot be shown"),
        ("maker_factor.csv --factor maker --use-stress Borel --plot a.png", 0, "maker = Borel"),
        ("single_temperature.csv --use-stress 25", 2, "one value.*--fixed"),
        ("single_temperature.csv --use-stress 25 --relation temp=arrhenius --fixed temp=0.7", 0,
         "at temp = 25.*assuming temp = 0.7"),
    ],
)  # fmt: skip
def test_what_the_command_says(capsys, root, monkeypatch, tmp_path, line, status, words):
    monkeypatch.chdir(tmp_path)
    name, *flags = line.split()
    assert main(["fit", str(root / "tests/reference/cases" / name), *flags]) == status
    assert re.search(words, " ".join("".join(capsys.readouterr()).split()))


def test_cells_are_written_as_their_suffix_says(run, tmp_path, monkeypatch):
    run("fit in.csv --cells out.xlsx")
    run("fit in.csv --cells out.tsv")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["D2"].value == 3
    assert "time\ttested" in (tmp_path / "out.tsv").read_text("utf-8")
    assert ".xls" in run("fit in.csv --cells out.xls", 2)
    with open("in.csv") as source:
        monkeypatch.setattr(sys, "stdin", source)
        assert "input file" in run("fit - --cells in.csv", 2)


def test_a_plan_reaches_its_power_in_simulation(run, design):
    cells = "--stress 35 45 55 --time 10 20 30 --params 0.0001 0.05"
    size = strict(run(f"plan {cells} --test alpha0=0.001 --power 0.8 --json"))
    plan = design.with_tested(size["tested"])
    batch = osf.fit_batch(plan, osf.simulate(plan, [0.0001, 0.05], 20_000, seed=5))
    assert_allclose((batch.z_test("alpha0", 0.001).pvalue < 0.05).mean(), 0.8, atol=0.015)
    assert size["tested"] > size["asymptotic_tested"]


def test_demonstration(run):
    assert "Test 230 devices" in run("plan --demonstrate 0.99 --confidence 0.9")
    assert "Test 388 devices" in run("plan --demonstrate 0.99 --confidence 0.9 --failures 1")
