"""A table's steps, summed into cells."""

from libc.stdlib cimport free

from cpgen._native.kernels cimport WIDTH
from cpgen._native.runtime cimport allocate, parallel_for, stopped
from cpgen._native.scores cimport common_bend, score_values

cdef enum:
    N_TABLES = 7  # of a station
    LEVEL_ROUNDS = 8

FLOOR = 0.02  # of the usual rate, which is still expected where no neighbour had an event

cdef double LEAST_SEEN = 0.5  # of a station's coverage
cdef double SECONDS_A_STEP = 5e-9


cdef struct Loading:
    Layer* layer
    double sign
    double bend


cdef void sum_station(void* context, Py_ssize_t row) noexcept nogil:
    cdef const Loading* loading = <Loading*>context
    cdef Layer* layer = loading.layer
    cdef Station* own = &layer.stations[row]
    cdef const Grid* grid = layer.grid
    cdef double total, size, seen, totals = 0, sizes = 1e-300, shares = 0, n_open = 0
    cdef int cell, step
    if layer.has_scores:
        own.scale = score_values(<double*>own.amounts, grid.n_steps, loading.bend, loading.sign)
    for cell in range(grid.size):
        total = size = seen = 0
        for step in range(grid.edges[cell], grid.edges[cell + 1]):
            total, size = total + amount_at(own, step), size + size_at(own, step)
            seen += size_at(own, step) > 0
        own.observed[cell], own.exposed[cell], own.factors[cell] = total, size, 1
        own.telling[cell] = seen / (grid.edges[cell + 1] - grid.edges[cell])
        totals, sizes = totals + total, sizes + size
        shares, n_open = shares + own.telling[cell], n_open + (seen > 0)
    own.level = totals / sizes
    own.coverage = shares / max(n_open, 1.0)


cdef void weigh_gaps(void* context, Py_ssize_t row) noexcept nogil:
    """A station that missed some of a cell's steps had only the other steps' weather."""
    cdef const Layer* layer = <Layer*>context
    cdef Station* own = &layer.stations[row]
    cdef double weather, size, weathers, n_seen
    cdef int cell, step
    for cell in range(layer.grid.size):
        if 0 < own.telling[cell] < 1:
            size = weathers = n_seen = 0
            for step in range(layer.grid.edges[cell], layer.grid.edges[cell + 1]):
                if layer.usual[step] > 0:
                    weather = layer.totals[step] / layer.usual[step] + FLOOR
                    size += weather * size_at(own, step)
                    weathers, n_seen = weathers + weather, n_seen + 1
            own.exposed[cell] = size * n_seen / max(weathers, 1e-300)
        own.telling[cell] = own.exposed[cell] > 0 and own.telling[cell] >= LEAST_SEEN * own.coverage


cdef void fit_levels(Layer* layer) noexcept nogil:
    """Each against the others' while it was open, so that its closing is no change."""
    cdef double[GRID_CELLS] weather, usual
    cdef Station* own
    cdef double total, expected
    cdef int cell, row, size = layer.grid.size
    for _ in range(LEVEL_ROUNDS):
        for cell in range(size):
            weather[cell], usual[cell] = 0, 1e-300
        for row in range(layer.size):
            own = &layer.stations[row]
            for cell in range(size):
                weather[cell] += own.observed[cell]
                usual[cell] += own.level * own.exposed[cell]
        for cell in range(size):
            weather[cell] /= usual[cell]
        for row in range(layer.size):
            own, total, expected = &layer.stations[row], 0, 1e-300
            for cell in range(size):
                total += own.observed[cell]
                expected += own.exposed[cell] * weather[cell]
            own.level = total / expected


cdef void add_steps(
    const Station* station, int n_steps, double sign, double* totals, double* usual
) noexcept nogil:
    cdef double level = sign * station.level
    cdef int step
    for step in range(n_steps):
        totals[step] += sign * amount_at(station, step)
        usual[step] += level * size_at(station, step)


cdef void open_layer(
    Layer* layer, double* amounts, const double* sizes, double sign
) noexcept nogil:
    """Of a row of steps for each station. Scores take the place of values, and rise with `sign`."""
    cdef Py_ssize_t row, n_steps = layer.grid.n_steps, stride = layer.grid.size + WIDTH
    cdef Loading loading = Loading(layer, sign, 0)
    cdef Station* own
    layer.stations = <Station*>allocate(layer.size, sizeof(Station), layer.control)
    layer.totals = <double*>allocate(
        2 * n_steps + N_TABLES * stride * layer.size, sizeof(double), layer.control
    )
    if stopped(layer.control):
        return
    layer.usual = layer.totals + n_steps
    for row in range(layer.size):
        own = &layer.stations[row]
        own.amounts = amounts + row * n_steps
        own.sizes = NULL if sizes == NULL else sizes + row * n_steps
        own.observed = layer.usual + n_steps + N_TABLES * stride * row
        own.exposed, own.telling = own.observed + stride, own.observed + 2 * stride
        own.factors, own.usual = own.observed + 3 * stride, own.observed + 4 * stride
        own.rates, own.expected = own.observed + 5 * stride, own.observed + 6 * stride
    cdef double seconds = SECONDS_A_STEP * n_steps * layer.size
    if layer.has_scores:
        loading.bend = common_bend(amounts, layer.size, n_steps)
    parallel_for(sum_station, &loading, layer.size, seconds, layer.control)
    if stopped(layer.control):
        return
    fit_levels(layer)
    for row in range(layer.size):
        add_steps(&layer.stations[row], n_steps, 1, layer.totals, layer.usual)
    parallel_for(weigh_gaps, layer, layer.size, seconds / 4, layer.control)


cdef void close_layer(Layer* layer) noexcept nogil:
    free(layer.stations)
    free(layer.totals)
