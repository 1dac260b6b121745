"""Reads steps on their scale, without the known part of the baseline, and clips their outliers."""

from libc.math cimport fabs, isnan, sqrt
from libc.string cimport memset

from cpgen._native.bits cimport words_for
from cpgen._native.kernels cimport CHUNK, HALO, SPAN, kernels, variance_at
from cpgen._native.order cimport median, scattered, select
from cpgen._native.runtime cimport count_up_to

cdef enum:
    SAMPLED_PARTS = 16
    SLACK = 24  # more steps in each, for those that are missing
    SAMPLED_MOVES = 400  # whose median tells a deviation to 6%
    LOOKS = 3  # chunks in which to count jumps
    WINDOW = 8  # steps on either side of one
    WINDOWS = 64  # in a chunk

cdef double LIMIT = 3  # deviations. Clipping there costs normal noise under 1% of its information
cdef double SKEWED_LIMIT = 4  # the same for counts, whose own law has a long upper tail
cdef double LEAST_DEVIATION = 1e-6  # of the values' range: a sum of squares keeps 15 digits
# of the moves: from there, outliers come in runs that a median lets through
cdef double COMMON = 0.28
cdef double JUMP = 20  # times the median square: three deviations
cdef double MANY_JUMPS = 0.03  # of the windows: a jump in 250 steps, and ten times what noise gives
cdef double TIED = 0.25  # the share of moves that are 0, from which their median says little


cdef int observe_steps(
    const Source* source, const Scale* scale, int first, int size, double* totals, double* weights
) noexcept nogil:
    """On a scale, each with a weight of 1 or 0. Returns how many are observed."""
    cdef int count
    if source.bits == NULL:
        kernels().observe(scale, source.amounts + first, size, totals, weights, &count)
    else:
        kernels().unpack(source.bits, first, size, totals, &count)
        kernels().unpack(source.bits + words_for(source.n_steps), first, size, weights, &count)
    return count


cdef int load_steps(
    const Source* source, int first, int size, double* totals, double* weights
) noexcept nogil:
    """At most a SPAN. Returns how many are observed."""
    cdef const Ints* stuck = source.stuck
    cdef Py_ssize_t k = count_up_to(stuck.items, stuck.size, first) & -2
    cdef int i, count = observe_steps(source, &source.scale, first, size, totals, weights)
    if source.is_confined:
        kernels().confine(totals, weights, size, source.lowest, source.highest)
    while k < stuck.size and stuck.items[k] < first + size:
        for i in range(max(stuck.items[k] - first, 0), min(stuck.items[k + 1] - first, size)):
            count -= weights[i] > 0
            totals[i] = weights[i] = 0
        k += 2
    for i in range(size if source.trials != NULL else 0):
        weights[i] *= source.trials[first + i]
        totals[i] *= weights[i] if source.noise == NORMAL else 1
    if source.known != NULL:
        kernels().flatten(
            source.noise, source.share, source.known + first % source.period, size, totals, weights
        )
    return count


cdef int next_observed(const Source* source, int step) noexcept nogil:
    """Within a gap every place fits alike, so a change is put where the record resumes."""
    cdef Py_ssize_t k
    while step < source.n_steps:
        if isnan(source.amounts[step]):
            step += 1
            continue
        k = count_up_to(source.stuck.items, source.stuck.size, step)
        if k % 2 == 0:
            break
        step = source.stuck.items[k]
    return step


cdef void follow_guide(
    const Source* source, int first, int size, double sign, double* totals, double* weights
) noexcept nogil:
    """Take the guide out of some steps; or with a sign of -1, put it back."""
    if source.guide == NULL:
        return
    cdef const double* guide = source.guide + first
    cdef double factor
    cdef int i
    for i in range(size):
        if source.noise == NORMAL:
            totals[i] -= sign * weights[i] * guide[i]
            continue
        factor = guide[i] if sign > 0 else 1 / guide[i]
        if source.noise == BINARY:
            totals[i] = weights[i] * with_odds(totals[i] / max(weights[i], 1e-300), 1 / factor)
        else:
            weights[i] *= factor


cdef int close_gaps(double* totals, double* weights, int size, short* places) noexcept nogil:
    cdef int i, count = 0
    for i in range(size):
        totals[count], weights[count], places[count] = totals[i], weights[i], i
        count += weights[i] > 0
    return count


cdef void open_gaps(double* column, int count, int size, const short* places) noexcept nogil:
    cdef double[SPAN] closed
    cdef int i
    column += HALO
    for i in range(count):
        closed[i] = column[i]
    memset(column, 0, size * sizeof(double))
    for i in range(count):
        column[places[i]] = closed[i]


cdef void clip_steps(const Source* source, Clipping* steps, int size, bint has_gaps) noexcept nogil:
    cdef short[SPAN] places
    steps.size, steps.deviation = size, source.deviation
    steps.limit = (
        1e12 if source.keeps_outliers else LIMIT if source.noise == NORMAL else SKEWED_LIMIT
    )
    steps.variance = variance_of(source.noise, source.noise == NORMAL)
    if has_gaps:
        steps.size = close_gaps(steps.totals + HALO, steps.weights + HALO, size, places)
    if steps.size:
        kernels().clip(steps)
    if has_gaps:
        open_gaps(steps.totals, steps.size, size, places)
        open_gaps(steps.weights, steps.size, size, places)
        open_gaps(steps.rates, steps.size, size, places)
        open_gaps(steps.clipped, steps.size, size, places)
        open_gaps(steps.margins, steps.size, size, places)
        open_gaps(steps.moves, steps.size, size, places)
        open_gaps(steps.pairs, steps.size, size, places)


