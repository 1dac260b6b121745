"""A quick partition under white noise. It only proposes: the score decides."""

from libc.math cimport INFINITY, log
from libc.stdlib cimport free

from cpgen._native.bins cimport Sum, between, step_of, sum_to
from cpgen._native.dates cimport best_date
from cpgen._native.kernels cimport Scan, kernels, variance_at
from cpgen._native.order cimport median, scattered, select
from cpgen._native.runtime cimport push, release, reserve_memory, sort_unique, stopped
from cpgen._native.source cimport contrast
from cpgen._native.spells cimport measure_spells

cdef enum:
    CONTRASTS = 128  # whose median tells a variance to a fifth
    MOST_HINTS = 16
    SHARP_MOVES = 8

cdef double PRICE = 2.5  # of a change, in nats: a little under the score's
cdef double DENSE = 16  # lengths of a regime, within which another is then expected
cdef double HINT = 3  # nats short of that
cdef double WILD = 7.5  # times their variance, from which a contrast is taken to hold a change;
cdef double KEPT_VARIANCE = 0.95  # the others then have this share of it
cdef double SHARP = 10  # times their variance, which one of 600 contrasts reaches by chance
cdef double LEVELS_OFF = 1.3  # the growth in variance a doubling, under which spells are spanned


cdef struct Splitting:
    Bins* bins
    double inflation
    double sparsest  # a stretch is priced as one in at most so many of its length
    Ints pending  # the first and the last edge of each stretch
    Partition* found
    Control* control


cdef inline Sum bins_between(const Bins* bins, int first, int stop) noexcept nogil:
    return Sum(bins.totals[stop] - bins.totals[first], bins.weights[stop] - bins.weights[first])


cdef inline double z_squared(const Bins* bins, Sum left, Sum right) noexcept nogil:
    return contrast(&bins.variance, left.total, left.weight, right.total, right.weight)


