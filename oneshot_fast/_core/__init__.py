"""The compiled core. It knows nothing of files, messages or plots.

Its words, each of which is used in several folders:

- gain: a, a cell's weight in the estimating equations.
- fallback: A semidefinite stand-in for the Hessian, for where that is indefinite.
- stride: A bound on how far a step moves any cell's eta.
- promise: The fall in the objective along a step, at its first slope.
- late: A cell whose devices were last seen working at an age above 0.
- curved: A model whose eta is not linear in the unknowns: duds, a varying shape, gamma, late cells.
- bent valley: Where the first predictor must follow a changing shape along a curve.
- grain: The move of eta over which the objective stays near a parabola, next to a plain model's.
- doubt: What giving up a cell could gain, over what it would cost.
- run: A descent from one start.
- rival: The end of a run that may be as low as the best that is known.
- tile: The vectors of tables that a user's program is run for at a time.
- plane: A boundary through some cells, between those that go to F = 0 and those that go to F = 1.
"""

from importlib.util import find_spec

if find_spec(f"{__name__}.engine") is None:
    raise ImportError(
        f"the copy of oneshot_fast that holds {__file__} is not compiled: run "
        '"pip install -e ." in its source folder, or start Python from another folder'
    )
