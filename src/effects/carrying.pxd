from cpgen._native.record cimport Record
from cpgen._native.source cimport Source
from cpgen._native.view cimport View


cdef struct Carrying:  # the fit of the time before a date, carried over the whole record
    View* view
    const Record* whole
    Source source  # of the whole
    int at
    int trusted_until  # the start of the first change that is not carried; else the date
    bint is_bold  # whether slopes go on for longer than they were seen
    double shift  # of the predictor, between the two records' units of exposure


cdef struct Sums:  # over a sample of some steps
    double mean
    double pull  # how fast the mean grows with the predictor
    double noise  # the variance, were the steps independent and at their mean
    double extra_noise  # what counts add to that for each time that they have their mean
    double error  # the variance that the fit leaves the mean
    int size


cdef struct Calibration:  # of the time before
    double factor  # its true total over the fitted one
    double tails  # how many times as much values vary as their scores imply
    double n_steps


cdef double inflation_of(const Carrying* carrying, double length) noexcept nogil
cdef Calibration fill_means(const Carrying* carrying, int first, double* means) noexcept nogil
cdef Sums add_up_sample(const Carrying* carrying, int start, int stop) noexcept nogil
