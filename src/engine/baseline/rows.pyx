"""The rows of a regression. Steps and episodes give levels, which cost no column."""

from libc.stdlib cimport free

from cpgen._native.bins cimport Outlier, Sum, between, precision_at, raw_sum_to
from cpgen._native.kernels cimport NORMAL, WIDTH
from cpgen._native.record cimport Record
from cpgen._native.runtime cimport (
    allocate, count_up_to, has_failed, push, release, reserve, sort_unique,
)
from cpgen._native.shapes cimport (
    TREND, Shape, add_shape, is_box, kind_of, last_date, passes,
)
from cpgen._native.terms cimport count_columns

cdef enum:
    ENOUGH_ROWS = 256  # for a trend
    IN_A_CYCLE = 20  # over three to its sixth harmonic
    IN_A_CURVE = 16


cdef void release_rows(Rows* rows) noexcept nogil:
    release(&rows.edges)
    release(&rows.run_stops)
    release(&rows.run_levels)
    free(rows.times)
    free(rows.places)
    rows.times, rows.places = NULL, NULL


cdef bint is_level(const Shapes* shapes, Py_ssize_t j) noexcept nogil:
    """A box is, unless a later one starts within it and outlasts it."""
    cdef const Shape* shape = &shapes.items[j]
    cdef Py_ssize_t k = j + 1
    while passes(shape) and k < shapes.size and shapes.items[k].start < shape.end:
        if is_box(&shapes.items[k]) and shapes.items[k].end > shape.end:
            return False
        k += 1
    return is_box(shape) and not shape.in_hump


cdef void end_run(Rows* rows, int step, int level, Control* control) noexcept nogil:
    push(&rows.run_stops, step, control)
    push(&rows.run_levels, level, control)


cdef void place_shapes(
    Rows* rows, Terms* terms, const Shapes* shapes, Control* control
) noexcept nogil:
    """Runs stop at steps, until the rows are laid."""
    cdef const Shape* shape
    cdef Ints open = Ints(NULL, 0, 0)  # episodes, the innermost last
    cdef int j, start, inner, level = 0, n_steps = terms.record.n_steps
    terms.has_trend, terms.curves.size, rows.n_levels = False, 0, 1
    for j in range(shapes.size + 1):
        start = shapes.items[j].start if j < shapes.size else n_steps
        while open.size and shapes.items[open.items[open.size - 1]].end <= start:
            open.size -= 1
            inner = open.items[open.size]
            end_run(rows, shapes.items[inner].end, level, control)
            level = rows.places[inner].parent
        shape = &shapes.items[j]
        if j == shapes.size:
            end_run(rows, n_steps, level, control)
        elif kind_of(shape, n_steps) == TREND:
            terms.has_trend, rows.places[j] = True, Place(0, 0, 0)
        elif is_level(shapes, j):
            end_run(rows, start, level, control)
            rows.places[j] = Place(-1, rows.n_levels, level)
            level, rows.n_levels = rows.n_levels, rows.n_levels + 1
            if passes(shape):
                push(&open, j, control)
        else:
            rows.places[j] = Place(count_columns(terms), 0, 0)
            add_shape(&terms.curves, shape[0], control)
    release(&open)


cdef int row_width(const Bins* bins, const Terms* terms) noexcept nogil:
    cdef const Record* record = terms.record
    cdef double width = record.n_steps / ENOUGH_ROWS
    cdef int k
    if count_columns(terms) == 0:
        return record.n_steps
    for k in range(record.n_cycles):
        width = min(width, record.periods[k] / IN_A_CYCLE)
    return 1 if record.n_covariates else max(<int>width >> bins.shift, 1) << bins.shift


cdef void list_edges(
    Rows* rows, const Bins* bins, const Terms* terms, Control* control
) noexcept nogil:
    cdef const Shape* curve
    cdef Ints dates = Ints(NULL, 0, 0)
    cdef int k, count, n_steps = terms.record.n_steps, width = row_width(bins, terms)
    cdef long long length, step = 0
    cdef Py_ssize_t j
    for j in range(rows.run_stops.size):
        push(&dates, rows.run_stops.items[j], control)
    for j in range(terms.curves.size):
        curve = &terms.curves.items[j]
        push(&dates, curve.top, control)
        push(&dates, min(curve.fade, n_steps), control)
        length = last_date(curve) - curve.start
        count = IN_A_CURVE if length < IN_A_CURVE * <long long>width else 1
        for k in range(count + 1):
            push(&dates, <int>(curve.start + length * k // count), control)
    sort_unique(&dates)
    if reserve(&rows.edges, dates.size + n_steps // width + 2, control):
        for j in range(dates.size):
            while step < dates.items[j]:
                push(&rows.edges, <int>step, control)
                step += width
            if step > dates.items[j] or j == dates.size - 1:
                push(&rows.edges, dates.items[j], control)
    release(&dates)


cdef void restore_outliers(Rows* rows, const Bins* bins) noexcept nogil:
    """All but the spikes."""
    cdef const Outlier* own
    cdef Py_ssize_t k, row = 0
    for k in range(bins.outliers.size):
        own = &bins.outliers.items[k]
        while rows.edges.items[row + 1] <= own.step:
            row += 1
        if own.probability == 0:
            rows.totals[row] += own.excess * (
                precision_at(bins, own.step) if bins.source.noise == NORMAL else 1
            )


cdef bint lay_rows(
    Rows* rows, Bins* bins, Terms* terms, const Shapes* shapes, bint clipped, Control* control
) noexcept nogil:
    """Also gives the terms their trend and their curves."""
    cdef Sum start = Sum(0, 0), stop, own
    cdef int k
    release_rows(rows)
    rows.places = <Place*>allocate(shapes.size + 1, sizeof(Place), control)
    if not has_failed(control):
        place_shapes(rows, terms, shapes, control)
        list_edges(rows, bins, terms, control)
    rows.size = <int>rows.edges.size - 1
    cdef Py_ssize_t room = rows.edges.size + WIDTH
    rows.times = <double*>allocate(3 * room, sizeof(double), control)
    if has_failed(control):
        return False
    rows.totals, rows.weights = rows.times + room, rows.times + 2 * room
    for k in range(rows.size):
        stop = raw_sum_to(bins, rows.edges.items[k + 1])
        own, start = between(start, stop), stop
        rows.totals[k], rows.weights[k] = own.total, own.weight
        rows.times[k] = (<double>rows.edges.items[k] + rows.edges.items[k + 1]) / 2
    for k in range(rows.run_stops.size):
        rows.run_stops.items[k] = <int>count_up_to(
            rows.edges.items, rows.edges.size, rows.run_stops.items[k]
        ) - 1
    if not clipped:
        restore_outliers(rows, bins)
    return True


cdef int level_at(const Rows* rows, int step) noexcept nogil:
    cdef Py_ssize_t row = count_up_to(rows.edges.items, rows.size, step) - 1
    return rows.run_levels.items[count_up_to(rows.run_stops.items, rows.run_stops.size, row)]
