from cpgen._native.view cimport View

cdef enum:
    SAMPLE = 128  # steps, which stand for a longer stretch


cdef struct Response:  # what a predictor means to the user
    View* view
    double shift  # of a value's score, from its usual to that of its mean
    bint is_signed  # ratios are then of the share above the median,
    double median  # which has this score,
    double deviation  # and values scatter by this


cdef struct Mean:  # of one step
    double amount
    double rate  # what ratios are taken of
    double slope  # of that, in the predictor


cdef struct Sample:  # of observed steps; padded for the kernels
    int size
    double[SAMPLE + 8] times
    double[SAMPLE + 8] predictor
    double[SAMPLE + 8] trials


cdef double NOTHING

cdef Response response_of(View* view) noexcept nogil
cdef Mean mean_at(const Response* response, double predictor) noexcept nogil
cdef void sample_steps(View* view, int start, int stop, Sample* sample) noexcept nogil
