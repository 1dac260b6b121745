"""How far stations lie from what their neighbours expect, and how far noise takes them.

The noise is white, plus a level for each block: a station has good and bad years of its own. How
large those are is known from its own blocks and from the network's, as for genes in limma.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdlib cimport free

from cpgen._native.grid cimport PARTS, block_start
from cpgen._native.layers cimport Station
from cpgen._native.order cimport median, select
from cpgen._native.runtime cimport reserve_memory

cdef double TRIMMED = 0.62  # of the mean square, that the calmer three quarters of blocks have
cdef double WHITE_FREEDOM = 2  # that the network lends a station's white noise, which is its own
cdef double MOST_FREEDOM = 30  # likewise for its years
# of a binomial's variance, that the neighbours' weather leaves; and of that, the station's values
cdef double LEAST_DISPERSION = 0.3
cdef double WILD = 9  # times a station's mean square, beyond which a cell is no guide to a season


cdef inline double pull_of(const Station* events, const Station* values, int cell) noexcept nogil:
    """On the events, of their values' departure: that times the variance of a binomial."""
    cdef double mean = (events.observed[cell] + events.expected[cell]) / 2
    if not values.expected[cell] > 0:
        return 0
    return (
        mean * max(1 - mean / values.exposed[cell], 0.0)
        * (values.observed[cell] / values.expected[cell] - 1)
    )


cdef void fill_departure(const Aspect* aspect, int row, Departure* out) noexcept nogil:
    """A weight is the mean of the observed and the expected, so that rises and falls are alike."""
    cdef const Station* own = &aspect.layer.stations[row]
    cdef const Grid* grid = aspect.layer.grid
    cdef double precision, excess, total = 0, weight = 1e-300
    cdef int cell
    for cell in range(grid.size):
        precision = aspect.precisions[grid.phases[cell]] * (own.expected[cell] > 0)
        excess = own.observed[cell] - own.expected[cell]
        if aspect.given != NULL:
            excess -= aspect.slope * pull_of(own, &aspect.given.stations[row], cell)
        out.excess[cell] = precision * excess
        out.weights[cell] = precision * (own.observed[cell] + own.expected[cell]) / 2
        total, weight = total + out.excess[cell], weight + out.weights[cell]
    for cell in range(grid.size):
        out.excess[cell] -= total / weight * out.weights[cell]


cdef void pool_departures(
    const Aspect* aspect, const int* rows, Py_ssize_t count, Departure* out
) noexcept nogil:
    cdef Departure own
    cdef int cell
    cdef Py_ssize_t k
    fill_departure(aspect, rows[0], out)
    for k in range(1, count):
        fill_departure(aspect, rows[k], &own)
        for cell in range(aspect.layer.grid.size):
            out.excess[cell] += own.excess[cell]
            out.weights[cell] += own.weights[cell]


cdef void fill_parts(const Departure* departure, const Grid* grid, Parts* out) noexcept nogil:
    cdef int part, cell
    for part in range(PARTS * grid.n_blocks):
        out.excess[part] = out.weights[part] = 0
        for cell in range(grid.cuts[part], grid.cuts[part + 1]):
            out.excess[part] += departure.excess[cell]
            out.weights[part] += departure.weights[cell]


cdef double white_of(const Parts* parts, int n_blocks, double* freedom) noexcept nogil:
    """From the parts about their block's mean, without the wildest blocks: a change may lie there.
    """
    cdef double[MAX_BLOCKS] squares
    cdef double own, excess, weight, total = 0
    cdef int block, part, n_open, count = 0
    freedom[0] = 0
    for block in range(n_blocks):
        own, excess, weight, n_open = 0, 0, 0, 0
        for part in range(PARTS * block, PARTS * (block + 1)):
            if parts.weights[part] > 0:
                own += parts.excess[part] ** 2 / parts.weights[part]
                excess, weight = excess + parts.excess[part], weight + parts.weights[part]
                n_open += 1
        if n_open > 1:
            squares[count] = max(own - excess * excess / weight, 0.0) / (n_open - 1)
            count, freedom[0] = count + 1, freedom[0] + n_open - 1
    cdef int kept = count - (count + 1) // 4
    if kept < count:
        select(squares, count, kept)
    for block in range(kept):
        total += squares[block]
    return total / max(kept, 1) / (TRIMMED if kept < count else 1)


