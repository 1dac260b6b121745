cdef extern from "kernels/types.h" nogil:
    enum:
        WIDTH  # arrays given to a kernel are padded to a multiple of this
        LANES  # regimes in a batch

    ctypedef struct Points:  # weighted times, to sum a function over
        double* time
        double* log_time
        double* weight
        int size

    ctypedef struct Prior:  # costs rate * x - power * ln x, for x within the bounds
        double power  # the Gamma shape less one
        double rate
        double lower
        double upper

    ctypedef struct WeibullBatch:
        double[LANES] start
        double[LANES] stop
        double[LANES] observed  # steps that are not missing; at least one
        double[LANES] events
        double[LANES] log_sum  # the sum of ln t over events
        Points[LANES] gaps  # +1 where a gap opens, -1 where it closes
        double[LANES] cost  # out
        double[LANES] alpha  # out
        double[LANES] log_beta  # out
        int size

    ctypedef struct Kernels:  # described in kernels/sums.h and kernels/weibull.h
        const char* name
        void (*logs)(double* values, int size) noexcept nogil
        void (*power_sums)(const Points*, double, double, double*) noexcept nogil
        void (*decay_sums)(const Points*, double, double, double, double*) noexcept nogil
        void (*logarithm_sums)(const Points*, double, double*) noexcept nogil
        void (*weibull_fits)(WeibullBatch*, const Prior*) noexcept nogil
        void (*weibull_floors)(WeibullBatch*, const Prior*) noexcept nogil


cdef const Kernels* kernels() noexcept nogil
