"""What a user may say about a file, and what the reader says back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from oneshot_fast._library.data.origin import Kind, Notice
from oneshot_fast._library.support.system import command_line

Where = str | Sequence[str] | Mapping[str, object]
Suggestion = dict[str, str | list[str]]  # by the keywords of `read`

# In a sensitivity test the stimulus has the role of time, and the response that of failure.
SENSITIVITY_OPTIONS = {"time": "stimulus", "failed": "responded", "result": "responded"}


class Unclear(ValueError):
    """The file can be read in several ways, and options would settle it.

    There is a `suggestion` only where the names and the values single out one reading.
    """

    def __init__(self, text: str, suggestion: Suggestion | None = None) -> None:
        super().__init__(text)
        self.suggestion = suggestion or {}

    def with_suggestion(self, command: str = "") -> str:
        """Return the message, and after it any suggestion as flags that follow this command."""
        if not self.suggestion:
            return str(self)
        words = []
        for option, value in self.suggestion.items():
            words.append("--" + option.replace("_", "-"))
            words.extend([value] if isinstance(value, str) else value)
        suggested = f"{command} {command_line(words)}".strip()
        return f"{self}. Names and values suggest this; check that it is what you mean: {suggested}"


class Empty(ValueError):
    """The file holds no result yet."""


@dataclass
class Options:
    """The keywords of `read`, and those that only the commands have."""

    time: str | float | None = None
    tested: str | int | None = None
    failed: str | None = None
    survived: str | None = None
    result: str | None = None
    failed_value: str | int | None = None
    stress: Sequence[str] | None = None
    ignore: Sequence[str] = ()
    layout: str = "auto"
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    since: str | None = None
    factor: Sequence[str] = ()
    where: Where = ()
    skip_missing: bool = False
    independent: bool = False
    readouts: str | None = None
    group: Sequence[str] | None = None  # if it is empty, all rows are one group
    start: str | None = None
    end: str | None = None
    inspections: Sequence[float] | None = None
    keep_constant: bool = False  # a stress with one value has a fixed slope
    is_sensitivity: bool = False
    stimulus: str | None = None
    responded: str | None = None
    responded_value: str | None = None

    def option_for(self, role: str) -> str:
        """Return the option that gives a column this role."""
        return SENSITIVITY_OPTIONS.get(role, role) if self.is_sensitivity else role

    def conditions(self) -> dict[tuple[str, bool], list[str]]:
        """Return the values in `where`, by their column and whether it must be equal to one."""
        found: dict[tuple[str, bool], list[str]] = {}
        if isinstance(self.where, Mapping):
            for name, values in self.where.items():
                several = values if isinstance(values, list | tuple | set) else [values]
                found[name, True] = list(map(str, several))
            return found
        texts = [self.where] if isinstance(self.where, str) else self.where
        for text in texts:
            name, equals, value = text.partition("=")
            if not equals:
                raise ValueError(f"--where needs COLUMN=VALUE or COLUMN!=VALUE, not {text!r}")
            key = name.removesuffix("!").strip(), not name.endswith("!")
            found.setdefault(key, []).append(value)
        return found


@dataclass
class Notes:
    """How the file was understood."""

    notices: list[Notice] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # from header to role
    unit: str = ""  # of time

    def add(self, kind: Kind, text: str, is_guess: bool = False, column: str = "") -> None:
        """Record a notice. One that names another reading is always a guess."""
        self.notices.append(Notice(kind, text, is_guess or kind == "other reading", column))
