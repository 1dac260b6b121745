from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "kernels/types.h" nogil:
    enum:
        WIDTH  # arrays given to a kernel are padded to a multiple of this
        LANES  # regimes in a batch
        MAX_WINDOWS
        POISSON_SHAPE  # of counts' variance: as good as infinite
        MAX_MEDIAN_WIDTH
        MAX_CELLS
        MAX_EDGES  # of the cells, with padding
        MAX_REGRESSORS  # on cells
        NEGLIGIBLE  # nats behind the best placement of a shape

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

    ctypedef struct Listing:  # where the next node's entries go, and the counts so far
        int* steps
        int* observed
        double* totals
        int n_observed
        int n_events

    ctypedef struct Limits:  # on a window's excess, for each unit of its weight
        float above  # on its square
        float below
        float empty  # a deficit beyond this counts too, if the weight is more than `least`
        float least

    ctypedef struct Windows:  # each holds the steps since its start, and a reference from before
        double[MAX_WINDOWS] starts
        double[MAX_WINDOWS] totals
        double[MAX_WINDOWS] weights
        double[MAX_WINDOWS] old_totals
        double[MAX_WINDOWS] old_weights
        int size

    ctypedef struct Filter:  # Kalman's, for cells whose noise is white plus two AR(1) swings
        int n_cells
        const double* roots  # of each cell's information, by which a swing shows in it
        const double* fast_decays  # to the next cell
        const double* slow_decays
        double fast_variance
        double[WIDTH] slow_variances
        double[MAX_CELLS][3][WIDTH] gains  # out: the two swings', and an innovation's sharpness
        double[WIDTH] log_determinant  # out: of the noise's covariance

    ctypedef struct Gls:  # a regression under a filter
        double[(MAX_REGRESSORS + 1) * (MAX_REGRESSORS + 1)][WIDTH] factor  # LDL', response last
        double[MAX_REGRESSORS][WIDTH] log_pivots
        double[WIDTH] squares  # of the residuals

    ctypedef struct Link:  # one cell, under one lane of a filter
        double root
        double pace  # how far a unit of a new shape moves its residual
        double width  # in usual cells
        double fast_decay
        double slow_decay
        double fast_gain
        double slow_gain
        double sharpness  # one over its innovation's deviation

    ctypedef struct Basis:  # the steps at all edges of the cells, or the kinks
        # With each orthonormal regressor, then the residuals, and then the shape in hand.
        double[MAX_REGRESSORS + 2][MAX_EDGES] products
        double[MAX_EDGES] squares  # of what the regressors leave of each

    ctypedef struct Pairs:  # shapes from an edge to others
        int[MAX_EDGES] firsts  # the range of those others
        int[MAX_EDGES] stops
        float[MAX_EDGES] widths  # the steps that each edge stands for
        int n_regressors
        double least_kinship  # squared product with the shape in hand, over a shape's own square
        double scale  # of the noise's variance
        double shrink  # of the prior on z: one over its scale squared
        double[MAX_CELLS + 1][MAX_EDGES] fits  # out: z squared, or -1 for a shape that is no use
        double[MAX_EDGES] tops  # out: of each row

    ctypedef const uint64_t* Bits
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
        void (*dots)(In, In, int, int, int, Out) noexcept nogil
        void (*add_columns)(In, In, In, int, int, int, Out) noexcept nogil
        void (*combine)(double, In, double, In, int, Out) noexcept nogil
        void (*multiply)(In, In, int, Out) noexcept nogil
        void (*fold)(Out, int, int) noexcept nogil
        void (*running_medians)(In, int64_t, int, Out) noexcept nogil
        void (*observe)(In, int, Out, Out) noexcept nogil
        void (*even_residuals)(Noise, In, In, int, float*) noexcept nogil
        void (*stands_out)(const float*, int, float, int*) noexcept nogil
        void (*means)(Noise, In, double, int, Out) noexcept nogil
        void (*scores)(Noise, double, In, In, In, int, Out, Out) noexcept nogil
        void (*pearson)(const Tally*, In, In, In, int, Out, Out) noexcept nogil
        void (*neighbour_sums)(In, In, int, double, Out) noexcept nogil
        void (*signed_roots)(In, int, Out) noexcept nogil
        void (*deviances)(Noise, double, In, In, In, int, Out) noexcept nogil
        void (*pack)(In, double, double, int64_t, uint64_t*, uint64_t*) noexcept nogil
        void (*survey)(In, int64_t, Out) noexcept nogil
        void (*spread_bits)(Bits, int64_t, Out) noexcept nogil
        void (*climb)(In, int64_t, In, int, uint8_t*) noexcept nogil
        void (*any_fraction)(In, int64_t, int*) noexcept nogil
        void (*list_nodes)(Bits, Bits, Bits, int, int, Listing*) noexcept nogil
        void (*list_below)(In, int, double, int*, int*) noexcept nogil
        void (*running_excess)(const Tally*, Nodes, int, int, double, float*, float*) noexcept nogil
        void (*outliers)(
            const float*, const float*, int, int, const Limits*, int*, int*
        ) noexcept nogil
        void (*extend_windows)(Windows*, double, double, double, double, int*, int*) noexcept nogil
        void (*filter_gains)(Filter*) noexcept nogil
        void (*fit_swings)(const Filter*, In, int, Gls*) noexcept nogil
        void (*whiten)(const Link*, int, Out, int) noexcept nogil
        void (*edge_products)(const Link*, int, In, int, Basis*) noexcept nogil
        void (*pair_fits)(const Link*, int, const Basis*, int, Pairs*) noexcept nogil
        void (*pair_masses)(const Pairs*, Nodes, int, double, Out) noexcept nogil
        void (*rate_costs)(
            const Tally*, Nodes, const Pricing*, Nodes, Nodes, int, Out
        ) noexcept nogil
        void (*cut_costs)(
            const Tally*, Nodes, const Pricing*, int, int, Nodes, int, Out
        ) noexcept nogil


cdef enum:
    WORTH_THE_GIL = 50000  # steps; one pass over fewer is quicker than handing the GIL over

cdef const Kernels* kernels() noexcept nogil


cdef inline double dot(const double* x, const double* y, int size) noexcept nogil:
    cdef double total
    kernels().dot(x, y, size, &total)
    return total


cdef inline void set_mean(Tally* tally, double mean) noexcept nogil:
    tally.mean, tally.log_mean = mean, log(max(mean, 1e-300))
    tally.log_complement = log(max(1 - mean, 1e-300))
