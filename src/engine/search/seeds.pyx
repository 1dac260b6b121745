"""Where a shape might go: rough places for each kind, and a climb from there."""

from libc.math cimport INFINITY, fabs

from cpgen._native.cells cimport Cells, edge_near
from cpgen._native.kernels cimport MAX_CELLS
from cpgen._native.noises cimport power_of
from cpgen._native.score cimport Model
from cpgen._native.shapes cimport (
    EPISODE, GRADUAL, STEP, TREND, TURN, Kind, is_box, kind_of, last_date, new_box,
    new_ramp, new_shape,
)
from cpgen._native.trials cimport add_up_slopes, propose, run_trials

cdef enum:
    STEP_PLACES = 3
    MOST_MOVES = 40

cdef double LEAST_GAIN = 0.05  # nats, for which a date is worth moving
cdef double PRICES_DIFFER = 0.5  # twice the nats by which those of neighbours mostly do
cdef double PROMISING = 5  # nats that a step falls short, which a shape that passes may make up
cdef double[4] SHIFTS = [1, -1, 3, -3]
cdef int[4] MULTIPLES = [1, 2, 5, 9]


cdef void clear(Best* best) noexcept nogil:
    cdef int kind
    for kind in range(N_KINDS):
        best.shapes[kind].log_odds = -INFINITY


cdef void keep_best(Trials* trials, Best* best) noexcept nogil:
    cdef Shape* own
    cdef int k
    run_trials(trials, 1.6 * trials.lost)  # the others are out of any reach
    for k in range(trials.size):
        own = &best.shapes[<int>kind_of(&trials.shapes[k], trials.scorer.pricing.n_steps)]
        if trials.shapes[k].log_odds > own.log_odds:
            own[0] = trials.shapes[k]
    trials.size = 0


cdef inline int within(const Trials* trials, double step) noexcept nogil:
    return <int>min(max(step + 0.5, 0.0), <double>trials.scorer.pricing.n_steps)


cdef inline int on_edge(const Trials* trials, double step) noexcept nogil:
    """A jump lies between two cells."""
    cdef const Cells* cells = &trials.scorer.cells
    return cells.edges[edge_near(cells, within(trials, step))]


cdef void propose_ramp(Trials* trials, double start, double top) noexcept nogil:
    if within(trials, start) < within(trials, top):
        propose(trials, new_ramp(within(trials, start), within(trials, top)))


cdef void propose_peak(Trials* trials, double start, double top, double end) noexcept nogil:
    cdef const Cells* cells = &trials.scorer.cells
    cdef int first = within(trials, max(start, <double>cells.edges[1])), apex = within(trials, top)
    if apex - first < cells.length:
        first = apex = on_edge(trials, top)
    cdef int last = min(within(trials, end), cells.edges[cells.size - 1])
    if apex < last:
        propose(trials, new_shape(first, apex, apex, last))


cdef void propose_around(Trials* trials, double date) noexcept nogil:
    """What a step there might be instead."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef double reach = 1.5 * cells.length, n_steps = trials.scorer.pricing.n_steps
    while reach < cells.length * cells.size / 2:
        propose_ramp(trials, date - reach, date + reach)
        reach *= 2.5
    propose_ramp(trials, date, n_steps)
    propose_ramp(trials, 0, date)
    propose_ramp(trials, 0, n_steps)
    propose_ramp(trials, date, (date + n_steps) / 2)
    propose_ramp(trials, date / 2, date)
    propose_peak(trials, date, date, n_steps)


cdef void propose_returns(Trials* trials, int date) noexcept nogil:
    """Among swings a jump shows, and whether it lasted hardly does."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef double reach = 2 * cells.length
    while reach < cells.length * cells.size / 2:
        propose(trials, new_box(date, on_edge(trials, date + reach)))
        propose(trials, new_box(on_edge(trials, date - reach), date))
        propose_peak(trials, date, date, date + 2.5 * reach)
        reach *= 2.5


