"""Covariates as standardised columns: their own, then as many gaps, bends and runs as fit."""

from libc.math cimport INFINITY, fabs, isnan, log, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.runtime cimport grow, reserve_memory, stopped

cdef enum:
    MANY_GAPS = 20  # from which the usual rate without a value gets a term in any case

cdef double FURTHEST = 8  # standard deviations; a wild value would swamp a log-linear fit
cdef double SKEWED = 1  # from which amounts act by their ratios
cdef double LEAST_BEND = 0.1  # deviations that a curve must have beyond a line; two values have 0
cdef double STEP_LIKE = 0.8  # of a column's variance, explained by one cut; a line has 0.75
cdef double ONE_WAY = 0.5  # the same, for a running mean
cdef double RUN_LIKE = 2  # times the variance that a running mean of independent values has


cdef struct Work:
    Encoding* out
    Control* control
    int n_steps
    int size  # of the observed steps
    int* steps  # those
    double* values  # at each of them
    double* others


cdef double mean_product(const double* x, const double* y, int size) noexcept nogil:
    """Where they are known. NULL stands for ones."""
    cdef double product, total = 0, count = 1e-300
    cdef int k
    for k in range(size):
        product = x[k] if y == NULL else x[k] * y[k]
        if not isnan(product):
            total, count = total + product, count + 1
    return total / count


cdef double centre_and_scale(double* values, int size) noexcept nogil:
    cdef double mean = mean_product(values, NULL, size)
    cdef int k
    for k in range(size):
        values[k] -= mean
    cdef double spread = sqrt(mean_product(values, values, size))
    for k in range(size):
        values[k] /= spread
    return spread


cdef double standardise(double* values, int size) noexcept nogil:
    """Returns what 1 then stands for; or 0 if they are all alike."""
    cdef double lowest = INFINITY, highest = -INFINITY
    cdef int k
    for k in range(size):
        if not isnan(values[k]):
            lowest, highest = min(lowest, values[k]), max(highest, values[k])
    if not lowest < highest:
        return 0
    cdef double unit = max(fabs(lowest), fabs(highest))  # against overflow
    for k in range(size):
        values[k] /= unit
    unit *= centre_and_scale(values, size)
    for k in range(size):
        if fabs(values[k]) > FURTHEST:
            values[k] = FURTHEST if values[k] > 0 else -FURTHEST
    return unit * centre_and_scale(values, size)


cdef int step_in(const double* values, int size, double share) noexcept nogil:
    """Where one cut explains this share of a centred column; or 0."""
    cdef double explained, total = 0, best = share * mean_product(values, values, size)
    cdef int k, found = 0
    for k in range(1, size):
        total += values[k - 1]
        explained = total * total / k / (size - k)
        if explained > best:
            found, best = k, explained
    return found


cdef void gather(const Work* work, const double* given, double* values) noexcept nogil:
    cdef int k
    for k in range(work.size):
        values[k] = given[work.steps[k]]


cdef bint add_column(Work* work, int source, Role role, double unit) noexcept nogil:
    """Of the work's values, unless they are all alike. False if there is no room for it."""
    cdef Encoding* out = work.out
    cdef int k
    unit *= standardise(work.values, work.size)
    if not unit:
        return True
    if out.size == min(<int>MAX_COVARIATES, work.size // 2) or stopped(work.control) or not grow(
        <void**>&out.rows, &out.capacity, (out.size + 1) * <Py_ssize_t>work.n_steps, sizeof(double),
        work.control,
    ):
        return False
    cdef double* row = out.rows + out.size * <Py_ssize_t>work.n_steps
    memset(row, 0, work.n_steps * sizeof(double))
    for k in range(work.size):
        row[work.steps[k]] = work.values[k] = 0 if isnan(work.values[k]) else work.values[k]
    k = step_in(work.values, work.size, STEP_LIKE)
    out.columns[out.size] = Column(source, role, unit, work.steps[k] if k else 0)
    out.size += 1
    return True


