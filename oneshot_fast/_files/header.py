"""Which column is what."""

from oneshot_fast._files.columns import is_blank
from oneshot_fast._files.options import Options
from oneshot_fast._files.sources import Cell
from oneshot_fast._files.vocabulary import key_of, role_of

SINGLE_ROLES = ("time", "tested", "failed", "survived", "result")
OUTCOMES = {"failed", "survived", "result"}
LEFT_OUT = {
    "label": "a label or note",
    "derived": "worked out from the counts",
    "ignored": "as asked",
    "unasked": "not named as a stress",
    "displaced": "another column was named",
    "text": "it holds no numbers",
}


def display_name(cell: Cell, index: int) -> str:
    if is_blank(cell):
        return f"column {index + 1}"
    return f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split())


def stress_name(header: str) -> str:
    return "stress" if key_of(header) == "stress" else header


def matches(header: list[Cell], name: str) -> list[int]:
    """By its exact name, else in any case and spacing, else without its unit."""
    names = [display_name(cell, j) for j, cell in enumerate(header)]
    bare = [each.replace("[", "(").partition("(")[0] for each in names]
    forms = (names, name), (map(key_of, names), key_of(name)), (map(key_of, bare), key_of(name))
    found = ([j for j, each in enumerate(form) if each == wanted] for form, wanted in forms)
    return next(filter(None, found), [])


def _named(options: Options) -> list[tuple[str, str]]:
    singles = [(role, getattr(options, role)) for role in SINGLE_ROLES]
    return [
        *((role, name) for role, name in singles if isinstance(name, str)),
        *(("stress", name) for name in options.stress or ()),
        *(("ignored", name) for name in options.ignore),
    ]


def roles_present(header: list[Cell], options: Options) -> set[str]:
    """The roles among SINGLE_ROLES and stress that this row, as a header, would supply."""
    named = {role for role, name in _named(options) if matches(header, name)}
    usual = {role_of(cell) for cell in header if isinstance(cell, str)}
    return (named | usual) & {*SINGLE_ROLES, "stress"}


def assign_roles(header: list[Cell], options: Options, row: int) -> list[str]:
    """For each column: one of SINGLE_ROLES, "stress", "unknown", or a key of LEFT_OUT."""
    names = [display_name(cell, j) for j, cell in enumerate(header)]
    listing = ", ".join(map(repr, names[:20]))
    chosen: dict[int, str] = {}
    for role, name in _named(options):
        found = matches(header, name)
        if len(found) != 1:
            how_many = "several columns are" if found else "no column is"
            raise ValueError(f"row {row}: {how_many} called {name!r}; the columns are {listing}")
        if chosen.setdefault(found[0], role) != role:
            raise ValueError(f"column {name!r} was named as both {chosen[found[0]]} and {role}")

    roles = [chosen.get(j) or role_of(cell) for j, cell in enumerate(header)]
    if roles.count("maybe tested") == 2 and not OUTCOMES.intersection(roles):
        paper = {"k": "tested", "n": "failed"}
        roles = [paper.get(key_of(cell), role) for cell, role in zip(header, roles, strict=True)]
    displaced = set(chosen.values()) & set(SINGLE_ROLES)
    if OUTCOMES & displaced:
        displaced.add("result")
    for j, role in enumerate(roles):
        role = roles[j] = "tested" if role == "maybe tested" else role
        if j not in chosen and role in displaced:
            roles[j] = "displaced"
        elif j not in chosen and options.stress is not None and role in ("stress", "unknown"):
            roles[j] = "unasked"
    if "result" not in chosen.values() and "tested" in roles and {"failed", "survived"} & {*roles}:
        roles = ["label" if role == "result" else role for role in roles]

    for role in SINGLE_ROLES:
        rivals = [f"{names[j]!r} (column {j + 1})" for j in range(len(roles)) if roles[j] == role]
        if len(rivals) > 1:
            raise ValueError(
                f"row {row}: {' and '.join(rivals)} could each be {role}: choose with --{role}"
            )
    if "time" not in roles:
        raise ValueError(f"row {row}: no time column among {listing}: name it with --time")
    if not OUTCOMES.intersection(roles):
        raise ValueError(
            f"row {row}: no failed column among {listing}: name it with --failed, or give "
            "--survived or --result"
        )
    if "result" in roles and {"failed", "survived"} & {*roles}:
        rivals = [repr(name) for name, role in zip(names, roles, strict=True) if role in OUTCOMES]
        raise ValueError(
            f"row {row}: {' and '.join(rivals)} could each give the outcome: choose with "
            "--result or --failed, or use --ignore"
        )
    return roles
