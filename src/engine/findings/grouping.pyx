"""One event is one finding, however many shapes it takes."""

from libc.math cimport fabs
from libc.string cimport memset

from cpgen._native.runtime cimport grow, has_failed, push
from cpgen._native.shapes cimport (
    GRADUAL, PEAK, STEP, TREND, TURN, Kind, Shape, height_at, is_box, kind_of, last_date, passes,
    told_end,
)

cdef enum:
    MOST_IN_HUMP = 8

cdef double BACK = 0.25  # of its own size: how near to the old level an episode must end
cdef double VALLEY = 0.33  # of its height: a dip this deep parts two events
cdef double TOUCHING = 0.15  # of their lengths together: the widest gap within one event
cdef double HELD = 3  # the same for a level that is held between slopes, as in a slow recovery
cdef double ADJOINING = 2  # steps, such as a month in which a change took hold


cdef Finding* new_finding(
    Findings* findings, Named shape, int start, int end, Control* control
) noexcept nogil:
    if findings.size == findings.capacity and not grow(
        <void**>&findings.items, &findings.capacity, findings.size + 1, sizeof(Finding), control
    ):
        return NULL
    cdef Finding* finding = <Finding*>memset(findings.items + findings.size, 0, sizeof(Finding))
    finding.shape, finding.start, finding.end, finding.until = shape, start, end, end
    finding.peak, findings.size = -1, findings.size + 1
    return finding


cdef double level_at(const Shape* shapes, int count, double time) noexcept nogil:
    cdef double level = 0
    cdef int j
    for j in range(count):
        level += shapes[j].size * height_at(&shapes[j], time)
    return level


