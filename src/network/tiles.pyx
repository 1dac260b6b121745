"""The z of every lasting move at eight stations at once, with their blocks in any order."""

from libc.math cimport sqrt

from cpgen._native.departures cimport Blocks, fill_blocks
from cpgen._native.grid cimport PARTS


cdef extern from "<math.h>" nogil:
    float sqrtf(float)

cdef float SHORTEST = 1.4  # blocks on either side of a lasting move; less may be one odd year
cdef float EPISODE = 0.85  # of its z counts, as there are more long episodes than steps to try


cdef int list_spans(int n_blocks, Box* spans) noexcept nogil:
    """Of parts: a step at every one, and episodes of two blocks or more."""
    cdef int k, length = 2, count = 0
    for k in range(PARTS + 1, PARTS * (n_blocks - 1)):
        spans[count], count = Box(k, PARTS * n_blocks), count + 1
    while 2 * length <= n_blocks:
        k = 1
        while k + length < n_blocks:
            spans[count], count = Box(PARTS * k, PARTS * (k + length)), count + 1
            k += 1 + length // 5
        length += 1 + length // 3
    return count


cdef void fill_lane(
    const Parts* parts, int n_blocks, const Scatter* scatter, Tile* tile, int lane
) noexcept nogil:
    """In a unit that makes the precisions add up to 1, which floats can hold."""
    cdef Blocks blocks
    cdef double excess, before, weight, share, whole = 1e-300
    cdef int block, part
    fill_blocks(parts, n_blocks, scatter, &blocks)
    for block in range(n_blocks):
        whole += blocks.precisions[block]
    for block in range(n_blocks):
        tile.pulls[block][lane] = blocks.pulls[block] / sqrt(whole)
        tile.precisions[block][lane] = blocks.precisions[block] / whole
        tile.scores[block][lane] = blocks.pulls[block] / sqrt(blocks.precisions[block] + 1e-300)
        excess = before = weight = 0
        for part in range(PARTS * block, PARTS * (block + 1)):
            excess += parts.excess[part]
        for part in range(PARTS * block, PARTS * (block + 1)):
            share = min(weight / max(blocks.totals[block], 1e-300), 1.0)
            tile.shares[part][lane] = share
            tile.jumps[part][lane] = (before - share * excess) / blocks.white / sqrt(whole)
            tile.jump_weights[part][lane] = weight * (1 - share) / blocks.white / whole
            before, weight = before + parts.excess[part], weight + parts.weights[part]
    tile.squares[lane], tile.freedom[lane] = blocks.squares, blocks.freedom
    tile.least[lane] = SHORTEST / max(blocks.n_open, 1.0)


cdef void fill_tiles(
    const Parts* parts, int n_stations, int n_blocks, Scatter scatter, double trust, Tile* tiles
) noexcept nogil:
    """Which start as zeros."""
    cdef int row
    for row in range(n_stations + (-n_stations & (WIDTH - 1))):
        tiles[row // WIDTH].lent, tiles[row // WIDTH].trust = scatter.freedom, trust
        tiles[row // WIDTH].least[row % WIDTH] = tiles[row // WIDTH].freedom[row % WIDTH] = 1
        if row < n_stations:
            fill_lane(&parts[row], n_blocks, &scatter, &tiles[row // WIDTH], row % WIDTH)


cdef void add_up(const Tile* tile, const Order* order, Running* out) noexcept nogil:
    cdef float[WIDTH] pulls, precisions
    cdef float share, sign, size
    cdef int k, j, lane, block, part, own
    for lane in range(WIDTH):
        pulls[lane] = precisions[lane] = 0
    for k in range(order.size):
        block, sign, size = order.blocks[k], order.signs[k], order.signs[k] * order.scale
        for j in range(PARTS):
            part, own = PARTS * k + j, PARTS * block + j
            for lane in range(WIDTH):
                share = tile.shares[own][lane]
                out.pulls[part][lane] = pulls[lane] + size * share * tile.pulls[block][lane]
                out.precisions[part][lane] = precisions[lane] + share * tile.precisions[block][lane]
                out.straddled[part][lane] = (share - share * share) * tile.precisions[block][lane]
                out.jumps[part][lane] = sign * tile.jumps[own][lane]
                out.jump_weights[part][lane] = tile.jump_weights[own][lane]
        for lane in range(WIDTH):
            pulls[lane] += size * tile.pulls[block][lane]
            precisions[lane] += tile.precisions[block][lane]
    part = PARTS * order.size
    for lane in range(WIDTH):
        out.pulls[part][lane], out.precisions[part][lane] = pulls[lane], precisions[lane]
        out.straddled[part][lane] = out.jumps[part][lane] = out.jump_weights[part][lane] = 0


cdef void fill_z(
    const Tile* tile, const Order* order, const Running* sums, const Box* spans, int count, float* z
) noexcept nogil:
    """For each span and lane, as `contrast_of` gives it; 0 where too little was seen on one side.

    Student's t becomes a normal deviate by Wallace's formula, with Pade's for its logarithm.
    """
    cdef int j, lane, a, b, last = PARTS * order.size
    cdef float zero = 0, one = 1, tiny = 1e-12, half = 0.5, four = 4, six = 6, most = 20
    cdef float counted, mean, inside, pull, weight, trust, share
    cdef float[WIDTH] own, squares
    for lane in range(WIDTH):
        mean = sums.pulls[last][lane]
        squares[lane] = (tile.squares[lane] - tile.lent) * order.scale * order.scale
        squares[lane] += tile.lent - mean * mean
    for j in range(count):
        a, b = spans[j].first, spans[j].stop
        counted = one if b == last else EPISODE
        for lane in range(WIDTH):
            mean = sums.pulls[last][lane]
            inside = sums.precisions[b][lane] - sums.precisions[a][lane]
            pull = sums.pulls[b][lane] - sums.pulls[a][lane] - mean * inside
            weight = inside - inside * inside - sums.straddled[a][lane] - sums.straddled[b][lane]
            weight = max(weight, tiny)
            trust = tile.freedom[lane] * weight / max(
                squares[lane] * weight - pull * pull, tile.lent * weight + tiny
            )
            pull = tile.trust * (trust * pull + sums.jumps[b][lane] - sums.jumps[a][lane])
            weight = trust * weight + sums.jump_weights[a][lane] + sums.jump_weights[b][lane]
            weight = weight * tile.freedom[lane] + tiny
            share = min(pull * pull / weight, most)
            own[lane] = (
                pull * (counted if min(inside, one - inside) >= tile.least[lane] else zero)
                * sqrtf((tile.freedom[lane] - half) * (six + share) / (six + four * share) / weight)
            )
        for lane in range(WIDTH):
            z[j * WIDTH + lane] = own[lane]
