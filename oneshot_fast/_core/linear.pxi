# Small symmetric systems, one in each lane. Only lower triangles are read and written.

cdef inline lanes trace(const lanes* matrix, int size) noexcept nogil:
    cdef lanes result = matrix[0]
    cdef int j
    for j in range(1, size):
        result = result + matrix[j * size + j]
    return result


cdef inline void add_ridge(lanes* matrix, int size, double share, double least) noexcept nogil:
    cdef lanes ridge = muladd(splat(share), trace(matrix, size), splat(least))
    cdef int j
    for j in range(size):
        matrix[j * size + j] = matrix[j * size + j] + ridge


cdef inline mask factor(lanes* matrix, int size, double tolerance) noexcept nogil:
    """Overwrite with L D L', 1 / D on the diagonal. True where every pivot is above
    tolerance times the trace."""
    cdef lanes least = splat(tolerance) * magnitude(trace(matrix, size))
    cdef mask definite = all_lanes()
    cdef lanes inverse, ratio
    cdef int i, j, k
    for j in range(size):
        definite = definite & less(least, matrix[j * size + j])
        inverse = splat(1) / matrix[j * size + j]
        matrix[j * size + j] = inverse
        for i in range(size - 1, j, -1):
            ratio = matrix[i * size + j] * inverse
            for k in range(j + 1, i + 1):
                matrix[i * size + k] = muladd(-ratio, matrix[k * size + j], matrix[i * size + k])
            matrix[i * size + j] = ratio
    return definite


cdef inline void substitute(const lanes* factored, int size, lanes* vector) noexcept nogil:
    """vector <- L^-1 vector."""
    cdef int i, j
    for i in range(size):
        for j in range(i):
            vector[i] = muladd(-factored[i * size + j], vector[j], vector[i])


cdef inline void substitute_back(const lanes* factored, int size, lanes* vector) noexcept nogil:
    """vector <- L'^-1 vector."""
    cdef int i, j
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] = muladd(-factored[j * size + i], vector[j], vector[i])


cdef inline void solve(const lanes* factored, int size, lanes* vector) noexcept nogil:
    cdef int i
    substitute(factored, size, vector)
    for i in range(size):
        vector[i] = vector[i] * factored[i * size + i]
    substitute_back(factored, size, vector)


cdef inline lanes dot(const lanes* a, const lanes* b, int size) noexcept nogil:
    cdef lanes result = a[0] * b[0]
    cdef int j
    for j in range(1, size):
        result = muladd(a[j], b[j], result)
    return result


cdef inline void congruence(const lanes* outer, const lanes* inner, int size, lanes* spare,
                            lanes* result) noexcept nogil:
    """result <- outer inner outer', in full. spare holds one vector."""
    cdef int i, j, k
    for i in range(size):
        for j in range(size):
            spare[j] = inner[j * size] * outer[i * size]
            for k in range(1, size):
                spare[j] = muladd(inner[max(j, k) * size + min(j, k)], outer[i * size + k],
                                  spare[j])
        for j in range(i + 1):
            result[i * size + j] = dot(&outer[j * size], spare, size)
            result[j * size + i] = result[i * size + j]