cdef bint is_hump(const Shape* shapes, int count, int* peak) noexcept nogil:
    """Whether they leave the level one way and come back, without a deep valley on the way."""
    cdef double[4 * MOST_IN_HUMP] times, levels
    cdef double own, furthest = 0, before, after
    cdef const Shape* shape
    cdef int j, k
    for k in range(4 * count):  # just within each of their dates
        shape = &shapes[k // 4]
        times[k] = shape.start - 0.5 if k % 4 == 0 else shape.top + 0.5 if k % 4 == 1 else (
            min(shape.fade, last_date(shape)) - 0.5 if k % 4 == 2 else last_date(shape) + 0.5
        )
        levels[k] = level_at(shapes, count, times[k])
        if fabs(levels[k]) > fabs(furthest):
            furthest, peak[0] = levels[k], <int>times[k]
    for k in range(4 * count if furthest else 0):
        own, before, after = levels[k] / furthest, 0, 0
        for j in range(4 * count):
            before = max(before, levels[j] / furthest * (times[j] < times[k]))
            after = max(after, levels[j] / furthest * (times[j] > times[k]))
        if (
            own < -BACK
            or min(before, after) - own > min(VALLEY, (1 - BACK) * min(before, after)) + 1e-9
        ):
            return False
    return fabs(level_at(shapes, count, 2e9)) < BACK * fabs(furthest)


cdef bint touches(const Shape* shapes, int count, int n_steps) noexcept nogil:
    """Whether the next shape is so near to these that it may be part of one event with them."""
    cdef const Shape* later = &shapes[count]
    cdef bint stays = False, slopes = not is_box(later)
    cdef int j, end = 0
    for j in range(count):
        end, stays = max(end, last_date(&shapes[j])), stays or not passes(&shapes[j])
        slopes |= not is_box(&shapes[j])
    cdef double lengths = (<double>end - shapes.start) + (last_date(later) - later.start)
    # What stays holds its height through a gap, where what passes is back at the old level.
    cdef double reach = lengths * (HELD if slopes else 1)
    if passes(later) or not stays:
        reach = TOUCHING * lengths
    # two levels, each with its dates
    if is_box(later) and is_box(later - 1) and later.start < last_date(later - 1):
        return False
    return not later.spread_ratio and kind_of(later, n_steps) != TURN and (
        later.start - end <= max(reach, ADJOINING * (not passes(later)))
    )


cdef int hump_size(const Shapes* shapes, Py_ssize_t first, int n_steps, int* peak) noexcept nogil:
    """The most shapes from this one on that touch and make one hump; else 1."""
    cdef const Shape* own = shapes.items + first
    cdef int count = 1, place = 0, size = 1
    while (
        count < min(shapes.size - first, <Py_ssize_t>MOST_IN_HUMP) and touches(own, count, n_steps)
    ):
        count += 1
        if is_hump(own, count, &place):
            size, peak[0] = count, place
    return size


cdef int slope_size(const Shapes* shapes, Py_ssize_t first, int n_steps) noexcept nogil:
    """The shapes from this one on that stay, go one way, and each start where the last is done."""
    cdef const Shape* own = shapes.items + first
    cdef int count = 1
    while count < min(shapes.size - first, <Py_ssize_t>MOST_IN_HUMP) and not (
        passes(&own[count]) or own[count].spread_ratio or kind_of(&own[count], n_steps) == TURN
        or own[count].size * own.size < 0 or own[count].start - own[count - 1].top > ADJOINING
    ):
        count += 1
    return count


cdef Py_ssize_t undoing(const Shapes* shapes, Py_ssize_t first) noexcept nogil:
    """The next shape that stays, if both are steps and it undoes this one; else this one."""
    cdef const Shape* own = shapes.items + first
    cdef Py_ssize_t j = first + 1
    while j < shapes.size and (passes(&shapes.items[j]) or shapes.items[j].spread_ratio):
        j += 1
    if (
        j < shapes.size and is_box(&shapes.items[j])
        and fabs(own.size + shapes.items[j].size) < BACK * fabs(own.size)
    ):
        return j
    return first


cdef void set_untils(Findings* findings, int n_steps) noexcept nogil:
    """A change that stays is measured up to the next."""
    cdef Finding* own
    cdef Py_ssize_t j, k
    for j in range(findings.size):
        own, k = &findings.items[j], j + 1
        if own.shape != AN_EPISODE:
            while k < findings.size and (
                findings.items[k].shape == AN_EPISODE
                or findings.items[k].of_spread != own.of_spread
                or findings.items[k].start < own.end
            ):
                k += 1
            own.until = n_steps
            if k < findings.size:  # a recovery that starts with it ends its time
                own.until = (
                    findings.items[k].start
                    if findings.items[k].start > own.start else findings.items[k].end
                )
                own.until = own.until if own.until > own.start else n_steps


cdef bint group_shapes(
    Shapes* shapes, int n_steps, bint joins, Findings* findings, Control* control
) noexcept nogil:
    """By their sizes. True if that took a box into a hump, so that it is no regime of its own."""
    cdef Shape* shape
    cdef Finding* own
    cdef Kind kind
    cdef bint has_joined = False
    cdef Py_ssize_t j, k
    findings.size = findings.owners.size = 0
    for _ in range(shapes.size):
        push(&findings.owners, -1, control)
    for j in range(0 if has_failed(control) else shapes.size):
        shape = &shapes.items[j]
        kind = kind_of(shape, n_steps)
        if kind == TREND or findings.owners.items[j] >= 0:
            continue
        own = new_finding(findings, AN_EPISODE, shape.start or shape.top, told_end(shape), control)
        if own == NULL:
            break
        own.first = own.last = <int>j
        own.of_spread, own.log_odds = shape.spread_ratio != 0, shape.log_odds
        own.peak = shape.top if kind == PEAK else -1
        if joins and kind != TURN and not own.of_spread:
            own.last += hump_size(shapes, j, n_steps, &own.peak) - 1
            if own.last == j and not passes(shape):
                own.last += slope_size(shapes, j, n_steps) - 1
                own.shape = A_GRADUAL_CHANGE if own.last > j else AN_EPISODE
        for k in range(j, own.last + 1):
            findings.owners.items[k], shapes.items[k].in_hump = <int>j, own.last > j
            own.end = own.until = max(own.end, told_end(&shapes.items[k]))
            own.log_odds = max(own.log_odds, shapes.items[k].log_odds)
            has_joined |= own.last > j and is_box(&shapes.items[k])
        if own.last == j and kind == STEP and joins and not own.of_spread:
            own.last = <int>undoing(shapes, j)
            findings.owners.items[own.last] = <int>j
            own.end = own.until = shapes.items[own.last].start
            own.log_odds = min(own.log_odds, shapes.items[own.last].log_odds)
        if own.last == j and not passes(shape):
            own.shape = A_STEP if kind == STEP else A_GRADUAL_CHANGE if kind == GRADUAL else A_TURN
            own.end = own.start if kind == TURN else own.end
    for j in range(1, findings.size):  # a slope that ends is listed by its start, which is 0
        k = j
        while k and findings.items[k].start < findings.items[k - 1].start:
            findings.items[k], findings.items[k - 1] = findings.items[k - 1], findings.items[k]
            k -= 1
    set_untils(findings, n_steps)
    return has_joined