cdef void propose_between(Trials* trials, double first, double middle, double last) noexcept nogil:
    """What a shape or two over this stretch might be instead."""
    cdef double length = last - first, n_steps = trials.scorer.pricing.n_steps
    cdef int date = on_edge(trials, (first + last) / 2)
    propose(trials, new_box(on_edge(trials, first), on_edge(trials, last)))
    propose(
        trials, new_box(on_edge(trials, (first + middle) / 2), on_edge(trials, (middle + last) / 2))
    )
    propose(trials, new_ramp(date, date))
    date = on_edge(trials, first)
    propose(trials, new_ramp(date, date))
    propose_ramp(trials, first, last)
    propose_ramp(trials, first - length / 2, last + length / 2)
    propose_ramp(trials, first - length / 2, n_steps)
    propose_ramp(trials, 0, last + length / 2)
    propose_ramp(trials, first, n_steps)
    propose_ramp(trials, 0, last)
    propose_ramp(trials, 0, n_steps)
    propose_peak(trials, first, first, last + length / 3)
    propose_peak(trials, first, first, last + 1.5 * length)
    propose_peak(trials, first, middle, last + length / 4)
    propose_peak(trials, first - length / 3, first + length / 3, last + length)
    propose_peak(trials, first - length / 2, last - length / 4, last + length / 2)


cdef void find_in_place(Trials* trials, Best* best) noexcept nogil:
    """Of the one or two shapes that are set aside."""
    cdef const Shape* one = &trials.model.shapes[trials.first_out]
    cdef const Shape* other = one + trials.n_out - 1
    cdef int n_steps = trials.scorer.pricing.n_steps
    cdef int first = one.start or one.top, last = max(last_date(one), last_date(other))
    last = max(first, other.start) if last == n_steps else last
    clear(best)
    if first < last:
        propose_between(
            trials, first, one.top if one == other or one.top > first else other.start, last
        )
    else:
        propose(trials, new_ramp(on_edge(trials, first), on_edge(trials, first)))
        propose_around(trials, first)
    keep_best(trials, best)
    if first == last and power_of(trials.model.noise) > 1:
        propose_returns(trials, on_edge(trials, first))
        keep_best(trials, best)


cdef void find_longer(Trials* trials, Best* best) noexcept nogil:
    """With the start of the shape that is set aside, and several times its length."""
    cdef const Shape* shape = &trials.model.shapes[trials.first_out]
    cdef double length = 3.0 * (shape.end - shape.start)
    clear(best)
    while length < trials.scorer.pricing.n_steps:
        propose(trials, new_box(shape.start, on_edge(trials, shape.start + length)))
        propose_peak(trials, shape.start, shape.start, shape.start + 2.5 * length)
        length *= 2.5
    keep_best(trials, best)