cdef bint fill_bend(Work* work, const double* given) noexcept nogil:
    """What its square, or if it is skewed its logarithm, adds to a line. False if that is little.
    """
    cdef double* bend = work.values
    cdef double* scores = work.others
    cdef double lowest = INFINITY, least = INFINITY
    cdef int k
    gather(work, given, scores)
    for k in range(work.size):
        lowest = scores[k] if scores[k] < lowest else lowest
        least = scores[k] if 0 < scores[k] < least else least
    if not standardise(scores, work.size):
        return False
    for k in range(work.size):
        bend[k] = scores[k] * scores[k]
    if lowest >= 0 and mean_product(bend, scores, work.size) > SKEWED:
        gather(work, given, bend)
        for k in range(work.size):
            bend[k] = log(least / 2 if bend[k] == 0 else bend[k])
        standardise(bend, work.size)
    cdef double mean = mean_product(bend, NULL, work.size)
    cdef double slope = mean_product(bend, scores, work.size)
    for k in range(work.size):
        bend[k] -= mean + slope * scores[k]
    return mean_product(bend, bend, work.size) > LEAST_BEND ** 2


cdef inline double mirrored(const double* values, int size, int k) noexcept nogil:
    return values[-1 - k if k < 0 else k if k < size else 2 * size - 1 - k]


cdef bint fill_run(Work* work, const double* row) noexcept nogil:
    """A column's running mean. False if it has no runs.

    A coarse or noisy measure of the weather understates a long run of it, and the rest would pass
    for a change. Its mean over the steps nearby is the truer measure there. A mean that mostly
    moves one way is left out, since it would hide a real step.
    """
    cdef int k, size = work.size, reach = <int>(sqrt(size) / 2)
    cdef double total = 0
    gather(work, row, work.others)
    for k in range(-reach, reach):
        total += mirrored(work.others, size, k)
    for k in range(size):
        total += mirrored(work.others, size, k + reach)
        work.values[k] = total / (2 * reach + 1)
        total -= mirrored(work.others, size, k - reach)
    total = mean_product(work.values, NULL, size)
    for k in range(size):
        work.values[k] -= total
    return (
        mean_product(work.values, work.values, size) * (2 * reach + 1) > RUN_LIKE
        and not step_in(work.values, size, ONE_WAY)
    )


cdef void add_gaps(Work* work, const Given* given, int count, bint are_many) noexcept nogil:
    """Without its value, the usual rate may differ from that at a covariate's mean."""
    cdef int j, k, n_gaps
    for j in range(count):
        n_gaps = 0
        for k in range(work.size if given[j].role == GAPS else 0):
            work.values[k] = isnan(given[j].values[work.steps[k]]) != 0
            n_gaps += <int>work.values[k]
        if n_gaps and (n_gaps >= MANY_GAPS) == are_many:
            add_column(work, j, GAPS, 1)


cdef void add_columns(Work* work, const Given* given, int count) noexcept nogil:
    cdef Encoding* out = work.out
    cdef int j
    for j in range(count):
        if given[j].role == NUMBER or given[j].role == PART:
            gather(work, given[j].values, work.values)
            if not add_column(work, j, given[j].role, 1):
                return
        out.n_taken += 1
    cdef int n_own = out.size
    add_gaps(work, given, count, True)
    out.n_required = out.size
    for j in range(count):
        if given[j].role == EXTRA:
            gather(work, given[j].values, work.values)
            add_column(work, j, EXTRA, 1)
        elif given[j].role == NUMBER and fill_bend(work, given[j].values):
            add_column(work, j, BEND, 1)
    add_gaps(work, given, count, False)
    for j in range(n_own):
        if fill_run(work, out.rows + j * <Py_ssize_t>work.n_steps):
            add_column(work, out.columns[j].source, RUN, out.columns[j].spread)


cdef void encode_covariates(
    const double* amounts, int n_steps, const Given* given, int count, Encoding* out,
    Control* control,
) noexcept nogil:
    """Over the steps that have an amount. The rows are then the caller's to free."""
    cdef int* steps = <int*>reserve_memory(n_steps, sizeof(int), control)
    cdef double* values = <double*>reserve_memory(n_steps, 2 * sizeof(double), control)
    cdef Work work = Work(out, control, n_steps, 0, steps, values, NULL)
    cdef int step
    if not stopped(control):
        work.others = values + n_steps
        for step in range(n_steps):
            steps[work.size] = step
            work.size += not isnan(amounts[step])
        add_columns(&work, given, count)
    free(steps)
    free(values)
