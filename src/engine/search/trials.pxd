from cpgen._native.kernels cimport BATCH, Basis, Batch
from cpgen._native.score cimport Model, Scorer
from cpgen._native.shapes cimport Shape


cdef struct Trials:  # of shapes that might join a model, under that model's noise
    Batch batch
    Basis basis
    Scorer* scorer
    const Model* model
    int first_out  # of its shapes that are set aside
    int n_out
    double squares  # of its residuals
    double lost  # the score that it loses without those
    int size
    Shape[BATCH] shapes  # each one's `log_odds` is the score that it would add


cdef void start_trials(Trials* trials, Scorer* scorer, const Model* model) noexcept nogil
cdef void set_aside(Trials* trials, int first, int count) noexcept nogil
cdef void add_up_slopes(Trials* trials, double* slopes) noexcept nogil
cdef bint is_allowed(
    const Scorer* scorer, const Shape* shape, const Shape* others, int count
) noexcept nogil
cdef void propose(Trials* trials, Shape shape) noexcept nogil
cdef void run_trials(Trials* trials, double least) noexcept nogil
