"""A shape at some stations, step by step: its dates, and its ratio at each."""

from libc.math cimport exp, log
from libc.string cimport memcpy, memset

from cpgen._native.dates cimport date_bend, date_by
from cpgen._native.grid cimport GRID_CELLS
from cpgen._native.layers cimport FLOOR, Station, add_steps, amount_at, size_at
from cpgen._native.shapes cimport height_at, is_box, passes, told_end

cdef double PRIOR_EVENTS = 0.5  # on each side, which keep a ratio finite
# A date's posterior takes the sizes and the noise as known. bench/networks.py has the coverage that
# these widenings give.
cdef double AT_A_JUMP = 1.7
cdef double AT_A_BEND = 1.5


cdef void fill_heights(const Shape* shape, const Grid* grid, double* heights) noexcept nogil:
    """Its mean over each cell."""
    cdef double first, stop
    cdef int cell
    for cell in range(grid.size):
        first, stop = max(grid.edges[cell], shape.start), min(grid.edges[cell + 1], shape.end)
        heights[cell] = (
            height_at(shape, (first + stop) / 2) * max(stop - first, 0.0)
            / (grid.edges[cell + 1] - grid.edges[cell])
        )


cdef void fill_weather(const Layer* layer, const Ints* rows, Steps* steps) noexcept nogil:
    """By the other stations; or by all, if these are most."""
    cdef int step, n_steps = layer.grid.n_steps
    cdef Py_ssize_t k
    memcpy(steps.weather, layer.totals, n_steps * sizeof(double))
    memcpy(steps.expected, layer.usual, n_steps * sizeof(double))
    for k in range(rows.size if 2 * rows.size <= layer.size else 0):
        add_steps(&layer.stations[rows.items[k]], n_steps, -1, steps.weather, steps.expected)
    for step in range(n_steps):
        if steps.expected[step] > 1e-9 * layer.usual[step]:
            steps.weather[step] = max(steps.weather[step] / steps.expected[step], FLOOR)
        else:
            steps.weather[step] = 1


cdef void spread_expected(const Layer* layer, int row, Steps* steps) noexcept nogil:
    """Each cell's over its steps, by their weather."""
    cdef const Station* own = &layer.stations[row]
    cdef double total
    cdef int cell, step
    for cell in range(layer.grid.size):
        total = 1e-300
        for step in range(layer.grid.edges[cell], layer.grid.edges[cell + 1]):
            steps.expected[step] = size_at(own, step) * steps.weather[step]
            total += steps.expected[step]
        total = own.expected[cell] / total if own.exposed[cell] > 0 else 0
        for step in range(layer.grid.edges[cell], layer.grid.edges[cell + 1]):
            steps.expected[step] *= total


cdef Fit fit_shape(
    const Layer* layer, int row, const Shape* shape, const Steps* steps
) noexcept nogil:
    """A rate that is linear in its height, by the method of moments; which is exact for a box."""
    cdef const Station* own = &layer.stations[row]
    cdef double prior = 1e-9 if layer.has_scores else PRIOR_EVENTS
    cdef double weight = 2 * prior, inside = prior, squares = prior
    cdef double height, amount, total = 2 * prior, within = prior
    cdef bint is_flat = is_box(shape)
    cdef int step
    for step in range(layer.grid.n_steps):
        height = shape.start <= step < shape.end
        if height and not is_flat:
            height = height_at(shape, step + 0.5)
        amount = amount_at(own, step) if steps.expected[step] > 0 else 0
        weight, inside = weight + steps.expected[step], inside + height * steps.expected[step]
        squares += height * height * steps.expected[step]
        total, within = total + amount, within + height * amount
    cdef double mean = inside / weight, spread = squares - mean * inside
    cdef double slope = (within - mean * total) / spread
    cdef double before = max(total / weight - slope * mean, PRIOR_EVENTS / (weight + 1) / 2)
    cdef double after = max(total / weight + slope * (1 - mean), PRIOR_EVENTS / (weight + 1) / 2)
    return Fit(before, after / before, ((1 - mean) / after + mean / before) / spread)


