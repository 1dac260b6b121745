"""The rate model for searches of steps alone: the engine's baseline and noise, held still."""

from libc.math cimport exp
from libc.stdlib cimport free

from cpgen._native.bins cimport Bins, Outlier
from cpgen._native.bits cimport bits_below, count_bits, words_for
from cpgen._native.costs cimport attach_costs
from cpgen._native.kernels cimport (
    BINARY, COUNTS, LANES, POISSON_SHAPE, Listing, kernels, set_mean,
)
from cpgen._native.problem cimport (
    ALL, EDGES, EVERY_STEP, LISTED, Candidates, length, weight_at,
)
from cpgen._native.regression cimport Regression
from cpgen._native.runtime cimport allocate, count_runs, reserve_memory, stopped
from cpgen._native.shapes cimport TURN, kind_of
from cpgen._native.source cimport Source, load_steps, to_link
from cpgen._native.terms cimport ROWS, Terms, count_fixed, fill_columns
from cpgen._native.view cimport View


cdef void release_rate(Rate* model) noexcept nogil:
    free(model.events)
    free(model.totals)
    model.events, model.totals = NULL, NULL


cdef inline double raw_mean(const Bins* bins) noexcept nogil:
    return max(bins.raw_totals[bins.size] / max(bins.raw_weights[bins.size], 1e-300), 1e-100)


cdef void read_events(Rate* model, const Source* source) noexcept nogil:
    cdef double[ROWS] amounts, seen
    cdef int i, piece, first, size, count
    for piece in range(count_runs(source.n_steps, ROWS)):
        first = piece * ROWS
        size = min(source.n_steps - first, <int>ROWS)
        kernels().observe(&source.scale, source.amounts + first, size, amounts, seen, &count)
        model.n_observed += count
        for i in range(size):
            model.events[(first + i) >> 6] |= <uint64_t>(amounts[i] > 0) << (i & 63)
            model.observed[(first + i) >> 6] |= <uint64_t>(seen[i] > 0) << (i & 63)
        for i in range(size if model.totals != NULL else 0):
            model.counts[first + i + 1] = model.counts[first + i] + amounts[i]


cdef void flatten_steps(Rate* model, View* view, const Terms* terms) noexcept nogil:
    """Each step's total and weight, from entry 1 on. A spike counts as it was clipped."""
    cdef const Source* source = &view.source
    cdef const Regression* fit = &view.fit
    cdef const Outlier* own
    cdef double[ROWS] times, factors
    cdef double mean = raw_mean(&view.bins), damping = 1 / (1 + view.bins.dispersion * mean)
    cdef int i, piece, first, size
    cdef Py_ssize_t k
    for piece in range(count_runs(source.n_steps, ROWS)):
        first = piece * ROWS
        load_steps(
            source, first, min(source.n_steps - first, <int>ROWS), model.totals + first + 1,
            model.weights + first + 1,
        )
    for k in range(view.bins.outliers.size):
        own = &view.bins.outliers.items[k]
        model.totals[own.step + 1] -= own.excess * (own.probability > 0)
    for piece in range(count_runs(source.n_steps, ROWS)):
        first = piece * ROWS
        size = min(source.n_steps - first, <int>ROWS)
        for i in range(ROWS):
            times[i], factors[i] = first + i + 0.5, 0
        fill_columns(terms, times, size, fit.columns)
        kernels().add_columns(
            factors, fit.coefficients + (fit.terms.has_trend - terms.has_trend), fit.columns, ROWS,
            terms.has_trend + count_fixed(terms), size, factors,
        )
        kernels().means(COUNTS, factors, 0, size, factors)
        kernels().flatten(
            source.noise, mean if source.noise == BINARY else 1 - damping, factors, size,
            model.totals + first + 1, model.weights + first + 1,
        )


cdef bint hold_baseline(Rate* model, Analysis* analysis) noexcept nogil:
    """Of a record that has been fitted. It keeps the trend, unless that turns."""
    cdef View* view = analysis.view
    cdef const Source* source = &view.source
    cdef Terms terms = view.fit.terms
    cdef Py_ssize_t j, n = source.n_steps, n_words = words_for(source.n_steps)
    cdef double mean = raw_mean(&view.bins), dispersion = view.bins.dispersion
    for j in range(terms.curves.size):
        terms.has_trend &= kind_of(&terms.curves.items[j], source.n_steps) != TURN
    terms.curves.size = 0
    model.noise, model.inflation, model.n_observed = source.noise, view.dependence.inflation, 0
    model.shape = 1 / max(dispersion * mean, 1.0 / POISSON_SHAPE)
    model.events = <uint64_t*>allocate(2 * n_words, sizeof(uint64_t), view.control)
    model.observed = model.events + n_words
    if (
        source.noise == COUNTS or source.clips or source.known != NULL or terms.has_trend
        or count_fixed(&terms)
    ):
        model.totals = <double*>allocate(3 * (n + 1), sizeof(double), view.control)
        model.weights, model.counts = model.totals + n + 1, model.totals + 2 * (n + 1)
    if stopped(view.control):
        return False
    read_events(model, source)
    if model.totals != NULL:
        flatten_steps(model, view, &terms)
    cdef double trust = 1 / (1 + dispersion * (1 if source.noise == BINARY else mean))
    for j in range(n if model.totals != NULL else 0):  # counts then have a mean near 1
        model.totals[j + 1] = model.totals[j] + trust * model.totals[j + 1]
        model.weights[j + 1] = model.weights[j] + trust * model.weights[j + 1] * (
            1 if source.noise == BINARY else mean
        )
    return True


