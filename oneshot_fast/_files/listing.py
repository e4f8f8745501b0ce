"""The layouts with a row for each cell, or for each device."""

import re
from collections.abc import Iterator

import numpy as np

from oneshot_fast._files import body, vocabulary
from oneshot_fast._files.columns import Column, decimal_mark, is_blank, split_quantity
from oneshot_fast._files.header import (
    LEFT_OUT,
    SINGLE_ROLES,
    assign_roles,
    display_name,
    matches,
    stress_name,
)
from oneshot_fast._files.options import Notes, Options
from oneshot_fast._files.sources import Cell, Row
from oneshot_fast._files.vocabulary import key_of
from oneshot_fast._model.checks import Counts, Flags, Floats
from oneshot_fast._model.data import Data


def _word(cell: Cell) -> str:
    if isinstance(cell, str) and split_quantity(cell):
        return re.sub(r"[.,]0*$", "", cell.strip())  # 1.0 is 1, and -1 is not
    return key_of(cell)


def _device_failures(column: Column, role: str, failed_value: str | int | None) -> Flags:
    words = np.array([_word(cell) for cell in column.distinct])[column.codes]
    failing, surviving = set(vocabulary.FAILED_WORDS), set(vocabulary.SURVIVED_WORDS)
    yes, no = vocabulary.YES_WORDS, vocabulary.NO_WORDS
    if failed_value is not None:
        # The commonest other value is survival; any third one is refused below.
        failing = {_word(str(failed_value))}
        others, sizes = np.unique(words[~np.isin(words, [*failing, ""])], return_counts=True)
        surviving = set(others[np.argsort(-sizes)[:1]])
    elif role != "result":
        failing |= yes if role == "failed" else no
        surviving |= no if role == "failed" else yes
    elif (is_code := np.isin(words, [*yes, *no])).any():
        column.refuse(
            is_code,
            "is ambiguous: it could mean failed or passed. Say which value is a failure, as in "
            "--failed-value 1",
        )
    if (unknown := ~np.isin(words, [*failing, *surviving])).any():
        advice = "give --failed-value" if role == "result" else "for counts, give --tested"
        if failed_value is not None:
            advice = f"only {failed_value!r} and one other value may appear"
        column.refuse(unknown, f"is not one device's pass or fail: {advice}")
    return np.isin(words, [*failing])


def _cell_counts(
    named: dict[str, Column], tested: Counts | None, decimal: str
) -> tuple[Counts, Counts]:
    counts = {role: named[role].counts(decimal) for role in ("failed", "survived") if role in named}
    total = np.sum(list(counts.values()), axis=0)
    tested = total if tested is None else tested
    for role, values in counts.items():
        named[role].check_not_over(values, tested)
    if len(counts) == 2 and (total != tested).any():
        named["survived"].refuse(total != tested, "and the number failed do not add up to tested")
    return tested, counts["failed"] if "failed" in counts else tested - counts["survived"]


def _merged(time: Floats, stress: dict[str, Floats], tested: Counts, failed: Counts) -> Data:
    """One cell for each set of conditions, sorted by stress and then time."""
    cells = np.zeros(len(time), dtype=np.int64)
    for column in [*stress.values(), time]:
        levels, codes = np.unique(column, return_inverse=True)
        _, first, cells = np.unique(
            cells * len(levels) + codes, return_index=True, return_inverse=True
        )
    return Data(
        time=time[first],
        stress={name: column[first] for name, column in stress.items()},
        tested=np.bincount(cells, tested),
        failed=np.bincount(cells, failed),
    )


def _settle_unknown(roles: list[str], columns: dict[int, Column], notes: Notes) -> list[int]:
    """Columns of no known name become stresses if they hold numbers. Returns the stresses."""
    for j, column in columns.items():
        if roles[j] == "unknown":
            roles[j] = "stress" if column.holds_numbers().any() else "text"
            if roles[j] == "stress":
                notes.add(f"{column.name!r} is taken as a stress: it holds numbers", True)
    stresses = [j for j, role in enumerate(roles) if role == "stress"]
    names = [stress_name(columns[j].name) for j in stresses]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two columns are called {repeated[0]!r}: rename one")
    return stresses


def read_listing(
    header: Row, rows: Iterator[Row], delimiter: str | None, options: Options, notes: Notes
) -> Data:
    names = [display_name(cell, j) for j, cell in enumerate(header[1])]
    roles = assign_roles(header[1], options, header[0])
    if isinstance(options.tested, int) and "tested" in roles:
        raise ValueError(
            f"--tested is a number, but {names[roles.index('tested')]!r} also gives the numbers "
            "tested: drop one, with --ignore for the column"
        )
    is_nameless = [is_blank(cell) for cell in header[1]]
    # Labels are not kept, as they can differ in every row; but "Total" is usually in the first.
    wanted = [j for j, role in enumerate(roles) if role not in LEFT_OUT or j == 0 or is_nameless[j]]
    columns = body.collect(rows, names, wanted, notes)
    named = {roles[j]: column for j, column in columns.items() if roles[j] in SINGLE_ROLES}
    counted = [named[role] for role in ("tested", "failed", "survived") if role in named]
    kept = body.data_rows(named["time"], counted, list(columns.values()), notes)
    columns = {j: column.keep(kept) for j, column in columns.items()}
    named = {role: columns[roles.index(role)] for role in named}
    stresses = _settle_unknown(roles, columns, notes)
    if options.stress:
        stresses.sort(key=lambda j: _asked_position(names[j], options))
    for j, (name, role) in enumerate(zip(names, roles, strict=True)):
        if not (is_nameless[j] and all(map(is_blank, columns[j].distinct))):
            notes.columns[name] = "left out" if role in LEFT_OUT else role
            if role in LEFT_OUT:
                is_asked = role in ("ignored", "unasked", "displaced")
                notes.add(f"{name!r} is left out: {LEFT_OUT[role]}", not is_asked)

    numeric = [*named.values(), *(columns[j] for j in stresses)]
    decimal = options.decimal or decimal_mark(numeric, delimiter)
    time = named["time"].times(decimal)
    advice = " (if the column is not a stress, use --ignore)"
    stress = {stress_name(names[j]): columns[j].numbers(decimal, advice) for j in stresses}
    tested = named["tested"].counts(decimal) if "tested" in named else None
    if isinstance(options.tested, int):
        tested = np.full(len(time), options.tested)
    if "result" not in named and (tested is not None or named.keys() >= {"failed", "survived"}):
        notes.add("a row for each cell")
        tested, failed = _cell_counts(named, tested, decimal)
        return Data(time=time, stress=stress, tested=tested, failed=failed)
    role = next(role for role in ("result", "failed", "survived") if role in named)
    failures = _device_failures(named[role], role, options.failed_value)
    notes.add("a row for each device" if tested is None else "a row for each group of like results")
    tested = np.ones(len(time), dtype=np.int64) if tested is None else tested
    return _merged(time, stress, tested, tested * failures)


def _asked_position(name: str, options: Options) -> int:
    asked = list(options.stress or ())
    return next((i for i, each in enumerate(asked) if matches([name], each)), 0)
