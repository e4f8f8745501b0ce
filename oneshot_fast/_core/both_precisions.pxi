# What both precisions share. Each folder uses only those before it.
include "lanes/arithmetic.pxi"
include "lanes/linear.pxi"
include "lanes/special.pxi"
include "thresholds.pxi"
include "search_thresholds.pxi"

include "cells/terms.pxi"
include "cells/distributions.pxi"
include "cells/objective.pxi"
include "cells/equations.pxi"
include "cells/hessian.pxi"
include "cells/mixture.pxi"

include "model/problem.pxi"
include "model/curved.pxi"
include "model/intervals.pxi"
include "model/chances.pxi"
include "model/losses.pxi"
include "model/sums.pxi"
include "model/start.pxi"

include "solve/step.pxi"

include "custom/functions.pxi"
include "custom/program.pxi"
include "custom/outcomes.pxi"
include "custom/steps.pxi"
