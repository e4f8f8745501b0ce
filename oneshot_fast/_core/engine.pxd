from oneshot_fast._core.interface cimport Basis, Kernels, Recipe


cdef const Kernels* active_kernels() noexcept nogil
cdef const void* active_table() noexcept nogil


cdef class Cancel:
    cdef int flag


cdef class Formula:
    cdef Recipe recipe


cdef class Plan:
    cdef Basis* basis
    cdef void* idle
    cdef bint was_used
    cdef void* borrow(self) except NULL
    cdef void give_back(self, void* workspace) noexcept
