"""Alternates between a view's baseline, its model and its dates, since each depends on the others.
"""

from libc.string cimport memset

from cpgen._native.dates cimport best_date
from cpgen._native.kernels cimport NORMAL
from cpgen._native.panels cimport lay_panels, search_panels
from cpgen._native.record cimport NEVER
from cpgen._native.runtime cimport free_lines, release, reserve_lines, stopped
from cpgen._native.shapes cimport (
    Shape, add_shape, insert_in_order, is_box, new_ramp, passes,
)
from cpgen._native.view cimport fit_baseline

cdef enum:
    MOST_ROUNDS = 3
    NEAR_SHAPES = 8  # on either side in the list, among which a date has its neighbours

cdef double MISLEADS = 30  # squares by which the baseline moves, from which a search starts afresh


cdef Search* open_search(uint64_t seed, Control* control) noexcept nogil:
    cdef Search* search = <Search*>reserve_lines(sizeof(Search), control)
    if search != NULL:
        memset(&search.view, 0, sizeof(Search) - (<char*>&search.view - <char*>search))
        search.seed = seed
    return search


cdef void close_search(Search* search) noexcept nogil:
    if search != NULL:
        release(&search.partition.changes)
        release(&search.partition.hints)
        release(&search.bounds)
        release(&search.cuts)
        free_lines(search)


cdef void find_neighbours(
    const View* view, Py_ssize_t j, int date, int* low, int* high
) noexcept nogil:
    """The stretch around one of a shape's jumps in which the rate is about level on either side."""
    cdef const Shape* shape = &view.shapes.items[j]
    cdef double reach = max(4 * view.cell_length, 40 * shape.blur, 8.0)
    cdef bint is_flat = view.dependence.inflation < 2 * view.dependence.white
    cdef int own, part, n_steps = view.record.n_steps
    cdef Py_ssize_t k
    if not is_box(shape):
        reach = min(reach, max((shape.end - shape.top) / 3.0, 2.0))
    low[0], high[0] = 0, n_steps
    for k in range(max(j - NEAR_SHAPES, 0), min(j + NEAR_SHAPES, view.shapes.size)):
        shape = &view.shapes.items[k]
        is_flat &= is_box(shape)
        for part in range(3):
            own = shape.start if part == 0 else shape.top if part == 1 else shape.end
            low[0] = max(low[0], own) if own < date else low[0]
            high[0] = min(high[0], own) if own > date else high[0]
    if not is_flat:
        low[0] = <int>max(date - reach, <double>low[0])
        high[0] = <int>min(date + reach, <double>high[0])


cdef bint sharpen_dates(View* view) noexcept nogil:
    """Move each jump from the edge of a cell to its best step. True if any moved."""
    cdef Shape* shape
    cdef int low, high, date, reach = <int>(1.5 * view.cell_length)
    cdef bint moved = False
    cdef Py_ssize_t j
    for j in range(view.shapes.size if reach else 0):
        shape = &view.shapes.items[j]
        if shape.start == shape.top and not shape.sign:
            find_neighbours(view, j, shape.start, &low, &high)
            date = best_date(&view.bins, low, shape.start, high, reach)
            moved |= date != shape.start
            shape.fade = date if shape.fade == shape.top else shape.fade
            shape.start = shape.top = date
        if passes(shape) and is_box(shape) and not shape.sign:
            find_neighbours(view, j, shape.end, &low, &high)
            date = best_date(&view.bins, low, shape.end, high, reach)
            moved |= date != shape.end
            shape.fade = shape.end = date
    for j in range(view.shapes.size):
        insert_in_order(view.shapes.items, j, view.shapes.items[j])
    return moved


cdef void borrow_shapes(View* view, const View* guide, double sign) noexcept nogil:
    cdef Shape shape
    cdef Py_ssize_t j
    for j in range(guide.shapes.size):
        shape = guide.shapes.items[j]
        shape.sign = 1 if shape.size * sign > 0 else -1
        add_shape(&view.shapes, shape, view.control)


cdef bint is_all_borrowed(const View* view, const View* guide) noexcept nogil:
    """Then its first baseline was fitted around these very shapes."""
    cdef Py_ssize_t j
    for j in range(view.shapes.size):
        if not view.shapes.items[j].sign:
            return False
    return view.shapes.size == guide.shapes.size


cdef void search_view(
    Search* search, View* view, double extra_price, const View* guide
) noexcept nogil:
    """A `guide` has been searched just before, and its shapes need only be confirmed."""
    cdef bint moved, afresh = True
    cdef double shift
    cdef int turn
    search.view, search.extra_price = view, extra_price
    if view.is_blank:
        return
    if guide != NULL:
        borrow_shapes(view, guide, view.record.sign if view.source.noise != NORMAL else 1)
    elif view.record.trend != NEVER and view.record.n_cycles + view.record.n_covariates:
        add_shape(&view.shapes, new_ramp(0, view.record.n_steps), view.control)
    fit_baseline(view, guide == NULL)
    view.shapes.size *= guide != NULL
    for turn in range(MOST_ROUNDS):
        if afresh and not stopped(view.control):
            lay_panels(search, guide)
        if stopped(view.control):
            return
        search_panels(search, afresh)
        if turn == MOST_ROUNDS - 1 or stopped(view.control):
            return
        moved = (turn == 0 or afresh) and sharpen_dates(view)
        shift = 0
        if afresh and not (guide != NULL and is_all_borrowed(view, guide)):
            shift = fit_baseline(view, False)
        afresh = shift > MISLEADS
        if not moved and shift == 0:
            return
