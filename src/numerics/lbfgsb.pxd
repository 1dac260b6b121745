cdef enum:
    MAX_VARIABLES = 32

# Writes the value and the gradient at x. Returns 0 on failure.
ctypedef int (*Objective)(
    int size, double* x, double* value, double* gradient, void* user_data
) noexcept nogil


cdef enum Outcome:
    CONVERGED
    STALLED  # rounding stopped the line search; x is the best point seen
    OUT_OF_ITERATIONS
    FAILED  # the objective returned 0, or was not finite at the start


cdef struct Minimization:
    Objective objective
    void* user_data
    int size  # variables; at most MAX_VARIABLES
    const double* lower  # may hold -inf
    const double* upper  # may hold +inf
    double gradient_tolerance  # on the largest entry of the projected gradient
    double value_tolerance  # on an iteration's relative gain
    int max_iterations
    double value  # out: the objective at the returned x
    int n_iterations  # out


cdef Outcome minimize(Minimization* task, double* x) noexcept nogil
