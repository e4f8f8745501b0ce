"""Chooses the instruction set, and lets Python call the kernels with the GIL released.

Callers pass validated, C-contiguous arrays.
"""
import os
import threading

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_Occurred
from cpython.pythread cimport PyThread_get_thread_ident
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from oneshot_fast._core cimport interface
from oneshot_fast._core.interface cimport (
    ANSWER_COLUMNS,
    CELL_COLUMNS,
    OSF_NO_MEMORY,
    OSF_OK,
    Cells,
    Evaluation,
    Groups,
    Output,
    Quantity,
    Questions,
    Restrictions,
    Shots,
    advance,
    clear_recipe,
    frame_length,
    parameter_count,
    release,
    solution_length,
    z_statistic,
)


cdef extern from "builds/choose.h" nogil:
    enum:
        MOST_BUILDS
    ctypedef struct Build:
        const char* name
        const void* (*table)() noexcept nogil
        const void* (*kernels)() noexcept nogil
    int usable_builds(Build* found)

cdef extern from "drive/watch.h" nogil:
    Watch* thread_watch
    const int* thread_flag
    void raise_flag(int* flag)
    bint is_cancelled()
    unsigned int float_mode()
    void look() noexcept

cnp.import_array()

MAX_CELLS = interface.OSF_MAX_CELLS
MAX_STRESSES = interface.OSF_MAX_STRESSES
MAX_TESTED = interface.OSF_MAX_TESTED
MAX_BETA = interface.OSF_MAX_BETA
MAX_UNKNOWNS = interface.MAX_UNKNOWNS
BLOCK, UNFITTED = interface.BLOCK, interface.UNFITTED
RELIABILITY, QUANTILE = interface.RELIABILITY, interface.QUANTILE
MEAN_LIFE, SCALE = interface.MEAN_LIFE, interface.SCALE
NEYER, LANGLIE, UP_AND_DOWN = interface.NEYER, interface.LANGLIE, interface.UP_AND_DOWN

cdef Build builds[MOST_BUILDS]
AVAILABLE = tuple([builds[i].name.decode() for i in range(usable_builds(builds))])
if not AVAILABLE:
    raise ImportError("this copy of oneshot_fast was compiled for another processor: run "
                      '"make clean" and build it again')
INSTRUCTION_SET = os.environ.get("ONESHOT_FAST_ISA", "").strip().lower() or AVAILABLE[0]
if INSTRUCTION_SET not in AVAILABLE:
    raise ImportError(f"ONESHOT_FAST_ISA is {INSTRUCTION_SET!r}, but on this machine this copy can "
                      "only run " + " or ".join(map(repr, AVAILABLE)))

cdef Build build = builds[<int>AVAILABLE.index(INSTRUCTION_SET)]
cdef const Kernels* kernels = <const Kernels*>build.kernels()


cdef const Kernels* active_kernels() noexcept nogil:
    return kernels


cdef const void* active_table() noexcept nogil:
    return build.table()


cdef Look lookout() noexcept nogil:
    return look


class Refused(ValueError):
    """The kernels refused a design."""


class Cancelled(Exception):
    """Another thread stopped the job."""


cdef class Cancel:
    """Stops a job that runs on several threads."""

    cdef int flag

    def set(self):
        raise_flag(&self.flag)

    def run(self, job, *arguments):
        """Call job, in which every call of the kernels raises Cancelled once this is set."""
        global thread_flag
        cdef const int* outer = thread_flag
        thread_flag = &self.flag
        try:
            return job(*arguments)
        finally:
            thread_flag = outer


cdef long main_thread


def find_main_thread():
    """Note which thread hears signals. A forked process must call this again."""
    global main_thread
    main_thread = <long><unsigned long>threading.main_thread().ident


find_main_thread()


cdef void begin(Watch* watch) noexcept:
    """Begin to watch for Ctrl-C. Until `end`, call the kernels only `if is_uncut(watch)`."""
    global thread_watch
    watch.hears_signals = <long>PyThread_get_thread_ident() == main_thread
    watch.callers_mode = float_mode()
    watch.is_cut, watch.due, thread_watch = False, 0, watch


