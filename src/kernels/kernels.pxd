from libc.stdint cimport int64_t, uint64_t


cdef extern from "kernels/types.h" nogil:
    enum:
        WIDTH  # arrays given to a kernel are padded to a multiple of this
        LANES  # regimes in a batch
        POISSON_SHAPE  # of counts' variance: as good as infinite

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

    ctypedef enum Noise:
        BINARY  # at most one event a step
        COUNTS
        NORMAL  # scores of any values, for the ladder's baseline

    ctypedef struct Tally:  # running totals, from which any stretch's mean is read
        Noise noise
        double* totals  # of events up to each node
        double* weights  # what a total is out of; NULL if that is the observed steps
        double mean  # the whole series' total over its weight
        double log_mean
        double log_complement  # ln(1 - mean)
        double shape  # of counts' variance; see `deviances`
        double inflation  # how many times as much a long total varies as if independent

    ctypedef struct Pricing:  # a regime pays offset - brevity * ln(its observed steps)
        double offset
        double brevity

    ctypedef const double* In
    ctypedef const int* Nodes
    ctypedef double* Out

    ctypedef struct Kernels:  # described in the headers beside this file
        const char* name
        void (*logs)(double* values, int size) noexcept nogil
        void (*power_sums)(const Points*, double, double, double*) noexcept nogil
        void (*decay_sums)(const Points*, double, double, double, double*) noexcept nogil
        void (*logarithm_sums)(const Points*, double, double*) noexcept nogil
        void (*weibull_fits)(WeibullBatch*, const Prior*) noexcept nogil
        void (*weibull_floors)(WeibullBatch*, const Prior*) noexcept nogil
        void (*dot)(In, In, int, Out) noexcept nogil
        void (*combine)(double, In, double, In, int, Out) noexcept nogil
        void (*multiply)(In, In, int, Out) noexcept nogil
        void (*means)(Noise, In, double, int, Out) noexcept nogil
        void (*scores)(Noise, double, In, In, In, int, Out, Out) noexcept nogil
        void (*deviances)(Noise, double, In, In, In, int, Out) noexcept nogil
        void (*pack)(In, double, double, int64_t, uint64_t*, uint64_t*) noexcept nogil
        void (*outliers)(In, In, int, int, double, double, double, int*, int*) noexcept nogil
        void (*rate_costs)(
            const Tally*, Nodes, const Pricing*, Nodes, Nodes, int, Out
        ) noexcept nogil


cdef const Kernels* kernels() noexcept nogil
