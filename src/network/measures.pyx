"""From shifts and the whole network's changes to sizes, at each station and at all together."""

from libc.math cimport INFINITY, NAN, fabs, log, sqrt, tanh

from cpgen._native.departures cimport Contrast, Departure, Scatter, contrast_of, pool_departures
from cpgen._native.grid cimport GRID_CELLS
from cpgen._native.grouping cimport Finding
from cpgen._native.intervals cimport most_odds
from cpgen._native.kernels cimport Scale
from cpgen._native.layers cimport FLOOR, Layer, Station, amount_at, size_at
from cpgen._native.members cimport Joining, weigh_members
from cpgen._native.neighbours cimport common_weather
from cpgen._native.network cimport fit_shift, lift_shift, set_aside
from cpgen._native.order cimport scattered
from cpgen._native.runtime cimport push
from cpgen._native.scale cimport plain_value
from cpgen._native.scores cimport SCORE_UNIT
from cpgen._native.shapes cimport height_at, is_box, passes, told_end
from cpgen._native.shifts cimport Fit, fill_heights, fill_weather, fit_shape, spread_expected

cdef enum:
    SAMPLED = 256  # values, which stand for a longer stretch

cdef double GROUP_FREEDOM = 3  # that the network lends a group, whose stations may swing together
cdef double LEAST_SHOWN = 1.4  # log odds that its ratio lies on its side of 1, once dated: 80%
cdef double SAME_TIME = 0.03  # of the record: about as near as a weak change can be dated
cdef double AGAINST = 1.5  # times the whole's move; a station that only stayed put has 1


cdef void add_up_network(
    const Network* network, int which, double* amounts, double* sizes, double* usual
) noexcept nogil:
    """Each step's of one layer, into zeros. The usual amount has the stations' levels and shifts.
    """
    cdef const Layer* layer = &network.layers[which]
    cdef const Station* own
    cdef double[GRID_CELLS] weather
    cdef double level, expected
    cdef int row, cell, step
    for cell in range(network.grid.size):
        weather[cell] = common_weather(layer, cell)
    for row in range(layer.size):
        own, level, expected = &layer.stations[row], 0, 1e-300
        for cell in range(network.grid.size):
            level += own.observed[cell]
            expected += own.exposed[cell] * own.factors[cell] * weather[cell]
        level /= expected
        for cell in range(network.grid.size):
            for step in range(network.grid.edges[cell], network.grid.edges[cell + 1]):
                amounts[step] += amount_at(own, step)
                sizes[step] += size_at(own, step)
                usual[step] += level * own.factors[cell] * size_at(own, step)


cdef double unit_of(const Network* network) noexcept nogil:
    """The log ratio of usual values, or if they are signed the difference, for a move of 1."""
    cdef const Scale* scale
    cdef double move, total = 0
    cdef int row
    for row in range(network.table.n_stations if network.table.is_plain else 0):
        scale = &network.layers[0].stations[row].scale
        move = (plain_value(scale, 0.01) - plain_value(scale, 0)) / 0.01 / SCORE_UNIT
        total += move / (1 if network.table.is_signed else max(plain_value(scale, 0), 1e-300))
    return total / network.table.n_stations if network.table.is_plain else 1


cdef void size_events(
    const Network* network, int row, const Shape* shape, int until, Fit fit, Size* size
) noexcept nogil:
    cdef const Station* own = &network.layers[0].stations[row]
    cdef double count = 0
    cdef int step
    size.observed = size.expected = 0
    for step in range(shape.start, until):
        if network.steps.expected[step] > 0:
            size.observed, count = size.observed + amount_at(own, step), count + 1
            size.expected += fit.level * network.steps.expected[step]
    size.ratio, size.level = fit.ratio, size.expected / max(count, 1.0)
    if passes(shape) and not is_box(shape):
        size.ratio = (size.observed + 0.5) / (size.expected + 0.5)
    size.difference = size.level * (size.ratio - 1)