cdef void apply_ratio(
    Layer* layer, int row, const Shape* shape, double ratio, int power
) noexcept nogil:
    """Put it into what a station is known to have, or with a power of -1 take it out again."""
    cdef Station* own = &layer.stations[row]
    cdef double[GRID_CELLS] heights
    cdef double factor
    cdef int cell
    fill_heights(shape, layer.grid, heights)
    for cell in range(layer.grid.size):
        factor = 1 + (ratio - 1) * heights[cell]
        own.factors[cell] *= factor if power > 0 else 1 / factor


cdef Dating date_edge(Steps* steps, int low, int date, int high, double blur) noexcept nogil:
    """By the Poisson likelihood of the rates on its two sides, tempered to the shape's noise."""
    cdef double[2] observed = [1e-9, 1e-9], expected = [1e-9, 1e-9]
    cdef double* fits = steps.expected
    cdef double top = 0
    cdef int step
    for step in range(low, high):
        observed[<int>(step >= date)] += steps.observed[step]
        expected[<int>(step >= date)] += steps.pooled[step]
    cdef double before = max(observed[0], PRIOR_EVENTS) / expected[0]
    cdef double after = max(observed[1], PRIOR_EVENTS) / expected[1], move = log(after / before)
    cdef double z_squared = move * (after - before) * (expected[0] + expected[1]) / (high - low)
    cdef double trust = 1 / max(AT_A_JUMP * blur * z_squared, 1e-100)
    fits[low + 1] = 0
    for step in range(low + 1, high - 1):
        fits[step + 1] = (
            fits[step] + (after - before) * steps.pooled[step] - move * steps.observed[step]
        )
        top = max(top, fits[step + 1])
    for step in range(low + 1, high):
        fits[step] = exp(max(trust * (fits[step] - top), -40.0))
    return date_by(fits + low + 1, high - low - 1, low + 1, 1)


cdef void pool_steps(const Layer* layer, const Ints* rows, Steps* steps) noexcept nogil:
    cdef int step, n_steps = layer.grid.n_steps
    cdef Py_ssize_t k
    fill_weather(layer, rows, steps)
    memset(steps.observed, 0, n_steps * sizeof(double))
    memset(steps.pooled, 0, n_steps * sizeof(double))
    for k in range(rows.size):
        spread_expected(layer, rows.items[k], steps)
        for step in range(n_steps):
            if steps.expected[step] > 0:
                steps.observed[step] += amount_at(&layer.stations[rows.items[k]], step)
                steps.pooled[step] += steps.expected[step]


cdef void date_shift(const Layer* layer, Shift* shift, Steps* steps) noexcept nogil:
    """Its jumps go from the edges of cells to their steps."""
    cdef Shape* shape = &shift.shape
    cdef int n_steps = layer.grid.n_steps
    cdef double doubt = max(AT_A_BEND * shape.doubt, 0.3)
    shift.datings[0] = date_bend(shape.start, doubt, n_steps)
    shift.datings[1] = date_bend(min(told_end(shape), n_steps), doubt, n_steps)
    if not is_box(shape):
        return
    pool_steps(layer, &shift.rows, steps)
    for _ in range(2):  # the second time, each edge has the other's step and truer rates
        shift.datings[1] = shift.datings[0] = date_edge(
            steps, 0, shape.start, min(shape.end, n_steps), shape.blur
        )
        shape.start = shape.top = min(max(shift.datings[0].date, 1), min(shape.end, n_steps) - 1)
        if passes(shape):
            shift.datings[1] = date_edge(steps, shape.start, shape.end, n_steps, shape.blur)
            shape.fade = shape.end = min(max(shift.datings[1].date, shape.start + 1), n_steps - 1)
