"""Linear hypotheses on the parameters, and their Z and Wald tests, for one fit or for many."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from oneshot_fast._core import engine
from oneshot_fast._library.data import pairing
from oneshot_fast._library.inference import quadratic
from oneshot_fast._library.support import checks, special
from oneshot_fast._library.support.arrays import Flags, Floats
from oneshot_fast._library.support.extras import flat_frame
from oneshot_fast._library.support.stored import Stored

Contrast = ArrayLike | Mapping[str, float]  # the m of a hypothesis m . params = d, as users give it
ALTERNATIVES = ("two-sided", "less", "greater")


@dataclass(frozen=True)
class HypothesisTest(Stored):
    """The result of a test: floats for one fit, arrays for a batch.

    Attributes
    ----------
    statistic, pvalue
    method : str
        "z", "wald", "score", "likelihood ratio", "scaled divergence", "chi-square" or "bootstrap".
    df : int or None
        Degrees of freedom.
    excluded : int
        Bootstrap resamples that had no estimate.

    Examples
    --------
    >>> test = osf.fit(osf.datasets.electro_explosive()).z_test([0, 1], 0)
    >>> round(test.statistic, 3), round(test.pvalue, 4)
    (2.491, 0.0127)
    """

    statistic: Any
    pvalue: Any
    method: str
    df: int | None = None
    excluded: int = 0

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each test."""
        return flat_frame({name: getattr(self, name) for name in self.__match_args__})


class Parameters(Protocol):
    """What a hypothesis needs to know of a model."""

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def held(self) -> Mapping[int, float]: ...
    @property
    def duds_index(self) -> int | None: ...


class Estimates(NamedTuple):
    """A fit's parameters, flattened, as a test takes them. A batch's have more axes in front."""

    names: tuple[str, ...]
    params: Floats
    se: Floats
    cov: Floats


def contrast(m: Contrast, names: tuple[str, ...]) -> Floats:
    """Return m as an array, from its entries, a parameter's name, or entries by name."""
    m = {m: 1.0} if isinstance(m, str) else pairing.by_name(m, names)
    if isinstance(m, Mapping):
        for name in m:
            checks.option("each name in m", name, names)
        m = [checks.number(f"m {name!r}", np.squeeze(m.get(name, 0.0))) for name in names]
    values = checks.finite("m", m, ("entry",))
    if values.size != len(names):
        raise ValueError(
            f"m needs {len(names)} entries, one each for {', '.join(names)}, "
            f"but it has shape {values.shape}"
        )
    if not values.any():
        raise ValueError("m is all zero, so it restricts nothing")
    return values.ravel()


def is_one_row(M: Any, names: tuple[str, ...]) -> bool:
    """Return whether M is given as one contrast is, and not as a list or an array of rows."""
    rows = _as_rows(M, names)
    if isinstance(rows, list | tuple) and any(isinstance(row, str | Mapping) for row in rows):
        return len(rows) == 1 and not isinstance(M, list | tuple)
    return checks.numeric("m", rows).squeeze().ndim < 2


def _as_rows(M: Any, names: tuple[str, ...]) -> Any:
    """Return M as a list of its rows, unless it is an array."""
    if not isinstance(M, list | tuple) or hasattr(M, "_fields"):
        M = pairing.by_name(M, names)
    if isinstance(M, Mapping):  # one row, or columns
        columns = np.broadcast_arrays(*map(np.atleast_1d, M.values()))
        return [dict(zip(M, row, strict=True)) for row in zip(*columns, strict=True)]
    return [M] if isinstance(M, str) else M


