include "rough.pxi"
