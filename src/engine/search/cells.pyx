"""Cells of equal information, cut again at each proposed date, as responses with normal noise.

A rate q of events becomes h(q) = 2 asinh(sqrt(q / k)), and a share h(q) - h(1 - q). That is a root,
whose variance is even, where events are few, and the predictor's own scale where they are many.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from cpgen._native.bins cimport Sum, between, step_of, sum_to
from cpgen._native.kernels cimport BINARY, NORMAL, WIDTH, kernels
from cpgen._native.order cimport select
from cpgen._native.runtime cimport count_up_to, push, release, sort_unique
from cpgen._native.source cimport next_observed

cdef enum:
    GRID = 128  # cells
    BRIEFEST = 4  # steps: what a running median of seven lets through
    FEW = 32  # which a burst needs to stand out from, even if they then hold one event each
    FEWEST = 8
    MOST_STEPS = 320  # that are each a cell, and the most in any grid
    EVENTS_A_CELL = 4  # with fewer, a root is far from normal

cdef double KNEE = 6  # independent events in a cell, from which h is a logarithm
cdef double NEARBY = 2.5  # usual cells, whose rate gives the variance of the one among them
cdef double EMPTY = 0.7  # of a degree of freedom: a stretch with no events says less of the noise
cdef double ANSCOMBE = 0.375  # events, which even out a root's variance


cdef int count_observed(const Bins* bins, int first, int stop) noexcept nogil:
    """Up to one more than can each be a cell."""
    cdef int count = 0
    first = next_observed(bins.source, first)
    while first < stop and count <= MOST_STEPS:
        first, count = next_observed(bins.source, first + 1), count + 1
    return count


cdef int grid_size(
    const Bins* bins, Sum whole, int n_observed, int length, int wanted
) noexcept nogil:
    cdef double events = whole.total, most = min(max(wanted, <int>GRID), <int>MOST_STEPS)
    if n_observed <= MOST_STEPS:
        most = n_observed
    else:  # so that one more step does not make them all far coarser
        most = max(most, <double>MOST_STEPS * MOST_STEPS / length)
    if bins.source.noise == NORMAL:
        return <int>most
    if bins.source.noise == BINARY:
        events = min(events, whole.weight - events)
    return <int>max(
        min(max(events / EVENTS_A_CELL, min(events, <double>FEW), <double>FEWEST), most), 1.0
    )


cdef void list_grid(
    Bins* bins, int first, int stop, int count, Ints* edges, Control* control
) noexcept nogil:
    """At the edges of bins, unless the cells are hardly longer than those."""
    cdef double low = sum_to(bins, first).weight, each = (sum_to(bins, stop).weight - low) / count
    cdef double wanted, share, before, after
    cdef int k, edge = first >> bins.shift, stride
    cdef bint splits = (stop - first) >> bins.shift < 2 * count
    for k in range(1, count):
        wanted, stride = low + k * each, 1
        while stride:  # to the last edge that is not past it, in leaps
            if edge + stride < bins.size and bins.weights[edge + stride] <= wanted:
                edge, stride = edge + stride, 2 * stride
            else:
                stride //= 2
        before, after = bins.weights[edge], bins.weights[edge + 1]
        share = min(max((wanted - before) / max(after - before, 1e-300), 0.0), 1.0)
        if splits:
            push(edges, step_of(bins, edge) + <int>(share * (1 << bins.shift) + 0.5), control)
        else:
            push(edges, step_of(bins, edge + (share > 0.5)), control)


cdef void add_up(Bins* bins, const Ints* edges, int stop, Cells* cells) noexcept nogil:
    """As rates and their weights. Each cell has an observed step."""
    cdef Sum own, end, start = sum_to(bins, cells.edges[0])
    cdef int step, observed = next_observed(bins.source, cells.edges[0])
    cdef Py_ssize_t k
    cells.size = 0
    for k in range(edges.size + 1):
        step = stop
        if k < edges.size and cells.size < MAX_CELLS - 2 * WIDTH:
            step = min(next_observed(bins.source, min(edges.items[k], stop)), stop)
        if step > observed:
            end = sum_to(bins, step)
            own, start, observed = between(start, end), end, step
            cells.weights[cells.size] = max(own.weight, 1e-12)
            cells.responses[cells.size] = own.total / cells.weights[cells.size]
            cells.times[cells.size] = (<double>cells.edges[cells.size] + step) / 2
            cells.size += 1
            cells.edges[cells.size] = step


cdef void add_roots(
    const double* rates, const double* nearby, double sign, double offset, double knee, int size,
    double* responses, double* slopes,
) noexcept nogil:
    """Of h at the rates, or at what they leave of 1; and its slope at the rates nearby."""
    cdef double[MAX_CELLS] sums
    cdef double rate, one = sign < 0
    cdef int i
    for i in range(size + WIDTH):
        sums[i] = 1
    for i in range(size):
        rate = max(one + sign * rates[i], 0.0) + offset
        sums[i] = sqrt(rate) + sqrt(rate + knee)
        rate = max(one + sign * nearby[i], 0.0) + offset
        slopes[i] += 1 / sqrt(rate * (rate + knee))
    kernels().logs(sums, size)
    for i in range(size):
        responses[i] += 2 * sign * sums[i]


cdef void stabilise(const Bins* bins, Cells* cells) noexcept nogil:
    cdef double[MAX_CELLS] rates, nearby, slopes
    cdef bint is_share = bins.source.noise == BINARY
    cdef double total, weight, own
    cdef int i, k, side, reach, size = cells.size
    cells.freedom = 0
    for i in range(size):
        total, weight, reach = cells.responses[i] * cells.weights[i], cells.weights[i], 1
        while reach == 1 or (weight < NEARBY * cells.weight and reach < size):
            for side in range(2):
                k = i + reach * (2 * side - 1)
                if 0 <= k < size:
                    total += cells.responses[k] * cells.weights[k]
                    weight += cells.weights[k]
            reach += 1
        rates[i] = cells.responses[i]
        slopes[i] = nearby[i] = total / weight
        cells.freedom += 1 if total > 1e-9 and not (is_share and total > weight - 1e-9) else EMPTY
    own = 1 + bins.dispersion * (1 if is_share else select(slopes, size, size // 5))
    cdef double event = own / cells.weight  # the rate at which a cell has one independent event
    cdef double offset = ANSCOMBE * event, knee = KNEE * event
    memset(cells.responses, 0, size * sizeof(double))
    memset(slopes, 0, size * sizeof(double))
    for k in range(1 + is_share):
        add_roots(rates, nearby, 1 - 2 * k, offset, knee, size, cells.responses, slopes)
    for i in range(size):
        own = max(nearby[i], 0.0) + offset
        if is_share:
            own *= (1 + bins.dispersion) * (max(1 - nearby[i], 0.0) + offset) / (1 + 2 * offset)
        else:
            own *= 1 + bins.dispersion * (nearby[i] + offset)
        cells.weights[i] /= own * slopes[i] * slopes[i]


cdef void weigh_values(const Bins* bins, Cells* cells) noexcept nogil:
    cdef int i, patch
    cells.freedom = 0
    for i in range(cells.size):
        cells.weights[i] /= bins.dispersion
        patch = <int>cells.times[i] >> bins.patch_shift
        cells.freedom += not bins.source.clips or bins.pairs[patch] > 0 or (
            cells.responses[i] != cells.responses[max(i - 1, 0)]
        )


cdef void cut_cells(
    Bins* bins, int first, int stop, int wanted, const Ints* cuts, Cells* cells, Control* control
) noexcept nogil:
    cdef Ints edges = Ints(NULL, 0, 0)
    cdef Sum whole = between(sum_to(bins, first), sum_to(bins, stop))
    cdef int i, n_observed = count_observed(bins, first, stop)
    cdef int count = grid_size(bins, whole, n_observed, stop - first, wanted)
    cdef int step = next_observed(bins.source, first)
    cdef double mean = 0, total = 1e-300
    cdef Py_ssize_t k
    cells.briefest = min(BRIEFEST, n_observed // 4) if bins.source.clips else 1
    cells.are_steps = count == n_observed
    while cells.are_steps and step < stop:
        step = next_observed(bins.source, step + 1)
        push(&edges, step, control)
    if not cells.are_steps:
        list_grid(bins, first, stop, count, &edges, control)
        for k in range(
            count_up_to(cuts.items, cuts.size, first), count_up_to(cuts.items, cuts.size, stop)
        ):
            push(&edges, cuts.items[k], control)
        sort_unique(&edges)
    cells.edges[0], cells.length = first, (stop - first) / <double>max(count, 1)
    cells.weight = max(whole.weight, 1e-12) / max(count, 1)
    add_up(bins, &edges, stop, cells)
    release(&edges)
    if bins.source.noise == NORMAL:
        weigh_values(bins, cells)
    elif cells.size:
        stabilise(bins, cells)
    for i in range(cells.size):
        mean, total = mean + cells.weights[i] * cells.responses[i], total + cells.weights[i]
    for i in range(cells.size):
        cells.responses[i] -= mean / total
    for i in range(cells.size, cells.size + WIDTH):
        cells.times[i] = cells.responses[i] = cells.weights[i] = 0
    cells.weight = total / max(count, 1)