cdef void size_values(
    const Network* network, int row, const Shape* shape, int until, Fit fit, Size* size
) noexcept nogil:
    """In their own unit. Where some are negative, the ratio is of the shares above the median."""
    cdef const Station* own = &network.layers[0].stations[row]
    cdef const double* values = network.table.amounts + <Py_ssize_t>row * network.table.n_steps
    cdef double[SAMPLED] scores, moves
    cdef double score, height, move = (fit.ratio - 1) * fit.level / SCORE_UNIT
    cdef double n_observed = 0, extra = 0, within = 0, without = 0, squares = 0
    cdef int k, step, count = 0, wanted = min(until - shape.start, <int>SAMPLED)
    size.observed = 0
    for step in range(shape.start, until):
        if values[step] == values[step]:
            size.observed, n_observed = size.observed + values[step], n_observed + 1
    for k in range(wanted):
        step = shape.start + <int>scattered(k, wanted, until - shape.start)
        if values[step] == values[step]:
            score, height = (own.amounts[step] - 1) / SCORE_UNIT, height_at(shape, step + 0.5)
            scores[count] = score - move * height
            moves[count] = move * (height if passes(shape) else 1)
            without += plain_value(&own.scale, scores[count])
            within += plain_value(&own.scale, scores[count] + moves[count])
            extra, count = extra + plain_value(&own.scale, score), count + 1
    size.expected = size.observed - (extra - without) * n_observed / max(count, 1)
    size.level, size.difference = without / max(count, 1), (within - without) / max(count, 1)
    if network.table.is_signed and count:
        score = within = without = 0
        for k in range(count):
            score += scores[k] / count
        for k in range(count):
            squares += (scores[k] - score) ** 2 / count
        for k in range(count):
            height = (scores[k] - score) / sqrt(max(squares, 1.0))
            without += 1 + tanh(height)
            within += 1 + tanh(height + moves[k] / sqrt(max(squares, 1.0)))
    size.ratio = max(within, 1e-3 * without, 1e-300) / max(without, 1e-3 * within, 1e-300)


cdef void set_doubt(Size* size, double variance) noexcept nogil:
    """From that of its move. The side with fewer events has the more of it."""
    size.variance, size.ratio = variance, min(max(size.ratio, 1e-30), 1e30)
    if fabs(size.move) > 1e-15:
        variance *= (log(size.ratio) / size.move) ** 2
    size.events_with = (1 + size.ratio) / min(max(variance, 1e-12), 1e12)
    size.events_without = size.events_with / size.ratio


cdef Size size_at_station(
    Network* network, int row, const Shape* shape, int until, double shared
) noexcept nogil:
    """Its variance is a Poisson's. `shared` is the ratio that its neighbours have too."""
    cdef const Layer* layer = &network.layers[0]
    cdef Size size
    cdef int step
    spread_expected(layer, row, &network.steps)
    for step in range(shape.start, min(shape.end, network.grid.n_steps) if shared != 1 else 0):
        network.steps.expected[step] /= max(1 + (shared - 1) * height_at(shape, step + 0.5), FLOOR)
    cdef Fit fit = fit_shape(layer, row, shape, &network.steps)
    if layer.has_scores:
        size_values(network, row, shape, until, fit, &size)
    else:
        size_events(network, row, shape, until, fit, &size)
    size.move, size.variance, size.freedom = log(fit.ratio), fit.variance, 0
    return size


cdef Size pool_sizes(const Network* network, const Size* sizes, Py_ssize_t count) noexcept nogil:
    """Its variance is that of independent stations."""
    cdef Size pooled = Size(0, 0, 0, 0, 0, 0, 0, 0, 0, sizes[0].freedom)
    cdef double share, total = 0
    cdef Py_ssize_t k
    for k in range(count):
        total += 1 if network.table.is_signed else fabs(sizes[k].expected) + 1e-300
    for k in range(count):
        share = (1 if network.table.is_signed else fabs(sizes[k].expected) + 1e-300) / total
        pooled.ratio += share * sizes[k].ratio
        pooled.move += share * sizes[k].move
        pooled.variance += share * share * sizes[k].variance
        pooled.observed += sizes[k].observed
        pooled.expected += sizes[k].expected
        pooled.level += sizes[k].level / count
        pooled.difference += sizes[k].difference / count
    return pooled


cdef Contrast noise_of(
    const Network* network, const int* rows, Py_ssize_t count, const Shape* shape
) noexcept nogil:
    """Of these stations together, as they now depart."""
    cdef Scatter scatter = network.aspects[0].scatter
    cdef double[GRID_CELLS] heights
    cdef Departure pooled
    scatter.freedom = min(scatter.freedom, GROUP_FREEDOM) if count > 1 else scatter.freedom
    fill_heights(shape, &network.grid, heights)
    pool_departures(&network.aspects[0], rows, count, &pooled)
    return contrast_of(&pooled, &network.grid, &scatter, heights)


cdef void measure_shift(Network* network, Shift* shift, Size* sizes) noexcept nogil:
    """At each of its stations, and last at all, with the other shifts allowed for.

    It is not told if the values dated it to where the events do not show it.
    """
    cdef const int* rows = shift.rows.items
    cdef Py_ssize_t k, count = shift.rows.size
    cdef int until = told_end(&shift.shape) if passes(&shift.shape) else network.grid.n_steps
    cdef Contrast noise
    cdef Finding told
    set_aside(network, rows, count, True)
    lift_shift(network, shift, -1)
    fit_shift(network, shift)
    fill_weather(&network.layers[0], &shift.rows, &network.steps)
    for k in range(count):
        sizes[k] = size_at_station(network, rows[k], &shift.shape, until, 1)
    sizes[count] = pool_sizes(network, sizes, count)
    lift_shift(network, shift, 1)
    for k in range(count + 1):
        noise = noise_of(network, rows + k % count, 1 if k < count else count, &shift.shape)
        sizes[k].freedom = noise.freedom
        set_doubt(&sizes[k], noise.inflation * sizes[k].variance)
    set_aside(network, rows, count, False)
    told.ratio, told.events_with = sizes[count].ratio, sizes[count].events_with
    told.events_without = sizes[count].events_without
    shift.shape.log_odds = min(shift.shape.log_odds, most_odds(&told, sizes[count].freedom))
    shift.is_told = most_odds(&told, sizes[count].freedom) > LEAST_SHOWN


