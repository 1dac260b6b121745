"""What a station's neighbours lead it to expect: their weather, at its own level and season."""

from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.cholesky cimport factorise, solve
from cpgen._native.grid cimport GRID_CELLS, MAX_PHASES, Grid, block_start
from cpgen._native.kernels cimport WIDTH, dot
from cpgen._native.layers cimport FLOOR, NEIGHBOURS, Station
from cpgen._native.order cimport select
from cpgen._native.runtime cimport allocate, parallel_for

cdef enum:
    MOST_CANDIDATES = 1024  # half of them beside it in the table, as on a grid

cdef double FAR = 8  # times the squares' upper quartile: over three deviations
cdef double WILD = 3  # deviations of a move
cdef double WEIGHT_SPREAD = 0.12  # a weight's prior deviation, so that about eight share it all
cdef double SECONDS_A_CELL = 2e-8


cdef struct Mixing:
    const Layer* layer
    Mix* mixes
    double* moves  # of each station, within blocks
    double* squares  # of those
    Py_ssize_t stride


cdef void count_guide(Layer* layer, const Station* own, double sign) noexcept nogil:
    cdef int cell
    for cell in range(layer.grid.size):
        layer.guides_observed[cell] += sign * own.telling[cell] * own.observed[cell]
        layer.guides_usual[cell] += sign * own.telling[cell] * own.usual[cell]
        layer.n_guides[cell] += sign * own.telling[cell]


cdef void put_aside(Layer* layer, int row, bint is_aside) noexcept nogil:
    if layer.stations[row].is_aside != is_aside:
        layer.stations[row].is_aside = is_aside
        count_guide(layer, &layer.stations[row], 1 - 2 * is_aside)


cdef void fill_seasons(
    const Grid* grid, const double* observed, const double* expected, const double* trust,
    double* seasons,
) noexcept nogil:
    """Each is drawn to the level by a cell's worth, for a station that saw it seldom."""
    cdef double[MAX_PHASES] weights
    cdef double total = 0, weight = 1e-300, n_open = 1e-300
    cdef int k
    for k in range(grid.n_phases):
        seasons[k] = weights[k] = 0
    for k in range(grid.size):
        seasons[grid.phases[k]] += trust[k] * observed[k]
        weights[grid.phases[k]] += trust[k] * expected[k]
        n_open += expected[k] > 0
    for k in range(grid.n_phases):
        total, weight = total + seasons[k], weight + weights[k]
    for k in range(grid.n_phases):
        seasons[k] = max((seasons[k] + total / n_open) / (weights[k] + weight / n_open), 1e-9)


