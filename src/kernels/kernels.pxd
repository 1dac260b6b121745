from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "kernels/types.h" nogil:
    enum:
        WIDTH  # arrays given to a kernel are padded to a multiple of this
        LANES  # regimes in a batch
        MAX_WINDOWS
        POISSON_SHAPE  # of counts' variance: as good as infinite
        CHUNK  # steps that are read at once
        HALO  # more on either side, for their running median
        SPAN  # room for all those
        MAX_CELLS
        MAX_COLUMNS  # of a regression on cells, with its response
        BATCH  # shapes that are tried at once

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
        NORMAL  # any values, on their scale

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

    ctypedef enum Form:  # of a scale, where x is sign * (value - origin)
        AS_GIVEN
        EXCEEDS  # 1 if x > 0, and else 0
        LINEAR  # (x - centre) / unit
        LOGARITHMIC  # (ln(max(x, floor)) - centre) / unit
        DEPARTS  # ln(1 + |x| / floor) / unit

    ctypedef struct Scale:
        Form form
        double sign
        double origin
        double floor
        double centre
        double unit

    ctypedef struct Variance:  # of a step with a weight of 1, as a polynomial in its mean
        double constant
        double linear
        double quadratic

    ctypedef struct Clipping:  # observed steps lie from entry HALO on; the kernel extends the ends
        double[SPAN] totals  # which are clipped in place
        double[SPAN] weights
        double[SPAN] rates  # out: as they were
        double[SPAN] clipped  # out: rates
        # out: for an outlier, minus the square of its limit over its departure; else 1
        double[SPAN] margins
        double[SPAN] moves  # out: squared, from the step before, over their variance
        double[SPAN] pairs  # out: 1 if a move could have been seen
        double deviation  # of the whole record, over that which the variance gives
        double limit  # in deviations
        Variance variance
        int size

    ctypedef struct Scan:  # for a change among the entries from first to stop
        const double* totals  # running
        const double* weights
        double mean
        double variance  # of a total, for each unit of its weight
        double skew  # its third cumulant over three times that
        double gain  # the z squared to beat, and then the best
        int first
        int stop
        int place  # out

    ctypedef struct Course:  # a shape's height: clamp((t - start) rise) clamp((end - t) fall)^2
        double start
        double top
        double fade
        double end
        double rise
        double fall

    ctypedef struct Filter:  # Kalman's, for white noise plus an AR(1) swing of each of some sizes
        double[MAX_CELLS][WIDTH] keeps  # out: of the predicted swing, from one cell to the next
        double[MAX_CELLS][WIDTH] gains  # out: what a cell adds to it
        double[MAX_CELLS][WIDTH] sharpness  # out: one over an innovation's deviation
        double[WIDTH] variances  # of the swings
        double[WIDTH] log_determinants  # out: of the covariance, over that of the white part

    ctypedef struct Gls:  # a regression under each of a filter's noises
        double[MAX_COLUMNS * (MAX_COLUMNS + 1) // 2][WIDTH] factor  # out: LDL', packed by rows
        double[MAX_COLUMNS][WIDTH] log_pivots  # out
        const double* columns[MAX_COLUMNS]  # the response is the last
        int[MAX_COLUMNS] firsts  # each is 0 before this cell
        int n_columns

    ctypedef struct Basis:  # the columns of a regression under one noise; the response is the last
        double[MAX_COLUMNS][MAX_COLUMNS] products  # out: of the whitened columns; the lower half
        # out: for each WIDTH columns and each cell, sums from there on of the inverse covariance
        # times the column, times 1, t and t squared
        double[MAX_COLUMNS // WIDTH * (MAX_CELLS + 1)][3][WIDTH] moments
        const double* times
        const double** columns
        int size  # in cells
        int n_columns

    ctypedef struct Batch:  # courses, each as one more column beside those of a basis that are kept
        double[BATCH] squares  # out: of each, whitened
        double[BATCH] norms  # out: of what the kept columns leave of it
        double[BATCH] products  # out: of that with the residuals
        double[MAX_COLUMNS][MAX_COLUMNS] factor  # Cholesky's of the kept, its diagonal inverted
        Course[BATCH] courses
        int[MAX_COLUMNS] kept
        int n_kept
        int size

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
        void (*means)(Noise, In, double, int, Out) noexcept nogil
        void (*scores)(Noise, double, In, In, In, int, Out, Out) noexcept nogil
        void (*deviances)(Noise, double, In, In, In, int, Out) noexcept nogil
        void (*pack)(In, double, double, int64_t, uint64_t*, uint64_t*) noexcept nogil
        void (*unpack)(Bits, int64_t, int64_t, Out, int*) noexcept nogil
        void (*survey)(In, int64_t, Out) noexcept nogil
        void (*climb)(In, int64_t, In, int, uint8_t*) noexcept nogil
        void (*any_fraction)(In, int64_t, int*) noexcept nogil
        void (*list_nodes)(Bits, Bits, Bits, int, int, Listing*) noexcept nogil
        void (*list_below)(In, int, double, int*, int*) noexcept nogil
        void (*running_excess)(const Tally*, Nodes, int, int, double, float*, float*) noexcept nogil
        void (*outliers)(
            const float*, const float*, int, int, const Limits*, int*, int*
        ) noexcept nogil
        void (*extend_windows)(
            Windows*, double, double, const Variance*, double, int*, int*
        ) noexcept nogil
        void (*standardise)(In, In, double, double, int, Out) noexcept nogil
        void (*harmonics)(In, int, double, int, int, Out) noexcept nogil
        void (*heights)(const Course*, In, int, Out) noexcept nogil
        void (*observe)(const Scale*, In, int, Out, Out, int*) noexcept nogil
        void (*flatten)(Noise, double, In, int, Out, Out) noexcept nogil
        void (*clip)(Clipping*) noexcept nogil
        void (*confine)(Out, In, int, double, double) noexcept nogil
        void (*plain_moves)(const double*, const double*, int, int, double*, double*) noexcept nogil
        void (*fold)(In, int, int, Out) noexcept nogil
        void (*best_cut)(Scan*, int, int) noexcept nogil
        void (*best_box)(Scan*, int) noexcept nogil
        void (*filter_gains)(Filter*, In, In, int) noexcept nogil
        void (*fit_columns)(const Filter*, int, Gls*) noexcept nogil
        void (*open_basis)(const Filter*, int, Basis*) noexcept nogil
        void (*try_courses)(const Filter*, int, Basis*, Batch*) noexcept nogil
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


cdef inline double variance_at(const Variance* variance, double mean) noexcept nogil:
    return variance.constant + mean * (variance.linear + mean * variance.quadratic)


cdef inline void set_mean(Tally* tally, double mean) noexcept nogil:
    tally.mean, tally.log_mean = mean, log(max(mean, 1e-300))
    tally.log_complement = log(max(1 - mean, 1e-300))
