"""Values as amounts of 1 plus a tiny share of their scores.

So near to 1 a ratio is a difference, and one search serves values and events alike. All stations'
scales bend alike, or weather that they share would not cancel between them.
"""

from libc.math cimport NAN, fabs, isnan, log

from cpgen._native.kernels cimport CHUNK, LOGARITHMIC, WIDTH, kernels
from cpgen._native.order cimport scattered
from cpgen._native.repeats cimport MAX_PAIRS, Pairs, sample_pairs
from cpgen._native.runtime cimport Ints, count_runs
from cpgen._native.scale cimport Range, even_scale, linear_scale

cdef enum:
    POLLED = 16  # stations, whose moves choose the scale

SCORE_UNIT = 1e-5

cdef double FURTHEST_SCORE = 0.5 / SCORE_UNIT
cdef double NEAREST = 0.05  # origin to a station's values, in their distance from there to the mean


cdef struct Sample:
    Range extent
    double mean
    double spread  # the mean distance from that


cdef Sample sample_values(const double* values, int n_steps) noexcept nogil:
    cdef double[3] extent
    cdef double mean = 0, spread = 0
    cdef int step
    kernels().survey(values, n_steps, extent)
    for step in range(n_steps):
        mean += 0 if isnan(values[step]) else values[step] / extent[2]
    for step in range(n_steps):
        spread += 0 if isnan(values[step]) else fabs(values[step] - mean) / extent[2]
    return Sample(Range(extent[0], extent[1]), mean, spread)


cdef inline double standard(double value, Sample sample) noexcept nogil:
    return (value - sample.mean) / max(sample.spread, 1e-300)


cdef double common_bend(const double* values, int n_stations, int n_steps) noexcept nogil:
    """Of the engine's scale for the moves of all, each in its own spread about its own mean.

    That is one over the origin's distance for a logarithm, and else 0.
    """
    cdef Ints none = Ints(NULL, 0, 0)
    cdef Range extent = Range(0, 0)
    cdef const double* own
    cdef Pairs pairs, pooled
    cdef Sample sample
    cdef int j, k, count = min(n_stations, <int>POLLED), wanted = MAX_PAIRS // count
    pooled.size = 0
    for k in range(count):
        own = values + scattered(k, count, n_stations) * n_steps
        sample = sample_values(own, n_steps)
        sample_pairs(own, n_steps, &none, &pairs)
        extent.lowest = min(extent.lowest, standard(sample.extent.lowest, sample))
        extent.highest = max(extent.highest, standard(sample.extent.highest, sample))
        for j in range(min(wanted, pairs.size)):
            pooled.firsts[pooled.size] = standard(
                pairs.firsts[scattered(j, wanted, pairs.size)], sample
            )
            pooled.seconds[pooled.size] = standard(
                pairs.seconds[scattered(j, wanted, pairs.size)], sample
            )
            pooled.size += 1
    cdef Scale scale = even_scale(values, 0, &pooled, extent)
    return -1 / scale.origin if scale.form == LOGARITHMIC else 0


cdef Scale bent_scale(Sample sample, double bend) noexcept nogil:
    cdef double sign = 1 if bend > 0 else -1
    cdef double extreme = sample.extent.lowest if bend > 0 else sample.extent.highest
    if not (fabs(bend) > 1e-3 and 1e-280 < sample.spread < 1e280):
        return linear_scale(sample.extent)
    cdef double distance = max(sample.spread / fabs(bend), 1e-280)
    distance = max(distance, min((1 + NEAREST) * fabs(sample.mean - extreme), 2 * distance))
    return Scale(
        LOGARITHMIC, sign, sample.mean - sign * distance, NEAREST * distance / 2, log(distance),
        sign,
    )


cdef Scale score_values(double* values, int n_steps, double bend, double sign) noexcept nogil:
    """In place: about their mean, in units of the mean move between steps, and rising with `sign`.
    """
    cdef double[CHUNK + WIDTH] scores, seen
    cdef Scale scale = bent_scale(sample_values(values, n_steps), bend)
    cdef double total = 0, moves = 0, last = NAN
    cdef int i, chunk, size, count, n_observed = 0
    for chunk in range(count_runs(n_steps, CHUNK)):
        size = min(n_steps - chunk * CHUNK, <int>CHUNK)
        kernels().observe(&scale, values + chunk * CHUNK, size, scores, seen, &count)
        n_observed += count
        for i in range(size):
            if seen[i]:
                total += scores[i]
                moves += 0 if isnan(last) else fabs(scores[i] - last)
                values[chunk * CHUNK + i] = last = scores[i]
    cdef double mean = total / n_observed, move = moves / n_observed if moves > 0 else 1
    cdef double score, per_move = sign / move
    for i in range(n_steps):
        score = (values[i] - mean) * per_move
        score = FURTHEST_SCORE if score > FURTHEST_SCORE else score
        values[i] = 1 + SCORE_UNIT * (-FURTHEST_SCORE if score < -FURTHEST_SCORE else score)
    scale.centre, scale.unit = scale.centre + mean * scale.unit, scale.unit * move * sign
    return scale
