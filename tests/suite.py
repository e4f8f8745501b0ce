"""The ten designs of reference/workloads.json."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

import oneshot_fast as osf


class Workload(NamedTuple):
    name: str
    design: osf.Design
    dist: str
    params: list
    outliers: dict

    def tables(self, count, seed=1):
        options = {"seed": seed, "outliers": self.outliers, "dist": self.dist}
        return osf.simulate(self.design, self.params, count, **options)


WORKLOADS = [
    Workload(
        each["name"],
        osf.Design(stress=np.array(each["stress"]), time=each["time"], tested=each["tested"]),
        each["dist"],
        each["params"],
        {int(cell): params for cell, params in each["outliers"].items()},
    )
    for each in json.loads((Path(__file__).parent / "reference/workloads.json").read_text())
]