def contrasts(M: Any, d: ArrayLike, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Return M and d as arrays, with a row for each restriction. A row may be given as m is."""
    if pairing.index_of(M) is not None and np.ndim(M) == 2:
        M, d = pairing.aligned({"M": M, "d": d}).values()
    rows = _as_rows(M, names)
    if isinstance(rows, list | tuple):
        if rows and all(isinstance(row, str) for row in rows):
            d = pairing.in_order("d", d, rows)
        rows = [
            contrast(row, names) if isinstance(pairing.by_name(row), str | Mapping) else row
            for row in rows
        ]
    matrix = np.atleast_2d(checks.finite("M", rows, ("row", "column")))
    if matrix.shape[1:] != (len(names),) or not len(matrix):
        raise ValueError(
            f"M needs a row for each restriction and {len(names)} columns "
            f"({', '.join(names)}), but it has shape {matrix.shape}"
        )
    targets = checks.finite("d", d, ("entry",))
    if targets.shape not in ((), (len(matrix),)):
        raise ValueError(f"d needs one entry for each of the {len(matrix)} rows of M")
    return matrix, np.broadcast_to(targets, len(matrix))


def check_testable(model: Parameters, matrix: Floats, targets: Any, is_wald: bool = True) -> None:
    """Refuse a hypothesis about held parameters alone, and Wald's test of no duds."""
    for row, target in zip(np.atleast_2d(matrix), np.atleast_1d(targets), strict=True):
        involved = np.flatnonzero(row).tolist()
        if involved and set(involved) <= set(model.held):
            held = " and ".join(model.names[index] for index in involved)
            raise ValueError(f"{held} is fixed, so there is nothing to test")
        if is_wald and involved == [model.duds_index] and target == 0:
            raise ValueError(
                "duds = 0 is at the edge of its range, where Z is not normal: use lr_test"
            )


def z_pvalue(z: Floats, alternative: str) -> Floats:
    """Return the p-value of each Z under this alternative."""
    checks.option("alternative", alternative, ALTERNATIVES)
    if alternative == "two-sided":
        return np.asarray(2 * special.ndtr(-np.abs(z)))
    return np.asarray(special.ndtr(z if alternative == "less" else -z))


def pvalues_of_zero(params: Floats, se: Floats, can_be_zero: Flags) -> Floats:
    """Return the p-value of Z for each of these parameters being 0. A held one's is NaN."""
    z = np.divide(params, se, out=np.full(params.shape, np.nan), where=can_be_zero & (se > 0))
    return z_pvalue(z, "two-sided")


def without_held(model: Parameters, matrix: Floats, targets: Floats) -> Floats:
    """Return the rows [M | d], with the part of each held parameter moved into d."""
    system = np.column_stack([matrix, targets])
    for index, value in model.held.items():
        system[:, -1] -= system[:, index] * value
        system[:, index] = 0
    return system


def z_values(params: Floats, se: Floats, cov: Floats, m: Floats, d: float) -> Floats:
    """Return Z for each set of parameters, as a flat array."""
    size = len(m)
    params = np.ascontiguousarray(params.reshape(-1, size))
    se = np.ascontiguousarray(se.reshape(-1, size))
    cov = np.ascontiguousarray(cov.reshape(-1, size * size))
    return engine.z_statistics(params, se, cov, m, checks.number("d", d))


def wald_values(system: Floats, params: Floats, se: Floats, cov: Floats) -> Floats:
    """Return Wald's statistic of the rows [M | d] for each set of parameters, as a flat array.

    It works in standard errors, since alpha0 and the slopes can be 150 decades apart.
    """
    size = params.shape[-1]
    used = np.flatnonzero(system[:, :-1].any(axis=0))
    params, se, cov = params.reshape(-1, size), se.reshape(-1, size), cov.reshape(-1, size, size)
    has_errors = quadratic.are_in_range(se[:, used])
    typical = se[np.argmax(has_errors), used] if has_errors.any() else np.ones(len(used))
    system = system[:, [*used, size]]
    eliminate(system, typical)
    if len(system) == 1:  # speed
        m = np.zeros(size)
        m[used] = system[0, :-1]
        return z_values(params, se, cov, m, system[0, -1]) ** 2

    def statistics(part: slice) -> Floats:
        own_cov = cov[part][:, used[:, None], used]
        return quadratic.wald_statistics(system, params[part, used], se[part, used], own_cov)

    return np.where(has_errors, quadratic.in_pieces(statistics, len(params), size), np.nan)


def chi_square_pvalue(statistic: Floats, df: int) -> Floats:
    """Return the upper tail of chi-square. Speed: SciPy's takes longer than a table's fit."""
    if df == 1:
        return np.asarray(special.erfc(np.sqrt(statistic / 2)))
    if df == 2:
        return np.asarray(np.exp(-statistic / 2))
    return np.asarray(special.chdtrc(df, statistic))


def make_test(
    statistic: Floats, pvalue: Floats, method: str, df: int | None, refusal: Exception
) -> HypothesisTest:
    """Return the test of a batch, or of one fit in floats. One with no statistic is refused."""
    if statistic.ndim:
        return HypothesisTest(statistic, pvalue, method, df)
    if np.isnan(statistic):
        raise refusal
    return HypothesisTest(float(statistic), float(pvalue), method, df)


OUT_OF_RANGE = (
    "the test needs a standard error that is not available: if alpha0 is beyond the range of a "
    "double, shift the stress so that 0 is near the levels tested"
)


class WaldTests:
    """The Z-test and Wald's test. A batch gets arrays, with NaN where there is no estimate."""

    @property
    def _parameters(self) -> Parameters:
        raise NotImplementedError

    @property
    def _estimates(self) -> Estimates:
        raise NotImplementedError

    def z_test(self, m: Contrast, d: float = 0.0, alternative: str = "two-sided") -> HypothesisTest:
        """Test m . params = d.

        To test alpha0, use `score_test` or `lr_test`. Its estimate is skewed, so with 20 devices a
        cell this test rejects 11% of true values at the 5% level, where they reject 5%.

        Parameters
        ----------
        m : array_like, str or mapping
            An entry for each parameter, a parameter's name, or a mapping of names to entries.
        d : float
        alternative : {"two-sided", "less", "greater"}
            "greater" is evidence that m . params > d.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive(), beta=0.5)
        >>> round(fit.z_test("alpha1", alternative="greater").pvalue, 4)
        0.0072
        """
        names, params, se, cov = self._estimates
        entries = contrast(m, names)
        check_testable(self._parameters, entries, checks.number("d", d))
        z = z_values(params, se, cov, entries, d).reshape(params.shape[:-1])
        return make_test(z, z_pvalue(z, alternative), "z", None, ValueError(OUT_OF_RANGE))

    def wald_test(self, M: ArrayLike, d: ArrayLike = 0.0) -> HypothesisTest:
        """Test M @ params = d, a restriction in each row of M, against chi-square.

        Examples
        --------
        >>> fit = osf.fit(osf.datasets.electro_explosive(), dist="weibull")
        >>> test = fit.wald_test([[0, 1, 0], [0, 0, 1]], [0, 1])
        >>> test.df, round(test.pvalue, 3)
        (2, 0.013)
        """
        names, params, se, cov = self._estimates
        matrix, targets = contrasts(M, d, names)
        check_testable(self._parameters, matrix, targets)
        system = without_held(self._parameters, matrix, targets)
        statistic = wald_values(system, params, se, cov).reshape(params.shape[:-1])
        pvalue = chi_square_pvalue(statistic, len(matrix))
        return make_test(statistic, pvalue, "wald", len(matrix), ValueError(OUT_OF_RANGE))


def eliminate(system: Floats, se: Floats) -> None:
    """Row-reduce in place, so that one huge standard error cannot make all the rows look alike."""
    for row, current in enumerate(system):
        if not current[:-1].any():
            raise ValueError(f"row {row} of M is zero or follows from the rows before it")
        pivot = np.argmax(np.abs(current[:-1]) * se)
        for later in system[row + 1 :]:
            clear_entry(later, current, int(pivot))


def clear_entry(row: Floats, by: Floats, pivot: int) -> None:
    """Subtract the multiple of another row that clears this entry. What cancels becomes 0."""
    part = by * (row[pivot] / by[pivot])
    row[:] = np.where(np.abs(row - part) > 1e-12 * np.abs(part), row - part, 0)