cdef int end(const Watch* watch) except -1:
    """Stop watching, and raise whatever stopped the kernels."""
    global thread_watch
    thread_watch = NULL
    if watch.is_cut and PyErr_Occurred() != NULL:
        return -1
    if is_cancelled():
        raise Cancelled
    return 0


cdef void* data_of(cnp.ndarray array, int kind) except? NULL:
    """Return an array's address, or NULL for None, after checking its type and layout.

    Speed: a typed memoryview takes longer to make than a small table takes to fit.
    """
    if array is None:
        return NULL
    cdef int own_kind = cnp.PyArray_TYPE(array)
    cdef bint is_of_kind = own_kind == kind or cnp.PyArray_EquivTypenums(own_kind, kind)
    if not (is_of_kind and cnp.PyArray_ISCARRAY_RO(array)):
        raise TypeError("the kernels need an aligned, C-contiguous array of another type")
    return cnp.PyArray_DATA(array)


cdef inline double* reals(array) except? NULL:
    return <double*>data_of(array, cnp.NPY_FLOAT64)


cdef inline int64_t* counts(array) except? NULL:
    return <int64_t*>data_of(array, cnp.NPY_INT64)


cdef cnp.ndarray new_vector(cnp.npy_intp length):
    """Return an array to fill. Speed: a call of np.empty is slow, above all in the stable ABI."""
    return cnp.PyArray_EMPTY(1, &length, cnp.NPY_FLOAT64, False)


cdef cnp.ndarray new_matrix(cnp.npy_intp rows, cnp.npy_intp columns):
    cdef cnp.npy_intp shape[2]
    shape[0], shape[1] = rows, columns
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, False)


cdef Output output_of(arrays) except *:
    """Return the addresses in a solving.Solved, whose arrays run over betas and then tables."""
    status, iterations, params, se, cov, solutions, objective, sandwiches = arrays
    return Output(<int32_t*>data_of(status, cnp.NPY_INT32),
                  <int32_t*>data_of(iterations, cnp.NPY_INT32), reals(params), reals(se),
                  reals(cov), NULL, reals(solutions), reals(objective), cov is not None,
                  status.shape[1], reals(sandwiches))


cdef Restrictions restrictions_of(rows, tuple constraint) except *:
    cdef Restrictions extra = Restrictions(0 if rows is None else len(rows), reals(rows),
                                           interface.NO_QUANTITY, NULL, 0, 0, NULL)
    if constraint is not None:
        extra.constrained, extra.columns = <Quantity><int>constraint[0], reals(constraint[1])
        extra.log_time, extra.eta = constraint[2], constraint[3]
    return extra


