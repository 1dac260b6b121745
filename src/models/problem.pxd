# The contract between models and searches.
#
# A node is a place where a regime may start or stop: node 0 is step 0, node `last` is step T, and
# those between are the candidates. Searches deal in nodes; a model prices spans of them.

from libc.stdint cimport uint64_t

from cpgen._native.kernels cimport Tally
from cpgen._native.memo cimport Memo
from cpgen._native.runtime cimport Control, Ints, count_up_to


cdef enum Candidates:
    EXCEEDANCES
    EDGES
    ALL  # but only the first of the equivalent places within a gap
    EVERY_STEP  # node i is step i, to price any regime
    LISTED  # at least the steps in `listed`

# Prices at most LANES regimes, none without an observed step. `out` has room for LANES.
ctypedef void (*Costs)(
    const Problem* problem, const int* starts, const int* stops, int count, double* out
) noexcept nogil

# Prices both sides together of any number of cuts of one span. False if it has no quick way to.
ctypedef bint (*CutCosts)(
    const Problem* problem, int start, int stop, const int* cuts, int count, bint rough, double* out
) noexcept nogil


cdef struct Problem:
    # Set before `build`
    const double* values  # NaN at missing steps
    int n_steps
    void* model  # the model's own settings and tables
    void (*build)(Problem* problem, Candidates candidates) noexcept nogil
    void (*release)(Problem* problem) noexcept nogil
    const uint64_t* listed  # a bit for each step
    Control* control
    int min_size  # fewest observed steps in a regime
    int min_changes
    int max_changes

    # Set by `build`
    Ints gaps  # the steps s, e of each run (s, e] of missing steps
    int last
    int* step  # each node's step
    int* observed  # observed steps up to each node; may be `step` itself
    Costs fit
    # For a < b < c, fit(a, c) >= fit(a, b) + floor(b, c), but for `brevity`. NULL if none is known.
    Costs floor
    Costs rough  # a cheap stand-in for fit, to scan with
    CutCosts cut  # may be NULL
    # A(t), if a fit is minus the most of t S - A(t) W over the inflation, plus its price; or NULL.
    double (*cumulant)(const Problem* problem, double parameter) noexcept nogil
    Tally tally  # to look for bursts with; its totals are NULL if the model has none
    double brevity  # the fit charges a regime this times ln(the series' length over its own)
    double longest_price  # which comes to this for a single step
    double scan_threshold  # a gain in rough cost that noise seldom reaches
    void (*describe)(const Problem* problem, int start, int stop, double* row) noexcept nogil
    int row_size  # of describe's row, whose first entry is the fit
    double fit_seconds  # a nominal time for one fit, to plan threads with
    double length_weight  # a regime pays this times ln(its observed steps)
    double change_penalty  # each change pays this
    bint mdl  # add ln J, and ln(step) for each change but the first
    bint detrended  # a steady drift has been taken out, so it needs no run of changes
    bint pooled  # fits are squared errors that share one variance; only the paper's search

    Memo memo  # of regime costs, if the search makes one


cdef void find_gaps(Problem* problem) noexcept nogil
cdef bint place_nodes(Problem* problem, Ints* steps) noexcept nogil
cdef bint place_listed_nodes(Problem* problem) noexcept nogil
cdef bint place_every_node(Problem* problem, Candidates candidates) noexcept nogil
cdef void release_problem(Problem* problem) noexcept nogil
cdef void regime_costs(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil
cdef void price_regimes(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil
cdef void regime_floors(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil
cdef void rough_costs(
    const Problem* problem, const int* starts, const int* stops, Py_ssize_t count, double* out
) noexcept nogil
cdef double change_cost(const Problem* problem, int node) noexcept nogil
cdef double penalties(const Problem* problem, const Ints* changes) noexcept nogil


cdef inline int length(const Problem* problem, int start, int stop) noexcept nogil:
    return problem.observed[stop] - problem.observed[start]


cdef inline bint is_legal(const Problem* problem, int start, int stop) noexcept nogil:
    return length(problem, start, stop) >= problem.min_size


cdef inline int boundary(const Problem* problem, const Ints* changes, Py_ssize_t j) noexcept nogil:
    """The node where regime j starts; past the last regime, the end of the series."""
    if j <= 0:
        return 0
    return changes.items[j - 1] if j <= changes.size else problem.last


cdef inline int earliest_after(const Problem* problem, int node) noexcept nogil:
    """The first node that makes a legal regime from `node`; past the last if none does."""
    if problem.min_size == 1 and node < problem.last and is_legal(problem, node, node + 1):
        return node + 1
    return <int>count_up_to(
        problem.observed, problem.last + 1, <long long>problem.observed[node] + problem.min_size - 1
    )


cdef inline int latest_before(const Problem* problem, int node) noexcept nogil:
    if problem.min_size == 1 and node > 0 and is_legal(problem, node - 1, node):
        return node - 1
    return <int>count_up_to(
        problem.observed, problem.last + 1, problem.observed[node] - problem.min_size
    ) - 1


cdef inline double weight_at(const Problem* problem, int node) noexcept nogil:
    cdef const double* weights = problem.tally.weights
    return problem.observed[node] if weights == NULL else weights[node]
