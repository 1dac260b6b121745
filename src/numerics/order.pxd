cdef inline double select(double* values, Py_ssize_t size, Py_ssize_t rank) noexcept nogil:
    """The value of this rank, from 0. It reorders them, with no branch on a comparison."""
    cdef Py_ssize_t i, below, within
    cdef double pivot, value
    while size > 1:
        pivot = max(
            min(values[0], values[size // 2]),
            min(max(values[0], values[size // 2]), values[size - 1]),
        )
        below = 0
        for i in range(size):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            size = below
            continue
        within = below
        for i in range(below, size if below == 0 else 0):  # only ties could stall it
            value = values[i]
            values[i], values[within] = values[within], value
            within += not value > pivot
        if rank < within:
            return pivot
        values, size, rank = values + within, size - within, rank - within
    return values[0]


cdef inline double median(double* values, Py_ssize_t size) noexcept nogil:
    """The upper one of an even number, and 0 of none."""
    return select(values, size, size // 2) if size > 0 else 0


cdef inline Py_ssize_t scattered(Py_ssize_t k, Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    """One place in the kth of `count` equal parts of `size`, so that no cycle is met in step."""
    cdef double share = 0.5 + k * 0.6180339887498949
    if count >= size:
        return k
    return min(<Py_ssize_t>((k + share - <Py_ssize_t>share) * (<double>size / count)), size - 1)
