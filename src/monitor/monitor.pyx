"""Monitors for a change, a step at a time, in bounded time and memory.

Each window holds the steps since some start, and is tested against the steps before that start, as
the rate model tests two regimes. Starts are kept at every scale, about a sixth of their age apart.
The past is discounted, so that neither a drift nor an error in the history adds up to an alarm.
"""

from libc.math cimport NAN, expm1, fabs, sqrt
from libc.string cimport memset

from cpgen._native.kernels cimport (
    BINARY, MAX_WINDOWS, NORMAL, POISSON_SHAPE, WIDTH, Variance, kernels,
)
from cpgen._native.outlook cimport RECENT, predictor_at
from cpgen._native.source cimport from_link
from cpgen._native.values cimport (
    Change, Value, follow_change, freedom_after, measure_values, take_value, value_before,
)

cdef enum:
    STARTS_A_SCALE = 4

cdef double GRAIN = 0.4  # of an event, taken off a rise since its window ends just on one
cdef double TRUST_IN_ALARM = 0.5  # its window was picked for being extreme
cdef double USUAL_BAR = 12  # nats
cdef double CLEAR = 2.5  # standard errors from `min_change`, within which a change waits for more


cdef inline double level_of(const Monitor* monitor) noexcept nogil:
    return monitor.total / monitor.weight if monitor.weight > 0 else 0


cdef inline void weigh(Monitor* monitor, Step step, double* total, double* weight) noexcept nogil:
    """What a step adds to the totals, with the baseline taken out."""
    cdef const Outlook* outlook = monitor.outlook
    cdef double trust, predictor = predictor_at(outlook, step.position, step.second, &monitor.today)
    cdef double mean = from_link(outlook.noise, predictor)
    if outlook.noise == NORMAL:
        total[0] = take_value(
            &monitor.values, outlook, Value(step.position, step.amount, predictor, NAN),
            level_of(monitor), monitor.weight, monitor.n_seen,
        )
        weight[0] = 1 / monitor.values.variance
        total[0] *= weight[0]
    elif outlook.noise == BINARY:
        trust = 1 / (1 + outlook.dispersion)
        total[0] = trust * step.amount * (1 - mean) / (1 - outlook.typical)
        weight[0] = total[0] + trust * (step.size - step.amount) * mean / outlook.typical
    else:
        trust = 1 / (1 + outlook.dispersion * mean * step.size)
        total[0], weight[0] = trust * step.amount, trust * mean * step.size


cdef inline void add_to_reference(Monitor* monitor, double total, double weight) noexcept nogil:
    cdef double keep = 1 - 2 / monitor.outlook.memory
    monitor.total, monitor.weight = keep * monitor.total + total, keep * monitor.weight + weight
    monitor.square = keep * keep * monitor.square + weight


cdef inline void open_window(Monitor* monitor, int64_t position) noexcept nogil:
    """Start n takes a slot at the scale of its lowest set bit, and so lasts 8 times that long."""
    cdef Windows* windows = &monitor.windows
    cdef int64_t count = monitor.n_seen + 1
    cdef int scale = 0
    while count % 2 == 0:
        count, scale = count >> 1, scale + 1
    if 2.0 * STARTS_A_SCALE * (1LL << scale) > 1.5 * monitor.outlook.memory and scale > 0:
        return
    cdef int slot = STARTS_A_SCALE * scale + (count >> 1) % STARTS_A_SCALE
    cdef double worth = monitor.weight / max(monitor.square, 1e-300)  # discounted steps vary less
    if slot < MAX_WINDOWS:
        windows.starts[slot], windows.totals[slot], windows.weights[slot] = position, 0, 0
        windows.old_totals[slot] = worth * monitor.total
        windows.old_weights[slot] = worth * monitor.weight
        windows.size = max(windows.size, slot + 1)


cdef inline double shape_of(const Outlook* outlook) noexcept nogil:
    return 1 / max(outlook.dispersion * outlook.typical, 1.0 / POISSON_SHAPE)


cdef double gain_of(const Monitor* monitor, int slot) noexcept nogil:
    cdef const Windows* windows = &monitor.windows
    cdef double[WIDTH] totals, weights, fitted, gains
    cdef int k
    for k in range(WIDTH):
        totals[k] = windows.old_totals[slot] if k else windows.totals[slot]
        weights[k] = windows.old_weights[slot] if k else windows.weights[slot]
    cdef double excess = totals[0] - weights[0] * totals[1] / weights[1]
    if monitor.outlook.noise == NORMAL:  # less while the variance is in doubt, as under Student's t
        excess *= excess * weights[1] / (weights[0] * (weights[0] + weights[1]))
        return excess / 2 / (1 + USUAL_BAR / freedom_after(monitor.outlook, monitor.n_seen))
    totals[0] -= min(
        max(excess, 0.0), GRAIN / (1 + monitor.outlook.dispersion * monitor.outlook.typical)
    )
    for k in range(WIDTH):
        fitted[k] = weights[k] * (totals[0] + totals[1]) / (weights[0] + weights[1])
    kernels().deviances(
        monitor.outlook.noise, shape_of(monitor.outlook), totals, weights, fitted, 2, gains
    )
    return gains[0] + gains[1]


