from cpgen._native.kernels cimport Variance
from cpgen._native.runtime cimport Control
from cpgen._native.source cimport Chunk, Source


cdef struct Outlier:  # a step that was clipped
    int step
    float reach  # its departure over the limit; negative if it was too low
    float probability  # that it is a spike; 0 unless it is one
    double excess  # what its total lost


cdef struct Outliers:  # in order
    Outlier* items
    Py_ssize_t size
    Py_ssize_t capacity


cdef struct Sum:
    double total
    double weight


cdef struct Bins:  # running sums at every 2^shift steps, and from them at any step
    const Source* source
    Chunk* chunk
    int shift
    int size
    double* raw_totals  # as the source gives them, and for values weighed by their spread
    double* raw_weights
    double* totals  # also without the fitted baseline; these may be the raw ones
    double* weights
    double* baseline  # each bin's, as `flatten` takes it; NULL while it is flat
    double share  # likewise
    double mean  # of all
    Outliers outliers

    int patch_shift  # a patch is some bins, whose moves tell their spread
    int n_patches
    double* moves
    double* pairs  # 0 in a patch of values that never move
    double* precisions  # one over each one's variance, against the usual; NULL if all are alike
    double dispersion
    double n_pairs  # that it is known from
    Variance variance

    int known_bin  # whose steps' running sums are at hand
    Sum[64] within


cdef bint fill_bins(Bins* bins, int shift, Control* control) noexcept nogil
cdef void release_bins(Bins* bins) noexcept nogil
cdef bint weigh_bins(Bins* bins, Control* control) noexcept nogil
cdef void level_bins(Bins* bins, Control* control) noexcept nogil
cdef Sum raw_sum_to(Bins* bins, int step) noexcept nogil
cdef Sum sum_to(Bins* bins, int step) noexcept nogil
cdef void read_steps(
    Bins* bins, int first, int size, double* totals, double* weights
) noexcept nogil


cdef inline Sum between(Sum start, Sum stop) noexcept nogil:
    return Sum(stop.total - start.total, max(stop.weight - start.weight, 0.0))


cdef inline int step_of(const Bins* bins, Py_ssize_t edge) noexcept nogil:
    return <int>min(edge << bins.shift, <Py_ssize_t>bins.source.n_steps)


cdef inline double precision_at(const Bins* bins, int step) noexcept nogil:
    return 1 if bins.precisions == NULL else bins.precisions[step >> bins.patch_shift]
