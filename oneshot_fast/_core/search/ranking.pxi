# Sorting without allocation: a merge sort, and a list of the best.

ctypedef struct Ranked:
    double key
    int index


cdef inline void merge(const Ranked* left, const Ranked* right, const Ranked* end,
                       Ranked* merged) noexcept nogil:
    """Merge two sorted runs that lie side by side.

    Speed: which item comes next is arithmetic, since a branch on it could not be predicted.
    """
    cdef const Ranked* middle = right
    cdef int is_right
    while left < middle and right < end:
        is_right = right.key < left.key
        merged[0] = left[is_right * (right - left)]
        left, right, merged = left + (1 - is_right), right + is_right, merged + 1
    if left < middle:
        right, end = left, middle
    while right < end:
        merged[0] = right[0]
        right, merged = right + 1, merged + 1


cdef void sort(Ranked* items, int count, Ranked* spare) noexcept nogil:
    """Sort by key, the lowest first. Equal keys keep their order."""
    cdef Ranked* source = items
    cdef int width = 1, first
    while width < count:
        first = 0
        while first < count:
            merge(&source[first], &source[min(first + width, count)],
                  &source[min(first + 2 * width, count)], &spare[first])
            first += 2 * width
        source, spare, width = spare, source, 2 * width
    if source != items:
        memcpy(items, source, count * sizeof(Ranked))


cdef inline int keep_best(Ranked* best, int count, int most, Ranked item) noexcept nogil:
    """Insert an item into a sorted list of at most `most`, and return the list's length.

    One whose key is there already, or is NaN, is left out.
    """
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
