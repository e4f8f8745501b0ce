"""The tables of reference/hard_searches.json and hard_batches.json, which have misled searches."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

import oneshot_fast as osf


class HardTable(NamedTuple):
    why: str
    data: osf.Data
    beta: float
    model: dict
    search: str  # the least that must get it right
    is_estimate: bool
    lowest: float  # the objective at the estimate, or the lowest known limit


class HardBatch(NamedTuple):
    """Tables of one design. Each of the last three fields has an entry for each table."""

    why: str
    design: osf.Design
    beta: float
    model: dict
    failed: list
    is_estimate: list
    lowest: list


def _design(entry):
    cells = {name: entry[name] for name in ("time", "tested", "start") if name in entry}
    return osf.Design(stress=np.transpose(entry["stress"]) if entry["stress"] else None, **cells)


def _table(entry):
    others = (entry[name] for name in HardTable._fields[2:])
    return HardTable(entry["why"], _design(entry).with_failed(entry["failed"]), *others)


def _batch(entry):
    others = (entry[name] for name in HardBatch._fields[2:])
    return HardBatch(entry["why"], _design(entry), *others)


def _entries(name):
    return json.loads((Path(__file__).parents[1] / "reference" / name).read_text())


HARD = {entry["name"]: _table(entry) for entry in _entries("hard_searches.json")}
HARD_BATCHES = {entry["name"]: _batch(entry) for entry in _entries("hard_batches.json")}


def named(prefix):
    """Return the names of the tables of one sort."""
    names = [name for name in HARD if name.startswith(prefix)]
    assert names, prefix
    return names
