"""What could make a claim wrong."""

from dataclasses import dataclass

from oneshot_fast._library.data.origin import Origin
from oneshot_fast._library.support.stored import Stored


@dataclass(frozen=True)
class Concern(Stored):
    """One thing that could make the claims of an `Analysis` wrong.

    Attributes
    ----------
    kind : str
        To branch on. The manual lists the kinds.
    text : str
        For any reader. Its wording may change.
    advice : str
        What to try next, perhaps by the command's flags; or "".
    """

    kind: str
    text: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def other_readings(origin: Origin) -> list[Concern]:
    """Return a concern for each other way in which the file could plausibly be read."""
    notices = [notice for notice in origin.notices if notice.kind == "other reading"]
    return [Concern("reading", f"{notice.text}.") for notice in notices]


def other_fit_failed(beta: float | None, why: object) -> Concern:
    """Return the concern that a fit which was asked for, beside the claim's, could not be made."""
    which = "with beta chosen from the data" if beta is None else f"at beta = {beta:g}"
    return Concern("other_fit", f"The fit {which} is not shown: {why}.")
