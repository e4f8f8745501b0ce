"""Fast, robust reliability estimates from one-shot device tests.

Examples
--------
>>> import oneshot_fast as osf
>>> fit = osf.fit(osf.datasets.electro_explosive(), beta=0.5)
>>> round(fit.reliability(time=10, stress=25).value, 3)
0.853
"""

import importlib as _importlib
import typing as _typing

from oneshot_fast._library.data.data import Data, Design
from oneshot_fast._library.data.inspections import ScheduleWarning
from oneshot_fast._library.fits.batch import BatchFit, fit_batch
from oneshot_fast._library.fits.fit import Fit, fit
from oneshot_fast._library.inference.estimates import Estimate
from oneshot_fast._library.inference.hypotheses import HypothesisTest
from oneshot_fast._library.studies.simulate import simulate
from oneshot_fast._library.support import moved as _moved
from oneshot_fast._library.support.installation import get_include, instruction_set
from oneshot_fast._library.support.status import ConvergenceError, NoEstimateError, Status
from oneshot_fast._version import __version__

if _typing.TYPE_CHECKING:
    from oneshot_fast import custom as custom
    from oneshot_fast import datasets
    from oneshot_fast import sensitivity as sensitivity
    from oneshot_fast._app.analysis.analysis import Analysis, analyse
    from oneshot_fast._app.analysis.bound import reliability_bound
    from oneshot_fast._app.files.reader import ReadWarning, read
    from oneshot_fast._library.fits.bootstrap import Bootstrap
    from oneshot_fast._library.fits.competing import CompetingFit, fit_competing
    from oneshot_fast._library.fits.groups import fit_groups
    from oneshot_fast._library.fits.objective import (
        covariance,
        estimating_equations,
        fisher_information,
        gradient,
        hessian,
        j_bar,
        k_bar,
        objective,
    )
    from oneshot_fast._library.fits.selection import Comparison, compare_distributions
    from oneshot_fast._library.fits.tuning import choose_beta
    from oneshot_fast._library.inference.cells import Cells
    from oneshot_fast._library.inference.lots import Lots
    from oneshot_fast._library.studies.allocate import Allocation, allocate
    from oneshot_fast._library.studies.demonstrate import demonstration_size
    from oneshot_fast._library.studies.power import (
        PowerCheck,
        confirm_power,
        power,
        sample_size,
        simulated_sample_size,
    )
    from oneshot_fast._library.studies.study import Study, study

__all__ = [
    "Allocation",
    "Analysis",
    "BatchFit",
    "Bootstrap",
    "Cells",
    "Comparison",
    "CompetingFit",
    "ConvergenceError",
    "Data",
    "Design",
    "Estimate",
    "Fit",
    "HypothesisTest",
    "Lots",
    "NoEstimateError",
    "PowerCheck",
    "ReadWarning",
    "ScheduleWarning",
    "Status",
    "Study",
    "__version__",
    "allocate",
    "analyse",
    "choose_beta",
    "compare_distributions",
    "confirm_power",
    "covariance",
    "datasets",
    "demonstration_size",
    "estimating_equations",
    "fisher_information",
    "fit",
    "fit_batch",
    "fit_competing",
    "fit_groups",
    "get_include",
    "gradient",
    "hessian",
    "instruction_set",
    "j_bar",
    "k_bar",
    "objective",
    "power",
    "read",
    "reliability_bound",
    "sample_size",
    "simulate",
    "simulated_sample_size",
    "study",
]

# Only what fit, fit_batch and simulate need is imported above. These load on first use.
_SUBMODULES = ("custom", "datasets", "numba", "plot", "sensitivity")
_MODULE_OF = {
    "Analysis": "_app.analysis.analysis",
    "analyse": "_app.analysis.analysis",
    "reliability_bound": "_app.analysis.bound",
    "ReadWarning": "_app.files.reader",
    "read": "_app.files.reader",
    "Bootstrap": "_library.fits.bootstrap",
    "CompetingFit": "_library.fits.competing",
    "fit_competing": "_library.fits.competing",
    "fit_groups": "_library.fits.groups",
    "covariance": "_library.fits.objective",
    "estimating_equations": "_library.fits.objective",
    "fisher_information": "_library.fits.objective",
    "gradient": "_library.fits.objective",
    "hessian": "_library.fits.objective",
    "j_bar": "_library.fits.objective",
    "k_bar": "_library.fits.objective",
    "objective": "_library.fits.objective",
    "Comparison": "_library.fits.selection",
    "choose_beta": "_library.fits.tuning",
    "compare_distributions": "_library.fits.selection",
    "Cells": "_library.inference.cells",
    "Lots": "_library.inference.lots",
    "Allocation": "_library.studies.allocate",
    "allocate": "_library.studies.allocate",
    "demonstration_size": "_library.studies.demonstrate",
    "PowerCheck": "_library.studies.power",
    "confirm_power": "_library.studies.power",
    "power": "_library.studies.power",
    "sample_size": "_library.studies.power",
    "simulated_sample_size": "_library.studies.power",
    "Study": "_library.studies.study",
    "study": "_library.studies.study",
}

_moved.resolve_old_names()

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used."""
        if name in _SUBMODULES:
            return _importlib.import_module(f"{__name__}.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(_importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
