# The double-precision kernels. builds/kernels.c compiles them for each instruction set.
include "both_precisions.pxi"

include "design/frame.pxi"
include "design/plan.pxi"
include "design/restrict.pxi"
include "design/standardise.pxi"
include "design/pack.pxi"
include "design/prepare.pxi"

include "solve/table.pxi"
include "solve/competing.pxi"
include "solve/constraint.pxi"
include "solve/valley.pxi"
include "solve/line.pxi"
include "solve/newton.pxi"

include "search/ranking.pxi"
include "search/sample.pxi"
include "search/record.pxi"
include "search/finish.pxi"
include "search/flat.pxi"
include "search/causes.pxi"
include "search/search.pxi"

include "answers/results.pxi"
include "answers/predict.pxi"

include "drive/lockstep.pxi"
include "drive/workspace.pxi"
include "drive/sandwiches.pxi"
include "drive/batch.pxi"
include "drive/sized.pxi"
include "drive/evaluate.pxi"

include "sequential/series.pxi"
include "sequential/staircases.pxi"
include "sequential/refit.pxi"
include "sequential/neyer.pxi"
include "sequential/firing.pxi"

include "custom/descent.pxi"
include "custom/results.pxi"
include "custom/batch.pxi"
include "custom/evaluate.pxi"

include "embed/checks.pxi"
include "embed/table.pxi"
