"""The scale on which values have an even spread: their own, or a logarithm from either side.

Its origin is fitted, so a new unit, zero or sign gives the same scores, which rise with values.
"""

from libc.math cimport INFINITY, fabs, isnan, log, log1p

from cpgen._native.kernels cimport DEPARTS, LINEAR, kernels
from cpgen._native.order cimport median, scattered
from cpgen._native.repeats cimport MAX_PAIRS

cdef enum:
    STRETCHES = 16  # whose means show whether the level is a line
    IN_A_STRETCH = 128
    N_GAPS = 6

cdef double WILD = 8  # times the median move: 7 deviations of a normal one
cdef double PAYS = 4  # nats, which noise gives a logarithm in one record of 200
cdef double NEAREST = 0.02  # origin to the values, in their distance from there to their median
cdef double FURTHER = 3  # times, from one origin that is tried to the next
cdef double MOSTLY_LINE = 0.03  # of the means' variance, that is left if a trend rules the record
cdef double BEND_PRICE = 8  # nats, for the date and the size of a bend
cdef double SCALE_PRICE = 3  # for one that does not even the moves


cdef Scale linear_scale(Range extent) noexcept nogil:
    """Halves cannot overflow."""
    cdef double half = extent.highest / 2 - extent.lowest / 2
    return Scale(LINEAR, 1, extent.lowest + half, 0, 0, max(half, 1e-300) if half > 0 else 1)


cdef Scale log_scale(double sign, double extreme, double gap) noexcept nogil:
    """Values that lie beyond its origin are as good as at a quarter of the gap."""
    return Scale(LOGARITHMIC, sign, extreme - sign * gap, gap / 4, log(gap), sign)


cdef void score_pairs(const Pairs* pairs, const Scale* scale, Pairs* scores) noexcept nogil:
    cdef double[MAX_PAIRS] weights
    kernels().observe(scale, pairs.firsts, pairs.size, scores.firsts, weights, &scores.size)
    kernels().observe(scale, pairs.seconds, pairs.size, scores.seconds, weights, &scores.size)


cdef double likelihood(const Pairs* pairs, Scale scale) noexcept nogil:
    """Of the moves under Laplace's law, with the Jacobian of the scale."""
    cdef Pairs scores
    cdef double moves = 1e-300, levels = 0
    cdef int k
    score_pairs(pairs, &scale, &scores)
    for k in range(pairs.size):
        moves += fabs(scores.seconds[k] - scores.firsts[k])
        levels += scores.seconds[k] + scores.firsts[k]
    if scale.form == LINEAR:
        return -pairs.size * (log(moves) + log(scale.unit))
    return -pairs.size * (log(moves) + scale.centre) - levels / 2 * scale.unit


cdef double tame_pairs(const Pairs* pairs, Pairs* tame, Range* extent) noexcept nogil:
    """Leave out ties and outliers, and return the middle of the rest."""
    cdef double[MAX_PAIRS] work
    cdef double first, second
    cdef int k, count = 0
    for k in range(pairs.size):
        work[count] = fabs(pairs.seconds[k] - pairs.firsts[k])
        count += work[count] > 0
    cdef double most = WILD * median(work, count)
    tame.size, extent[0] = 0, Range(INFINITY, -INFINITY)
    for k in range(pairs.size):
        first, second = pairs.firsts[k], pairs.seconds[k]
        if 0 < fabs(second - first) <= most:
            tame.firsts[tame.size], tame.seconds[tame.size] = first, second
            work[tame.size] = first / 2 + second / 2
            extent[0] = Range(min(extent.lowest, first, second), max(extent.highest, first, second))
            tame.size += 1
    tame.size -= tame.size > 0 and tame.size % 2 == 0  # so that the median has no side
    return median(work, tame.size)


cdef Scale best_log(const Pairs* tame, double sign, double extreme, double middle) noexcept nogil:
    """At the top of a parabola through the three best origins, so that it moves smoothly."""
    cdef double[N_GAPS] fits
    cdef double nearest = NEAREST * fabs(middle - extreme), place, bend
    cdef int k, best = 0
    for k in range(N_GAPS):
        fits[k] = likelihood(tame, log_scale(sign, extreme, nearest * FURTHER ** k))
        best = k if fits[k] > fits[best] else best
    place = best
    if 0 < best < N_GAPS - 1:
        bend = 2 * fits[best] - fits[best - 1] - fits[best + 1]
        place += (fits[best + 1] - fits[best - 1]) / max(2 * bend, 1e-9)
    return log_scale(sign, extreme, nearest * FURTHER ** place)


cdef double project_out(double* x, const double* unit) noexcept nogil:
    """Returns the sum of the squares that are left."""
    cdef double product = 0, norm = 1e-300, squares = 0
    cdef int k
    for k in range(STRETCHES):
        product, norm = product + x[k] * unit[k], norm + unit[k] * unit[k]
    for k in range(STRETCHES):
        x[k] -= product / norm * unit[k]
        squares += x[k] * x[k]
    return squares


cdef bint fill_means(const double* values, int n_steps, double* means) noexcept nogil:
    """False if a stretch is empty."""
    cdef int i, k, count, length = n_steps // STRETCHES, wanted = min(length, <int>IN_A_STRETCH)
    cdef double value, total
    for k in range(STRETCHES):
        total, count = 0, 0
        for i in range(wanted):
            value = values[k * length + scattered(i, wanted, length)]
            total, count = total + (0 if isnan(value) else value), count + (not isnan(value))
        if count == 0:
            return False
        means[k] = total / count
    return True


