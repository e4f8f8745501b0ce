"""How the kernels are compiled. setup.py and the benchmarks both read this."""

# Contraction is off so that only muladd() fuses: the compiler cannot round two copies of a
# formula differently, and a table's result does not depend on where it sits in a batch.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing", "-fno-wrapv"]
# Speed: nothing runs with traps on, so a division may leave its loop. The kernels are vectors
# already, and the compiler's own would only lengthen the build.
FLAGS += ["-fno-trapping-math", "-fno-tree-vectorize"]
# Speed: GCC would stop short of unrolling the linear algebra of four and five unknowns.
FLAGS += ["--param=max-completely-peeled-insns=1500"]
# The fastest first. choose.c tests for the same features at run time.
INSTRUCTION_SETS = {
    "avx512": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mfma", "-DOSF_AVX512"],
    "avx2": ["-mavx2", "-mfma", "-DOSF_AVX2"],
    "portable": [],
}
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,  # speed: Python calls its own kind of C function faster than Cython's
}
