from libc.math cimport NAN, fabs, isfinite, sqrt

from oneshot_fast._core.interface cimport Basis, Kernels


cdef const Kernels* active_kernels() noexcept nogil


cdef class Cancel:
    cdef int flag


cdef class Plan:
    cdef Basis* basis
    cdef void* idle
    cdef void* borrow(self) except NULL
    cdef void give_back(self, void* workspace) noexcept


cdef inline double z_statistic(int size, const double* params, const double* se,
                               const double* cov, const double* m, double d) noexcept nogil:
    """Parameters that m leaves out are not read, and no standard error is squared unscaled:
    alpha0 can be near or past the range of a double. NaN where Z cannot be had."""
    cdef double distance = -d, largest = 0, variance = 0
    cdef int i, j
    for i in range(size):
        if m[i] != 0:
            distance += m[i] * params[i]
            largest = max(largest, fabs(m[i] * se[i]))
    if not (largest > 1e-305 and isfinite(largest)):
        return NAN
    cdef double unit = 1 / largest
    for i in range(size):
        if m[i] != 0:
            variance += (m[i] * se[i] * unit) * (m[i] * se[i] * unit)
            for j in range(i):
                if m[j] != 0:
                    variance += 2 * (m[i] * m[j] * cov[i * size + j] * unit) * unit
    return distance * unit / sqrt(variance)
