"""Dates a change of the whole network by when its stations moved apart.

A windy winter just before a lockdown lowers the total too. But weather moves the stations
together, and a policy moves some more than others.
"""

from libc.math cimport fabs, log, sqrt
from libc.stdlib cimport free

from cpgen._native.grid cimport GRID_CELLS, PARTS, Grid
from cpgen._native.kernels cimport dot
from cpgen._native.layers cimport Station
from cpgen._native.neighbours cimport common_weather
from cpgen._native.order cimport median
from cpgen._native.runtime cimport allocate, count_up_to

cdef enum:
    POWER_ROUNDS = 12

cdef double CLEAR = 3  # deviations, which one of a year's edges reaches in about 2% of records
cdef double MOST_SQUARE = 9  # of a z, so that a few stations cannot decide
cdef double REACH = 2  # times the range of dates that the total allows


cdef void normalise(double* moves, int size) noexcept nogil:
    cdef double scale = sqrt(size / (dot(moves, moves, size) + 1e-300))
    cdef int k
    for k in range(size):
        moves[k] *= scale


cdef void fill_jumps(
    const Layer* layer, const Station* own, int width, double* jumps
) noexcept nogil:
    """At each edge, of its rate less the network's, between so many cells on either side."""
    cdef double[2] totals, counts
    cdef int edge, cell, side
    for edge in range(width, layer.grid.size - width + 1):
        totals[0] = totals[1] = counts[0] = counts[1] = 0
        for cell in range(edge - width, edge + width):
            side = cell >= edge
            totals[side] += own.telling[cell] * (own.rates[cell] - common_weather(layer, cell))
            counts[side] += own.telling[cell]
        if counts[0] and counts[1]:
            jumps[edge] = totals[1] / counts[1] - totals[0] / counts[0]
    normalise(jumps, layer.grid.size)


cdef void take_out_weather(
    double* jumps, int n_stations, int size, const double* is_far
) noexcept nogil:
    """The pattern in which it parts the stations most, away from the date: the first component."""
    cdef double[GRID_CELLS] course, last
    cdef double loading, norm = 1
    cdef Py_ssize_t row, k
    for k in range(GRID_CELLS):
        course[k] = jumps[k]
    for _ in range(POWER_ROUNDS):
        for k in range(GRID_CELLS):
            last[k], course[k] = course[k] * is_far[k], 0
        normalise(last, size)
        norm = 1e-300
        for row in range(n_stations):
            loading = dot(jumps + row * GRID_CELLS, last, size)
            norm += loading * loading
            for k in range(size):
                course[k] += loading * jumps[row * GRID_CELLS + k]
    for row in range(n_stations):
        loading = dot(jumps + row * GRID_CELLS, last, size) / norm
        for k in range(size):
            jumps[row * GRID_CELLS + k] -= loading * course[k] * (jumps[row * GRID_CELLS + k] != 0)


cdef void fill_scatter(const Layer* layer, const double* is_far, double* logs) noexcept nogil:
    """At each edge, the log of the stations' mean square jump, beyond their usual weather."""
    cdef double[GRID_CELLS] counts
    cdef double* jumps = <double*>allocate(layer.size, sizeof(counts), layer.control)
    cdef double* own
    cdef Py_ssize_t row, k, size = layer.grid.size
    cdef int width = max(size // layer.grid.n_blocks // PARTS, 1)
    for k in range(GRID_CELLS):
        logs[k] = counts[k] = 1
    if jumps == NULL:
        return
    for row in range(layer.size):
        fill_jumps(layer, &layer.stations[row], width, jumps + row * GRID_CELLS)
    take_out_weather(jumps, layer.size, size, is_far)
    for row in range(layer.size):
        own = jumps + row * GRID_CELLS
        normalise(own, size)
        for k in range(size):
            logs[k], counts[k] = logs[k] + min(own[k] ** 2, MOST_SQUARE), counts[k] + (own[k] != 0)
    for k in range(size):
        logs[k] = log(logs[k] / counts[k])
    free(jumps)


cdef int date_parting(const Layer* layer, int date, double doubt) noexcept nogil:
    """The edge near a date at which they clearly did; or else the date. `doubt` is its range."""
    cdef const Grid* grid = layer.grid
    cdef double[GRID_CELLS] logs, work, is_far
    cdef int k, best = -1
    cdef int cell = <int>count_up_to(grid.edges, grid.size, date) - 1
    cdef double reach = min(REACH * doubt, grid.n_steps / 2.0 / grid.n_blocks)
    for k in range(GRID_CELLS):
        is_far[k] = k < grid.size and fabs(grid.edges[k] - date) > reach
    fill_scatter(layer, is_far, logs)
    for k in range(grid.size):
        work[k] = logs[k]
    cdef double usual = median(work, grid.size)
    for k in range(grid.size):
        work[k] = fabs(work[k] - usual)
    cdef double top = usual + CLEAR * 1.48 * median(work, grid.size)
    for k in range(1, grid.size):
        if logs[k] > top and not is_far[k]:
            best, top = k, logs[k]
    return date if best < 0 or cell <= best <= cell + 1 else grid.edges[best]