cdef void propose_boxes(Trials* trials, const double* slopes, const double* weights) noexcept nogil:
    """The best of each length, by running sums that take no account of the other shapes."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef double excess, weight, top
    cdef int i, best, length = 1
    while length < cells.size - 2:
        top, best, i = 0, 1, 1
        while i < cells.size - length:
            excess, weight = slopes[i + length] - slopes[i], weights[i + length] - weights[i]
            if excess * excess > top * weight:
                top, best = excess * excess / weight, i
            i += 1 + length // 8
        propose(trials, new_box(cells.edges[best], cells.edges[best + length]))
        length += 1 + length * 2 // 3


cdef void propose_steps(Trials* trials, const double* slopes, const double* weights) noexcept nogil:
    """The best few that lie apart. A step is known less well near the dates of other jumps."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef const Model* model = trials.model
    cdef const Shape* shape
    cdef double[MAX_CELLS + 1] gains
    cdef double left, right, most = 4 * cells.weight if power_of(model.noise) > 1 else INFINITY
    cdef int i, j, best, first = 0, stop = 1
    for i in range(cells.size + 1):
        gains[i] = 0
    for j in range(model.size):
        shape = &model.shapes[j]
        if is_box(shape):
            gains[edge_near(cells, shape.start)] = gains[edge_near(cells, last_date(shape))] = -1
    while first < cells.size:
        while stop < cells.size and gains[stop] == 0:
            stop += 1
        for i in range(first + 1, stop):
            left = min(weights[i] - weights[first], most)
            right = min(weights[stop] - weights[i], most)
            gains[i] = slopes[i] * slopes[i] * (left + right) / (left * right + 1e-300)
        first, stop = stop, stop + 1
    for _ in range(STEP_PLACES):
        best = 0
        for i in range(1, cells.size):
            best = i if gains[i] > gains[best] else best
        propose(trials, new_ramp(cells.edges[best], cells.edges[best]))
        for i in range(
            max(best - cells.size // 16, 0), min(best + cells.size // 16 + 1, cells.size)
        ):
            gains[i] = 0


cdef void find_anywhere(Trials* trials, Best* best) noexcept nogil:
    """With no shape set aside."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef double[MAX_CELLS + 1] slopes, weights
    cdef double first = cells.edges[0], span = cells.edges[cells.size] - first, length
    cdef const Shape* box = &best.shapes[<int>EPISODE]
    cdef int i
    add_up_slopes(trials, slopes)
    weights[0] = 0
    for i in range(cells.size):
        weights[i + 1] = weights[i] + cells.weights[i]
    clear(best)
    propose_steps(trials, slopes, weights)
    propose_boxes(trials, slopes, weights)
    propose_ramp(trials, 0, trials.scorer.pricing.n_steps)
    keep_best(trials, best)
    if best.shapes[<int>STEP].log_odds > -INFINITY:
        length = 2 * cells.length
        while length < span / 2:
            propose_ramp(
                trials, best.shapes[<int>STEP].start - length, best.shapes[<int>STEP].start + length
            )
            length *= 3
    if box.log_odds > -INFINITY:
        length = box.end - box.start
        propose_peak(trials, box.start, box.start, box.end + length / 2)
        propose_peak(trials, box.start, box.start, box.end + 2 * length)
        propose_peak(trials, box.start - length / 2, box.start + length / 3, box.end + length)
    for i in range(1, 6):
        propose_ramp(trials, first + span * (i - 0.3) / 6, first + span)
        propose_ramp(trials, first, first + span * (i + 0.3) / 6)
    keep_best(trials, best)
    if power_of(trials.model.noise) > 1 and best.shapes[<int>STEP].log_odds > -PROMISING:
        propose_returns(trials, best.shapes[<int>STEP].start)
        keep_best(trials, best)


cdef int moved_jump(const Trials* trials, int edge, double steps) noexcept nogil:
    cdef const Cells* cells = &trials.scorer.cells
    cdef int count = <int>min(fabs(steps) / cells.length + 0.9, <double>cells.size)
    return cells.edges[min(max(edge + (count if steps > 0 else -count), 0), cells.size)]


cdef void propose_near(Trials* trials, const Shape* shape, Kind kind, double unit) noexcept nogil:
    cdef double move, start = shape.start, top = shape.top, end = shape.end
    cdef const Cells* cells = &trials.scorer.cells
    cdef int k, date, times, first = edge_near(cells, shape.start)
    cdef int last = edge_near(cells, last_date(shape))
    for k in range(4):
        move = SHIFTS[k] * unit
        if kind == STEP:
            for times in MULTIPLES[:3]:
                date = moved_jump(trials, first, times * move)
                propose(trials, new_ramp(date, date))
        elif kind == EPISODE:
            for times in MULTIPLES[:2]:
                propose(trials, new_box(moved_jump(trials, first, times * move), shape.end))
                propose(trials, new_box(shape.start, moved_jump(trials, last, times * move)))
        elif kind == TURN:
            for times in MULTIPLES[:4]:
                propose_ramp(
                    trials, start + times * move * (start > 0), top + times * move * (start == 0)
                )
        elif kind == GRADUAL:
            propose_ramp(trials, start + move, top)
            propose_ramp(trials, start, top + move)
            propose_ramp(trials, start + move, top + move)
            propose_ramp(trials, start - move, top + move)
        else:
            propose_peak(trials, start + move, max(top, start + move), end)
            propose_peak(trials, min(start, top + move), top + move, end - move)
            propose_peak(trials, start, top, end + 2 * move)
            propose_peak(trials, start + move, top + move * (1 if start == top else -1), end)


cdef void polish_shape(Trials* trials, Shape* shape) noexcept nogil:
    """Move its dates by ever less, until they are as fine as the cells can tell."""
    cdef const Cells* cells = &trials.scorer.cells
    cdef int k, best, n_steps = trials.scorer.pricing.n_steps
    cdef Kind kind = kind_of(shape, n_steps)
    cdef double unit = cells.length
    if kind != STEP and kind != EPISODE:
        unit = max(min((last_date(shape) - shape.start) / 12.0, 3 * shape.doubt), 1.0)
    for _ in range(MOST_MOVES if kind != TREND else 0):
        propose_near(trials, shape, kind, unit)
        run_trials(trials, shape.z_squared - PRICES_DIFFER)
        best = 0
        for k in range(trials.size):
            best = k if trials.shapes[k].log_odds > trials.shapes[best].log_odds else best
        k, trials.size = trials.size, 0
        if k and trials.shapes[best].log_odds > shape.log_odds + LEAST_GAIN:
            shape[0] = trials.shapes[best]
            kind = kind_of(shape, n_steps)
            if kind == TREND:
                return
        elif is_box(shape) or unit <= max(shape.doubt / 3, 1.0):
            return
        else:
            unit = max(unit / 4, 1.0)
