"""The last word on each date of a view's own shapes, and where else it may lie."""

from libc.math cimport sqrt

from cpgen._native.dates cimport date_bend, date_jump
from cpgen._native.rounds cimport find_neighbours
from cpgen._native.runtime cimport grow
from cpgen._native.shapes cimport Shape, insert_in_order, is_box, passes, told_end

cdef double FAINT = 0.15  # a correlation that chance or a clip may leave
# A date's posterior takes the sizes and the noise as known. bench/shapes.py has the coverage that
# these widenings give.
cdef double AMONG_SPELLS = 1.7
cdef double AT_A_BEND = 1.5
# over a shape's z squared. Its size is in doubt, and was found where chance made it largest.
cdef double WHEN_FAINT = 12


cdef int add_dating(
    View* view, Py_ssize_t j, int date, bint jumps, Datings* datings
) noexcept nogil:
    cdef const Shape* shape = &view.shapes.items[j]
    cdef double correlation = view.dependence.correlation * (view.dependence.correlation > FAINT)
    cdef double widening = 1 + WHEN_FAINT / max(shape.z_squared, WHEN_FAINT)
    cdef int low, high, n_steps = view.record.n_steps
    if not 0 < date < n_steps or (datings.size == datings.capacity and not grow(
        <void**>&datings.items, &datings.capacity, datings.size + 1, sizeof(Dating), view.control
    )):
        return date
    if jumps:
        find_neighbours(view, j, date, &low, &high)
        datings.items[datings.size] = date_jump(
            &view.bins, low, date, high, shape.blur * (AMONG_SPELLS if correlation else 1),
            widening, correlation, view.cell_length > 0,
        )
    else:
        if passes(shape) and date == shape.start:  # the doubt is that of its longer fall
            widening *= (shape.top - shape.start) / <double>(shape.end - shape.top)
        widening = AT_A_BEND * sqrt(widening)
        datings.items[datings.size] = date_bend(date, max(widening * shape.doubt, 0.3), n_steps)
    datings.size += 1
    return datings.items[datings.size - 1].date


cdef void date_shapes(View* view, Datings* datings) noexcept nogil:
    cdef Shape* shape
    cdef int date
    cdef Py_ssize_t j
    for j in range(view.shapes.size):
        shape = &view.shapes.items[j]
        if shape.sign:
            continue
        date = add_dating(view, j, shape.start, shape.start == shape.top, datings)
        if shape.start == shape.top:
            shape.fade = date if shape.fade == shape.top else shape.fade
            shape.start = shape.top = date
        elif not passes(shape):
            add_dating(view, j, shape.top, False, datings)
        if passes(shape) and is_box(shape):
            shape.fade = shape.end = add_dating(view, j, shape.end, True, datings)
        elif passes(shape):
            add_dating(view, j, told_end(shape), False, datings)
    for j in range(view.shapes.size):
        insert_in_order(view.shapes.items, j, view.shapes.items[j])
