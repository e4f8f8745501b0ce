# The single-precision kernels. builds/kernels.c compiles them for each instruction set.
include "cells.pxi"

include "solve/start.pxi"
include "solve/approach.pxi"

include "search/doubt.pxi"
include "search/planes.pxi"
include "search/elemental.pxi"
include "search/scouts.pxi"

include "drive/single.pxi"