cdef double inflation_at(const Bins* bins, int length) noexcept nogil:
    """From neighbouring windows of so many bins, of which most have no change between them."""
    cdef double[CONTRASTS] squares
    cdef double own
    cdef int k, middle, count = 0, room = bins.size + 1 - 2 * length
    cdef bint is_bare = not bins.source.clips  # then empty windows are calm ones
    cdef int wanted = min(2 * room // length + 1, room, <int>CONTRASTS)
    for k in range(wanted):
        middle = length + <int>scattered(k, wanted, room)
        own = z_squared(
            bins, bins_between(bins, middle - length, middle),
            bins_between(bins, middle, middle + length),
        )
        squares[count], count = max(own, 0.0), count + (own >= 0 or is_bare)
    cdef double total, kept, inflation = max(median(squares, count) / 0.455, 1.0)
    for _ in range(2):
        total, kept = 0, 1e-300
        for k in range(count):
            total += squares[k] * (squares[k] < WILD * inflation)
            kept += squares[k] < WILD * inflation
        inflation = max(total / kept / KEPT_VARIANCE, 1.0)
    return inflation


cdef inline int shortest_window(const Bins* bins) noexcept nogil:
    return max(4 >> bins.shift, 1)


cdef double levelled_inflation(const Bins* bins) noexcept nogil:
    """That of spells levels off as the windows grow. Changes would only make it grow again."""
    cdef double longer, inflation = 1
    cdef int length = shortest_window(bins)
    while 32 * length <= bins.size:
        longer = inflation_at(bins, length)
        if longer < LEVELS_OFF * inflation:
            return max(longer, inflation)
        inflation, length = longer, 2 * length
    return inflation


cdef double least_inflation(Bins* bins) noexcept nogil:
    """That of the shortest windows, which hold the fewest changes; or none without spells."""
    cdef Ints none = Ints(NULL, 0, 0)
    if bins.shift >= 2 and measure_spells(bins, &none).chance < 0.5:
        return 1
    return LEVELS_OFF * inflation_at(bins, shortest_window(bins))


cdef Scan open_scan(const Splitting* work, int first, int stop) noexcept nogil:
    cdef const Bins* bins = work.bins
    cdef Sum whole = bins_between(bins, first, stop)
    cdef double mean = whole.total / max(whole.weight, 1e-300)
    cdef double slope = bins.variance.linear + 2 * mean * bins.variance.quadratic
    return Scan(
        bins.totals, bins.weights, mean, work.inflation * variance_at(&bins.variance, mean),
        work.inflation * slope / 3, 0, first, stop, first,
    )


cdef double price_of(const Splitting* work, int n_changes, int length) noexcept nogil:
    """A short stretch pays for the many places that it could have."""
    return n_changes * PRICE + 1.2 * log(min(<double>work.bins.size / length, work.sparsest))


cdef double cut_within(const Splitting* work, int first, int stop, int* place) noexcept nogil:
    cdef Scan scan = open_scan(work, first, stop)
    if stop - first < 2 or not scan.variance > 0:
        return -1e9
    kernels().best_cut(&scan, first + 1, stop)
    place[0] = scan.place
    return scan.gain / 2 - price_of(work, 1, min(scan.place - first, stop - scan.place))


cdef double box_within(const Splitting* work, int first, int stop, int* ends) noexcept nogil:
    cdef Scan scan = open_scan(work, first, stop)
    cdef double least, best = -HINT
    cdef int length = 1
    while 2 * length < stop - first - 1 and scan.variance > 0:
        scan.gain = least = 2 * (best + price_of(work, 2, length))
        kernels().best_box(&scan, length)
        if scan.gain > least:
            best = scan.gain / 2 - price_of(work, 2, length)
            ends[0], ends[1] = scan.place, scan.place + length
        length *= 2
    if best > -HINT:
        length = ends[1] - ends[0]
        cut_within(work, max(ends[0] - 4 * length, first), ends[1], &ends[0])
        cut_within(work, ends[0], min(ends[1] + 4 * length, stop), &ends[1])
    return best


cdef void split(Splitting* work, int first, int stop) noexcept nogil:
    cdef Partition* found = work.found
    cdef int[2] ends
    cdef int k, count = 1, place = 0
    cdef double box = -1e9, cut = cut_within(work, first, stop, &place)
    ends[0] = place
    if cut <= 0:
        box, count = box_within(work, first, stop, ends), 2
    if cut <= 0 and box <= 0:
        if cut > -HINT:
            push(&found.hints, place, work.control)
        for k in range(2 if box > -HINT else 0):
            push(&found.hints, ends[k], work.control)
        return
    push(&work.pending, first, work.control)
    for k in range(count):
        push(&found.changes, ends[k], work.control)
        push(&work.pending, ends[k], work.control)
        push(&work.pending, ends[k], work.control)
    push(&work.pending, stop, work.control)


cdef void settle(Splitting* work, Ints* changes) noexcept nogil:
    """Move each between its neighbours, and drop any that only later ones made needless."""
    cdef int stop, place = 0, first = 0
    cdef Py_ssize_t j, kept = 0
    if changes.size == 1:  # it is already the best cut of the whole
        return
    for j in range(changes.size):
        stop = changes.items[j + 1] if j + 1 < changes.size else work.bins.size
        if cut_within(work, first, stop, &place) > -HINT:
            first = changes.items[kept] = place
            kept += 1
    changes.size = kept


cdef void add_sharp_moves(Bins* bins, Ints* hints, Control* control) noexcept nogil:
    """Among swings a jump shows only against the steps just beside it."""
    cdef double[SHARP_MOVES] tops
    cdef int[SHARP_MOVES] places
    cdef int k, weakest, length = max(bins.size // 512, 1), stride = (length + 1) // 2
    cdef int middle = length
    cdef double own, last = 0, before = 0, least = SHARP * inflation_at(bins, length)
    for k in range(SHARP_MOVES):
        tops[k], places[k] = least, 0
    while middle + length <= bins.size:
        own = z_squared(
            bins, bins_between(bins, middle - length, middle),
            bins_between(bins, middle, middle + length),
        )
        if last > least and last > before and last >= own:
            weakest = 0
            for k in range(SHARP_MOVES):
                weakest = k if tops[k] < tops[weakest] else weakest
            if last > tops[weakest]:
                tops[weakest], places[weakest] = last, middle - stride
        before, last, middle = last, own, middle + stride
    for k in range(SHARP_MOVES):
        if places[k]:
            push(hints, places[k], control)


cdef double rate_between(const Bins* bins, int first, int stop) noexcept nogil:
    cdef Sum own = bins_between(bins, first, stop)
    return own.total / max(own.weight, 1e-300)


cdef void join_straddled(const Bins* bins, Ints* changes) noexcept nogil:
    """A bin that holds one change lies between the rates on its two sides, and looks like two."""
    cdef double own
    cdef int edge, stop, first = 0
    cdef Py_ssize_t j, kept = 0
    for j in range(changes.size):
        edge = changes.items[kept] = changes.items[j]
        if bins.shift and j + 1 < changes.size and changes.items[j + 1] == edge + 1:
            stop = changes.items[j + 2] if j + 2 < changes.size else bins.size
            own = rate_between(bins, edge, edge + 1)
            if (
                (own - rate_between(bins, first, edge)) * (rate_between(bins, edge + 1, stop) - own)
                > 0
            ):
                continue
        first, kept = edge, kept + 1
    changes.size = kept


cdef void date_to_the_step(Bins* bins, Ints* dates, int horizon) noexcept nogil:
    cdef int low, high, width = 1 << bins.shift
    cdef Py_ssize_t j
    for j in range(dates.size):
        dates.items[j] = step_of(bins, dates.items[j])
    for j in range(dates.size if bins.shift else 0):
        low = max(dates.items[j - 1] if j else 0, dates.items[j] - horizon)
        high = dates.items[j + 1] if j + 1 < dates.size else bins.source.n_steps
        high = dates.items[j] + min(high - dates.items[j], horizon)
        dates.items[j] = best_date(bins, low, dates.items[j], high, 2 * width)


cdef void find_partition(
    Bins* bins, double inflation, bint is_dense, Partition* found, Control* control
) noexcept nogil:
    cdef Splitting work = Splitting(
        bins, inflation, DENSE if is_dense else INFINITY, Ints(NULL, 0, 0), found, control
    )
    cdef Py_ssize_t turn = 0
    found.changes.size = found.hints.size = 0
    split(&work, 0, bins.size)
    while work.pending.size and (turn % 64 < 63 or not stopped(control)):
        work.pending.size, turn = work.pending.size - 2, turn + 1
        split(
            &work, work.pending.items[work.pending.size], work.pending.items[work.pending.size + 1]
        )
    release(&work.pending)
    sort_unique(&found.changes)
    settle(&work, &found.changes)
    join_straddled(bins, &found.changes)
    found.hints.size = min(found.hints.size, <Py_ssize_t>MOST_HINTS)
    if work.inflation > LEVELS_OFF:
        add_sharp_moves(bins, &found.hints, control)
    sort_unique(&found.hints)
    date_to_the_step(bins, &found.changes, bins.source.n_steps)
    date_to_the_step(bins, &found.hints, max(bins.source.n_steps // 64, 4 << bins.shift))


cdef void keep_strongest(Bins* bins, Ints* changes, int count, Control* control) noexcept nogil:
    """In rounds, since a change gains once its weak neighbours are gone."""
    cdef double* gains = <double*>reserve_memory(2 * changes.size, sizeof(double), control)
    cdef Sum first, middle, last
    cdef double least
    cdef Py_ssize_t j, kept, size
    while gains != NULL and changes.size > count:
        size, first, middle = changes.size, Sum(0, 0), sum_to(bins, changes.items[0])
        for j in range(size):
            last = sum_to(bins, changes.items[j + 1] if j + 1 < size else bins.source.n_steps)
            gains[j] = gains[size + j] = z_squared(
                bins, between(first, middle), between(middle, last)
            )
            first, middle = middle, last
        least, kept = select(gains + size, size, (size - count) // 2), 0
        for j in range(size):
            changes.items[kept] = changes.items[j]
            kept += gains[j] > least or j - kept > (size - count) // 2
        changes.size = min(kept, size - 1)
    free(gains)
