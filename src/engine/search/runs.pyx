"""A shape of a few steps must be more than a chance run of steps that are common one at a time.

Slow runs of a job and empty days come in such runs, and are far from any law that the score knows.
"""

from libc.math cimport INFINITY, log

from cpgen._native.bins cimport Sum, between, read_steps, sum_to
from cpgen._native.kernels cimport CHUNK, NORMAL
from cpgen._native.shapes cimport Shape, is_box, last_date, passes, told_end

cdef enum:
    LONGEST = 32  # steps, beyond which their total is near enough to normal
    BLOCK = 32  # steps that share a level
    FEWEST_AROUND = 64

cdef double ROUNDING = 1e-9  # of a tie that was clipped and restored
cdef double RUN_PRICE = 3.5  # nats, which leave at most one record in thirty with a chance run


cdef double level_of(Bins* bins, int first, int stop) noexcept nogil:
    cdef Sum own = between(sum_to(bins, first), sum_to(bins, stop))
    return own.total / max(own.weight, 1e-300)


cdef int add_departures(
    Bins* bins, int first, int stop, double level, double sign, double* out
) noexcept nogil:
    """Of the observed steps among at most a BLOCK, as they were before clipping."""
    cdef double[BLOCK] totals, weights
    cdef Py_ssize_t k, low = 0, high = bins.outliers.size
    cdef int i, count = 0
    read_steps(bins, first, stop - first, totals, weights)
    while low < high:
        k = (low + high) // 2
        low, high = (k + 1, high) if bins.outliers.items[k].step < first else (low, k)
    while low < bins.outliers.size and bins.outliers.items[low].step < stop:
        totals[bins.outliers.items[low].step - first] += bins.outliers.items[low].excess
        low += 1
    for i in range(stop - first):
        out[count] = totals[i] / max(weights[i], 1e-300)
        if bins.source.noise == NORMAL:
            out[count] = sign * (out[count] - level)
        else:  # so that all zeros are alike
            out[count] = sign * out[count] / max(level, 1e-100)
        count += weights[i] > 0
    return count


cdef int add_stretch(Bins* bins, int first, int stop, double sign, double* out) noexcept nogil:
    cdef int end, count = 0
    while first < stop:
        end = min(first + BLOCK, stop)
        count += add_departures(bins, first, end, level_of(bins, first, end), sign, out + count)
        first = end
    return count


cdef double surprise(const double* own, int size, const double* others, int count) noexcept nogil:
    """Berk and Jones's: at the best cut, minus the log chance that so many lie beyond it."""
    cdef double share, usual, best = 0
    cdef int i, k, n_own, n_others
    for k in range(size):
        n_own = n_others = 0
        for i in range(size):
            n_own += own[i] >= own[k] - ROUNDING
        for i in range(count):
            n_others += others[i] >= own[k] - ROUNDING
        share, usual = n_own / <double>size, (n_others + 0.5) / (count + 1)
        if share > usual:
            best = max(best, n_own * log(share / usual) + (size - n_own) * log(
                max(1 - share, 1e-9) / (1 - usual)
            ))
    return best


cdef double run_odds(Bins* bins, const Model* model, int j) noexcept nogil:
    """The most that it may have, against the steps between the shapes on its two sides."""
    cdef const Shape* shape = &model.shapes[j]
    cdef double[2 * CHUNK + 1] others
    cdef double[LONGEST + 1] own
    cdef int k, date, start = shape.start, n_steps = bins.source.n_steps
    cdef int stop = told_end(shape) if passes(shape) else n_steps
    cdef double sign = 1 if shape.size > 0 else -1
    if is_box(shape) and not passes(shape) and start < stop - start:
        start, stop, sign = 0, start, -sign
    if not bins.source.clips or stop - start > LONGEST:
        return INFINITY
    cdef int low = max(start - CHUNK, 0), high = stop + min(n_steps - stop, <int>CHUNK)
    for k in range(2 * model.size):
        date = last_date(&model.shapes[k // 2]) if k % 2 else model.shapes[k // 2].start
        if k // 2 != j:
            low = max(low, date) if date <= start else low
            high = min(high, date) if date >= stop else high
    cdef int count = add_stretch(bins, low, start, sign, others)
    count += add_stretch(bins, stop, high, sign, others + count)
    if count < FEWEST_AROUND:
        return INFINITY
    cdef double level = (
        level_of(bins, max(start - BLOCK, low), start) if start - low > high - stop
        else level_of(bins, stop, min(stop + BLOCK, high))
    )
    cdef int size = add_departures(bins, start, stop, level, sign, own)
    return surprise(own, size, others, count) - log(n_steps) - RUN_PRICE
