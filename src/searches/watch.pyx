"""Watches for a change, a step at a time, in bounded time and memory.

Each window holds the steps since some start, and is tested against the steps before that start, as
the rate model tests two regimes. Starts are kept at every scale, about a sixth of their age apart.
The past is discounted, so that neither a drift nor an error in the history adds up to an alarm.
"""

from libc.math cimport M_PI, cos, exp, floor, sin
from libc.string cimport memset

from cpgen._native.kernels cimport BINARY, MAX_WINDOWS, POISSON_SHAPE, WIDTH, kernels

cdef enum:
    STARTS_A_SCALE = 4

cdef double GRAIN = 0.4  # of an event, taken off a rise since its window ends just on one
cdef double TRUST_IN_ALARM = 0.5  # its window was picked for being extreme


cdef inline double mean_at(const Outlook* outlook, double position, double offset) noexcept nogil:
    cdef double turns
    cdef int k
    offset += outlook.level + outlook.pace * min(position, outlook.horizon)
    for k in range(outlook.n_waves):
        turns = outlook.waves[k][0] * position
        turns = 2 * M_PI * (turns - floor(turns))
        offset += outlook.waves[k][1] * cos(turns) + outlook.waves[k][2] * sin(turns)
    offset = exp(min(max(offset, -60.0), 60.0))
    return offset / (1 + offset) if outlook.noise == BINARY else offset


cdef inline void weigh(
    const Outlook* outlook, int64_t position, double amount, double log_exposure, double* total,
    double* weight,
) noexcept nogil:
    """What a step adds to the totals, with the baseline taken out as in totals.pyx."""
    cdef double mean = outlook.typical
    if outlook.n_waves or outlook.pace != 0 or log_exposure != 0:
        mean = mean_at(outlook, position, log_exposure)
    if outlook.noise == BINARY:
        total[0] = amount * (1 - mean) / (1 - outlook.typical)
        weight[0] = total[0] + (1 - amount) * mean / outlook.typical
    else:
        total[0] = amount / (1 + outlook.dispersion * mean)
        weight[0] = mean / (1 + outlook.dispersion * mean)


cdef inline void add_to_reference(Vigil* vigil, double total, double weight) noexcept nogil:
    cdef double keep = 1 - 2 / vigil.outlook.memory
    vigil.total, vigil.weight = keep * vigil.total + total, keep * vigil.weight + weight
    vigil.square = keep * keep * vigil.square + weight


cdef inline void open_window(Vigil* vigil, int64_t position) noexcept nogil:
    """Start n takes a slot at the scale of its lowest set bit, and so lasts 8 times that long."""
    cdef Windows* windows = &vigil.windows
    cdef int64_t count = vigil.n_seen + 1
    cdef int scale = 0
    while count % 2 == 0:
        count, scale = count >> 1, scale + 1
    if 2.0 * STARTS_A_SCALE * (1LL << scale) > 1.5 * vigil.outlook.memory and scale > 0:
        return
    cdef int slot = STARTS_A_SCALE * scale + (count >> 1) % STARTS_A_SCALE
    cdef double worth = vigil.weight / max(vigil.square, 1e-300)  # discounted steps vary less
    if slot < MAX_WINDOWS:
        windows.starts[slot], windows.totals[slot], windows.weights[slot] = position, 0, 0
        windows.old_totals[slot] = worth * vigil.total
        windows.old_weights[slot] = worth * vigil.weight
        windows.size = max(windows.size, slot + 1)


cdef inline double shape_of(const Outlook* outlook) noexcept nogil:
    return 1 / max(outlook.dispersion * outlook.typical, 1.0 / POISSON_SHAPE)


cdef double gain_of(const Vigil* vigil, int slot) noexcept nogil:
    cdef const Windows* windows = &vigil.windows
    cdef double[WIDTH] totals, weights, fitted, gains
    cdef int k
    for k in range(WIDTH):
        totals[k] = windows.old_totals[slot] if k else windows.totals[slot]
        weights[k] = windows.old_weights[slot] if k else windows.weights[slot]
    cdef double excess = totals[0] - weights[0] * totals[1] / weights[1]
    totals[0] -= min(
        max(excess, 0.0), GRAIN / (1 + vigil.outlook.dispersion * vigil.outlook.typical)
    )
    for k in range(WIDTH):
        fitted[k] = weights[k] * (totals[0] + totals[1]) / (weights[0] + weights[1])
    kernels().deviances(
        vigil.outlook.noise, shape_of(&vigil.outlook), totals, weights, fitted, 2, gains
    )
    return gains[0] + gains[1]


cdef void start_again(Vigil* vigil, int slot, Alarm* alarm) noexcept nogil:
    """Describe the change, and make its window the reference."""
    cdef Windows* windows = &vigil.windows
    cdef double before = max(windows.old_totals[slot], 0.5) / windows.old_weights[slot]
    alarm.started = <int64_t>windows.starts[slot]
    alarm.rate_ratio = windows.totals[slot] / windows.weights[slot] / before
    vigil.total = TRUST_IN_ALARM * windows.totals[slot]
    vigil.square = vigil.weight = TRUST_IN_ALARM * windows.weights[slot]
    vigil.n_seen = 0
    memset(windows, 0, sizeof(Windows))


cdef inline int add_step(
    Vigil* vigil, int64_t position, double amount, double log_exposure, int* suspects
) noexcept nogil:
    """Returns how many windows may now raise an alarm, and lists them."""
    cdef const Outlook* outlook = &vigil.outlook
    cdef double total, weight
    cdef int n_suspects
    weigh(outlook, position, amount, log_exposure, &total, &weight)
    open_window(vigil, position)
    add_to_reference(vigil, total, weight)
    vigil.n_seen += 1
    kernels().extend_windows(
        &vigil.windows, total, weight, -1 if outlook.noise == BINARY else shape_of(outlook),
        outlook.bar, suspects, &n_suspects,
    )
    return n_suspects


cdef void remember_step(
    Vigil* vigil, int64_t position, double amount, double log_exposure
) noexcept nogil:
    """Add a step of the history's last regime. A change may have begun just as that ended."""
    cdef int[MAX_WINDOWS] suspects
    add_step(vigil, position, amount, log_exposure, suspects)


cdef bint watch_step(
    Vigil* vigil, int64_t position, double amount, double log_exposure, Alarm* alarm
) noexcept nogil:
    """Take an observed step, and say whether it raises the alarm that is then filled in."""
    cdef int[MAX_WINDOWS] suspects
    cdef int k, best = -1
    cdef double gain, highest = vigil.outlook.bar
    for k in range(add_step(vigil, position, amount, log_exposure, suspects)):
        gain = gain_of(vigil, suspects[k])
        if gain > highest:
            best, highest = suspects[k], gain
    if best >= 0:
        alarm.step = position
        start_again(vigil, best, alarm)
    return best >= 0
