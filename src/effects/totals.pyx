"""An observed total against uncertain expected ones: the intervals of their ratio and difference.

Each total has Wilson's interval, which never leaves what is possible. Their distances from the
estimates are combined as variances would be (Zou and Donner's recovery of variances). Several
readings make a mixture, in which each has its weight.
"""

from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, fabs, hypot, log, sinh, sqrt

from cpgen._native.quantiles cimport beta_log_odds, student_tail

UNKNOWN = 10  # a relative error from which a total may be anything; more only lengthens numbers
UNKNOWN_ERROR = UNKNOWN
cdef double FURTHEST = 40  # standard errors


cdef struct Reach:
    double below
    double above


cdef enum Scale:  # on which an end is sought
    RATIO  # of the observed to the expected
    EXPECTED  # the observed and the avoided together
    MIDDLE  # the logarithm of the expected


cdef Total total_of(double value, double mean, double variance, double most) noexcept nogil:
    """From the variance that it would have at some mean."""
    cdef double independent = max(mean * max(1 - mean / most, 1e-6), 1e-300)
    return Total(value, min(variance / independent, UNKNOWN * UNKNOWN * mean, most), most)


cdef inline Reach reach_of(const Total* total, double z) noexcept nogil:
    """How far from its value its mean may lie."""
    cdef double pull = z * z * total.spread, share = total.value / total.most
    cdef double root = sqrt(pull * max(total.value * (1 - share), 0.0) + pull * pull / 4)
    cdef double lean = pull * (0.5 - share), shrink = 1 / (1 + pull / total.most)
    return Reach(min(max(root - lean, 0.0) * shrink, total.value), max(root + lean, 0.0) * shrink)


cdef Reach ends_of(
    const Total* observed, const Total* expected, Scale scale, double z
) noexcept nogil:
    """For a ratio, the r for which the observed less r times the expected could just be 0."""
    cdef Reach own = reach_of(observed, z), other = reach_of(expected, z)
    cdef double unit = expected.value
    if scale != RATIO:
        return Reach(
            max(unit - hypot(other.below, own.above), 0.0),
            min(unit + hypot(other.above, own.below), observed.most),
        )
    cdef double seen = observed.value / unit, fewer = own.below / unit, more = own.above / unit
    cdef double lower = other.below / unit, higher = other.above / unit
    cdef double least = seen * seen - fewer * fewer, room = max(1 - lower * lower, 1e-12)
    return Reach(
        least / max(seen + sqrt(higher * higher * least + fewer * fewer), 1e-300),
        (seen + sqrt(lower * lower * seen * seen + room * more * more)) / room,
    )


cdef double z_of(
    const Total* observed, const Total* expected, Scale scale, double x
) noexcept nogil:
    """At which an end lies at x; negative for the lower."""
    cdef double ratio = x if scale == RATIO else 1
    cdef double gap = x * expected.value - observed.value if scale == RATIO else x - expected.value
    cdef bint has_more = (gap > 0) == (scale == RATIO)
    cdef double reach, low = 0, high = FURTHEST, z = 1
    cdef Reach own, other
    for _ in range(30 if gap else 0):  # a reach is nearly in proportion to its z
        own, other = reach_of(observed, z), reach_of(expected, z)
        reach = (own.above if has_more else own.below) ** 2
        reach = sqrt(reach + (ratio * (other.below if has_more else other.above)) ** 2) / fabs(gap)
        if fabs(reach - 1) < 1e-4 or low == FURTHEST:
            break
        low, high = (z, high) if reach < 1 else (low, z)
        z = min(z / max(reach, 1e-9), FURTHEST)
        z = z if low < z <= high else (low + high) / 2
    return z * ((gap > 0) - (gap < 0))


cdef double share_beyond(
    const Comparison* comparison, Scale scale, double x, double side
) noexcept nogil:
    """Of the mixture: below x if the side is -1, and above it if that is 1."""
    cdef const Total* observed = &comparison.observed
    cdef const Total* own
    cdef double z, total = 0
    cdef int k
    for k in range(comparison.size):
        own = &comparison.expected[k]
        if scale == MIDDLE:
            z = side * log(x / own.value) / sqrt((own.spread + observed.spread) / own.value + 1e-24)
            total += comparison.weights[k] * erfc(z * M_SQRT1_2) / 2
        else:
            z = side * z_of(observed, own, scale, x)
            total += comparison.weights[k] * fabs(
                (z < 0) - student_tail(fabs(z), comparison.freedom)
            )
    return max(total, 1e-300)


cdef double quantile(
    const Comparison* comparison, Scale scale, double tail, double side, double z
) noexcept nogil:
    """It lies between the readings' own, where the Illinois rule finds it."""
    cdef double[2] places = [INFINITY, -INFINITY], misses
    cdef double place, miss
    cdef Reach ends
    cdef int k, last = -1
    for k in range(comparison.size):
        ends = ends_of(&comparison.observed, &comparison.expected[k], scale, z)
        place = ends.above if side > 0 else ends.below
        places[0], places[1] = min(places[0], place), max(places[1], place)
    if places[1] <= places[0] * (1 + 1e-6):
        return places[side > 0]
    places[0], places[1] = log(max(places[0], 1e-6 * places[1])), log(places[1])
    for k in range(2):
        misses[k] = side * log(tail / share_beyond(comparison, scale, exp(places[k]), side))
    place = places[misses[0] < 0]
    for _ in range(40 if misses[0] < 0 < misses[1] else 0):
        place = places[0] + (places[1] - places[0]) * misses[0] / (misses[0] - misses[1])
        miss = side * log(tail / share_beyond(comparison, scale, exp(place), side))
        k = miss > 0
        misses[1 - k] /= 1 + (k == last)
        places[k], misses[k], last = place, miss, k
        if fabs(miss) < 1e-3:
            break
    return exp(place)


cdef Figures figures_of(const Comparison* comparison, double tail) noexcept nogil:
    """What was expected is the mixture's median, which no unlikely reading can drag far."""
    cdef double freedom = comparison.freedom, seen = comparison.observed.value
    cdef double z = sqrt(freedom) * sinh(-beta_log_odds(freedom / 2, freedom / 2, tail) / 2)
    cdef double expected = quantile(comparison, MIDDLE, 0.5, 1, 0), ratio = seen / expected
    cdef double p_value = share_beyond(comparison, RATIO, 1, 1 if ratio < 1 else -1)
    return Figures(
        ratio, min(quantile(comparison, RATIO, tail, -1, z), ratio),
        max(quantile(comparison, RATIO, tail, 1, z), ratio), min(2 * p_value, 1.0),
        expected - seen, min(quantile(comparison, EXPECTED, tail, -1, z), expected) - seen,
        max(quantile(comparison, EXPECTED, tail, 1, z), expected) - seen, seen, expected,
    )


def ratio_within(double ratio, double events_with, double events_without, double z):
    """Of two rates, each known as well as from so many independent events."""
    cdef Total observed = Total(ratio, ratio / events_with, INFINITY)
    cdef Total expected = Total(1, 1 / events_without, INFINITY)
    cdef Reach ends = ends_of(&observed, &expected, RATIO, z)
    return ends.below, ends.above
