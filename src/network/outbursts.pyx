"""Brief moves, each set against the network's own worst spells.

Another order of the years would keep them, and storms and faults have far heavier tails than any
normal law. So the roots of the worst ones' strengths are taken to fall exponentially, as those of
the heaviest rains do, and a move must break that. Bad years fall only as a power.
"""

from libc.math cimport fabs, log, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.departures cimport Blocks, Departure, fill_blocks, fill_departure
from cpgen._native.grid cimport GRID_CELLS, Box, Grid
from cpgen._native.runtime cimport allocate, grow, stopped

cdef enum:
    MAX_WINDOWS = 1024
    FEWEST_RANKS = 16  # of the worst spells; and one more for
    STATIONS_A_RANK = 16

cdef double LONGEST = 2  # blocks, from which the shuffles know a move
cdef double SLACK = 0.75  # under the highest z that a window usually has, from which one is listed


cdef struct Spell:  # at one station
    int row
    int window  # twice its number, and one more for a fall
    double beyond  # its z, less the least that is listed


cdef struct Spells:
    Spell* items
    Py_ssize_t size
    Py_ssize_t capacity
    double least
    int n_windows
    Box[MAX_WINDOWS] windows
    double[2 * MAX_WINDOWS] totals


cdef void list_windows(const Grid* grid, Spells* spells) noexcept nogil:
    cdef int first, length = 1
    while length <= min(LONGEST / grid.n_blocks, 0.4) * grid.size:
        first = grid.size - length
        while first >= 0 and spells.n_windows < MAX_WINDOWS:
            spells.windows[spells.n_windows] = Box(first, first + length)
            spells.n_windows += 1
            first = max(first - 1 - length // 3, 0) if first else -1
        length += 1 + length // 3


cdef void list_spells(const Aspect* aspect, int row, Spells* spells) noexcept nogil:
    cdef const Grid* grid = aspect.layer.grid
    cdef Departure own
    cdef Blocks blocks
    cdef double[GRID_CELLS + 1] excess, weights
    cdef double inside, weight, variance
    cdef Box box
    cdef int k
    fill_departure(aspect, row, &own)
    fill_blocks(&aspect.parts[row], grid.n_blocks, &aspect.scatter, &blocks)
    excess[0] = weights[0] = 0
    for k in range(grid.size):
        excess[k + 1], weights[k + 1] = excess[k] + own.excess[k], weights[k] + own.weights[k]
    cdef double per_weight = 1 / max(weights[grid.size], 1e-300)
    for k in range(spells.n_windows):
        box = spells.windows[k]
        inside = excess[box.stop] - excess[box.first]
        weight = weights[box.stop] - weights[box.first]
        variance = weight * (blocks.white + blocks.years * weight) * (1 - weight * per_weight)
        if not (inside * inside > spells.least ** 2 * variance > 0 and weight * per_weight < 0.5):
            continue
        if grow(
            <void**>&spells.items, &spells.capacity, spells.size + 1, sizeof(Spell),
            aspect.layer.control,
        ):
            spells.items[spells.size] = Spell(
                row, 2 * k + (inside < 0), fabs(inside) / sqrt(variance) - spells.least
            )
            spells.size += 1


cdef Move take_worst(Spells* spells, unsigned char* is_in) noexcept nogil:
    """Of all stations together. Their other spells at that time, and its mirror images, go too."""
    cdef Spell* own
    cdef Box box
    cdef Py_ssize_t k, kept = 0
    cdef int worst = 0
    memset(spells.totals, 0, 2 * spells.n_windows * sizeof(double))
    for k in range(spells.size):
        own = &spells.items[k]
        spells.totals[own.window], is_in[own.row] = spells.totals[own.window] + own.beyond ** 2, 0
        worst = own.window if spells.totals[own.window] > spells.totals[worst] else worst
    cdef Move move = Move(
        spells.windows[worst // 2], 0, 1 - 2 * (worst % 2),
        spells.least + sqrt(spells.totals[worst]), 1,
    )
    for k in range(spells.size):
        is_in[spells.items[k].row] |= spells.items[k].window == worst
    for k in range(spells.size):
        own, box = &spells.items[k], spells.windows[spells.items[k].window // 2]
        if not (
            box.first <= move.box.stop and move.box.first <= box.stop
            and (is_in[own.row] or own.window % 2 != worst % 2)
        ):
            spells.items[kept] = own[0]
            kept += 1
    spells.size = kept
    return move


cdef inline double gap_at(const Move* moves, int rank, bint as_power) noexcept nogil:
    """Times its rank, so that all have one exponential law."""
    cdef double upper = moves[rank - 1].strength, lower = moves[rank].strength
    return rank * (log(upper / lower) if as_power else sqrt(upper) - sqrt(lower))


cdef int count_outstanding(Move* moves, int count, const Grid* grid, double bar) noexcept nogil:
    cdef double[2] rest = [1e-9, 1e-9]
    cdef double chance
    cdef int k, rank, is_year, found = 0
    for k in range(count - 1):
        rank = count - 1 - k
        is_year = (moves[rank - 1].box.stop - moves[rank - 1].box.first) * grid.n_blocks > (
            grid.size // 2
        )
        chance = (1 + gap_at(moves, rank, is_year) / rest[is_year]) ** -k
        chance *= rank * (rank + 1)  # each rank has its share of the bar
        if rank <= count // 2:
            moves[rank - 1].chance = min(chance, moves[rank].chance)
            found = max(found, rank * (chance < bar))
        rest[0], rest[1] = rest[0] + gap_at(moves, rank, False), rest[1] + gap_at(moves, rank, True)
    return found


cdef int test_outbursts(const Aspect* aspect, double bar, Move* moves) noexcept nogil:
    """How many pass the bar. They come first, the strongest leading."""
    cdef int row, count = 0, size = aspect.layer.size
    cdef int wanted = min(FEWEST_RANKS + size // STATIONS_A_RANK, <int>MAX_OUTBURSTS)
    cdef Spells* spells = <Spells*>allocate(1, sizeof(Spells) + size, aspect.layer.control)
    if spells == NULL:
        return 0
    spells.least = max(sqrt(2 * log(size)) - SLACK, 1.0)
    list_windows(aspect.layer.grid, spells)
    for row in range(size):
        list_spells(aspect, row, spells)
    while count < wanted and not stopped(aspect.layer.control):
        moves[count] = take_worst(spells, <unsigned char*>(spells + 1))
        count += 1
        if moves[count - 1].strength == spells.least:
            break
    free(spells.items)
    free(spells)
    return count_outstanding(moves, count, aspect.layer.grid, bar)
