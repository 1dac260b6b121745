"""The noises that the score averages over: white, plus an AR(1) swing of some power and memory."""

from libc.math cimport INFINITY, exp, log, log1p, sqrt

from cpgen._native.kernels cimport COUNTS, MAX_CELLS, NORMAL, WIDTH, kernels
from cpgen._native.rate_priors cimport PRIORS

# What a swing adds to the variance of a long total, over the white part's.
cdef double[WIDTH] POWERS = [0, 0.7, 2, 6, 20, 60, 300, 3000]
cdef double SHORTEST_MEMORY = 1.2  # cells; anything shorter passes for white
# A network's total keeps only the swings that its stations share. These are from bench/networks.py.
cdef double POOLED_MEMORY = 2  # times the short one,
cdef double SHARED_WEATHER = 0.2  # or this much of a year if that is longer, as winters are
cdef double POOLED_SWING = 0.99  # each power against the last: so little else is left to hide them
cdef double SLIGHT = 2  # a power that short spells may have, and that cannot stand for a change
cdef double FAR_WANDER = 6  # times the usual, beyond which its chance falls as a normal law's does
cdef double WANDERING = 3  # the most scale of the white part beside a wander
cdef double LEAST_SCALE = 0.8  # steps are seldom less alike than independent ones
cdef double FEW_YEARS = 3  # in which one year cannot be set against others,
cdef double MANY_YEARS = 20  # and in which the long memory spans a whole one


cdef double many_years(double span, double year) noexcept nogil:
    """How far a record's swings may be those of good and bad years: from 0 to 1."""
    return min(max((span / year - FEW_YEARS) / (MANY_YEARS - FEW_YEARS), 0.0), 1.0) if year else 0


cdef double power_of(int noise) noexcept nogil:
    return POWERS[noise % WIDTH]


cdef double short_memory(double span, double year, bint is_pooled) noexcept nogil:
    cdef double memory = PRIORS.short_memory * span
    if not is_pooled:
        return memory
    return max(POOLED_MEMORY * memory, min(SHARED_WEATHER * year, PRIORS.long_memory * span))


cdef void fill_filter(Noises* noises, const Cells* cells, int memory) noexcept nogil:
    cdef double[MAX_CELLS] decays
    cdef double pace = -1 / noises.memories[memory], decay = exp(pace * cells.length)
    cdef int i
    for i in range(cells.size + WIDTH):
        decays[i] = pace * (cells.times[i + 1] - cells.times[i]) if i < cells.size - 1 else 0
    kernels().means(COUNTS, decays, 0, cells.size, decays)
    for i in range(WIDTH):
        noises.filters[memory].variances[i] = POWERS[i] * (1 - decay) / (1 + decay) / cells.weight
    kernels().filter_gains(&noises.filters[memory], cells.weights, decays, cells.size)


cdef void set_noises(
    Noises* noises, const Cells* cells, const Spells* spells, double freedom, Noise noise,
    double year, bint is_pooled,
) noexcept nogil:
    """Swings come with spells; but real counts may wander by a few percent without any."""
    cdef double span = cells.edges[cells.size] - cells.edges[0]
    cdef double ratio = POOLED_SWING if is_pooled else PRIORS.larger_swing
    cdef double share, chance, variance, reach, jitter, total = 0, price = log1p(freedom / 2) / 2
    cdef double is_long = max(PRIORS.long_swing, PRIORS.year_swing * many_years(span, year) ** 2)
    cdef int memory, lane
    noises.memories[0] = max(short_memory(span, year, is_pooled), SHORTEST_MEMORY * cells.length)
    noises.memories[1] = max(PRIORS.long_memory * span, noises.memories[0])
    noises.widest = PRIORS.widest_swing if noise == COUNTS else INFINITY
    noises.known = max(spells.freedom - freedom, 0.0)
    for memory in range(2):
        fill_filter(noises, cells, memory)
        jitter = -expm1(-1 / noises.memories[memory]) * cells.weight / cells.length
        share = (1 - PRIORS.no_swing) * (1 - ratio) / (1 - ratio ** (WIDTH - 1)) / ratio
        for lane in range(WIDTH):
            variance, chance = noises.filters[memory].variances[lane], PRIORS.swings_alone
            if noise != NORMAL and lane:
                reach = sqrt(variance) / PRIORS.usual_wander
                chance = max(chance, exp(-reach * max(reach / FAR_WANDER, 1.0)) / 2)
            # Only spells can make cells far noisier than their steps.
            noises.most_scales[memory * WIDTH + lane] = (
                WANDERING if chance > max(spells.chance, PRIORS.swings_alone) else INFINITY
            )
            if lane:
                noises.most_scales[memory * WIDTH + lane] = min(
                    noises.most_scales[memory * WIDTH + lane], noises.widest ** 2 / variance
                )
            chance = max(chance, spells.chance) * (share if lane else PRIORS.no_swing)
            chance *= is_long if memory else 1 - is_long
            noises.log_priors[memory * WIDTH + lane] = log(chance) - price
            # A swing takes its part of what one step differs from the next.
            noises.least_scales[memory * WIDTH + lane] = LEAST_SCALE / (1 + jitter * variance)
            share, total = share * ratio, total + chance
    price = log1p(freedom / (noises.known + 2)) / 2
    noises.log_priors[INDEPENDENT] = log(max(1 - total, 1e-12)) - price
    noises.least_scales[INDEPENDENT] = LEAST_SCALE


cdef void charge_swings(Noises* noises, const Spells* spells, double price) noexcept nogil:
    """What they have paid for coming without spells counts towards it."""
    cdef int k
    price = max(price + log(max(spells.chance, PRIORS.swings_alone)), 0.0)
    for k in range(N_SWINGS):
        noises.log_priors[k] -= price * (power_of(k) > SLIGHT * spells.chance + 0.1)


cdef Dependence average_noise(
    const Noises* noises, const Posterior* posterior, double freedom, double length, double calm
) noexcept nogil:
    """For totals of this length. Each noise is weighed as if the shapes' sizes were unknown too.

    Those without a swing get `calm` more nats.
    """
    cdef double[N_NOISES] weights
    cdef double[2] shown
    cdef double top = -INFINITY, total = 0, logs = 0, squares = 0, doubt = 0, share, own, own_log
    cdef Dependence mean
    cdef int k
    mean.correlation = mean.white = 0
    for k in range(2):
        mean.powers[k], mean.memories[k] = 0, noises.memories[k]
        shown[k] = showing(length, noises.memories[k])
    for k in range(N_NOISES):
        weights[k] = posterior.log_weights[k] + posterior.absorbed[k] / 2 + calm * (not power_of(k))
        top = max(top, weights[k])
    for k in range(N_NOISES):
        weights[k] = exp(weights[k] - top) if weights[k] > top - 25 else 0
        total += weights[k]
    for k in range(N_NOISES):  # each part's share, and the whole's logarithm
        if weights[k] > 0:
            share, own = weights[k] / total, 1 + power_of(k) * shown[k // WIDTH % 2]
            own_log = log(own * posterior.scales[k])
            logs, squares = logs + share * own_log, squares + share * own_log * own_log
            doubt += share * 2 / (1 + freedom + (k == INDEPENDENT) * noises.known)
            mean.white += share / own
            mean.powers[k // WIDTH % 2] += share * power_of(k) / own
    own = max(exp(logs), 1.0)
    mean.white, mean.powers[0] = mean.white * own, mean.powers[0] * own
    mean.powers[1] = mean.powers[1] * own
    mean.inflation, mean.freedom = own, 2 / (max(squares - logs * logs, 0.0) + doubt)
    return mean