cdef double inflation_of(const Outlook* outlook, double length) noexcept nogil:
    """A swing shows less in a window that it outlasts."""
    cdef double memory, total = 1
    cdef int k
    for k in range(outlook.n_swings):
        memory = outlook.swings[k][1]
        total += outlook.swings[k][0] * (1 + expm1(-length / memory) * memory / length)
    return total


cdef inline bint matters(const Monitor* monitor, double apart) noexcept nogil:
    """Whether a change this way is asked for, or is the return from one that was."""
    return monitor.is_away or monitor.direction * apart >= 0


cdef inline int add_step(Monitor* monitor, Step step, int* suspects) noexcept nogil:
    """Returns how many windows may now raise an alarm, and lists them."""
    cdef const Outlook* outlook = monitor.outlook
    cdef double total, weight, share = 1 / (1 + shape_of(outlook))
    cdef Variance variance = Variance(0, 1, -1)
    cdef int n_suspects
    if outlook.noise != BINARY:
        variance = Variance(2, 0, 0) if outlook.noise == NORMAL else Variance(0, 1 - share, share)
    weigh(monitor, step, &total, &weight)
    open_window(monitor, step.position)
    add_to_reference(monitor, total, weight)
    monitor.n_seen += 1
    kernels().extend_windows(
        &monitor.windows, total, weight, &variance, outlook.bar, suspects, &n_suspects
    )
    return n_suspects


cdef bint find_window(
    const Monitor* monitor, int64_t position, const int* suspects, int count, Change* change
) noexcept nogil:
    """That which passes the bar by most, if any does."""
    cdef const Windows* w = &monitor.windows
    cdef double gain, highest = monitor.outlook.bar
    cdef int k, slot, best = -1
    for k in range(count):
        slot = suspects[k]
        if matters(
            monitor, w.totals[slot] * w.old_weights[slot] - w.old_totals[slot] * w.weights[slot]
        ):
            gain = gain_of(monitor, slot)
            gain /= inflation_of(monitor.outlook, max(position + 1 - w.starts[slot], 1.0))
            best, highest = (slot, gain) if gain > highest else (best, highest)
    if best < 0:
        return False
    change[0] = Change(<int64_t>w.starts[best], w.totals[best], w.weights[best], 1, 2 * highest)
    if monitor.outlook.noise == NORMAL:
        measure_values(
            &monitor.values, monitor.outlook, w.old_totals[best] / w.old_weights[best], change
        )
    else:
        change.ratio = change.total / change.weight * w.old_weights[best]
        change.ratio /= max(w.old_totals[best], 0.5)
    return True


cdef bint find_run(const Monitor* monitor, Change* change) noexcept nogil:
    """Of outliers. One that goes the way that is ignored becomes the level only slowly."""
    cdef const Values* values = &monitor.values
    cdef double length = fabs(values.run)
    cdef bint is_new = monitor.n_seen < 2 * length  # then the level itself may be an outlier's
    if monitor.outlook.noise != NORMAL or length < monitor.outlook.run or not (
        is_new or matters(monitor, values.run) or length > monitor.outlook.memory
    ):
        return False
    cdef int back = <int>min(length, <double>values.size) - 1
    change[0] = Change(<int64_t>value_before(values, back).position, 0, 1, 1, 0)
    measure_values(values, monitor.outlook, level_of(monitor), change)
    change.z_squared = change.z_squared if length < RECENT else 1e300  # no more will be known
    return True


cdef void start_again(Monitor* monitor, const Change* change) noexcept nogil:
    """With the steps since the change as the reference."""
    cdef double trust = TRUST_IN_ALARM, variance = monitor.values.variance
    if monitor.outlook.noise == NORMAL:
        follow_change(&monitor.values, monitor.outlook, change)
        trust *= variance / monitor.values.variance
    monitor.total, monitor.n_seen = trust * change.total, 0
    monitor.square = monitor.weight = trust * change.weight
    memset(&monitor.windows, 0, sizeof(Windows))


cdef bint take_step(Monitor* monitor, Step step, bint is_history, Alarm* alarm) noexcept nogil:
    """True if it shows a change, which is then filled in. The history's steps show none."""
    cdef int[MAX_WINDOWS] suspects
    cdef Change change
    cdef int count = add_step(monitor, step, suspects) * (not is_history)
    if not (
        find_run(monitor, &change) or find_window(monitor, step.position, suspects, count, &change)
    ):
        return False
    if is_history:
        start_again(monitor, &change)
        return False
    cdef double ratio = change.ratio * monitor.untold, beyond = fabs(ratio - 1) - monitor.min_change
    if monitor.min_change and (
        fabs(beyond) * sqrt(change.z_squared) < CLEAR * fabs(change.ratio - 1)
    ):
        return False
    alarm[0] = Alarm(step.position, change.started, ratio, beyond >= 0)
    alarm.is_told &= monitor.direction * (ratio - 1) >= 0
    monitor.untold = ratio if beyond < 0 else 1
    monitor.is_away = alarm.is_told or (beyond < 0 and monitor.is_away)
    start_again(monitor, &change)
    return True
