"""Dates a jump to the step, from the likelihood of the rates on its two sides."""

from libc.math cimport log, log1p
from libc.string cimport memset

from cpgen._native.bins cimport Sum, between, precision_at, read_steps, sum_to
from cpgen._native.kernels cimport CHUNK, COUNTS, NORMAL, WIDTH, Variance, kernels, variance_at
from cpgen._native.source cimport next_observed, possible_rate

cdef enum:
    POINTS = 128

cdef double REACH = 24  # blurs, over which the log likelihood is expected to fall by 12
cdef double ABRUPT = 0.5  # the share of a real jump that comes in one step

LEVELS = [0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999]
cdef double[N_QUANTILES] NORMAL_QUANTILES = [
    -3.0902, -2.3263, -1.6449, -1.0364, -0.5244, 0, 0.5244, 1.0364, 1.6449, 2.3263, 3.0902
]


cdef struct Jump:  # a later date gains per_weight * weight - per_total * total of the steps between
    double per_total
    double per_weight
    double per_move  # and this for the move at the date itself
    double z_squared  # of a usual step


cdef struct Profile:  # the log likelihood of evenly spaced dates
    int first
    int stride
    int size
    int best
    double[CHUNK + WIDTH] fits


cdef Jump jump_at(Bins* bins, int low, int date, int high) noexcept nogil:
    """By the quasi-likelihood of the bins' variance."""
    cdef Sum middle = sum_to(bins, date), left = between(sum_to(bins, low), middle)
    cdef Sum right = between(middle, sum_to(bins, high))
    cdef double before = possible_rate(bins.source.noise, left.total, left.weight)
    cdef double after = possible_rate(bins.source.noise, right.total, right.weight)
    cdef const Variance* variance = &bins.variance
    cdef double bend, own = variance_at(variance, (before + after) / 2)
    cdef double z_squared = (
        (after - before) ** 2 / own * (left.weight + right.weight) / (high - low)
    )
    if bins.source.noise == NORMAL:
        return Jump(
            (after - before) / own, (after * after - before * before) / (2 * own), 0, z_squared
        )
    bend = variance.quadratic / variance.linear + 1e-15
    own = log1p(bend * after) - log1p(bend * before)
    return Jump(
        (log(after / before) - own) / variance.linear, own / bend / variance.linear, 0, z_squared
    )


cdef void fill_steps(Bins* bins, Jump jump, Profile* profile) noexcept nogil:
    cdef double[CHUNK] totals, weights
    cdef double fit = 0, cross, precision = precision_at(bins, profile.first)
    cdef int k
    read_steps(bins, profile.first - 1, profile.size + 1, totals, weights)
    for k in range(profile.size):
        profile.fits[k] = fit
        fit += precision * (jump.per_weight * weights[k + 1] - jump.per_total * totals[k + 1])
    for k in range(profile.size if jump.per_move else 0):
        cross = totals[k + 1] * weights[k] - totals[k] * weights[k + 1]
        profile.fits[k] += (
            precision * jump.per_move * 2 * cross / (weights[k] + weights[k + 1] + 1e-300)
        )


cdef void fill_profile(Bins* bins, Jump jump, int first, int last, Profile* profile) noexcept nogil:
    """A long stretch is read at the edges of bins alone."""
    cdef Sum own
    cdef int k, width = 1 << bins.shift
    profile.first, profile.stride, profile.size, profile.best = first, 1, last - first + 1, 0
    if profile.size < CHUNK:
        fill_steps(bins, jump, profile)
    else:
        profile.stride = ((last - first) // POINTS // width + 1) * width
        profile.first = first + (-first & (width - 1))
        profile.size = (last - profile.first) // profile.stride + 1
        for k in range(profile.size):
            own = sum_to(bins, profile.first + k * profile.stride)
            profile.fits[k] = jump.per_weight * own.weight - jump.per_total * own.total
    for k in range(profile.size):
        profile.best = k if profile.fits[k] > profile.fits[profile.best] else profile.best


cdef int observed_from(const Bins* bins, int step, int high, int otherwise) noexcept nogil:
    step = next_observed(bins.source, step)
    return step if step < high else otherwise


cdef int best_date(Bins* bins, int low, int date, int high, int reach) noexcept nogil:
    """Within reach of a first guess. The rates are those between low and high."""
    cdef Jump jump = jump_at(bins, low, date, high)
    cdef Profile profile
    cdef int best = date
    while reach and high - low > 2 and jump.z_squared > 0:
        fill_profile(
            bins, jump, max(best - reach, low + 1), best + min(reach, high - 1 - best), &profile
        )
        best = profile.first + profile.best * profile.stride
        reach = profile.stride if profile.stride > 1 else 0
    return observed_from(bins, best, high, date) if best > next_observed(bins.source, low) else date


cdef Dating date_by(const double* chances, int size, int first, int stride) noexcept nogil:
    """Of evenly spaced dates, in any unit. Its date is their median."""
    cdef Dating found
    cdef double total = 0, below = 0
    cdef int k, level = 0
    for k in range(size):
        total += chances[k]
    for k in range(size):
        while level < N_QUANTILES and LEVELS[level] * total <= below + chances[k]:
            found.quantiles[level] = first + stride * (
                k - 0.5 + (LEVELS[level] * total - below) / chances[k]
            )
            level += 1
        below += chances[k]
    found.date = <int>(found.quantiles[N_QUANTILES // 2] + 0.5)
    return found


cdef Dating date_jump(
    Bins* bins, int low, int date, int high, double blur, double widening, double correlation,
    bint moves,
) noexcept nogil:
    """Its posterior, tempered so that a step says as much as the score's noise lets it.

    Among spells the move at the date counts too, as it does in the likelihood of an AR(1).
    If it `moves`, a date out on the flank of that goes to the median, which is nearer the truth.
    """
    cdef Jump jump = jump_at(bins, low, date, high)
    cdef Dating found
    cdef Profile profile
    cdef double trust = 1 / min(max(blur * jump.z_squared, 1.0), 1e12) / widening
    cdef int k, reach = <int>min(REACH * blur * widening + 4, 1e9)
    jump.per_move = ABRUPT * jump.per_total * correlation / (1 + correlation) / trust
    fill_profile(
        bins, jump, max(date - reach, low + 1), date + min(reach, high - 1 - date), &profile
    )
    cdef double top = profile.fits[profile.best]
    for k in range(profile.size):
        profile.fits[k] = max(trust * (profile.fits[k] - top), -40.0)
    memset(profile.fits + profile.size, 0, WIDTH * sizeof(double))
    kernels().means(COUNTS, profile.fits, 0, profile.size, profile.fits)
    found = date_by(profile.fits, profile.size, profile.first, profile.stride)
    found.date = date
    cdef double slack = profile.stride / 2.0
    if moves and not found.quantiles[4] - slack <= date <= found.quantiles[6] + slack:
        k = min(max(<int>(found.quantiles[5] + 0.5), next_observed(bins.source, low) + 1), high - 1)
        found.date = observed_from(bins, k, high, date)
    return found


cdef Dating date_bend(int date, double doubt, int n_steps) noexcept nogil:
    cdef Dating found
    cdef int k
    found.date = date
    for k in range(N_QUANTILES):
        found.quantiles[k] = min(max(date + doubt * NORMAL_QUANTILES[k], 0.5), n_steps - 0.5)
    return found