cdef inline uint64_t candidates_in(
    const Problem* problem, Candidates candidates, Py_ssize_t word
) noexcept nogil:
    """Bit t is set if a regime may start at position t."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef const uint64_t* bits = model.observed if candidates == ALL else model.events
    cdef uint64_t found = bits[word] << 1 | (bits[word - 1] >> 63 if word else 1)
    if candidates == EDGES:
        found |= bits[word]
    elif candidates == EVERY_STEP:
        found = ~0ULL
    elif candidates == LISTED:
        found = problem.listed[word] | (word == 0)
    if word == problem.n_steps // 64:
        found = (found & bits_below(problem.n_steps)) | (bits_below(problem.n_steps) + 1)
    return found


cdef bint place_nodes(Problem* problem, Candidates candidates) noexcept nogil:
    """Place the nodes, with the totals of 0/1 events under a flat baseline."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef Py_ssize_t word, count = 0, n_words = words_for(problem.n_steps)
    cdef bint complete = model.n_observed == problem.n_steps
    cdef uint64_t* nodes = <uint64_t*>reserve_memory(n_words, sizeof(uint64_t), problem.control)
    cdef Listing listing
    if nodes == NULL:
        return False
    for word in range(n_words):
        nodes[word] = candidates_in(problem, candidates, word)
        count += count_bits(nodes[word])
    problem.last = <int>count - 1
    problem.step = problem.observed = <int*>reserve_memory(count, sizeof(int), problem.control)
    if not complete:
        problem.observed = <int*>reserve_memory(count, sizeof(int), problem.control)
    problem.tally.totals = <double*>reserve_memory(count, sizeof(double), problem.control)
    if not stopped(problem.control):
        listing = Listing(problem.step, problem.observed, problem.tally.totals, 0, 0)
        kernels().list_nodes(
            nodes, model.events, NULL if complete else model.observed, 0, <int>n_words, &listing
        )
    free(nodes)
    return not stopped(problem.control)


cdef void build(Problem* problem, Candidates candidates) noexcept nogil:
    cdef const Rate* model = <const Rate*>problem.model
    cdef Py_ssize_t node
    if not place_nodes(problem, candidates):
        return
    if model.totals != NULL:
        problem.tally.weights = <double*>reserve_memory(problem.last + 1, 8, problem.control)
    for node in range(problem.last + 1 if problem.tally.weights != NULL else 0):
        problem.tally.totals[node] = model.totals[problem.step[node]]
        problem.tally.weights[node] = model.weights[problem.step[node]]
    problem.tally.noise, problem.tally.shape = model.noise, model.shape
    problem.tally.inflation = model.inflation
    set_mean(
        &problem.tally,
        problem.tally.totals[problem.last] / max(weight_at(problem, problem.last), 1e-300),
    )


cdef void release_tables(Problem* problem) noexcept nogil:
    free(problem.tally.totals)
    free(problem.tally.weights)
    problem.tally.totals = problem.tally.weights = NULL


cdef void describe(const Problem* problem, int start, int stop, double* row) noexcept nogil:
    cdef const Rate* model = <const Rate*>problem.model
    cdef double[LANES] costs
    cdef double total = problem.tally.totals[stop] - problem.tally.totals[start]
    cdef double mean = problem.tally.mean
    cdef double rate = (
        (total + mean / 2) / (weight_at(problem, stop) - weight_at(problem, start) + 0.5)
    )
    problem.fit(problem, &start, &stop, 1, costs)
    row[COST_COLUMN], row[LEVEL_COLUMN] = costs[0], 1
    if 0 < rate and (rate < 1 or model.noise == COUNTS):
        row[LEVEL_COLUMN] = exp(to_link(model.noise, rate) - to_link(model.noise, mean))
    row[EVENTS_COLUMN], row[OBSERVED_COLUMN] = total, length(problem, start, stop)
    if model.totals != NULL:
        row[EVENTS_COLUMN] = model.counts[problem.step[stop]] - model.counts[problem.step[start]]


cdef void attach_rate(Problem* problem, Rate* model, double false_alarms) noexcept nogil:
    problem.model, problem.build, problem.release = model, build, release_tables
    problem.describe, problem.row_size = describe, ROW_SIZE
    attach_costs(problem, model.n_observed, false_alarms)
