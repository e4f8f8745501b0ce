"""What could make the claims of an analysis wrong.

A check takes the Case, and yields any concerns. Each module lists its own in CHECKS:

- misfit.py: The model does not describe the data, or some of their cells.
- assumptions.py: The data cannot show something, and the claims assume it.
- lots.py: Lots differ, or a column that was left out matters.
"""

from oneshot_fast._app.analysis.case import Case
from oneshot_fast._app.analysis.concerns import assumptions, lots, misfit
from oneshot_fast._app.report.concern import Concern, other_readings
from oneshot_fast._library.support import progress

# The worst first. docs/claims.md lists them for users.
KINDS = (
    "no_estimate", "no_bound", "reading", "lack_of_fit", "cautious_claim", "wear_out",
    "suspect_cells", "lot", "left_out", "confounded_lots", "schedule", "shape", "weak_fit",
    "scatter", "disagreement", "other_fit", "step_stress", "extrapolation", "few_failures",
    "not_checked",
)  # fmt: skip


def find_concerns(case: Case, known: list[Concern]) -> list[Concern]:
    """Run every check, and return its concerns with those already known, the worst first."""
    found = [*known, *other_readings(case.given._origin)]
    with progress.doing("checking the claims"):
        for check in (*misfit.CHECKS, *assumptions.CHECKS, *lots.CHECKS):
            found.extend(check(case))
    return sorted(found, key=lambda concern: KINDS.index(concern.kind))
