cimport numpy as cnp

from oneshot_fast._core.interface cimport Basis, Kernels, Look, Recipe


cdef extern from "drive/watch.h" nogil:
    ctypedef struct Watch:
        bint hears_signals
        bint is_cut
        unsigned int callers_mode
        double due
    bint is_uncut "IS_UNCUT"(Watch* watch)


cdef const Kernels* active_kernels() noexcept nogil
cdef const void* active_table() noexcept nogil
cdef Look lookout() noexcept nogil
cdef void begin(Watch* watch) noexcept
cdef int end(const Watch* watch) except -1
cdef void* data_of(cnp.ndarray array, int kind) except? NULL
cpdef bint is_within(cnp.ndarray values, double lowest, double highest) except -1


cdef class Formula:
    cdef Recipe recipe


cdef class Plan:
    cdef Basis* basis
    cdef void* idle
    cdef bint was_used
    cdef void* borrow(self, Watch* watch) except NULL
    cdef int give_back(self, void* workspace, const Watch* watch) except -1
