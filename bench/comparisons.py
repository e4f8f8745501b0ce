"""The work on which compare.py sets two builds against each other."""

from functools import partial

import designs
import ordinary_designs
import own_models
import plans
import readouts
from compiled import through_library
from timing import Work
from workloads import TRUTH, fit_batch, grid, tables

import oneshot_fast as osf


def _fit_each(columns: list[dict[str, object]]) -> None:
    for given in columns:
        osf.fit(osf.Data(**given), 0.5)


def _repeat(work: Work) -> None:
    for _ in range(1000):
        work()


def work_by_name() -> dict[str, list[Work]]:
    """Return the calls of each kind of work. Their ratios are averaged geometrically."""
    drawn = plans.draw_plans(range(400, 404))  # not plans.SEEDS, since this serves tuning
    work: dict[str, list[Work]] = {}
    for kind in ordinary_designs.KINDS:
        work[f"{kind}, beta = 0.5"] = [plan.batch(0.5) for plan in drawn if plan.kind == kind]
    work["all those plans, beta = 1"] = [plan.batch(1) for plan in drawn]
    work["all those plans, beta = 0"] = [plan.batch(0) for plan in drawn]
    work["all those plans, one table a call from C"] = [
        partial(through_library, plan.design, plan.failed[:256], 0.5, True, plan.dist)
        for plan in drawn
    ]
    work["the paper's design"] = [partial(fit_batch, grid(), tables(grid()), 0.5)]
    columns = designs.jittered_columns(20_000)
    work["fit from raw arrays"] = [partial(_fit_each, designs.first_groups(columns, 500))]
    data = osf.datasets.electro_explosive()
    work["fit of prepared data"] = [partial(_repeat, partial(osf.fit, data, 0.5))]
    work["a prediction"] = [partial(_repeat, partial(osf.fit(data, 0.5).reliability, 10, 25))]
    work["fit_groups"] = [partial(designs.fit_jittered, columns, 0.5)]
    for name in designs.MODELS:
        work[name] = [designs.model_batch(name, "global", 2000)]
    work["lognormal read-outs"] = [
        readouts.batch(readouts.designs_of(plan)[0], plan[3], "lognormal", 1000)
        for plan in readouts.PLANS.values()
    ]
    own = own_models.step_model(own_models.ROUGH_START)
    counts = own.simulate(own_models.STEP_TRUTH, 200, 10_000, seed=1)
    work["a user's model"] = [partial(own.fit_batch, counts, 0.5, cov=False, threads=1)]
    study = {"betas": 0.5, "replicates": 100_000, "seed": 1, "threads": 1}
    work["a study"] = [partial(osf.study, grid(), TRUTH, **study)]
    return work
