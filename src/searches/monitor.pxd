from libc.stdint cimport int64_t

from cpgen._native.record cimport HARMONICS, MAX_CYCLES
from cpgen._native.kernels cimport Noise, Windows

cdef enum:
    MAX_SWINGS = 4


cdef struct Outlook:  # what a record taught
    Noise noise
    double level  # on the baseline's scale, at position 0
    double pace  # of the trend, a step
    double horizon  # the position at which the trend ends
    int n_waves
    double[HARMONICS * MAX_CYCLES][3] waves  # turns a step, and a cosine's and a sine's size
    double dispersion
    double typical  # mean of a step
    double memory  # observed steps: the longest window, and about the length of its reference
    double bar  # the gain, in nats, that raises an alarm
    int n_swings
    double[MAX_SWINGS][2] swings  # the share that each adds to a long window's bar; its memory


cdef struct Monitor:
    Outlook outlook
    int direction  # 1 tells only rises and -1 only falls
    bint is_away  # whether the last change was told, so that a return from it may be due
    int64_t n_seen  # observed steps since the last alarm
    # The running reference: totals with the past discounted, and the same of the weights' squares
    double total
    double weight
    double square
    Windows windows


cdef struct Step:
    double amount  # for trials, their share
    double offset  # from exposure and the calendar
    double trials  # 1 if there are none


cdef struct Alarm:
    int64_t step
    int64_t started
    double rate_ratio
    bint is_told  # if not, it is a return from one that was


cdef void remember_step(
    Monitor* monitor, int64_t position, Step step
) noexcept nogil
cdef bint test_step(
    Monitor* monitor, int64_t position, Step step, Alarm* alarm
) noexcept nogil
