"""Whether the order of the whole network's years matters, whatever their law."""

from libc.stdint cimport uint64_t

from cpgen._native.grid cimport MAX_BLOCKS, MAX_PHASES, Grid, block_start
from cpgen._native.neighbours cimport common_weather
from cpgen._native.random cimport below

cdef enum:
    SHUFFLES = 999

cdef double BRIEF = 0.7  # of a year: what is shorter is no good or bad year
cdef double SURE = 0.99  # a probability that a change keeps in any case, as beside covariates
cdef double SURE_IF_BRIEF = 0.8  # since a mean of plain values shows every storm and cold spell
cdef double ORDER_SHARE = 0.5  # of the false alarms, for each of at most two layers
cdef double EPISODE = 0.7  # of its square counts, as there are more episodes than steps to try


cdef struct Year:
    double excess
    double weight


cdef void fill_years(const Layer* layer, Year* years) noexcept nogil:
    """Of the weather that all stations share, less its season."""
    cdef const Grid* grid = layer.grid
    cdef double[MAX_PHASES] seasons, counts
    cdef int k, block
    for k in range(grid.n_phases):
        seasons[k], counts[k] = 0, 1e-300
    for k in range(grid.size):
        if layer.n_guides[k] > 0.5:
            seasons[grid.phases[k]] += common_weather(layer, k)
            counts[grid.phases[k]] += 1
    for block in range(grid.n_blocks):
        years[block] = Year(0, 1e-9)
        for k in range(block_start(grid, block), block_start(grid, block + 1)):
            if layer.n_guides[k] > 0.5:
                years[block].excess += (
                    common_weather(layer, k) - seasons[grid.phases[k]] / counts[grid.phases[k]]
                )
                years[block].weight += 1


cdef double strongest(const Year* years, int size) noexcept nogil:
    """Of the steps, and of the episodes of several years."""
    cdef double excess, weight, whole = 0, best = 0
    cdef int first, k
    for k in range(size):
        whole += years[k].weight
    for first in range(size - 1):
        excess = weight = 0
        for k in range(first, size - 1):
            excess, weight = excess + years[k].excess, weight + years[k].weight
            if k > first:
                best = max(
                    best, excess * excess / (weight * (whole - weight)) * (EPISODE if first else 1)
                )
    return best


cdef double chance_of_order(const Layer* layer) noexcept nogil:
    """The share of other orders that have as strong a lasting move."""
    cdef Year[MAX_BLOCKS] years
    cdef uint64_t stream = 0
    cdef int k, other, count = 1, size = layer.grid.n_blocks
    fill_years(layer, years)
    cdef double own = strongest(years, size) * (1 - 1e-9)
    for _ in range(SHUFFLES):
        for k in range(size):
            other = below(&stream, k + 1)
            years[k], years[other] = years[other], years[k]
        count += strongest(years, size) >= own
    return count / (SHUFFLES + 1.0)


cdef bint may_be_weather(
    const Layer* layers, int n_layers, int length, double probability, double bar
) noexcept nogil:
    """Whether a change of the whole, which lasts so many steps, may be its weather alone."""
    cdef const Grid* grid = layers.grid
    cdef int k
    if length < BRIEF * grid.n_steps / grid.n_blocks:
        return layers.has_scores and probability < SURE_IF_BRIEF
    if grid.n_blocks < MANY_YEARS or probability > SURE:
        return False
    for k in range(n_layers):
        if chance_of_order(&layers[k]) <= ORDER_SHARE * bar:
            return False
    return True
