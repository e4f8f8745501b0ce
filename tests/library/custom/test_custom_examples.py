"""The examples of users' own models run, and what they find is right."""

import runpy

import matplotlib.pyplot as plt
import numpy as np
import outcomes
import pytest
from numpy.testing import assert_allclose
from scipy import optimize


@pytest.fixture
def run(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(root / "examples/custom" / f"{name}.py"))


@pytest.mark.parametrize(
    ("name", "truth", "printed"),
    [
        ("step_stress", [9.8, 0.5, 1.8], "B10 at 55 °C: 4,083 hours; 90% lower bound 2,906"),
        ("competing_risks", [-4.6, 0.025, -6.2, 0.05, 1.4], "Reliability in use: 0.843"),
        ("frailty", [-5, 0.05, 0.8], "of tables have an estimate"),
        ("lapses", [290, 0.12, 0.06], "At 400 mA, 93.0% fire; 95% lower bound 90.5%"),
    ],
)
def test_an_example_finds_the_minimum_that_scipy_does(run, capsys, name, truth, printed):
    example = run(name)
    fit = example["fit"]

    def objective(steps):
        chances = example["chances"](*(truth + steps * fit.se))
        return outcomes.divergence(chances, fit.counts, fit.beta)

    found = optimize.minimize(objective, np.zeros(len(truth)), jac="3-point", tol=1e-10)
    assert_allclose((fit.params - truth) / fit.se, found.x, atol=1e-4)
    assert np.abs(found.x).max() < 2
    assert printed in capsys.readouterr().out


def test_the_bound_on_b10_holds_as_often_as_it_should(run):
    example, truth = run("step_stress"), [9.8, 0.5, 1.8]
    batch = example["model"].fit_batch(example["model"].simulate(truth, 200, 20_000, seed=1), 0.4)
    bounds = batch.estimate(example["log_b10"], 0.9, "lower").lower
    assert_allclose(np.mean(bounds <= example["log_b10"](9.8, 1.8)), 0.9, atol=0.015)


def test_the_study_shows_what_the_manual_says(run, tmp_path):
    clean, _, spoilt = run("robustness")["studies"]
    plt.close("all")
    assert_allclose(clean.rejection_rate, 0.05, atol=0.005)
    assert_allclose(spoilt.rejection_rate[[0, -1]], [0.94, 0.05], atol=0.01)
    assert_allclose(clean.rmse[-1, 2] / clean.rmse[0, 2], 1.25, atol=0.05)
    assert (tmp_path / "robustness.png").stat().st_size > 10_000