cdef void read_chunk(const Source* source, int index, Chunk* chunk) noexcept nogil:
    cdef Clipping* steps = &chunk.steps
    cdef int first = index * CHUNK, stop = min(first + CHUNK, source.n_steps), halo = 0
    if chunk.index == index:
        return
    chunk.index, chunk.origin, chunk.size = index, HALO, stop - first
    if source.clips and not source.is_confined:
        halo = HALO if first else 0
        first, stop, chunk.origin = first - halo, min(stop + HALO, source.n_steps), HALO + halo
    cdef double* totals = steps.totals + HALO
    cdef double* weights = steps.weights + HALO
    cdef int size = stop - first, count = load_steps(source, first, size, totals, weights)
    follow_guide(source, first, size, 1, totals, weights)
    if source.is_confined:
        steps.totals[HALO - 1] = steps.weights[HALO - 1] = 0
    elif source.clips:
        clip_steps(source, steps, size, count < size)
    follow_guide(source, first, size, -1, totals, weights)
    cdef size_t rest = (CHUNK - chunk.size) * sizeof(double)
    cdef int end = chunk.origin + chunk.size
    memset(steps.totals + end, 0, rest)
    memset(steps.weights + end, 0, rest)
    memset(steps.moves + end, 0, rest)
    memset(steps.pairs + end, 0, rest)


cdef int sample_moves(Source* source, Chunk* chunk, double* moves) noexcept nogil:
    """Between neighbours, over the deviation that a rate gives them. Also finds the typical rate.
    """
    cdef double* totals = chunk.steps.totals
    cdef double* weights = chunk.steps.weights
    cdef Variance variance = variance_of(source.noise, source.noise == NORMAL)
    cdef short[SPAN] places
    cdef double total = 0, weight = 0, both, own, cross
    cdef int i, k, size, count = 0, first = 0
    cdef int n_parts = min(source.n_steps // 100 + 1, SAMPLED_PARTS)
    cdef int length = (source.n_steps - 1) // n_parts + 1, wanted = SAMPLED_MOVES // n_parts + 1
    chunk.index = -1
    for k in range(n_parts):
        first = next_observed(source, max(first, k * length))
        size = min(length, source.n_steps - first, wanted + SLACK)
        if size <= 0:
            break
        load_steps(source, first, size, totals, weights)
        follow_guide(source, first, size, 1, totals, weights)
        size = close_gaps(totals, weights, size, places)
        for i in range(size):
            total, weight = total + totals[i], weight + weights[i]
        for i in range(1, min(size, wanted + 1) if source.clips else 0):
            both = weights[i] + weights[i - 1]
            own = variance_at(&variance, (totals[i] + totals[i - 1]) / both)
            cross = totals[i] * weights[i - 1] - totals[i - 1] * weights[i]
            moves[count] = fabs(cross) / sqrt(max(own * both * weights[i] * weights[i - 1], 1e-300))
            count += own > 0
    source.typical = possible_rate(source.noise, total, weight)
    return count


cdef double tied_deviation(double* moves, int count) noexcept nogil:
    """Of values that often repeat: the root of the mean square, with changes left out."""
    cdef double squares = 0
    cdef int i, n_moved = 0
    for i in range(count):
        moves[n_moved] = moves[i]
        n_moved += moves[i] > 0
    cdef double most = LIMIT * median(moves, n_moved)
    for i in range(n_moved):
        squares += min(moves[i], most) ** 2
    return sqrt(squares / max(count, 1))


cdef double usual_deviation(double* moves, int count) noexcept nogil:
    """From their median; or so wide that the limit spares what is too common to be an outlier."""
    if count == 0:
        return 0
    cdef double common = select(moves, count, <int>((1 - COMMON) * (count - 1)))
    return max(median(moves, count) / 0.6745, common * sqrt(2) / LIMIT)


cdef void measure_moves(Source* source, Chunk* chunk) noexcept nogil:
    """Set the typical rate, the deviation, and the share that follows from them."""
    cdef double[SAMPLED_MOVES + SAMPLED_PARTS + 1] moves
    cdef int i, n_tied = 0, count = sample_moves(source, chunk, moves)
    for i in range(count):
        n_tied += moves[i] == 0
    if source.noise != NORMAL:
        source.deviation = max(usual_deviation(moves, count), 1.0) if source.clips else 1
        source.share = source.typical if source.noise == BINARY else 1 - source.deviation ** -2
    elif source.resolution > 0:
        source.deviation = source.resolution
    elif n_tied > TIED * count:
        source.deviation = max(tied_deviation(moves, count), LEAST_DEVIATION)
    else:
        source.deviation = max(usual_deviation(moves, count), LEAST_DEVIATION)


cdef bint jumps_often(const Source* source, Chunk* chunk) noexcept nogil:
    """Whether the means of neighbouring windows differ by far more than most do, at many places."""
    cdef double[WINDOWS] totals, weights
    cdef double[LOOKS * WINDOWS] squares
    cdef Variance variance = variance_of(source.noise, source.noise == NORMAL)
    cdef double own
    cdef int i, k, count = 0, n_far = 0
    chunk.index = -1
    for k in range(LOOKS):
        read_chunk(source, <int>scattered(k, LOOKS, source.n_steps // CHUNK), chunk)
        kernels().fold(chunk.steps.totals + chunk.origin, WINDOWS, WINDOW, totals)
        kernels().fold(chunk.steps.weights + chunk.origin, WINDOWS, WINDOW, weights)
        for i in range(1, WINDOWS):
            own = contrast(&variance, totals[i - 1], weights[i - 1], totals[i], weights[i])
            squares[count], count = own, count + (own > 0)
    own = JUMP * median(squares, count)
    for i in range(count):
        n_far += squares[i] > own
    return n_far > MANY_JUMPS * count
