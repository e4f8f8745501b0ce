"""Print the tables behind docs/method.md, but for those of the coverage tools."""

from contextlib import suppress
from pathlib import Path

import numpy as np

import oneshot_fast as osf

TRUTH = np.array([0.004, 0.05])


def paper_design(tested: int) -> osf.Design:
    return osf.Design.grid(stress=[35, 45, 55], time=[10, 20, 30], tested=tested)


def row(*entries: object) -> None:
    print("|", " | ".join(map(str, entries)), "|")


def coverage(replicates: int = 1_000_000) -> None:
    row("Model", "K", "β = 0", "β = 0.5", "β = 1", "No estimate")
    for dist, params in [("exponential", TRUTH), ("weibull", [*TRUTH, 1.5])]:
        for tested in (10, 20, 100):
            options = {"betas": [0, 0.5, 1], "replicates": replicates, "seed": 1, "dist": dist}
            study = osf.study(paper_design(tested), params, **options)
            rates = (", ".join(f"{100 * rate:.1f}" for rate in each) for each in study.coverage)
            row(dist, tested, *rates, ", ".join(map(str, study.excluded)))


def levels(replicates: int = 200_000) -> None:
    """Print how often each 5% test rejects a true value, at beta = 0 and 0.5."""
    row("Parameter", "K", "Z", "`lr_test`", "`score_test`")
    cases = [("alpha0", tested, TRUTH, "exponential") for tested in (10, 20, 100)]
    cases += [("alpha1", 20, TRUTH, "exponential"), ("shape", 20, [*TRUTH, 1.5], "weibull")]
    for name, tested, params, dist in cases:
        true_value = params[["alpha0", "alpha1", "shape"].index(name)]
        options = {"betas": [0, 0.5], "replicates": replicates, "seed": 1, "dist": dist}
        rates = []
        for method in ("z", "lr", "score"):
            test = {"test": (name, true_value), "test_method": method}
            study = osf.study(paper_design(tested), params, **test, **options)
            rates.append(", ".join(f"{100 * rate:.1f}" for rate in study.rejection_rate))
        row(name, tested, *rates)


def chosen_beta(replicates: int = 5000) -> None:
    """Print the RMSE of the slope, over that of maximum likelihood on the same tables."""
    row("K", "Bad cell", "RMSE at β = 0", "β = 1", "Chosen β", "Median choice", "No estimate")
    cases = {
        "none": None,
        "first, rate × 5": {0: TRUTH * [5, 1]},
        "last, rate ÷ 5": {8: TRUTH / [5, 1]},
    }
    for tested in (20, 100):
        for name, outliers in cases.items():
            design = paper_design(tested)
            tables = osf.simulate(design, TRUTH, replicates, seed=1, outliers=outliers)
            fixed = osf.fit_batch(design, tables, [0, 1])
            kept = fixed.ok.all(axis=0)
            chosen = osf.choose_beta(design, tables[kept])
            slopes = np.vstack([fixed.params[:, kept, 1], chosen.params[:, 1]])
            rmse = np.sqrt(np.mean((slopes - TRUTH[1]) ** 2, axis=1))
            ratios = (f"{value / rmse[0]:.2f}" for value in rmse[1:])
            median = np.median(chosen.beta)
            row(tested, name, f"{rmse[0]:.4f}", *ratios, f"{median:g}", np.sum(~kept))


def mixture(replicates: int = 10_000) -> None:
    """Print the slope's RMSE over maximum likelihood's, and the level of a 5% test of it."""
    row("K", "Bad cell", "RMSE: β = 1", "Mixture", "Level: β = 0", "β = 1", "Mixture")
    for tested, cell, factor in [
        (20, 0, 1), (20, 0, 1 / 4), (20, 0, 5), (20, 8, 1 / 5),
        (100, 0, 1), (100, 0, 1 / 4), (100, 0, 2), (100, 0, 5), (100, 8, 1 / 5),
    ]:  # fmt: skip
        options = {"outliers": {cell: TRUTH * [factor, 1]}, "test": ([0, 1], TRUTH[1]), "seed": 1}
        plain, mixed = (
            osf.study(paper_design(tested), TRUTH, replicates=replicates, **options, **model)
            for model in ({"betas": [0, 1]}, {"betas": [0], "contamination": 0.05})
        )
        change = f"× {factor:g}" if factor > 1 else f"÷ {1 / factor:g}"
        which = "last" if cell else "first"
        name = "none" if factor == 1 else f"{which}, rate {change}"
        ratios = (f"{x / plain.rmse[0, 1]:.2f}" for x in (plain.rmse[1, 1], mixed.rmse[0, 1]))
        levels = (f"{x:.3f}" for x in (*plain.rejection_rate, *mixed.rejection_rate))
        row(tested, name, *ratios, *levels)


def criterion(replicates: int = 500) -> None:
    """Print how often the exponential beats a true Weibull that has one bad cell."""
    design = osf.read(Path(__file__).parents[1] / "examples/igniters.csv").design
    truth, model = np.array([254271, 0.6, 1.8]), {"relation": "arrhenius"}
    outliers, wrong = {1: truth * [7, 1, 1]}, []
    for failed in osf.simulate(
        design, truth, replicates, seed=1, outliers=outliers, dist="weibull", **model
    ):
        data, dists = design.with_failed(failed), ["exponential", "weibull"]
        found = osf.compare_distributions(data, 1, dists=dists, **model)
        by_likelihood = min(found.fits.values(), key=lambda fit: fit.aic)
        wrong.append([fit.dist == "exponential" for fit in (found.best, by_likelihood)])
    print("Exponential chosen at β = 1, by DIC and by AIC:", np.mean(wrong, axis=0))


def false_flags(replicates: int = 2000) -> None:
    """Print how often clean tables are flagged, and a log-logistic mean is bounded rightly."""
    uneven = osf.Design(time=[2, 60, 150], tested=[4000, 15, 15])
    tables = osf.simulate(uneven, [0.005], replicates, seed=1)
    flags = [osf.fit(uneven.with_failed(x), 1).cells().outlier.any() for x in tables]
    print("Tables with a suspect cell:", np.mean(flags))
    lots = osf.Design.grid(stress=[35, 45, 55] * 6, time=[10, 20, 30], tested=20)
    tables, labels = osf.simulate(lots, [0.0003, 0.05], replicates, seed=1), np.arange(54) // 9
    flags = [osf.fit(lots.with_failed(x)).lots(labels).flag.any() for x in tables]
    print("Tables with a suspect lot:", np.mean(flags))
    design, held = paper_design(20), []
    mean = np.pi / 1.2 / np.sin(np.pi / 1.2) / (TRUTH[0] * np.exp(25 * TRUTH[1]))
    for failed in osf.simulate(design, [*TRUTH, 1.2], replicates, seed=1, dist="loglogistic"):
        with suppress(osf.NoEstimateError):
            fit = osf.fit(design.with_failed(failed), dist="loglogistic")
            held.append(fit.mean_life(25, side="lower").lower <= mean)
    print(f"Lower bounds on a log-logistic mean that hold, of {len(held)}:", np.mean(held))


if __name__ == "__main__":
    for part in (coverage, levels, chosen_beta, mixture, criterion, false_flags):
        part()
        print()
