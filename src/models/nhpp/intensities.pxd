from cpgen._native.kernels cimport Points, Prior
from cpgen._native.runtime cimport Control

cdef enum:
    MAX_PARAMETERS = 8


cdef enum Family:
    WEIBULL
    MUSA_OKUMOTO
    GOEL_OKUMOTO
    GENERALIZED_GOEL_OKUMOTO
    CONSTANT
    CUSTOM

# A user's intensity: writes m(t) and its derivative. Returns 0 on failure.
ctypedef int (*Callback)(
    double t, double* parameters, double* cumulative, double* rate, void* user_data
) noexcept nogil


cdef struct Intensity:
    Family family
    int n_parameters
    Prior[MAX_PARAMETERS] priors  # in the order alpha, beta, gamma
    double[MAX_PARAMETERS] prior_offsets  # what scaling each prior adds to every fit
    double prior_offset  # their sum
    Callback callback  # for CUSTOM
    void* user_data
    bint smooth  # whether sums over points may be gathered; true of every built-in family


cdef struct Regime:
    const Intensity* intensity
    Control* control
    double start  # moved past any gap, as is stop
    double stop
    double observed
    double n_events
    double log_sum  # of ln t over events
    Points events  # only for families that need more than the two sums
    Points edges  # exposure is m summed over these; Weibull and CUSTOM add the two ends themselves


cdef struct Jet:  # a function of one or two variables
    double value
    double[2] gradient
    double[3] hessian  # 00, 01, 11


cdef void shape_terms(
    const Regime* regime, const double* shape, Jet* exposure, Jet* log_rates
) noexcept nogil
cdef double rate_at(const Regime* regime, double* parameters, double t) noexcept nogil
cdef int neg_log_posterior(
    int size, double* logs, double* value, double* gradient, void* context
) noexcept nogil


cdef inline int amplitude_index(Family family) noexcept nogil:
    """Which parameter only multiplies m. The others are the shape."""
    return 1 if family == MUSA_OKUMOTO else 0
