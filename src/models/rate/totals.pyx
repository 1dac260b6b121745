"""Running totals that price any regime as if the baseline were flat.

A 0/1 step with the baseline chance b adds 1 - b to the hits if it is an event, and b to the misses
if not. As in Mantel and Haenszel's estimator, hits over misses then estimates a regime's odds over
the baseline's, however far it lies from it. A count is weighted by its precision instead.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.baseline cimport is_flat, load, open_sheet, split_scores, to_link
from cpgen._native.bits cimport bits_below, count_bits, words_for
from cpgen._native.kernels cimport (
    BINARY, COUNTS, NORMAL, POISSON_SHAPE, Listing, Noise, dot, kernels, set_mean,
)
from cpgen._native.parts cimport PART, count_parts, read_in_parts
from cpgen._native.problem cimport ALL, EDGES, EVERY_STEP, LISTED, weight_at
from cpgen._native.runtime cimport count_up_to, reserve_memory, stopped
from cpgen._native.waves cimport CHUNK


cdef Sheet* sheet_of(const Problem* problem) noexcept nogil:
    """The model's own, or NULL without memory."""
    cdef Rate* model = <Rate*>problem.model
    if open_sheet(
        &model.sheet, &model.record, &model.design, &model.calibration.baseline, problem.control
    ):
        return &model.sheet
    return NULL


cdef inline uint64_t spaced_out(uint64_t bits, int spacing) noexcept nogil:
    """Both ends of each stretch of `spacing` bits, a power of two, that has any set."""
    cdef int shift = 1
    while shift < spacing:
        bits, shift = bits | bits >> shift, 2 * shift
    bits &= ~0ULL // bits_below(spacing)
    return bits | bits << spacing


