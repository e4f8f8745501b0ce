"""The model options that every call takes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from oneshot_fast._library.data import pairing
from oneshot_fast._library.data.data import Design
from oneshot_fast._library.model import relations
from oneshot_fast._library.model.lifetimes import LIFETIMES
from oneshot_fast._library.model.relations import Relation
from oneshot_fast._library.support import checks

OWN_MODEL = "Any other model can be written as a function, for oneshot_fast.custom (docs/custom.md)"
WEIGHTS = ("size", "equal")
SEARCHES = ("global", "local", "exhaustive")
PLAIN_TYPES = frozenset({str, int, float, bool, type(None)})
Fixed = Mapping[str, float] | None


class Options(NamedTuple):
    """The model options, checked, and in a form that can be a dictionary's key."""

    dist: str = "exponential"
    weights: str = "size"
    relation: tuple[str, ...] = ()
    search: str = "global"
    fixed: tuple[tuple[str, float], ...] = ()
    contamination: float = 0.0
    duds: bool = False
    shape_stress: bool = False

    def is_likelihood(self, beta: float) -> bool:
        """Return whether a fit at this beta maximises a likelihood."""
        return beta == 0 and self.weights == "size"

    def keywords(self) -> dict[str, Any]:
        """Return the options as `fit` takes them."""
        return self._asdict() | {"fixed": dict(self.fixed)}

    def refit_search(self) -> str:
        """Return the search for refits, as in a simulation, which need not be exhaustive."""
        return "global" if self.search == "exhaustive" else self.search

    def refit_keywords(self, **changes: Any) -> dict[str, Any]:
        """Return the keywords for such refits, with any changes."""
        return self.keywords() | {"search": self.refit_search()} | changes


def _fixed_values(fixed: Fixed) -> tuple[tuple[str, float], ...]:
    if fixed is None:
        return ()
    fixed = pairing.by_name(fixed)
    if not isinstance(fixed, Mapping):
        raise ValueError(f"fixed must map names to values, as in {{'shape': 2}}, not {fixed!r}")
    return tuple((name, checks.number(f"fixed {name}", value)) for name, value in fixed.items())


def _contamination_value(given: Any) -> float:
    if given is None or (type(given) is float and given == 0):  # speed
        return 0.0
    contamination = checks.number("contamination", given)
    if not 0 <= contamination < 1:
        raise ValueError(f"contamination must be from 0 to below 1, but it is {contamination}")
    return contamination


def model_options(
    names: tuple[str, ...],
    factors: tuple[str, ...],
    dist: str = "exponential",
    weights: str = "size",
    relation: Relation = "linear",
    search: str = "global",
    fixed: Fixed = None,
    contamination: float = 0.0,
    duds: bool = False,
    shape_stress: bool = False,
    **unknown: Any,
) -> Options:
    """Check the options of a model with these stresses, of which some are `factors`."""
    if unknown:
        raise TypeError(
            f"there is no argument {next(iter(unknown))!r} here: the model's options are "
            + f"{', '.join(Options._fields)}. {OWN_MODEL}"
        )
    contamination = _contamination_value(contamination)
    options = Options(
        checks.option("dist", dist, LIFETIMES, OWN_MODEL),
        checks.option("weights", weights, WEIGHTS),
        relations.one_for_each(relation, names, factors),
        checks.option("search", search, SEARCHES),
        _fixed_values(fixed),
        contamination,
        checks.flag("duds", duds),
        checks.flag("shape_stress", shape_stress),
    )
    if contamination and weights != "size":
        raise ValueError("contamination is a likelihood, so it needs weights='size'")
    if shape_stress and not LIFETIMES[dist].free_shape:
        raise ValueError(f"shape_stress needs a distribution with a shape, and {dist} has none")
    if shape_stress and not names:
        raise ValueError("shape_stress needs a stress for the shape to depend on")
    return options


# Speed: a run of new designs asks for the same options again and again.
_remembered = lru_cache(maxsize=64, typed=True)(model_options)


def check_options(design: Design, **options: Any) -> Options:
    """Check the options for this design, with a warning for each unit that is only guessed."""
    is_hashable = PLAIN_TYPES.issuperset(map(type, options.values()))
    check = _remembered if is_hashable else model_options
    checked = check(design.stress_names, tuple(design._levels), **options)
    if not relations.NOT_CELSIUS.isdisjoint(checked.relation):
        relations.warn_of_letters(options["relation"], design.stress_names, design._levels)
    return checked