cdef void fill_blocks(
    const Parts* parts, int n_blocks, const Scatter* scatter, Blocks* out
) noexcept nogil:
    cdef double freedom, white = white_of(parts, n_blocks, &freedom)
    cdef double weight = 1e-300, pull = 0, precision = 1e-300
    cdef int block, part
    out.white = (freedom * white + WHITE_FREEDOM * scatter.white) / (freedom + WHITE_FREEDOM)
    out.white = max(out.white, scatter.least)
    out.n_open, out.squares = 0, scatter.freedom
    for block in range(n_blocks):
        out.totals[block] = out.pulls[block] = 0
        for part in range(PARTS * block, PARTS * (block + 1)):
            out.totals[block] += parts.weights[part]
            out.pulls[block] += parts.excess[part]
        weight, out.n_open = weight + out.totals[block], out.n_open + (out.totals[block] > 0)
    out.years = (scatter.years - 1) * out.white * out.n_open / weight
    for block in range(n_blocks):
        out.pulls[block] /= out.white + out.years * out.totals[block]
        out.precisions[block] = out.totals[block] / (out.white + out.years * out.totals[block])
        pull, precision = pull + out.pulls[block], precision + out.precisions[block]
    for block in range(n_blocks):
        out.pulls[block] -= pull / precision * out.precisions[block]
        out.squares += out.pulls[block] ** 2 / max(out.precisions[block], 1e-300)
    out.freedom = scatter.freedom + max(out.n_open - 2, 0.0)


cdef double least_white(const Aspect* aspect) noexcept nogil:
    """A few events may agree with the neighbours' by chance. Noiseless values get rounding's."""
    cdef const Layer* layer = aspect.layer
    cdef double level = 0, share = LEAST_DISPERSION ** (1 + (aspect.given != NULL))
    cdef int row
    for row in range(layer.size):
        level += layer.stations[row].level / layer.size
    return max(0 if layer.has_scores else share * (1 - level), 1e-22)


cdef Scatter measure_scatter(const Aspect* aspect, const Parts* parts) noexcept nogil:
    """By medians, so that the stations that changed have little say."""
    cdef const Layer* layer = aspect.layer
    cdef double* logs = <double*>reserve_memory(layer.size, sizeof(double), layer.control)
    cdef Scatter scatter = Scatter(1, least_white(aspect), 1, 0)
    cdef Blocks own
    cdef double freedom, doubt = 0
    cdef int row, count = 0, n_blocks = layer.grid.n_blocks
    if logs == NULL:
        return scatter
    for row in range(layer.size):
        logs[row] = white_of(&parts[row], n_blocks, &freedom)
    scatter.white = median(logs, layer.size)
    for row in range(layer.size):
        fill_blocks(&parts[row], n_blocks, &scatter, &own)
        if own.n_open > 2:  # the log of a chi-square has about this bias and variance
            logs[count] = log(own.squares / (own.n_open - 1) + 1e-9) + 0.7 / (own.n_open - 1)
            doubt, count = doubt + 2 / (own.n_open - 2) + 1 / own.n_open, count + 1
    cdef double middle = median(logs, count)
    for row in range(count):
        logs[row] = fabs(logs[row] - middle)
    cdef double spread = (1.48 * median(logs, count)) ** 2 - doubt / max(count, 1)
    free(logs)
    scatter.years = max(exp(middle), 1.0)
    scatter.freedom = min(1 + 2 / max(spread, 1e-9), MOST_FREEDOM, max(<double>count, 1.0))
    return scatter


