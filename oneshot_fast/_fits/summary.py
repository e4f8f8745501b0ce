"""A fit for people and for JSON."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from oneshot_fast._fits import intervals
from oneshot_fast._fits.report import Report, Table, from_logarithm, plain

if TYPE_CHECKING:
    from oneshot_fast._fits.fit import Fit

SCALE_NAMES = {"exponential": "mean life", "weibull": "characteristic life"}
SLOPE_NAMES = {
    "arrhenius": "activation energy, eV",
    "arrhenius_kelvin": "activation energy, eV",
    "power": "power-law exponent",
}


def method_name(beta: float, weights: str = "size") -> str:
    return "maximum likelihood" if beta == 0 and weights == "size" else f"beta = {beta:g}"


def describe_stress(stress: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in stress.items())


def bounds_header(confidence: float) -> list[str]:
    return [f"{100 * confidence:g}% lower", f"{100 * confidence:g}% upper"]


def _log_row(name: str, log_value: float, log_se: float, confidence: float) -> list[Any]:
    bounds = intervals.normal_bounds(np.array(log_value), np.array(log_se), confidence, "both")
    logs = [log_value, log_value + math.log(log_se) if log_se else -math.inf]
    return [name, *map(from_logarithm, [*logs, *map(float, bounds)])]


def parameter_rows(fit: "Fit", confidence: float) -> list[list[Any]]:
    """Name, estimate, standard error and bounds."""
    columns = fit.names, fit.params, fit.se, *fit.conf_int(confidence).T
    rows = [list(row) for row in zip(*columns, strict=True)]
    rows[0] = _log_row("alpha0", fit.log_alpha0.value, fit.log_alpha0.se, confidence)
    return rows


def quoted_rows(
    fit: "Fit", confidence: float, stress: dict[str, float] | None = None
) -> list[list[Any]]:
    """The same, in the forms that engineers quote. The scale, 1 / rate, is given at `stress`,
    or else in the mildest cell tested."""
    model, rows = fit._model, parameter_rows(fit, confidence)
    quoted = [
        [f"{SLOPE_NAMES[relation]} ({name})", *rows[j][1:]]
        for j, (name, relation) in enumerate(zip(model.stress_names, fit.relation, strict=True), 1)
        if relation != "linear"
    ]
    if fit.dist == "lognormal":
        shape, se = fit.params[-1], fit.se[-1]
        quoted.append(_log_row("sigma (1 / shape)", -math.log(shape), se / shape, confidence))
    if fit.dist != "exponential" or stress is None:
        used = np.flatnonzero(model.tested)
        cell = used[np.argmin(model.columns[used] @ fit.params[1 : 1 + len(fit.relation)])]
        stress = stress or dict(zip(model.stress_names, model.stresses[cell], strict=True))
        where = f" at {describe_stress(stress)}" if stress else ""
        life = fit.quantile(model.terms(np.array(0.0)).failure, stress, confidence)
        quoted.append([SCALE_NAMES.get(fit.dist, "median life") + where, *life])
    return quoted


def cautions(fit: "Fit") -> list[str]:
    notes = []
    if abs(fit.log_alpha0.value) > 700:
        notes.append(
            "alpha0, the rate at stress 0, is beyond the range of a double: see log_alpha0. "
            "Predictions are not affected."
        )
    if not np.isfinite(fit._theta_cov).all():
        notes.append("No standard errors: too many fitted probabilities are 0 or 1.")
    return notes


def describe(fit: "Fit", confidence: float) -> Report:
    header = ["", "estimate", "std. error", *bounds_header(confidence)]
    return Report(
        [
            f"{fit.dist.capitalize()} lifetimes, {method_name(fit.beta, fit.weights)}, "
            f"{fit.weights} weights",
            f"{fit.data.design._describe()}, {fit.data.failed.sum(dtype=float):.0f} failed",
            "",
            Table(header, parameter_rows(fit, confidence) + quoted_rows(fit, confidence)),
            "",
            f"divergence {fit.objective:.5g}, log-likelihood {fit.log_likelihood:.6g}, "
            f"AIC {fit.aic:.6g}, BIC {fit.bic:.6g}",
            *cautions(fit),
        ]
    )


def fit_to_dict(fit: "Fit") -> dict[str, Any]:
    keys = (
        "beta", "dist", "weights", "relation", "names", "params", "se", "cov", "objective",
        "iterations", "log_likelihood", "aic", "bic",
    )  # fmt: skip
    values = {key: getattr(fit, key) for key in keys}
    values |= {"log_alpha0": fit.log_alpha0.value, "stress_names": fit.data.stress_names}
    return dict(plain(values))