cdef inline uint64_t candidates_in(
    const Problem* problem, Candidates candidates, Py_ssize_t word
) noexcept nogil:
    """Bit t is set if a regime may start at position t."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef const Record* record = &model.record
    cdef const uint64_t* bits = record.observed if candidates == ALL else record.events
    cdef uint64_t found = bits[word] << 1 | (bits[word - 1] >> 63 if word else 1)
    if model.spacing:
        found = spaced_out(bits[word], model.spacing)
        found |= word == 0 or bits[word - 1] >> (64 - model.spacing) != 0
    elif candidates == EDGES:
        found |= bits[word]
    elif candidates == EVERY_STEP:
        found = ~0ULL
    elif candidates == LISTED:
        found = problem.listed[word] | (word == 0)
    if word == record.n_steps // 64:
        found = (found & bits_below(record.n_steps)) | (bits_below(record.n_steps) + 1)
    return found


cdef bint place_rate_nodes(Problem* problem, Candidates candidates) noexcept nogil:
    """Place the nodes, with the totals of 0/1 events under a flat baseline."""
    cdef const Record* record = &(<const Rate*>problem.model).record
    cdef Py_ssize_t word, count = 0, n_words = words_for(record.n_steps)
    cdef bint complete = record.n_observed == record.n_steps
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
            nodes, record.events, NULL if complete else record.observed, 0, <int>n_words, &listing
        )
    free(nodes)
    return not stopped(problem.control)


cdef inline double accumulate(double total, double* values, int size) noexcept nogil:
    """Make running totals. Only one addition in four waits for the total so far."""
    cdef double two, three, four
    cdef int i
    for i in range(0, size, 4):
        two = values[i] + values[i + 1]
        three = two + values[i + 2]
        four = three + values[i + 3]
        values[i], values[i + 1], values[i + 2] = total + values[i], total + two, total + three
        values[i + 3] = total = total + four
    return values[size - 1]


cdef double run_through(double total, double* values, int size, int grain) noexcept nogil:
    """Replace a chunk's values by the running totals after every `grain` of them."""
    memset(values + size, 0, (CHUNK - size) * sizeof(double))
    kernels().fold(values, CHUNK, grain)
    return accumulate(total, values, (size - 1) // grain + 1)


cdef struct Sums:  # over one part of the record
    double total
    double weight
    double information
    double typical  # the means, each times its information


cdef struct Summing:
    Problem* problem
    Sums* parts


cdef void read_totals(void* context, Sheet* sheet, int first, int stop) noexcept nogil:
    """Fill in those of a part's nodes, from its own start."""
    cdef Problem* problem = (<Summing*>context).problem
    cdef const Rate* model = <const Rate*>problem.model
    cdef Sums sums = Sums(0, 0, 0, 0)
    cdef int i, part = first // PART, shift = count_bits(max(model.spacing, 1) - 1)
    cdef int node = <int>count_up_to(problem.step, problem.last + 1, first)
    while first < stop:
        load(sheet, first, stop, sheet.baseline.level)
        split_scores(sheet, model.calibration.dispersion)
        sums.information += dot(sheet.weights, sheet.seen, sheet.size)
        sums.typical += dot(sheet.weights, sheet.means, sheet.size)
        first += sheet.size
        sums.total = run_through(sums.total, sheet.hits, sheet.size, 1 << shift)
        sums.weight = run_through(sums.weight, sheet.misses, sheet.size, 1 << shift)
        while node <= problem.last and problem.step[node] <= first:
            i = (problem.step[node] - sheet.first - 1) >> shift
            problem.tally.totals[node], problem.tally.weights[node] = sheet.hits[i], sheet.misses[i]
            node += 1
    (<Summing*>context).parts[part] = sums


cdef double add_steps(Problem* problem, const Sheet* sheet) noexcept nogil:
    """Fill in the totals, with the misses as weights for 0/1 events. Returns the typical mean."""
    cdef int part, node, stop = 1, n_parts = count_parts(problem.n_steps)
    cdef Sums* parts = <Sums*>reserve_memory(n_parts, sizeof(Sums), problem.control)
    cdef Summing summing = Summing(problem, parts)
    cdef Sums sums = Sums(0, 0, 1e-300, 0)
    problem.tally.weights[0] = 0
    read_in_parts(sheet, read_totals, &summing, problem.control)
    for part in range(0 if stopped(problem.control) else n_parts):
        node, stop = stop, <int>count_up_to(problem.step, problem.last + 1, (part + 1) * PART)
        for node in range(node, stop):
            problem.tally.totals[node] += sums.total
            problem.tally.weights[node] += sums.weight
        sums.total += parts[part].total
        sums.weight += parts[part].weight
        sums.information += parts[part].information
        sums.typical += parts[part].typical
    free(parts)
    return sums.typical / sums.information


cdef void total_up(Problem* problem) noexcept nogil:
    """Bring the totals into line with the baseline and the dispersion."""
    cdef Rate* model = <Rate*>problem.model
    cdef Sheet* sheet = sheet_of(problem)
    cdef Py_ssize_t node
    cdef double typical, scale
    if sheet == NULL:
        return
    if problem.tally.weights == NULL and not (model.record.noise == BINARY and is_flat(sheet)):
        problem.tally.weights = <double*>reserve_memory(
            problem.last + 1, sizeof(double), problem.control
        )
    problem.revision += 1
    if problem.tally.weights != NULL:
        typical = add_steps(problem, sheet)
        if stopped(problem.control):
            return
        if model.record.noise == BINARY:
            model.typical = typical = min(max(typical, 1e-12), 1 - 1e-12)
            for node in range(problem.last + 1):
                problem.tally.totals[node] *= 1 / (1 - typical)
                problem.tally.weights[node] = (
                    problem.tally.totals[node] + problem.tally.weights[node] * (1 / typical)
                )
        scale = model.calibration.dispersion * typical
        problem.tally.shape = 1 / max(scale, 1.0 / POISSON_SHAPE)
    problem.tally.noise, problem.tally.inflation = model.record.noise, model.calibration.inflation
    scale = max(weight_at(problem, problem.last), 1e-300)
    set_mean(&problem.tally, problem.tally.totals[problem.last] / scale)


cdef const Sheet* read_steps(const Problem* problem, int first, int stop) noexcept nogil:
    """Up to a chunk, with what each step adds to the totals and weights as its hits and misses."""
    cdef Rate* model = <Rate*>problem.model
    cdef Sheet* sheet = &model.sheet
    load(sheet, first, stop, sheet.baseline.level)
    split_scores(sheet, model.calibration.dispersion)
    cdef double typical = sheet.means[0] if problem.tally.weights == NULL else model.typical
    if model.record.noise == BINARY:
        kernels().combine(1 / (1 - typical), sheet.hits, 0, sheet.seen, sheet.size, sheet.hits)
        kernels().combine(1, sheet.hits, 1 / typical, sheet.misses, sheet.size, sheet.misses)
    return sheet


cdef Mark mark_at(const Problem* problem, int step) noexcept nogil:
    """Only spaced nodes have events between them. Without any, the weight is interpolated."""
    cdef Rate* model = <Rate*>problem.model
    cdef int node = <int>count_up_to(problem.step, problem.last + 1, step) - 1
    cdef int first = problem.step[node]
    cdef Mark mark = Mark(step, problem.tally.totals[node], weight_at(problem, node))
    if step == first:
        return mark
    if problem.step[node + 1] - first > model.spacing:
        mark.weight += (weight_at(problem, node + 1) - mark.weight) * (
            (step - first) / <double>(problem.step[node + 1] - first)
        )
        return mark
    cdef const Sheet* sheet = read_steps(problem, first, step)
    mark.total += dot(sheet.hits, sheet.seen, sheet.size)
    mark.weight += dot(sheet.misses, sheet.seen, sheet.size)
    return mark


cdef double offset_of(const Tally* tally, double total, double weight) noexcept nogil:
    """Roughly how far a stretch's level lies above the whole series'."""
    cdef Noise noise = tally.noise
    cdef double mean = (total + 0.5 * tally.mean) / (weight + 0.5)
    if noise != NORMAL and not (0 < mean and (mean < 1 or noise == COUNTS)):
        return 0
    return to_link(noise, mean) - to_link(noise, tally.mean)


cdef double offset_between(const Problem* problem, int start, int stop) noexcept nogil:
    return offset_of(
        &problem.tally, problem.tally.totals[stop] - problem.tally.totals[start],
        weight_at(problem, stop) - weight_at(problem, start),
    )