cdef double fit_slope(const Aspect* aspect) noexcept nogil:
    cdef const Station* own
    cdef double pull, products = 0, squares = 1e-300
    cdef int row, cell
    for row in range(aspect.layer.size):
        own = &aspect.layer.stations[row]
        for cell in range(aspect.layer.grid.size):
            if own.expected[cell] > 0:
                pull = pull_of(own, &aspect.given.stations[row], cell)
                pull /= own.observed[cell] + own.expected[cell]
                products += pull * (own.observed[cell] - own.expected[cell])
                squares += pull * pull * (own.observed[cell] + own.expected[cell])
    return products / squares


cdef void weigh_seasons(Aspect* aspect) noexcept nogil:
    """Stations disagree more in some, as in winter's inversions or in a wet season."""
    cdef const Grid* grid = aspect.layer.grid
    cdef double[MAX_PHASES] totals, counts
    cdef Departure own
    cdef double mean, n_open
    cdef int row, k
    for k in range(grid.n_phases):
        aspect.precisions[k], totals[k], counts[k] = 1, MOST_FREEDOM, MOST_FREEDOM
    for row in range(aspect.layer.size if grid.n_phases > 1 else 0):
        fill_departure(aspect, row, &own)
        mean, n_open = 1e-300, 1e-300
        for k in range(grid.size):
            own.excess[k] *= own.excess[k] / max(own.weights[k], 1e-300)
            mean, n_open = mean + own.excess[k], n_open + (own.weights[k] > 0)
        for k in range(grid.size):
            totals[grid.phases[k]] += min(own.excess[k] * n_open / mean, WILD)
            counts[grid.phases[k]] += own.weights[k] > 0
    for k in range(grid.n_phases):
        aspect.precisions[k] = min(counts[k] / totals[k], 4.0)


cdef void weigh_aspect(Aspect* aspect) noexcept nogil:
    """Once its layers have their expectations."""
    cdef Departure own
    cdef int row
    if aspect.given != NULL:
        aspect.slope = fit_slope(aspect)
    weigh_seasons(aspect)
    for row in range(aspect.layer.size):
        fill_departure(aspect, row, &own)
        fill_parts(&own, aspect.layer.grid, &aspect.parts[row])
    aspect.scatter = measure_scatter(aspect, aspect.parts)


cdef Contrast contrast_of(
    const Departure* departure, const Grid* grid, const Scatter* scatter, const double* heights
) noexcept nogil:
    """By generalised least squares: the evidence between blocks, and that within them."""
    cdef Parts parts
    cdef Blocks blocks
    cdef double share, own, pull = 0, squares = 0, total = 0, precision = 1e-300
    cdef double jump = 0, jump_weight = 0, weight = 1e-300, plain = 0, plain_squares = 0
    cdef int block, cell
    fill_parts(departure, grid, &parts)
    fill_blocks(&parts, grid.n_blocks, scatter, &blocks)
    for block in range(grid.n_blocks):
        own = 0
        for cell in range(block_start(grid, block), block_start(grid, block + 1)):
            own += heights[cell] * departure.weights[cell]
        share = own / max(blocks.totals[block], 1e-300)
        for cell in range(block_start(grid, block), block_start(grid, block + 1)):
            jump += (heights[cell] - share) * departure.excess[cell]
            jump_weight += (heights[cell] - share) ** 2 * departure.weights[cell]
        pull, total = pull + share * blocks.pulls[block], total + share * blocks.precisions[block]
        squares += share * share * blocks.precisions[block]
        precision, weight = precision + blocks.precisions[block], weight + blocks.totals[block]
        plain, plain_squares = plain + own, plain_squares + share * own
    squares = max(squares - total * total / precision, 1e-300)
    plain_squares += jump_weight - plain * plain / weight
    if not plain_squares > 1e-9 * weight:
        return Contrast(0, INFINITY, 1, blocks.freedom)
    cdef double left = max(blocks.squares - pull * pull / squares, scatter.freedom) / blocks.freedom
    precision = squares / left + jump_weight / blocks.white
    return Contrast(
        (pull / left + jump / blocks.white) / precision, 1 / precision, plain_squares / precision,
        blocks.freedom,
    )
