# The single-precision kernels. builds/kernels.c compiles them for each instruction set.
include "both_precisions.pxi"

include "model/resistance.pxi"

include "solve/approach.pxi"

include "search/ranking.pxi"
include "search/runs.pxi"
include "search/doubt.pxi"
include "search/subsets.pxi"
include "search/deletion.pxi"
include "search/perturbation.pxi"
include "search/restarts.pxi"
include "search/elemental.pxi"
include "search/shortlist.pxi"
include "search/pencils.pxi"
include "search/sweep.pxi"
include "search/nearby.pxi"
include "search/rays.pxi"
include "search/planes.pxi"
include "search/stages.pxi"
include "search/rivals.pxi"

include "custom/early.pxi"

include "drive/settle.pxi"
include "drive/single.pxi"
