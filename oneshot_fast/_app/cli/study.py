"""oneshot-fast study: a simulation study of a test plan."""

from argparse import ArgumentParser, Namespace

from oneshot_fast._app.cli import shared
from oneshot_fast._library.studies.job import TEST_METHODS
from oneshot_fast._library.studies.study import study

HELP = "simulate a test plan: bias, RMSE, coverage and rejection rate"
EXAMPLES = """\
example, with the first cell drawn from other parameters:
  oneshot-fast study --stress 35 45 55 --time 10 20 30 --tested 20 --params 0.004 0.05 \
--outlier 0 0.001 0.05 --test alpha1=0.05 --beta 0 0.4 1"""


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_design(parser)
    add = parser.add_argument
    add("--beta", type=float, metavar="B", help="default: 0 0.5 1", **shared.MANY)
    add("--replicates", type=int, default=100_000, metavar="R", help="default: 100000")
    add("--outlier", type=float, nargs="+", action="append", default=[], metavar=("CELL", "A"),
        help="draw this cell (from 0, times varying fastest) from these parameters")  # fmt: skip
    add("--test-method", choices=TEST_METHODS,
        help="how --test is judged (default: z). For alpha0, use score or lr")  # fmt: skip
    add("--threads", type=int, metavar="N", help="default: one for each processor")
    shared.add_model(parser)


def run(options: Namespace) -> str:
    if options.tested is None:
        raise ValueError("give the devices in each cell with --tested")
    design = shared.plan_from(options).with_entering(options.tested)
    usual_betas = [0] if options.contamination else [0, 0.5, 1]
    result = study(
        design,
        options.params,
        betas=options.beta or usual_betas,
        replicates=options.replicates,
        seed=options.seed,
        outliers={cell: params for cell, *params in options.outlier},
        test=shared.name_and_value(options.test, "--test") if options.test else None,
        test_method=options.test_method,
        level=options.level,
        threads=options.threads,
        **shared.model_options(options, design.stress_names),
    )
    return shared.to_json(result.to_dict()) if options.json else result.summary()
