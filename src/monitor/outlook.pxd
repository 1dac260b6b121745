from libc.stdint cimport int64_t

from cpgen._native.analysis cimport Analysis
from cpgen._native.calendar cimport Calendar, Today
from cpgen._native.kernels cimport Noise, Scale
from cpgen._native.record cimport HARMONICS, MAX_CYCLES, Holidays

cdef enum:
    MAX_SWINGS = 4
    MAX_WAVES = HARMONICS * MAX_CYCLES
    RECENT = 32  # values that a monitor keeps, and so the longest run that it can wait for


cdef struct Outlook:  # what a record taught
    Noise noise
    double level  # on the baseline's scale, at position 0
    double pace  # of the trend, a step
    double horizon  # the position at which the trend ends
    int n_waves
    double[MAX_WAVES][3] waves  # turns a step, and a cosine's and a sine's size
    Calendar calendar
    Holidays holidays
    double dispersion  # for values, the variance of their scores
    double typical  # mean of a step
    double memory  # observed steps: the longest window, and about the length of its reference
    double bar  # the gain, in nats, that raises an alarm
    int n_swings
    double[MAX_SWINGS][2] swings  # the share that each adds to a long window's bar; its memory

    # Of values alone
    Scale scale
    bint is_signed  # they can be negative, and so have no ratio
    int run  # so many outliers in a row on one side are a change
    double usual_move  # the mean of `move_size`


cdef double LIMIT  # deviations, beyond which a value is an outlier

cdef void learn_outlook(
    Analysis* analysis, int64_t first, double spacing, Outlook* outlook
) noexcept nogil
cdef double predictor_at(
    const Outlook* outlook, int64_t position, int64_t second, Today* today
) noexcept nogil
cdef double score_of(const Scale* scale, double value) noexcept nogil
cdef double value_of(const Scale* scale, double score) noexcept nogil


cdef inline double drawn_in(double apart, double reach) noexcept nogil:
    """As the engine clips: the further an outlier lay, the less it counts. `reach` is squared."""
    return apart * reach / max(apart * apart, reach)


cdef inline double move_size(double move, double variance) noexcept nogil:
    return min(move * move / (2 * variance), 6.0)  # which a normal one passes once in 70
