"""Lasting moves, each set against the best that the table's own blocks give in other orders.

All stations get the same order and the same signs. So the bar knows their twins, their gaps, and
the years that were wild everywhere, with no law for any of them.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.departures cimport Parts, measure_scatter, no_move
from cpgen._native.grid cimport MAX_BLOCKS, PARTS, Box, Grid
from cpgen._native.kernels cimport WIDTH
from cpgen._native.layers cimport Layer
from cpgen._native.order cimport select
from cpgen._native.persistence cimport trust_in_steps
from cpgen._native.random cimport below, substream
from cpgen._native.runtime cimport allocate, count_runs, parallel_for, reserve_memory, stopped
from cpgen._native.tiles cimport (
    MAX_SPANS, Order, Running, Tile, add_up, fill_tiles, fill_z, list_spans,
)

cdef enum:
    FIRST_SHUFFLES = 16  # four times as many follow while the answer is in doubt
    MOST_SHUFFLES = 256
    MOST_TAMED = 2  # further moves of one station
    FEW_BLOCKS = 6  # which get random signs too. That would hide skew, so more blocks do not
    TAIL = 6  # one in so many of their strengths, the highest, are taken to fall exponentially

cdef float USUAL_Z = 1.2  # beyond which a station speaks for a group,
cdef float CLEAR_Z = 4  # and beyond which it says no more, being a finding by itself
cdef double TAME_IN_GROUP = 2  # a z that noise often gives a station at one date,
cdef double TAME_ALONE = 3.5  # and one that it often gives some station at some date
cdef double ONE_YEAR = 2  # blocks: a move no longer may be one wild year, and is left in the bar
cdef double LEAST_EXCESS = 0.1  # of a tail's foot: about one strength's, since a few often tie
cdef double APART = 4  # blocks in which a group's stations are taken to have been independent
cdef double SECONDS_A_SPAN = 2e-9


cdef struct Trial:
    const Aspect* aspects
    int n_aspects
    const Layer* layer
    bint of_groups
    int n_spans
    Box[MAX_SPANS] spans  # in parts
    int n_tiles  # for each aspect
    Tile* tiles
    Parts* parts  # of one aspect
    float* z  # of its stations
    Move* others  # likewise
    int n_shuffles
    double[MOST_SHUFFLES] strengths


cdef double scan_stations(
    const Trial* trial, int aspect, const Order* order, Move* moves
) noexcept nogil:
    """The strongest of all. Unless `moves` is NULL, it keeps each station's strongest, in parts."""
    cdef const Tile* tiles = trial.tiles + aspect * trial.n_tiles
    cdef Running sums
    cdef float[MAX_SPANS * WIDTH] z
    cdef float[WIDTH] tops
    cdef int k, j, lane, row
    memset(tops, 0, sizeof(tops))
    for k in range(trial.n_tiles):
        add_up(&tiles[k], order, &sums)
        fill_z(&tiles[k], order, &sums, trial.spans, trial.n_spans, z)
        for j in range(trial.n_spans):
            for lane in range(WIDTH):
                tops[lane] = max(tops[lane], z[j * WIDTH + lane] * z[j * WIDTH + lane])
        for j in range(trial.n_spans * WIDTH if moves != NULL else 0):
            row = k * WIDTH + j % WIDTH
            if z[j] and fabs(z[j]) > moves[row].strength:
                moves[row] = Move(
                    trial.spans[j // WIDTH], aspect, 1 if z[j] > 0 else -1, fabs(z[j]), 1
                )
    for lane in range(WIDTH):
        tops[0] = max(tops[0], tops[lane])
    return sqrt(tops[0])


cdef inline float say_of(float z) noexcept nogil:
    """For a group: about the log Bayes factor of a station that is in it with a chance of a fifth.
    """
    z = max(min(z, CLEAR_Z) - USUAL_Z, <float>0)
    return z * z


cdef Move propose_group(const Trial* trial, int aspect, const Order* order) noexcept nogil:
    cdef const Tile* tiles = trial.tiles + aspect * trial.n_tiles
    cdef Running sums
    cdef float[MAX_SPANS * WIDTH] z, rises, falls
    cdef double rise, fall
    cdef Move best = no_move()
    cdef int k, j, lane
    memset(rises, 0, sizeof(rises))
    memset(falls, 0, sizeof(falls))
    for k in range(trial.n_tiles):
        add_up(&tiles[k], order, &sums)
        fill_z(&tiles[k], order, &sums, trial.spans, trial.n_spans, z)
        for j in range(trial.n_spans * WIDTH):
            rises[j], falls[j] = rises[j] + say_of(z[j]), falls[j] + say_of(-z[j])
    for j in range(trial.n_spans):
        rise = fall = 0
        for lane in range(WIDTH):
            rise, fall = rise + rises[j * WIDTH + lane], fall + falls[j * WIDTH + lane]
        if max(rise, fall) > best.strength:
            best = Move(trial.spans[j], aspect, 1 if rise > fall else -1, max(rise, fall), 1)
    return best


cdef double likeness(
    const Trial* trial, const Order* order, const Move* move, float* z
) noexcept nogil:
    """How many times as much a move's stations otherwise vary together as they would apart.

    It also fills in their z.
    """
    cdef const Tile* tiles = trial.tiles + move.aspect * trial.n_tiles
    cdef const Tile* tile
    cdef Running sums
    cdef double[MAX_BLOCKS] heights, pooled
    cdef double weight, own, along, mean = 0, norm = 1e-9, apart = 1e-300, together = 0
    cdef int j, row, lane, size = order.size
    for j in range(size):
        heights[j] = max(min(move.box.stop, PARTS * (j + 1)) - max(move.box.first, PARTS * j), 0)
        pooled[j], mean = 0, mean + heights[j] / size
    for j in range(size):
        heights[j] -= mean
        norm += heights[j] ** 2
    for row in range(trial.layer.size):
        tile, lane, along = &tiles[row // WIDTH], row % WIDTH, 0
        if lane == 0:
            add_up(tile, order, &sums)
            fill_z(tile, order, &sums, &move.box, 1, z + row)
        weight = min(move.sign * z[row], CLEAR_Z) * sqrt(tile.freedom[lane] / tile.squares[lane])
        for j in range(size if weight > 0 else 0):
            own = weight * order.signs[j] * tile.scores[order.blocks[j]][lane]
            pooled[j], along, apart = pooled[j] + own, along + own * heights[j], apart + own * own
        apart -= along * along / norm
    along = mean = 0
    for j in range(size):
        along, mean = along + pooled[j] * heights[j], mean + pooled[j]
        together += pooled[j] ** 2
    together -= along * along / norm + mean * mean / size
    return max((together / apart * (size - 2) + APART) / (size - 2 + APART), 1.0)


cdef Move scan_groups(const Trial* trial, int aspect, const Order* order, float* z) noexcept nogil:
    """The most that stations go one way at once, in parts. The clearest of them counts by half."""
    cdef Move best = propose_group(trial, aspect, order)
    cdef double total = 0, top = 0
    cdef int row
    if not best.strength:
        return best
    cdef float scale = best.sign / sqrt(likeness(trial, order, &best, z))
    for row in range(trial.layer.size):
        total, top = total + say_of(scale * z[row]), max(top, say_of(scale * z[row]))
    best.strength = sqrt(max(total - top / 2, 0.0))
    return best


cdef Order draw_order(const Grid* grid, int shuffle) noexcept nogil:
    """The record's own, for a negative number.

    Blocks add up to nothing. With other signs they do not, and so have less to differ by.
    """
    cdef Order order
    cdef uint64_t stream = substream(grid.n_blocks, shuffle)
    cdef double mean = 0
    cdef int k, other
    order.size = grid.n_blocks
    for k in range(order.size):
        other = k if shuffle < 0 else below(&stream, k + 1)
        order.blocks[k] = k
        order.blocks[k], order.blocks[other] = order.blocks[other], k
        order.signs[k] = 1 if shuffle < 0 or order.size > FEW_BLOCKS else 1 - 2 * below(&stream, 2)
        mean += order.signs[k] / <double>order.size
    order.scale = sqrt((order.size - 1) / (order.size - 2 + mean * mean)) if order.size > 2 else 1
    return order


cdef void shuffle_once(void* context, Py_ssize_t k) noexcept nogil:
    cdef Trial* trial = <Trial*>context
    cdef Order order = draw_order(trial.layer.grid, trial.n_shuffles + k)
    cdef float* z = <float*>reserve_memory(
        trial.n_tiles * WIDTH, sizeof(float), trial.layer.control
    )
    cdef double strength = 0
    cdef int aspect
    for aspect in range(trial.n_aspects if z != NULL else 0):
        strength = max(
            strength,
            scan_groups(trial, aspect, &order, z).strength if trial.of_groups
            else scan_stations(trial, aspect, &order, NULL),
        )
    trial.strengths[trial.n_shuffles + k] = strength
    free(z)


cdef double chance_of(Trial* trial, double strength) noexcept nogil:
    """The tail's own doubt is integrated out, which leaves a Lomax law."""
    cdef int k, count = trial.n_shuffles // TAIL, rank = trial.n_shuffles - count - 1
    cdef double foot = select(trial.strengths, trial.n_shuffles, rank)
    cdef double excess = LEAST_EXCESS * foot + 1e-9
    for k in range(trial.n_shuffles):
        excess += max(trial.strengths[k] - foot, 0.0)
    if strength <= foot:
        return 1
    return (count + 1.0) / (trial.n_shuffles + 1) * (1 + (strength - foot) / excess) ** -count


cdef void shuffle(Trial* trial, double strength, double bar) noexcept nogil:
    """Until the strongest move is clearly under the bar or over it."""
    cdef double seconds = SECONDS_A_SPAN * trial.n_spans * trial.n_aspects * trial.layer.size
    cdef double chance
    cdef int count = FIRST_SHUFFLES
    while trial.n_shuffles < MOST_SHUFFLES and not stopped(trial.layer.control):
        parallel_for(shuffle_once, trial, count, count * seconds, trial.layer.control)
        trial.n_shuffles += count
        chance, count = chance_of(trial, strength), 3 * trial.n_shuffles
        if chance > max(6.0 / trial.n_shuffles, 2 * bar) or chance < bar / 30:
            return


cdef void tame(Trial* trial, int row, Box span, double z, double most) noexcept nogil:
    """Down to what noise may bring, or a true move would come back in some orders as its own bar.
    """
    cdef double[2] excess = [0, 0], weights = [1e-300, 1e-300], n_open = [0, 0]
    cdef double share = 1 - (most / max(fabs(z), most)) ** 3  # a z grows more slowly than a size
    cdef Parts* parts = &trial.parts[row]
    cdef int k, side, n_parts = PARTS * trial.layer.grid.n_blocks
    for k in range(n_parts if share else 0):
        side = span.first <= k < span.stop
        excess[side] += parts.excess[k]
        weights[side] += parts.weights[k]
        n_open[side] += parts.weights[k] > 0
    if min(n_open[0], n_open[1]) <= min(ONE_YEAR * PARTS, n_parts / 8.0):
        return
    for k in range(n_parts if share else 0):
        side = span.first <= k < span.stop
        parts.excess[k] -= share * excess[side] / weights[side] * parts.weights[k]


cdef void lay_tamed(Trial* trial, int aspect) noexcept nogil:
    fill_tiles(
        trial.parts, trial.layer.size, trial.layer.grid.n_blocks,
        measure_scatter(&trial.aspects[aspect], trial.parts), 1,
        trial.tiles + aspect * trial.n_tiles,
    )


cdef void untame(Trial* trial, int aspect) noexcept nogil:
    memcpy(trial.parts, trial.aspects[aspect].parts, trial.layer.size * sizeof(Parts))


cdef void tame_others(Trial* trial, int aspect) noexcept nogil:
    """And lay the tiles. Two true moves would otherwise each be the other's bar."""
    cdef Order own = draw_order(trial.layer.grid, -1)
    cdef int row
    lay_tamed(trial, aspect)
    for _ in range(MOST_TAMED):
        for row in range(trial.layer.size):
            trial.others[row] = no_move()
        if scan_stations(trial, aspect, &own, trial.others) <= TAME_ALONE:
            return
        for row in range(trial.layer.size):
            tame(trial, row, trial.others[row].box, trial.others[row].strength, TAME_ALONE)
        lay_tamed(trial, aspect)


cdef bint open_trial(Trial* trial, const Aspect* aspects, int n_aspects) noexcept nogil:
    cdef const Layer* layer = aspects.layer
    cdef int aspect
    trial.aspects, trial.n_aspects, trial.layer, trial.n_shuffles = aspects, n_aspects, layer, 0
    trial.n_tiles = count_runs(layer.size, WIDTH)
    trial.n_spans = list_spans(layer.grid.n_blocks, trial.spans)
    trial.tiles = <Tile*>allocate(n_aspects * trial.n_tiles, sizeof(Tile), layer.control)
    trial.parts = <Parts*>reserve_memory(layer.size, sizeof(Parts), layer.control)
    trial.others = <Move*>reserve_memory(layer.size, sizeof(Move), layer.control)
    trial.z = <float*>reserve_memory(trial.n_tiles * WIDTH, sizeof(float), layer.control)
    for aspect in range(0 if stopped(layer.control) else n_aspects):
        fill_tiles(
            aspects[aspect].parts, layer.size, layer.grid.n_blocks, aspects[aspect].scatter,
            layer.grid.trust * trust_in_steps(&aspects[aspect]),
            trial.tiles + aspect * trial.n_tiles,
        )
    return not stopped(layer.control)


cdef void close_trial(Trial* trial) noexcept nogil:
    free(trial.tiles)
    free(trial.parts)
    free(trial.others)
    free(trial.z)


cdef void set_chance(Trial* trial, Move* move) noexcept nogil:
    """Once it has shuffled. The move's box goes from parts to cells."""
    cdef const Grid* grid = trial.layer.grid
    if not stopped(trial.layer.control):
        move.box = Box(grid.cuts[move.box.first], grid.cuts[move.box.stop])
        move.chance = chance_of(trial, move.strength)


cdef Move test_group(const Aspect* aspects, int n_aspects, double bar) noexcept nogil:
    """The best move of several stations. Its chance is rough unless it is near the bar."""
    cdef Order own = draw_order(aspects.layer.grid, -1)
    cdef Move move, best = no_move()
    cdef Trial trial
    cdef int row, aspect
    trial.of_groups = True
    for aspect in range(n_aspects if open_trial(&trial, aspects, n_aspects) else 0):
        move = scan_groups(&trial, aspect, &own, trial.z)
        best = move if move.strength > best.strength else best
    if best.strength:
        move = best
        for aspect in range(n_aspects):
            move.aspect = aspect
            likeness(&trial, &own, &move, trial.z)
            untame(&trial, aspect)
            for row in range(trial.layer.size):
                tame(&trial, row, best.box, trial.z[row], TAME_IN_GROUP)
            tame_others(&trial, aspect)
        shuffle(&trial, best.strength, bar)
        set_chance(&trial, &best)
    close_trial(&trial)
    return best


cdef void test_stations(
    const Aspect* aspects, int n_aspects, double bar, Move* moves
) noexcept nogil:
    """Each station's best move."""
    cdef Order own = draw_order(aspects.layer.grid, -1)
    cdef Trial trial
    cdef double best = 0
    cdef int row, aspect, size = aspects.layer.size
    trial.of_groups = False
    for row in range(size):
        moves[row] = no_move()
    for aspect in range(n_aspects if open_trial(&trial, aspects, n_aspects) else 0):
        best = max(best, scan_stations(&trial, aspect, &own, moves))
    if best:
        for aspect in range(n_aspects):
            untame(&trial, aspect)
            for row in range(size):
                tame(&trial, row, moves[row].box, moves[row].strength, TAME_ALONE)
            tame_others(&trial, aspect)
        shuffle(&trial, best, bar)
        for row in range(size):
            set_chance(&trial, &moves[row])
    close_trial(&trial)
