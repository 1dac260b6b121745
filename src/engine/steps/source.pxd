from libc.math cimport exp, log
from libc.stdint cimport uint64_t

from cpgen._native.kernels cimport (
    BINARY, COUNTS, NORMAL, Clipping, Noise, Scale, Variance, variance_at,
)
from cpgen._native.runtime cimport Ints


cdef struct Source:  # one view of a record's steps, each a total and a weight
    int n_steps
    Noise noise
    const double* amounts
    const uint64_t* bits  # the same as events, which are quicker to read; or NULL
    const double* trials  # may be NULL
    Scale scale
    const Ints* stuck  # the start and the stop of each stretch that is taken to be missing
    double* known  # an offset for values, and else a factor; NULL if there is none
    int period  # after which that repeats; it then holds a SPAN more
    double share  # of the factor in a step's precision, for `flatten`
    double typical  # the mean rate
    bint clips
    bint keeps_outliers  # then clipping only measures the moves, which weigh no step
    bint is_confined  # to these two scores, which then stands in for clipping
    double lowest
    double highest
    double deviation  # of a step, over that of its `Variance`
    double resolution  # the deviation that values without any noise are given; else 0
    double* guide  # as `known`, for the part of the baseline that clipping must look past


cdef struct Chunk:  # of CHUNK steps. Those that are missing or past the end are 0
    Clipping steps
    int index  # -1 before the first is read
    int origin  # the entry of its first step
    int size  # its steps within the record


cdef int observe_steps(
    const Source* source, const Scale* scale, int first, int size, double* totals, double* weights
) noexcept nogil
cdef int load_steps(
    const Source* source, int first, int size, double* totals, double* weights
) noexcept nogil
cdef void follow_guide(
    const Source* source, int first, int size, double sign, double* totals, double* weights
) noexcept nogil
cdef void read_chunk(const Source* source, int index, Chunk* chunk) noexcept nogil
cdef int next_observed(const Source* source, int step) noexcept nogil
cdef void measure_moves(Source* source, Chunk* chunk) noexcept nogil
cdef bint jumps_often(const Source* source, Chunk* chunk) noexcept nogil


cdef inline Variance variance_of(Noise noise, double dispersion) noexcept nogil:
    """For values the dispersion is all of it."""
    if noise == BINARY:
        return Variance(0, 1 + dispersion, -1 - dispersion)
    return Variance(0, 1, dispersion) if noise == COUNTS else Variance(dispersion, 0, 0)


cdef inline double contrast(
    const Variance* variance, double total, double weight, double other_total, double other_weight
) noexcept nogil:
    """The z squared between two rates; negative if there is nothing to compare."""
    cdef double both = weight + other_weight, cross = total * other_weight - other_total * weight
    cdef double own = variance_at(variance, (total + other_total) / max(both, 1e-300))
    own *= both * weight * other_weight
    return cross * cross / own if own > 0 else -1


cdef inline double with_odds(double chance, double factor) noexcept nogil:
    return chance * factor / (1 + chance * (factor - 1))


cdef inline double to_link(Noise noise, double mean) noexcept nogil:
    if noise == NORMAL:
        return mean
    return log(mean / (1 - mean)) if noise == BINARY else log(mean)


cdef inline double from_link(Noise noise, double predictor) noexcept nogil:
    if noise == NORMAL:
        return predictor
    if noise == BINARY:
        return 1 / (1 + exp(min(max(-predictor, -30.0), 60.0)))
    return exp(min(max(predictor, -60.0), 60.0))


cdef inline double possible_rate(Noise noise, double total, double weight) noexcept nogil:
    """One that has a link: half an event stands for none."""
    weight = max(weight, 1e-100)
    if noise == NORMAL:
        return total / weight
    if noise == BINARY and weight <= 1:
        return min(max(total / weight, 0.25), 0.75)
    return (min(max(total, 0.5), weight - 0.5) if noise == BINARY else max(total, 0.5)) / weight


cdef inline double known_at(const Source* source, int step) noexcept nogil:
    """On the scale of the predictor."""
    if source.known == NULL:
        return 0
    cdef double known = source.known[step % source.period]
    return known if source.noise == NORMAL else log(known)