cdef double crookedness(const double* levels, Scale scale) noexcept nogil:
    """Minus the log likelihood of the levels as a line, with a bend or without; if they are near
    one.
    """
    cdef double[STRETCHES] means, ones, line, bend
    cdef double squares, product, bent
    cdef int i, k
    kernels().observe(&scale, levels, STRETCHES, means, ones, &k)
    for k in range(STRETCHES):
        line[k] = k - (STRETCHES - 1) / 2.0
    cdef double whole = project_out(means, ones) + 1e-300, straight = project_out(means, line)
    bent = straight
    for i in range(2, 2 * STRETCHES - 3 if straight < whole / 2 else 0):
        for k in range(STRETCHES):
            bend[k] = max(k - i / 2.0, 0.0)
        project_out(bend, ones)
        squares, product = project_out(bend, line), 0
        for k in range(STRETCHES):
            product += bend[k] * means[k]
        bent = min(bent, straight - product * product / squares)
    if bent > MOSTLY_LINE * whole:
        return INFINITY
    return min(
        STRETCHES / 2.0 * log(straight / whole + 1e-12),
        STRETCHES / 2.0 * log(max(bent / whole, 0.0) + 1e-12) + BEND_PRICE,
    )


cdef Scale straightest(const double* means, Scale even, Range extent) noexcept nogil:
    """Growth by a steady amount and by a steady ratio are both trends: neither may seem to turn."""
    cdef Scale rival, best = even
    cdef double own, least = crookedness(means, even) - SCALE_PRICE
    cdef int k
    for k in range(2):
        if k == 0 and even.form != LINEAR:
            rival = linear_scale(extent)
        elif k == 1 and extent.lowest > 0:
            rival = log_scale(1, extent.lowest, extent.lowest)
        elif k == 1 and extent.highest < 0:
            rival = log_scale(-1, extent.highest, -extent.highest)
        else:
            continue
        own = crookedness(means, rival)
        if rival.form == even.form == LOGARITHMIC:  # a true zero is likelier than a fitted one
            own -= 2 * SCALE_PRICE
        if own < least:
            best, least = rival, own
    return best


cdef Scale even_scale(
    const double* values, int n_steps, const Pairs* pairs, Range extent
) noexcept nogil:
    cdef double[STRETCHES] means
    cdef Scale rival, best = linear_scale(extent)
    cdef Pairs tame
    cdef Range usual
    cdef int side
    cdef double own, sign, extreme, furthest, middle = tame_pairs(pairs, &tame, &usual)
    if tame.size < STRETCHES or not 1e-280 < best.unit < 1e280:
        return best
    cdef double linear = likelihood(&tame, best), top = linear + PAYS
    for side in range(2):
        sign = 1 - 2 * side
        extreme = usual.lowest if sign > 0 else usual.highest
        furthest = extent.lowest if sign > 0 else extent.highest
        if fabs(furthest - extreme) < fabs(middle - extreme):
            extreme = furthest
        if likelihood(&tame, log_scale(sign, extreme, 2 * fabs(middle - extreme))) > linear:
            rival = best_log(&tame, sign, extreme, middle)
            own = likelihood(&tame, rival)
            if own > top:
                best, top = rival, own
    if pairs.size >= 2 * STRETCHES and fill_means(values, n_steps, means):
        return straightest(means, best, extent)
    return best


cdef double resolution_of(const double* values, int n_steps, Range extent) noexcept nogil:
    """On their linear scale, for values that have no noise; else 0.

    Such values only jump, and hold nearly every level for longer than a running median looks.
    """
    cdef double last = values[0], least = INFINITY
    cdef int step, held = 4, n_jumps = 0, n_brief = 0
    for step in range(1, n_steps):
        if values[step] == last:
            held += 1
        elif not isnan(values[step]):
            if not isnan(last):
                least = min(least, fabs(values[step] / 2 - last / 2))
                n_jumps, n_brief, held = n_jumps + 1, n_brief + (held < 4), 1
            last = values[step]
            if n_brief > 2 + n_jumps // 4:
                return 0
    if 2 * n_brief > n_jumps:
        return 0
    return max(least / linear_scale(extent).unit / 50, 1e-6) if n_jumps else 1


cdef bint find_heap(const Pairs* pairs, Scale* departures) noexcept nogil:
    """Whether most values are one number. If so, how far the others lie from it is like a count."""
    cdef double[MAX_PAIRS] work
    cdef double amount, total = 0, squares = 0, heap = 0
    cdef int k, lead = 0, count = 0
    for k in range(pairs.size):  # Boyer and Moore's vote
        heap = pairs.firsts[k] if lead == 0 else heap
        lead += 1 if pairs.firsts[k] == heap else -1
    for k in range(pairs.size):
        work[count] = fabs(pairs.firsts[k] - heap)
        count += work[count] > 0
    if 2 * count >= pairs.size:
        return False
    cdef double usual = median(work, count)
    for k in range(count):
        amount = log1p(min(work[k] / usual, 1e300))
        total, squares = total + amount, squares + amount * amount
    departures[0] = Scale(DEPARTS, 1, heap, usual, 0, squares / total if count else 0)
    return True
