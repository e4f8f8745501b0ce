# Sorting without allocation: a heap sort.

ctypedef struct Ranked:
    double key
    int index


cdef inline bint follows(const Ranked* a, const Ranked* b) noexcept nogil:
    return a.key > b.key or (a.key == b.key and a.index > b.index)


cdef void sift(Ranked* heap, int count, int parent) noexcept nogil:
    cdef Ranked moved = heap[parent]
    cdef int child = 2 * parent + 1
    while child < count:
        child += child + 1 < count and follows(&heap[child + 1], &heap[child])
        if not follows(&heap[child], &moved):
            break
        heap[parent] = heap[child]
        parent, child = child, 2 * child + 1
    heap[parent] = moved


cdef void sort(Ranked* items, int count) noexcept nogil:
    """By key, the lowest first, and then by index."""
    cdef int i
    for i in range(count // 2 - 1, -1, -1):
        sift(items, count, i)
    for i in range(count - 1, 0, -1):
        items[0], items[i] = items[i], items[0]
        sift(items, i, 0)


cdef inline int keep_best(Ranked* best, int count, int most, Ranked item) noexcept nogil:
    """Insert into a sorted list of at most `most`, unless its key is there already, or is NaN.
    Returns the list's length."""
    cdef int place = count, i
    while place and item.key < best[place - 1].key:
        place -= 1
    if place == most or math.isnan(item.key) or (place and item.key == best[place - 1].key):
        return count
    count = min(count + 1, most)
    for i in range(count - 1, place, -1):
        best[i] = best[i - 1]
    best[place] = item
    return count
