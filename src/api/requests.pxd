from libc.stdint cimport int64_t

from cpgen.capi cimport Error, Series, Settings

from cpgen._native.analysis cimport Analysis
from cpgen._native.clocks cimport Cycles
from cpgen._native.covariates cimport Encoding
from cpgen._native.kernels cimport Noise
from cpgen._native.runtime cimport Control, Watch


cdef struct Request:  # an analysis, with the memory that its record points into
    Analysis analysis
    Control control
    Watch watch
    Cycles cycles
    int n_observed
    double unit_exposure  # that the record's is relative to
    bint follows_lengths  # whether it includes the months' own
    double* values  # without the steps that had no exposure; or NULL
    double* events  # under thresholds by step; or NULL
    double* sizes  # the exposure or the trials; or NULL
    int64_t* kinds  # of holidays that were given none; or NULL
    Encoding encoding


cdef Request* new_request(const Settings* settings) noexcept nogil
cdef void set_amounts(
    Request* request, Noise noise, const double* amounts, int n_steps
) noexcept nogil
cdef void set_sizes(Request* request, const double* sizes, bint are_trials) noexcept nogil
cdef Error read_series(
    Request* request, const Series* series, const Settings* settings
) noexcept nogil
cdef Error error_of(const Control* control) noexcept nogil
cdef void close_request(Request* request) noexcept nogil