cdef bint is_at_once(const Network* network, const Shape* one, const Shape* other) noexcept nogil:
    cdef double reach = max(
        network.grid.n_steps / <double>network.grid.size,
        0 if passes(other) else SAME_TIME * network.grid.n_steps,
    )
    return (
        passes(one) == passes(other) and other.start - reach <= one.start
        and told_end(one) <= told_end(other) + reach
    )


cdef void lift_those_at_once(
    Network* network, const Shape* shape, double ratio, int power
) noexcept nogil:
    """A shift that only says that some stations moved more or less with the whole is part of it."""
    cdef Shift* shift
    cdef double move
    cdef Py_ssize_t j, k
    for j in range(network.n_shifts):
        shift, move = &network.shifts[j], 0
        if not (shift.is_told and is_at_once(network, &shift.shape, shape)):
            continue
        set_aside(network, shift.rows.items, shift.rows.size, True)
        lift_shift(network, shift, power)
        set_aside(network, shift.rows.items, shift.rows.size, False)
        for k in range(shift.rows.size if power > 0 and ratio else 0):
            move += log(shift.ratios[k]) / shift.rows.size
        shift.is_told = not move or move / log(ratio) < -AGAINST


cdef int measure_shared(
    Network* network, const Shape* shape, int until, double ratio, double doubt, Ints* rows,
    Size* sizes,
) noexcept nogil:
    """A change of the whole, at the stations that do not speak against it; and last at all those.

    `doubt` is the variance of its log ratio. Returns how many stations saw it.
    """
    cdef Contrast* contrasts = network.contrasts
    cdef Ints none = Ints(NULL, 0, 0)
    cdef double[GRID_CELLS] heights
    cdef int row, n_open = 0, size = network.table.n_stations
    for row in range(size):
        contrasts[row] = noise_of(network, &row, 1, shape)
    lift_those_at_once(network, shape, ratio, -1)
    fill_weather(&network.layers[0], &none, &network.steps)
    for row in range(size):
        sizes[row] = size_at_station(network, row, shape, until, ratio)
        sizes[row].variance *= contrasts[row].inflation
        if contrasts[row].variance < INFINITY:
            contrasts[row].size, contrasts[row].variance = sizes[row].move, sizes[row].variance
            n_open += 1
    weigh_members(contrasts, size, Joining(log(ratio), True, 4, 0.5), network.chances)
    for row in range(size):
        if (
            network.chances[row] > 0.5
            and (sizes[row].observed - sizes[row].expected) * (ratio - 1) > 0
        ):
            sizes[rows.size] = sizes[row]
            push(rows, row, network.control)
    lift_those_at_once(network, shape, ratio * (rows.size > 0), 1)
    if not rows.size:
        return n_open
    sizes[rows.size] = pool_sizes(network, sizes, rows.size)
    sizes[rows.size].variance *= 1 - rows.size / <double>n_open
    for row in range(rows.size + 1):
        set_doubt(&sizes[row], sizes[row].variance + doubt)
    fill_heights(shape, &network.grid, heights)
    for row in range(network.grid.size):
        network.shared[row] *= max(1 + (ratio - 1) * heights[row], FLOOR)
    return n_open


cdef void fill_picture(Network* network, double* out) noexcept nogil:
    """Over each cell and the two beside it: from the baseline, in the station's usual errors."""
    cdef const Station* own
    cdef double[GRID_CELLS] baseline
    cdef double squares, n_open, excess, weight
    cdef int row, cell, k, size = network.grid.size
    for row in range(network.table.n_stations):
        own, squares, n_open = &network.layers[0].stations[row], 1e-300, 1e-300
        for cell in range(size):
            baseline[cell] = own.expected[cell] / own.factors[cell] / network.shared[cell]
            if own.expected[cell] > 0:
                squares += (
                    (own.observed[cell] - own.expected[cell]) ** 2
                    / (own.observed[cell] + own.expected[cell])
                )
                n_open += 1
        for cell in range(size):
            excess = weight = 0
            for k in range(max(cell - 1, 0), min(cell + 2, size)):
                if own.expected[k] > 0:
                    excess += own.observed[k] - baseline[k]
                    weight += own.observed[k] + baseline[k]
            out[<Py_ssize_t>row * size + cell] = (
                excess / sqrt(max(squares / n_open, 1e-22) * weight)
                if own.expected[cell] > 0 else NAN
            )
