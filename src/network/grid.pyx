"""Cells that come round with the seasons, so that whole years can change places."""

from libc.math cimport ceil, sqrt

from cpgen._native.rate_priors cimport FEWEST_CYCLES

cdef enum:
    MOST_CELLS = 192
    MOST_BLOCKS = 20  # beyond which longer blocks, which hold slower swings, are worth more
    USUAL_BLOCKS = 8  # of a record without enough cycles: about the fewest that show a variance

cdef double ENOUGH_CYCLES = 3.95  # to be blocks, which then have 96 orders that differ


cdef Grid lay_grid(int n_steps, double cycle, double year) noexcept nogil:
    """`cycle` is the longest that the record covers, in steps; or 0."""
    cdef Grid grid
    cdef double n_cycles = n_steps / cycle if cycle >= 2 else 0
    cdef int k, per_cycle = 1
    cdef double width = max(n_steps / <double>MOST_CELLS, 1.0)
    if FEWEST_CYCLES <= n_cycles <= MOST_CELLS:
        per_cycle = <int>min(cycle, MOST_CELLS / n_cycles)
        width = cycle / per_cycle
    grid.n_steps, grid.size, grid.year = n_steps, <int>(n_steps / width + 0.5), year
    grid.n_phases = min(per_cycle, <int>MAX_PHASES)
    for k in range(grid.size):
        grid.edges[k] = <int>(k * width + 0.5)
        grid.phases[k] = k % per_cycle * grid.n_phases // per_cycle
    grid.edges[grid.size] = n_steps
    cdef double block = grid.size / <double>USUAL_BLOCKS
    # A fitted season takes noise out of blocks that cut across it, and none out of a step.
    grid.trust = sqrt(1 - 1 / n_cycles) if per_cycle > 1 else 1
    if ENOUGH_CYCLES <= n_cycles <= MOST_CELLS:
        grid.trust = 1
        block = per_cycle * ceil(max(n_cycles / (MOST_BLOCKS + 0.1), 2.0 / per_cycle))
    grid.n_blocks = <int>ceil(grid.size / block - 0.25)
    for k in range(PARTS * grid.n_blocks):
        grid.cuts[k] = min(<int>(k * block / PARTS + 0.5), grid.size)
    grid.cuts[PARTS * grid.n_blocks] = grid.size
    return grid
