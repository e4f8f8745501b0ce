"""The tables of reference/hard_searches.json, each of which has misled some search."""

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


def _table(entry):
    cells = {name: entry[name] for name in ("time", "tested", "failed", "start") if name in entry}
    stress = np.transpose(entry["stress"]) if entry["stress"] else None
    data = osf.Data(stress=stress, **cells)
    others = (entry[name] for name in HardTable._fields[2:])
    return HardTable(entry["why"], data, *others)


_PATH = Path(__file__).parents[1] / "reference/hard_searches.json"
HARD = {entry["name"]: _table(entry) for entry in json.loads(_PATH.read_text())}


def named(prefix):
    """Return the names of the tables of one sort."""
    names = [name for name in HARD if name.startswith(prefix)]
    assert names, prefix
    return names
