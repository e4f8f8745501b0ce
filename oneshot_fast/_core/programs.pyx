"""Lets Python run the programs of users' own models, with the GIL released.

Callers pass validated, C-contiguous arrays.
"""
import numpy as np

cimport numpy as cnp
from libc.stdint cimport int32_t, int64_t

from oneshot_fast._core cimport interface
from oneshot_fast._core.engine cimport (
    Watch,
    active_kernels,
    begin,
    data_of,
    end,
    is_uncut,
    lookout,
)
from oneshot_fast._core.interface cimport (
    OSF_NO_MEMORY,
    OSF_OK,
    Custom,
    Entry,
    Evaluation,
    Instruction,
    Output,
    Yield,
    release,
)

cnp.import_array()

MAX_PARAMETERS = interface.MAX_OWN

# The structs and the operations of interface.pxd.
INSTRUCTION = np.dtype(
    [("k", "f8"), ("l", "f8"), ("operation", "i4"), ("target", "i4"), ("a", "i4"), ("b", "i4"),
     ("c", "i4")],
    align=True,
)
ENTRY = np.dtype([("factor", "f8"), ("slot", "i4"), ("row", "i4"), ("column", "i4")], align=True)
YIELD = np.dtype([("instructions", "i4"), ("slopes", "i4"), ("curvatures", "i4")], align=True)
OPERATIONS = {
    "copy": interface.COPY,
    "sum": interface.SUM,
    "product": interface.PRODUCT,
    "product_sum": interface.PRODUCT_SUM,
    "chain": interface.CHAIN,
    "chain_sum": interface.CHAIN_SUM,
    "less": interface.LESS,
    "at_most": interface.AT_MOST,
    "select": interface.SELECT,
    "reciprocal": interface.RECIPROCAL,
    "sqrt": interface.SQRT,
    "exp": interface.EXP,
    "expm1": interface.EXPM1,
    "log": interface.LOG,
    "log1p": interface.LOG1P,
    "tanh": interface.TANH,
    "expit": interface.EXPIT,
    "ndtr": interface.NDTR,
    "log_ndtr": interface.LOG_NDTR,
    "erf": interface.ERF,
    "sin": interface.SIN,
    "cos": interface.COS,
    "arctan": interface.ARCTAN,
    "gammaln": interface.GAMMALN,
    "digamma": interface.DIGAMMA,
    "trigamma": interface.TRIGAMMA,
    "gamma": interface.GAMMA,
    "gamma_a": interface.GAMMA_A,
    "gamma_b": interface.GAMMA_B,
    "gamma_aa": interface.GAMMA_AA,
    "gamma_ab": interface.GAMMA_AB,
    "gamma_bb": interface.GAMMA_BB,
}


cdef inline double* reals(array) except? NULL:
    return <double*>data_of(array, cnp.NPY_FLOAT64)


cdef inline int64_t* integers(array) except? NULL:
    return <int64_t*>data_of(array, cnp.NPY_INT64)


cdef int finish(int status, void* memory, const Watch* watch) except -1:
    """Release a call's workspace, end its watch, and return its status."""
    release(memory)
    end(watch)
    if status == OSF_NO_MEMORY:
        raise MemoryError("not enough memory for a workspace")
    return status


cdef class Program:
    """A function and its derivatives, as the kernels take them. Threads may share it."""

    cdef interface.Program program
    cdef readonly cnp.ndarray instructions, entries, yields
    cdef readonly int size

    def __cinit__(self, int size, int inputs, int slots, list instructions, list entries,
                  list yields):
        """The lists hold a tuple for each struct. The first `size` inputs are unknowns."""
        self.size = size
        self.instructions = np.array(instructions, INSTRUCTION)
        self.entries, self.yields = np.array(entries, ENTRY), np.array(yields, YIELD)
        self.program = interface.Program(
            inputs, slots, len(yields), <Instruction*>cnp.PyArray_DATA(self.instructions),
            <Entry*>cnp.PyArray_DATA(self.entries), <Yield*>cnp.PyArray_DATA(self.yields))

    def run(self, inputs, bint with_slopes):
        """Return the values for each row of inputs, and their slopes or None."""
        cdef int64_t rows = len(inputs)
        values = np.empty((rows, self.program.count))
        slopes = np.zeros((rows, self.program.count, self.size)) if with_slopes else None
        cdef const double* source = reals(inputs)
        cdef double* value_rows = reals(values)
        cdef double* slope_rows = reals(slopes)
        cdef int status = OSF_OK
        cdef void* memory = NULL
        cdef Watch watch
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                status = active_kernels().run_rows(&self.program, self.size, rows, source,
                                                   value_rows, slope_rows, lookout(), &memory)
        finish(status, memory, &watch)
        return values, slopes


cdef class Outcomes:
    """A model of outcomes, ready to fit. See Custom, in interface.pxd. Threads may share it."""

    cdef Custom model
    cdef tuple kept  # all that the model points into

    def __cinit__(self, Program first, Program second, int groups, given, units, metric, is_log):
        self.kept = first, second, given, units, metric, is_log
        self.model = Custom(first.program, second.program, first.size, groups,
                            first.program.count // groups, reals(given), reals(units),
                            reals(metric), integers(is_log), lookout())

    def fit(self, counts, double beta, starts, arrays):
        """Fill the arrays of a solving.Solved that has no axis of betas. False for a bad count."""
        status, iterations, params, se, cov, solutions, objective, _ = arrays
        cdef Output out = Output(<int32_t*>data_of(status, cnp.NPY_INT32),
                                 <int32_t*>data_of(iterations, cnp.NPY_INT32), reals(params),
                                 reals(se), reals(cov), NULL, reals(solutions), reals(objective),
                                 cov is not None, 0, NULL)
        cdef const int64_t* tables = integers(counts)
        cdef const double* points = reals(starts)
        cdef int64_t count = len(counts)
        cdef bint is_shared = starts.ndim == 1
        cdef int result = OSF_OK
        cdef void* memory = NULL
        cdef Watch watch
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                result = active_kernels().fit_custom(&self.model, count, tables, beta, points,
                                                     is_shared, &out, &memory)
        return finish(result, memory, &watch) == OSF_OK

    def evaluate(self, counts, double beta, points, objective=None, gradient=None, hessian=None,
                 sensitivity=None, variability=None):
        """Fill the arrays that are given, for each table at its point. False for a bad count."""
        cdef Evaluation out = Evaluation(reals(objective), reals(gradient), reals(hessian),
                                         reals(sensitivity), reals(variability), NULL)
        cdef const int64_t* tables = integers(counts)
        cdef const double* unknowns = reals(points)
        cdef int64_t count = len(counts)
        cdef int result = OSF_OK
        cdef void* memory = NULL
        cdef Watch watch
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                result = active_kernels().evaluate_custom(&self.model, count, tables, beta,
                                                          unknowns, &out, &memory)
        return finish(result, memory, &watch) == OSF_OK
