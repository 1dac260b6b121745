# A shape is one column of the predictor. Its height climbs in a line from 0 at `start` to 1 at
# `top`, holds until `fade`, and dies away as a square until `end`.

from libc.stdlib cimport free
from libc.string cimport memmove

from cpgen._native.kernels cimport Course
from cpgen._native.runtime cimport Control, grow

cdef enum:
    LASTS = 2147483647  # the fade and the end of a shape that stays


cdef enum Kind:
    STEP
    EPISODE  # a box
    GRADUAL  # a ramp within the record
    TURN  # one that starts or ends with it
    PEAK  # any other that passes
    TREND  # a ramp over the whole record


cdef struct Shape:
    int start
    int top
    int fade
    int end
    double size  # on the cells' scale
    double z_squared
    double price  # minus its log prior, with its size and dates integrated out
    double log_odds
    double blur  # the steps over which its size is one deviation of the noise
    double doubt  # the deviation of a date at which only its slope changes
    double spread_ratio  # of a change in the values' spread; 0 for any other
    int sign  # that the events must confirm, if the values showed it; else 0
    bint is_settled  # no move improves it, as long as its neighbours stay
    bint in_hump  # it makes one finding with others
    bint is_sloped  # of a close call: whether its model has a trend


cdef struct Shapes:  # a growable list, in order of time; all zeros is the empty one
    Shape* items
    Py_ssize_t size
    Py_ssize_t capacity


cdef inline Shape new_shape(int start, int top, int fade, int end) noexcept nogil:
    return Shape(start, top, fade, end, 0, 0, 0, 0, 0, 0, 0, 0, False, False, False)


cdef inline Shape new_ramp(int start, int top) noexcept nogil:
    """Or a step, if it takes no time."""
    return new_shape(start, top, LASTS, LASTS)


cdef inline Shape new_box(int start, int end) noexcept nogil:
    return new_shape(start, start, end, end)


cdef inline bint is_box(const Shape* shape) noexcept nogil:
    return shape.start == shape.top and shape.fade == shape.end


cdef inline bint passes(const Shape* shape) noexcept nogil:
    return shape.end != LASTS


cdef inline int last_date(const Shape* shape) noexcept nogil:
    return shape.end if passes(shape) else shape.top


cdef inline int told_end(const Shape* shape) noexcept nogil:
    """A peak is over when it has a twenty-fifth of its height left."""
    return last_date(shape) - (shape.end - shape.fade) // 5


cdef inline Kind kind_of(const Shape* shape, int n_steps) noexcept nogil:
    if is_box(shape):
        return EPISODE if passes(shape) else STEP
    if passes(shape):
        return PEAK
    if shape.start == 0:
        return TREND if shape.top == n_steps else TURN
    return TURN if shape.top == n_steps else GRADUAL


cdef inline bint is_same(const Shape* one, const Shape* other) noexcept nogil:
    return (
        one.start == other.start and one.top == other.top and one.fade == other.fade
        and one.end == other.end
    )


cdef inline bint precedes(const Shape* one, const Shape* other) noexcept nogil:
    """Of two that start together, the one that holds the other is first."""
    if one.start != other.start:
        return one.start < other.start
    return one.end > other.end if one.end != other.end else one.top > other.top


cdef inline Course course_of(const Shape* shape) noexcept nogil:
    """Times are the middles of steps, so a jump may take half of one."""
    return Course(
        shape.start, shape.top, shape.fade, shape.end,
        1 / max(<double>shape.top - shape.start, 0.5), 1 / max(<double>shape.end - shape.fade, 0.5),
    )


cdef inline double height_at(const Shape* shape, double time) noexcept nogil:
    cdef Course course = course_of(shape)
    cdef double left = min(max((course.end - time) * course.fall, 0.0), 1.0)
    return min(max((time - course.start) * course.rise, 0.0), 1.0) * left * left


cdef inline double mean_height(const Shape* shape, int n_steps) noexcept nogil:
    cdef double fade = min(shape.fade, n_steps), end = min(shape.end, n_steps)
    return (fade - (<double>shape.start + shape.top) / 2 + (end - fade) / 3) / n_steps


cdef inline Py_ssize_t insert_in_order(Shape* items, Py_ssize_t size, Shape shape) noexcept nogil:
    cdef Py_ssize_t place = size
    while place > 0 and precedes(&shape, &items[place - 1]):
        place -= 1
    memmove(items + place + 1, items + place, (size - place) * sizeof(Shape))
    items[place] = shape
    return place


cdef inline void add_shape(Shapes* shapes, Shape shape, Control* control) noexcept nogil:
    if shapes.size < shapes.capacity or grow(
        <void**>&shapes.items, &shapes.capacity, shapes.size + 1, sizeof(Shape), control
    ):
        insert_in_order(shapes.items, shapes.size, shape)
        shapes.size += 1


cdef inline void release_shapes(Shapes* shapes) noexcept nogil:
    free(shapes.items)
    shapes[0] = Shapes(NULL, 0, 0)


cdef inline bint has_trend(const Shape* items, Py_ssize_t size, int n_steps) noexcept nogil:
    return size > 0 and kind_of(&items[0], n_steps) == TREND
