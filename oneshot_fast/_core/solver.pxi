# The double-precision solver, built once for each instruction set.
from importlib import import_module

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New

include "lanes.pxi"
include "distributions/table.pxi"
include "divergence.pxi"
include "objective.pxi"
include "linear.pxi"
include "sums.pxi"
include "start.pxi"
include "plan.pxi"
include "standardise.pxi"
include "workspace.pxi"
include "one_table.pxi"
include "newton.pxi"
include "subsets.pxi"
include "limits.pxi"
include "screen.pxi"
include "search.pxi"
include "results.pxi"
include "lockstep.pxi"
include "batch.pxi"
include "competing.pxi"
include "evaluate.pxi"

rough_kernels = <RoughKernels*>PyCapsule_GetPointer(
    import_module(__name__ + "_rough").kernels, NULL)

cdef Kernels exported = Kernels(create_plan, create_workspace, free_workspace, fit_tables,
                                fit_causes, evaluate, describe_cells)
kernels = PyCapsule_New(&exported, NULL, NULL)