cdef void fit_season(void* context, Py_ssize_t row) noexcept nogil:
    """Against the whole network; then again without far cells, or an episode would come yearly."""
    cdef const Layer* layer = <Layer*>context
    cdef const Grid* grid = layer.grid
    cdef Station* own = &layer.stations[row]
    cdef double[GRID_CELLS] expected, trust, squares
    cdef double[MAX_PHASES] seasons
    cdef double fitted
    cdef int cell, n_open = 0
    for cell in range(grid.size):
        own.usual[cell] = own.level * own.exposed[cell] * own.factors[cell]
        expected[cell] = own.usual[cell] * max(common_weather(layer, cell), FLOOR)
        trust[cell] = layer.n_guides[cell] > 0.5
    fill_seasons(grid, own.observed, expected, trust, seasons)
    for cell in range(grid.size):
        fitted = expected[cell] * seasons[grid.phases[cell]]
        own.rates[cell] = (
            (own.observed[cell] - fitted) ** 2 / (own.observed[cell] + fitted + 1e-300)
        )
        squares[n_open], n_open = own.rates[cell], n_open + (fitted > 0)
    cdef double far = FAR * select(squares, n_open, 3 * n_open // 4) + 1e-300 if n_open else 1
    for cell in range(grid.size):
        trust[cell] /= 1 + min(own.rates[cell] / far, 1e3) ** 2
    fill_seasons(grid, own.observed, expected, trust, seasons)
    for cell in range(grid.size):
        own.usual[cell] *= seasons[grid.phases[cell]]
        own.rates[cell] = own.telling[cell] * own.observed[cell] / max(own.usual[cell], 1e-300)


cdef void count_guides(Layer* layer) noexcept nogil:
    cdef int row
    memset(layer.guides_observed, 0, sizeof(layer.guides_observed))
    memset(layer.guides_usual, 0, sizeof(layer.guides_usual))
    memset(layer.n_guides, 0, sizeof(layer.n_guides))
    for row in range(layer.size):
        count_guide(layer, &layer.stations[row], 1)


cdef void fit_seasons(Layer* layer) noexcept nogil:
    """With no station aside."""
    cdef Station* own
    cdef int row, cell
    for row in range(layer.size):
        own = &layer.stations[row]
        for cell in range(layer.grid.size):
            own.usual[cell] = own.level * own.exposed[cell] * own.factors[cell]
    count_guides(layer)
    parallel_for(
        fit_season, layer, layer.size, SECONDS_A_CELL * layer.size * layer.grid.size, layer.control
    )
    count_guides(layer)


cdef void expect(const Layer* layer, int row) noexcept nogil:
    """Where a neighbour is closed or aside, the rest of the network stands in for it."""
    cdef Station* own = &layer.stations[row]
    cdef const Mix* mix = &layer.mixes[row]
    cdef const Station* other
    cdef double[GRID_CELLS] weather, usual, known
    cdef double weight, counted, total = 0, expected = 1e-300
    cdef int k, cell, size = layer.grid.size
    for cell in range(size):
        weather[cell], usual[cell], known[cell] = 0, 1e-300, 0
    for k in range(mix.size):
        other = &layer.stations[mix.rows[k]]
        weight = mix.weights[k] * (not other.is_aside)
        for cell in range(size):
            weather[cell] += weight * other.telling[cell] * other.observed[cell]
            usual[cell] += weight * other.telling[cell] * other.usual[cell]
            known[cell] += weight * other.telling[cell]
    for cell in range(size):
        counted = own.telling[cell] * (not own.is_aside)
        weather[cell] = known[cell] * weather[cell] / usual[cell] + (
            (1 - known[cell]) * (layer.guides_observed[cell] - counted * own.observed[cell])
            / max(layer.guides_usual[cell] - counted * own.usual[cell], 1e-100)
        )
        own.expected[cell] = (
            own.usual[cell] * max(weather[cell], FLOOR)
            if layer.n_guides[cell] > counted + 0.5 else 0
        )
        total += own.observed[cell] * (own.expected[cell] > 0)
        expected += own.expected[cell]
    for cell in range(size):
        own.expected[cell] *= total / expected


cdef void expect_one(void* context, Py_ssize_t row) noexcept nogil:
    expect(<Layer*>context, row)


cdef void expect_all(const Layer* layer) noexcept nogil:
    parallel_for(
        expect_one, <void*>layer, layer.size, SECONDS_A_CELL * layer.size * layer.grid.size,
        layer.control,
    )


cdef void fill_moves(const Layer* layer, const Station* own, double* moves) noexcept nogil:
    """Of its rate into each cell, less the network's; 0 beside a gap.

    Wild ones are drawn in, or stations that changed together would pass for twins.
    """
    cdef double rate, limit = INFINITY, last = 0, squares = 0, count = 0
    cdef int cell
    for cell in range(layer.grid.size):
        rate = own.rates[cell] - common_weather(layer, cell)
        moves[cell] = (rate - last) * own.telling[cell] * own.telling[cell - 1] if cell else 0
        last = rate
    for _ in range(3):
        squares, count = 1e-300, 1e-3
        for cell in range(layer.grid.size):
            moves[cell] = min(max(moves[cell], -limit), limit)
            squares, count = squares + moves[cell] ** 2, count + (moves[cell] != 0)
        limit = WILD * sqrt(squares / count)


cdef inline int candidate(int row, int k, int n_stations) noexcept nogil:
    cdef long long half = MOST_CANDIDATES // 2, offset = k + 1
    if n_stations > MOST_CANDIDATES + 1:
        offset = k + 1 if k < half else half + 1 + (k - half) * (n_stations - half - 1) // half
        offset -= half // 2 + (k < half // 2)
    return <int>((row + n_stations + offset) % n_stations)


cdef void list_nearest(const Mixing* work, int row, Mix* mix) noexcept nogil:
    cdef double[NEIGHBOURS + 1] distances
    cdef const double* own = work.moves + row * work.stride
    cdef double distance
    cdef int k, place, other, size = work.layer.grid.size
    mix.size = 0
    for k in range(min(work.layer.size - 1, <int>MOST_CANDIDATES)):
        other, place = candidate(row, k, work.layer.size), mix.size
        distance = (
            dot(work.squares + other * work.stride, work.layer.stations[row].telling, size)
            - 2 * dot(work.moves + other * work.stride, own, size)
        )
        mix.size = min(mix.size + 1, <int>NEIGHBOURS)
        while place > 0 and distance < distances[place - 1]:
            if place < NEIGHBOURS:
                distances[place], mix.rows[place] = distances[place - 1], mix.rows[place - 1]
            place -= 1
        if place < NEIGHBOURS:
            distances[place], mix.rows[place] = distance, other


cdef void weigh_nearest(const double* products, double ridge, Mix* mix) noexcept nogil:
    """Least squares under weights that add up to 1. Those that fall below 0 are dropped."""
    cdef double[NEIGHBOURS * NEIGHBOURS] matrix
    cdef int[NEIGHBOURS] kept
    cdef double total = 0
    cdef int a, b, size = 0, count = mix.size
    for a in range(count):
        kept[a] = a
    while count != size:
        size, count, total = count, 0, 0
        for a in range(size):
            mix.weights[a] = 1
            for b in range(a + 1):
                matrix[a * NEIGHBOURS + b] = products[kept[a] * NEIGHBOURS + kept[b]]
            matrix[a * NEIGHBOURS + a] += ridge
        factorise(matrix, size, NEIGHBOURS)
        solve(matrix, size, NEIGHBOURS, mix.weights)
        for a in range(size):
            if mix.weights[a] > 0:
                kept[count], total = kept[a], total + mix.weights[a]
                count += 1
    mix.size = size
    for a in range(size):
        mix.rows[a], mix.weights[a] = mix.rows[kept[a]], mix.weights[a] / total


cdef void find_mix(void* context, Py_ssize_t row) noexcept nogil:
    cdef const Mixing* work = <Mixing*>context
    cdef const double* telling = work.layer.stations[row].telling
    cdef const double* own = work.moves + row * work.stride
    cdef const double* other
    cdef Mix* mix = &work.mixes[row]
    cdef double[NEIGHBOURS * NEIGHBOURS] products
    cdef double[GRID_CELLS] apart
    cdef double shared, total = 0
    cdef int a, b, cell, size = work.layer.grid.size
    list_nearest(work, row, mix)
    for a in range(mix.size):
        other = work.moves + mix.rows[a] * work.stride
        for cell in range(size + WIDTH):
            apart[cell] = telling[cell] * other[cell] - own[cell]
        shared = dot(apart, own, size)
        for b in range(a + 1):
            products[a * NEIGHBOURS + b] = (
                dot(apart, work.moves + mix.rows[b] * work.stride, size) - shared
            )
            total += (2 - (a == b)) * products[a * NEIGHBOURS + b]
    # what a cell varies about an even mix
    cdef double noise = total / mix.size ** 2 / max(dot(telling, telling, size), 1.0)
    weigh_nearest(products, max(noise, 1e-30) / WEIGHT_SPREAD ** 2, mix)


cdef void find_mixes(const Layer* layer, Mix* mixes) noexcept nogil:
    """From the moves within blocks, so that the order of the blocks is no part of the fit."""
    cdef Py_ssize_t k, stride = layer.grid.size + WIDTH, size = layer.size * stride
    cdef int block
    cdef double* moves = <double*>allocate(2 * size, sizeof(double), layer.control)
    if moves == NULL:
        return
    cdef Mixing work = Mixing(layer, mixes, moves, moves + size, stride)
    for k in range(layer.size):
        fill_moves(layer, &layer.stations[k], moves + k * stride)
        for block in range(layer.grid.n_blocks):
            moves[k * stride + block_start(layer.grid, block)] = 0
    for k in range(size):
        work.squares[k] = moves[k] * moves[k]
    parallel_for(find_mix, &work, layer.size, 10 * SECONDS_A_CELL * size, layer.control)
    free(moves)