cdef class Formula:
    """A model's options, as the kernels take them."""

    def __cinit__(self, int dist, int stresses, int causes, bint shape_stress, bint duds,
                  bint has_stimulus, int weights, int search, double contamination, dict held,
                  bint is_observed):
        if not kernels.is_distribution(dist):
            raise NotImplementedError(f"distribution {dist} has no case in cells/distributions.pxi")
        clear_recipe(&self.recipe, stresses)
        self.recipe.form = interface.Form(dist, stresses, causes, shape_stress, duds, has_stimulus)
        self.recipe.weights, self.recipe.search = weights, search
        self.recipe.contamination = contamination
        self.recipe.look = look
        self.recipe.is_observed = is_observed
        for index, value in held.items():
            self.recipe.held[<int>index] = value

    @property
    def solution_length(self):
        return solution_length(&self.recipe.form)

    def predict(self, int quantity, cnp.ndarray solutions, columns, cnp.ndarray amounts, against,
                double below, double above, gradients=None, since=None):
        """Return the value, se, bounds, working value and its se, for each solution and question.

        With `since`, as in Questions in interface.pxd, only the last two have a meaning.
        """
        cdef Questions asked = Questions(<Quantity>quantity, cnp.PyArray_SIZE(amounts),
                                         reals(columns), reals(against), reals(amounts), below,
                                         above, reals(since))
        cdef int64_t tables = cnp.PyArray_SIZE(solutions) // solution_length(&self.recipe.form)
        result = new_matrix(tables * asked.count, ANSWER_COLUMNS)
        cdef double* source = reals(solutions)
        cdef double* answers = reals(result)
        cdef double* slopes = reals(gradients)
        cdef Watch watch
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.predict(&self.recipe, tables, source, &asked, answers, slopes)
        end(&watch)
        return result

    def prior_chances(self, const int64_t[::1] tested):
        """Return the prior chance that each cell is bad."""
        result = new_vector(tested.shape[0])
        cdef double* chances = reals(result)
        cdef int64_t i
        for i in range(tested.shape[0]):
            chances[i] = kernels.bad_cell_prior(tested[i], self.recipe.contamination)
        return result

    def describe_cells(self, bint has_intervals, double beta, const double[::1] eta,
                       const double[::1] failed, const double[::1] survived):
        """Return a row for each eta: F, S, log F, log S, g, a, and the cell's divergence."""
        result = new_matrix(eta.shape[0], CELL_COLUMNS)
        cdef double* rows = reals(result)
        cdef Watch watch
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.describe_cells(&self.recipe, has_intervals, beta, eta.shape[0], &eta[0],
                                       &failed[0], &survived[0], rows)
        end(&watch)
        return result

    def fit_groups(self, time, tested, columns, since, failed, const int64_t[::1] edges,
                   const double[::1] betas, int64_t first, arrays, rows, tuple constraint):
        """Fill the arrays, from group `first` on, for the groups between these edges."""
        cdef Restrictions extra = restrictions_of(rows, constraint)
        cdef Cells cells = Cells(len(time), reals(time), counts(tested), reals(columns),
                                 reals(since))
        cdef Output out = output_of(arrays)
        cdef Groups groups = Groups(cells, counts(failed), &edges[0], edges.shape[0] - 1, &extra)
        cdef int status = OSF_OK
        cdef void* workspace = NULL
        cdef Watch watch
        out = advance(&out, &self.recipe.form, first)
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                status = kernels.fit_groups(&self.recipe, &groups, &betas[0], betas.shape[0], &out,
                                            &workspace)
        release(workspace)
        end(&watch)
        if status == OSF_NO_MEMORY:
            raise MemoryError("not enough memory for a workspace")


