# The double-precision kernels. builds/kernels.c compiles them for each instruction set.
include "cells.pxi"

include "design/frame.pxi"
include "design/plan.pxi"
include "design/restrict.pxi"
include "design/standardise.pxi"
include "design/prepare.pxi"

include "solve/start.pxi"
include "solve/table.pxi"
include "solve/competing.pxi"
include "solve/tie.pxi"
include "solve/newton.pxi"

include "search/subsets.pxi"
include "search/limits.pxi"
include "search/summary.pxi"
include "search/runs.pxi"
include "search/widest.pxi"
include "search/search.pxi"

include "answers/results.pxi"
include "answers/predict.pxi"

include "drive/lockstep.pxi"
include "drive/workspace.pxi"
include "drive/batch.pxi"
include "drive/evaluate.pxi"

include "embed/checks.pxi"
include "embed/table.pxi"
