include "solver.pxi"
