"""Checks and copies columns of plain numbers, however they are spelled.

Speed: on a small table, the same work in NumPy takes longer than the fit. Whatever is not plainly
valid is left to the checks in Python, which convert it or say what is wrong.
"""
import numpy as np

cimport numpy as cnp
from libc.float cimport DBL_MAX
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from oneshot_fast._core.engine cimport is_within
from oneshot_fast._core.interface cimport OSF_MAX_CELLS, OSF_MAX_STRESSES, OSF_MAX_TESTED

cnp.import_array()

cdef tuple NUMBERS = (int, float, np.integer, np.floating)


cdef bint is_sequence(values):
    """Return whether this is a list, tuple or range, and no subclass with names of its own."""
    return type(values) is list or type(values) is tuple or type(values) is range


cdef bint holds_numbers(values, int axes):
    """Return whether this is a number, or lists of them that are nested no deeper than `axes`."""
    if not is_sequence(values):
        return isinstance(values, NUMBERS)
    if axes == 0 or len(values) > OSF_MAX_CELLS:
        return False
    for value in values:
        if not holds_numbers(value, axes - 1):
            return False
    return True


cdef cnp.ndarray plain_array(values, int most_axes):
    """Return the values as an array of a real type, or None if they are anything else."""
    if not cnp.PyArray_CheckExact(values):
        if not holds_numbers(values, most_axes):
            return None
        try:
            values = cnp.PyArray_FROM_O(values)
        except ValueError:  # its rows differ in length
            return None
    cdef cnp.ndarray array = values
    if cnp.PyArray_NDIM(array) > most_axes:
        return None
    if cnp.PyArray_ISINTEGER(array) or cnp.PyArray_ISBOOL(array):
        return array
    if cnp.PyArray_ISFLOAT(array) and cnp.PyArray_ITEMSIZE(array) <= <int>sizeof(double):
        return array
    return None


cdef int64_t shared_length(list arrays):
    """Return the length of the arrays that are no scalars, or 0 if they differ or one is None."""
    cdef int64_t length = -1
    cdef cnp.ndarray array
    for array in arrays:
        if array is None:
            return 0
        if cnp.PyArray_NDIM(array) > 0:
            if length >= 0 and length != cnp.PyArray_DIM(array, 0):
                return 0
            length = cnp.PyArray_DIM(array, 0)
    return 1 if length < 0 else length


cdef int copy_into(cnp.ndarray target, cnp.ndarray source) except -1:
    """Fill a new array. Speed: NumPy is slow to find that a small one needs no conversion."""
    if (cnp.PyArray_TYPE(source) == cnp.PyArray_TYPE(target) and cnp.PyArray_ISCARRAY_RO(source)
            and cnp.PyArray_SIZE(source) == cnp.PyArray_SIZE(target)):
        memcpy(cnp.PyArray_DATA(target), cnp.PyArray_DATA(source), cnp.PyArray_NBYTES(target))
        return 0
    return cnp.PyArray_CopyInto(target, source)


cdef cnp.ndarray new_column(cnp.ndarray array, cnp.npy_intp cells, int kind):
    """Return a new column of this type, repeating the array if it is a scalar."""
    cdef cnp.ndarray column = cnp.PyArray_EMPTY(1, &cells, kind, False)
    copy_into(column, array)
    return column


cdef cnp.ndarray new_counts(cnp.ndarray array, cnp.npy_intp cells):
    """Return a new column of integers, or None if the array holds other numbers."""
    if not cnp.PyArray_ISFLOAT(array):
        return new_column(array, cells, cnp.NPY_INT64)  # one that overflows turns negative
    cdef cnp.ndarray reals = new_column(array, cells, cnp.NPY_FLOAT64)
    if not is_within(reals, 0, OSF_MAX_TESTED):
        return None
    cdef cnp.ndarray counts = new_column(reals, cells, cnp.NPY_INT64)
    cdef const double* given = <const double*>cnp.PyArray_DATA(reals)
    cdef const int64_t* whole = <const int64_t*>cnp.PyArray_DATA(counts)
    cdef int64_t i
    for i in range(cells):
        if whole[i] != given[i]:
            return None
    return counts


cdef bint are_valid_counts(cnp.ndarray tested, cnp.ndarray failed):
    if tested is None or failed is None:
        return False
    cdef const int64_t* sizes = <const int64_t*>cnp.PyArray_DATA(tested)
    cdef const int64_t* failures = <const int64_t*>cnp.PyArray_DATA(failed)
    cdef int64_t i
    for i in range(cnp.PyArray_SIZE(tested)):
        if not 0 <= failures[i] <= sizes[i] <= OSF_MAX_TESTED:
            return False
    return True


cdef cnp.ndarray new_stresses(list columns, cnp.npy_intp cells):
    """Return a new matrix of these columns or of one matrix, or None if it is too wide."""
    cdef cnp.npy_intp shape[2]
    cdef bint is_matrix = len(columns) == 1 and cnp.PyArray_NDIM(columns[0]) == 2
    shape[0] = cells
    shape[1] = cnp.PyArray_DIM(columns[0], 1) if is_matrix else len(columns)
    if shape[1] > OSF_MAX_STRESSES:
        return None
    cdef cnp.ndarray stresses = cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, False)
    if is_matrix:
        copy_into(stresses, columns[0])
    else:
        for j, column in enumerate(columns):
            stresses[:, j] = column
    return stresses


cdef list stress_arrays(stress):
    """Return the stresses as one array, or as one for each name. None stands for any other."""
    if stress is None:
        return []
    if type(stress) is not dict:
        return [plain_array(stress, 2)]
    return [plain_array(column, 1) if type(name) is str else None
            for name, column in stress.items()]


def own_columns(time, tested, failed, stress):
    """Return read-only copies of the columns if they are plainly a valid table, or else None.

    Scalars are repeated, and the stresses become a matrix.
    """
    cdef list arrays = [plain_array(time, 1)]
    if arrays[0] is None:  # speed: pandas columns come here twice
        return None
    arrays += [plain_array(tested, 1), plain_array(failed, 1)]
    cdef list stresses = stress_arrays(stress)
    cdef int64_t cells = shared_length(arrays + stresses)
    if not 0 < cells <= OSF_MAX_CELLS:
        return None
    times = new_column(arrays[0], cells, cnp.NPY_FLOAT64)
    sizes, failures = new_counts(arrays[1], cells), new_counts(arrays[2], cells)
    matrix = new_stresses(stresses, cells)
    if not (is_within(times, 0, DBL_MAX) and are_valid_counts(sizes, failures)):
        return None
    if matrix is None or not is_within(matrix, -DBL_MAX, DBL_MAX):
        return None
    cdef tuple copies = (times, sizes, failures, matrix)
    for array in copies:
        cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    return copies