cdef class Plan:
    """A prepared design. Threads may share it."""

    def __cinit__(self, Formula formula, time, tested, columns, since, bint standardise=True,
                  rows=None, tuple constraint=None, start=None):
        """`rows`, `constraint` and `start` are as in Restrictions, in interface.pxd."""
        cdef Cells cells = Cells(len(time), reals(time), counts(tested), reals(columns),
                                 reals(since))
        cdef Restrictions extra = restrictions_of(rows, constraint)
        cdef Recipe recipe = formula.recipe
        cdef int status = OSF_OK
        cdef Watch watch
        recipe.standardise, extra.start = standardise, reals(start)
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                status = kernels.create_plan(&recipe, &cells, &extra, &self.basis)
        end(&watch)
        if status == OSF_NO_MEMORY:
            raise MemoryError("not enough memory to prepare the design")
        if status != OSF_OK:
            raise Refused("the cells tested cannot identify the model under these restrictions")

    def __dealloc__(self):
        release(self.idle)
        release(self.basis)

    cdef void* borrow(self, Watch* watch) except NULL:
        """Return a workspace, and begin the watch. The GIL guards the one kept between calls."""
        cdef void* workspace = self.idle
        self.idle = NULL
        if workspace == NULL:
            workspace = kernels.create_workspace(self.basis, 0)
        if workspace == NULL:
            raise MemoryError("not enough memory for a workspace")
        begin(watch)
        return workspace

    cdef int give_back(self, void* workspace, const Watch* watch) except -1:
        """Keep or free a workspace, and end the watch.

        A workspace can be a hundred times the size of its plan, which every result holds on to. So
        a plan keeps one only from its second use, and none that was left in mid-fit.
        """
        if self.idle == NULL and self.was_used and not watch.is_cut:
            self.idle = workspace
        else:
            release(workspace)
        self.was_used = True
        return end(watch)

    @property
    def frame(self):
        return np.array([self.basis.frame[j] for j in range(frame_length(&self.basis.model.form))])

    @property
    def directions(self):
        """Return how each unknown moves theta, P x free. Their columns are uncorrelated."""
        cdef int full = self.basis.parameters, size = self.basis.model.size
        return np.array([self.basis.to_theta[j] for j in range(full * size)]).reshape(full, size)

    def fit(self, failed, double beta):
        """Return the status, the iterations, and one array of the params, se, cov and solution."""
        cdef const interface.Form* form = &self.basis.model.form
        cdef int size = form.causes * parameter_count(form)
        cdef int32_t status = interface.OSF_NOT_CONVERGED, iterations = 0
        result = new_vector(size * (size + 2) + solution_length(form))
        cdef double* values = reals(result)
        cdef Output out = Output(&status, &iterations, values, &values[size], &values[2 * size],
                                 NULL, &values[size * (size + 2)], NULL, True, 0, NULL)
        cdef const int64_t* table = counts(failed)
        cdef Watch watch
        cdef void* workspace = self.borrow(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.fit_tables(workspace, 1, table, &beta, 1, &out)
        self.give_back(workspace, &watch)
        return status, iterations, result

    def fit_tables(self, failed, const double[::1] betas, int64_t first, arrays):
        """Fill the arrays from table `first` on. False if a count is invalid."""
        cdef Output out = output_of(arrays)
        cdef const int64_t* table = counts(failed)
        cdef int64_t tables = len(failed)
        cdef int result = OSF_OK
        out = advance(&out, &self.basis.model.form, first)
        cdef Watch watch
        cdef void* workspace = self.borrow(&watch)
        with nogil:
            if is_uncut(&watch):
                result = kernels.fit_tables(workspace, tables, table, &betas[0], betas.shape[0],
                                            &out)
        self.give_back(workspace, &watch)
        return result == OSF_OK

    def fit_sized(self, tested, failed, const double[::1] betas, arrays):
        """Fill the arrays for valid tables that each have their own numbers tested.

        One that the fast path cannot finish gets the status UNFITTED.
        """
        arrays.status[:] = UNFITTED
        cdef Output out = output_of(arrays)
        cdef const int64_t* sizes = counts(tested)
        cdef const int64_t* failures = counts(failed)
        cdef int64_t tables = len(failed)
        cdef Watch watch
        cdef void* workspace = self.borrow(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.fit_sized(workspace, tables, sizes, failures, &betas[0], betas.shape[0],
                                  &out)
        self.give_back(workspace, &watch)

    def derivatives(self, const int64_t[::1] failed, const double[::1] params, double beta):
        """Return the objective, its gradient and its Hessian."""
        cdef double objective = NAN
        result = np.full((1 + self.basis.parameters, self.basis.parameters), NAN)
        cdef double[:, ::1] rows = result
        cdef Evaluation out = Evaluation(&objective, &rows[0, 0], &rows[1, 0], NULL, NULL, NULL)
        cdef Watch watch
        cdef void* workspace = self.borrow(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.evaluate(workspace, &failed[0], &params[0], beta, &out)
        self.give_back(workspace, &watch)
        return objective, result[0], result[1:]

    def sandwich(self, const double[::1] params, double beta):
        """Return J, V and the covariance, which is NaN where J is singular."""
        result = np.full((3, self.basis.parameters, self.basis.parameters), NAN)
        cdef double[:, :, ::1] parts = result
        cdef Evaluation out = Evaluation(NULL, NULL, NULL, &parts[0, 0, 0], &parts[1, 0, 0],
                                         &parts[2, 0, 0])
        cdef Watch watch
        cdef void* workspace = self.borrow(&watch)
        with nogil:
            if is_uncut(&watch):
                kernels.evaluate(workspace, NULL, &params[0], beta, &out)
        self.give_back(workspace, &watch)
        return result


cdef class Stepper:
    """A sequential procedure, for a response that rises. Threads may share it."""

    cdef interface.Procedure procedure

    def __cinit__(self, int kind, double low, double high, double scale, double resolution,
                  bint centres_lowest=False):
        self.procedure = interface.Procedure(<interface.ProcedureKind>kind, low, high, scale,
                                             resolution, centres_lowest, look)

    cdef int run(self, Shots shots) except -1:
        cdef void* blocks[2]
        cdef int status = OSF_OK
        cdef Watch watch
        blocks[0] = blocks[1] = NULL
        begin(&watch)
        with nogil:
            if is_uncut(&watch):
                status = kernels.run_procedure(&self.procedure, &shots, blocks)
        release(blocks[0])
        release(blocks[1])
        end(&watch)
        if status == OSF_NO_MEMORY:
            raise MemoryError("not enough memory for a workspace")
        return 0

    def simulate(self, thresholds, levels, responded):
        """Fill the levels and responses from the thresholds. All are of shape (tests, shots)."""
        self.run(Shots(thresholds.shape[0], thresholds.shape[1], reals(thresholds), reals(levels),
                       counts(responded), NULL, NULL))

    def follow(self, levels, responded):
        """Return `advised` and `efficiency` for a recorded test, as in Shots in interface.pxd."""
        advised, efficiency = new_vector(len(levels) + 1), new_vector(len(levels))
        self.run(Shots(1, len(levels), NULL, reals(levels), counts(responded), reals(advised),
                       reals(efficiency)))
        return advised, efficiency


cpdef bint is_within(cnp.ndarray values, double lowest, double highest) except -1:
    """Return whether every entry of a float64 or int64 array is in the range.

    Speed: on a small array, NumPy takes ten times as long to say.
    """
    cdef bint is_real = cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT64
    cdef const double* as_reals = reals(values) if is_real else NULL
    cdef const int64_t* as_counts = NULL if is_real else counts(values)
    cdef int64_t i
    for i in range(cnp.PyArray_SIZE(values)):
        if not lowest <= (as_reals[i] if is_real else as_counts[i]) <= highest:
            return False
    return True


def relate(int relation, stresses):
    """Return the column that a slope multiplies: NaN, or -infinity for dose 0, out of range."""
    cdef cnp.ndarray result = np.array(stresses, dtype=np.float64, order="C")
    cdef double* values = reals(result)
    cdef int64_t i
    for i in range(cnp.PyArray_SIZE(result)):
        values[i] = kernels.relate(relation, values[i])
    return result


def z_statistics(const double[:, ::1] params, const double[:, ::1] se, const double[:, ::1] cov,
                 const double[::1] m, double d):
    """Return Z for each row. cov has each matrix flattened."""
    result = new_vector(params.shape[0])
    cdef double[::1] values = result
    cdef int64_t row
    with nogil:
        for row in range(params.shape[0]):
            values[row] = z_statistic(params.shape[1], &params[row, 0], &se[row, 0],
                                      &cov[row, 0], &m[0], d)
    return result


cdef void solve_one(double* matrix, int size, double* vectors, int count) noexcept nogil:
    """Replace size x count vectors by matrix^-1 vectors, by Gauss-Jordan. It spoils the matrix."""
    cdef double least[interface.MAX_UNKNOWNS]
    cdef double inverse, ratio
    cdef int pivot, i, j
    for i in range(size):
        least[i] = 1e-14 * matrix[i * size + i]
    for pivot in range(size):
        inverse = 1 / matrix[pivot * size + pivot]
        if not matrix[pivot * size + pivot] > least[pivot]:
            inverse = NAN
        for j in range(pivot + 1, size):
            matrix[pivot * size + j] *= inverse
        for j in range(count):
            vectors[pivot * count + j] *= inverse
        for i in range(size):
            if i != pivot:
                ratio = matrix[i * size + pivot]
                for j in range(pivot + 1, size):
                    matrix[i * size + j] -= ratio * matrix[pivot * size + j]
                for j in range(count):
                    vectors[i * count + j] -= ratio * vectors[pivot * count + j]


def solve_definite(matrices, vectors):
    """Return what np.linalg.solve does for a stack, with NaN where a matrix is not definite.

    Speed: on small matrices NumPy takes twenty times as long.
    """
    spoilt, solved = np.array(matrices, float, order="C"), np.array(vectors, float, order="C")
    cdef int64_t rows = solved.shape[0], row
    cdef int size = solved.shape[1], count = solved.shape[2]
    if spoilt.shape != (rows, size, size) or size > interface.MAX_UNKNOWNS:
        raise ValueError("the matrices do not match the vectors")
    cdef double* matrix = reals(spoilt)
    cdef double* vector = reals(solved)
    with nogil:
        for row in range(rows):
            solve_one(&matrix[row * size * size], size, &vector[row * size * count], count)
    return solved
