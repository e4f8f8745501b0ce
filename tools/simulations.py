"""Print the two simulation tables of docs/method.md."""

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


def chosen_beta(replicates: int = 5000) -> None:
    """RMSE of the slope, over that of maximum likelihood on the same tables."""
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
            fits = [osf.choose_beta(design.with_failed(failed)) for failed in tables[kept]]
            slopes = np.vstack([fixed.params[:, kept, 1], [fit.params[1] for fit in fits]])
            rmse = np.sqrt(np.mean((slopes - TRUTH[1]) ** 2, axis=1))
            ratios = (f"{value / rmse[0]:.2f}" for value in rmse[1:])
            median = np.median([fit.beta for fit in fits])
            row(tested, name, f"{rmse[0]:.4f}", *ratios, f"{median:g}", np.sum(~kept))


if __name__ == "__main__":
    coverage()
    print()
    chosen_beta()
