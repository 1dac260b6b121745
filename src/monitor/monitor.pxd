from libc.stdint cimport int64_t

from cpgen._native.calendar cimport Today
from cpgen._native.kernels cimport Windows
from cpgen._native.outlook cimport Outlook
from cpgen._native.values cimport Values


cdef struct Monitor:
    const Outlook* outlook
    int direction  # 1 tells only rises and -1 only falls
    double min_change  # a share
    double untold  # the ratio of all the changes since the last alarm that were too small
    bint is_away  # whether the last change was told, so that a return from it may be due
    int64_t n_seen  # observed steps since the last alarm
    # The running reference: totals with the past discounted, and the same of the weights' squares
    double total
    double weight
    double square
    Windows windows
    Values values
    Today today


cdef struct Step:  # one that was observed
    int64_t position
    int64_t second  # by the local clock, if there is a calendar
    double amount
    double size  # its exposure, or its trials


cdef struct Alarm:
    int64_t step
    int64_t started
    double rate_ratio
    bint is_told  # if not, it is too small, or a return from one that was


cdef bint take_step(Monitor* monitor, Step step, bint is_history, Alarm* alarm) noexcept nogil
