"""The baseline's columns, made a chunk at a time so that memory does not grow with the series."""

from libc.math cimport M_PI, fabs, sin
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.kernels cimport COUNTS, WIDTH, kernels
from cpgen._native.record cimport unpack
from cpgen._native.runtime cimport free_lines, reserve_lines
from cpgen._native.shapes cimport fill_heights
from cpgen._native.waves cimport CHUNK, add_wave, fill_wave, rotate, turn

# A sample that has both tells a variance to 2%, and a quick wave's size to 5% of the rate.
cdef double SAMPLED_STEPS = 16 * CHUNK, SAMPLED_EVENTS = 1000


cdef void add_cycle(Design* design, double period) noexcept nogil:
    """Offer those harmonics of a period, in steps, that the steps can show and no other repeats."""
    cdef int harmonic, k
    cdef double frequency
    for harmonic in range(1, HARMONICS + 1):
        frequency = harmonic / period
        if frequency > 0.5:
            return
        for k in range(design.n_waves):
            if fabs(design.frequencies[k] - frequency) < 1e-12:
                break
        else:
            design.frequencies[design.n_waves] = frequency
            design.n_waves += 1


cdef int count_columns(const Design* design, const Baseline* baseline) noexcept nogil:
    cdef int term, count = 0
    for term in range(count_terms(design)):
        count += baseline.active[term] * width_of(design, term)
    return count


cdef bint is_flat(const Sheet* sheet) noexcept nogil:
    return sheet.record.offsets == sheet.record.trials == NULL and (
        count_columns(sheet.design, sheet.baseline) == 0
    )


cdef double block_share(double frequency) noexcept nogil:
    """How much of a wave is left in the means of blocks."""
    return sin(M_PI * frequency * BLOCK) / (BLOCK * sin(M_PI * frequency))


cdef int stride_for(const Record* record) noexcept nogil:
    cdef double events = record.n_events, stride = record.n_observed / SAMPLED_STEPS
    if record.noise == BINARY:
        events = min(events, record.n_trials - events)
    return <int>max(stride if record.noise == NORMAL else min(stride, events / SAMPLED_EVENTS), 1.0)


cdef void set_working_columns(Sheet* sheet, double* room) noexcept nogil:
    sheet.amounts, sheet.trials, sheet.predictor = room, room + CHUNK, room + 2 * CHUNK
    sheet.means, sheet.slopes, sheet.weights = room + 3 * CHUNK, room + 4 * CHUNK, room + 5 * CHUNK
    sheet.hits, sheet.misses, sheet.scratch = room + 6 * CHUNK, room + 7 * CHUNK, room + 8 * CHUNK
    sheet.seen = room + 9 * CHUNK


cdef bint open_sheet(
    Sheet* sheet, const Record* record, const Design* design, const Baseline* baseline,
    Control* control,
) noexcept nogil:
    """Unless it is open."""
    cdef int k, n_columns = first_ramp(design) + design.n_waves + MAX_SHAPES
    cdef double frequency
    if sheet.amounts != NULL:
        return True
    sheet.record, sheet.design, sheet.baseline = record, design, baseline
    sheet.amounts = <double*>reserve_lines(
        (WORKING_COLUMNS + 4 * design.n_waves + n_columns) * CHUNK * sizeof(double), control
    )
    if sheet.amounts == NULL:
        return False
    set_working_columns(sheet, sheet.amounts)
    sheet.columns = sheet.amounts + WORKING_COLUMNS * CHUNK
    sheet.waves, sheet.stride = sheet.columns + n_columns * CHUNK, stride_for(record)
    for k in range(design.n_waves):
        frequency = design.frequencies[k]
        fill_wave(frequency, 1, sheet.waves + 2 * k * CHUNK)
        if is_long(sheet):
            fill_wave(
                frequency * BLOCK, block_share(frequency),
                sheet.waves + 2 * (design.n_waves + k) * CHUNK,
            )
    return True


cdef void close_sheet(Sheet* sheet) noexcept nogil:
    free_lines(sheet.amounts)
    free(sheet.blocks.amounts)
    sheet.amounts = sheet.blocks.amounts = NULL


cdef void copy_padded(const double* source, int size, double* out) noexcept nogil:
    memcpy(out, source, size * sizeof(double))
    memset(out + size, 0, (-size & (WIDTH - 1)) * sizeof(double))


cdef int close_gaps(const Sheet* sheet, double* column) noexcept nogil:
    """Move the observed steps' entries to the front, and say how many they are."""
    cdef int i, size = 0
    if sheet.record.n_observed == sheet.record.n_steps:
        return sheet.size
    for i in range(sheet.size):
        column[size] = column[i]
        size += sheet.seen[i] > 0
    return size


cdef inline const double* wave_of(const Sheet* sheet, int term) noexcept nogil:
    return sheet.waves + 2 * (term - 1 + (sheet.width > 1) * sheet.design.n_waves) * CHUNK


cdef inline double phase_of(const Sheet* sheet, int term) noexcept nogil:
    """In turns, at the middle of the first entry."""
    return sheet.design.frequencies[term - 1] * (sheet.first + (sheet.width - 1) / 2.0)


cdef void add_wave_products(const Sheet* sheet, const double* x, double* sums) noexcept nogil:
    """Add the products of x with each idle wave's two columns, without making them."""
    cdef double[2 * HARMONICS * MAX_CYCLES] products
    cdef double cosine, sine, first, second
    cdef int k, n_waves = sheet.design.n_waves
    kernels().dots(x, wave_of(sheet, 1), CHUNK, 2 * n_waves, sheet.size, products)
    for k in range(n_waves):
        if not sheet.baseline.active[1 + k]:
            first, second = products[2 * k], products[2 * k + 1]
            turn(phase_of(sheet, 1 + k), &cosine, &sine)
            sums[2 * k] += cosine * first - sine * second
            if width_of(sheet.design, 1 + k) == 2:
                sums[2 * k + 1] += sine * first + cosine * second


cdef void fill_term(const Sheet* sheet, int term, double* columns) noexcept nogil:
    """Write a term's columns over the loaded chunk. A record with covariates has no blocks."""
    cdef const Design* design = sheet.design
    cdef const Shape* ramp
    cdef int i, n_steps = sheet.record.n_steps, size = (sheet.size + WIDTH - 1) & -WIDTH
    cdef double pace = 1.0 / n_steps, width = sheet.width, middle = sheet.first + width / 2, start
    cdef Py_ssize_t covariate = term - 1 - design.n_waves
    if term == TREND:
        for i in range(size):
            columns[i] = trend_at(middle + width * i, pace)
    elif is_wave(design, term):
        rotate(
            wave_of(sheet, term), phase_of(sheet, term), size, columns,
            columns + CHUNK if width_of(design, term) == 2 else NULL,
        )
    elif term >= first_ramp(design):  # centred, so that the levels stay near the record's mean
        ramp = &design.ramps[term - first_ramp(design)]
        start = 1 - (<double>ramp.start + ramp.end) / (2.0 * n_steps)
        for i in range(size):
            columns[i] = middle + width * i
        fill_heights(ramp, columns, size, columns)
        for i in range(size):
            columns[i] -= start
    else:
        copy_padded(design.covariates + covariate * n_steps + sheet.first, sheet.size, columns)


cdef void fill_columns(Sheet* sheet) noexcept nogil:
    cdef double* column = sheet.columns
    cdef int term
    for term in range(count_terms(sheet.design)):
        if sheet.baseline.active[term]:
            fill_term(sheet, term, column)
            column += width_of(sheet.design, term) * CHUNK


cdef void add_terms(Sheet* sheet) noexcept nogil:
    """To the predictor."""
    cdef const double* own
    cdef double* total = sheet.predictor
    cdef int term
    for term in range(count_terms(sheet.design)):
        own = sheet.baseline.coefficients[term]
        if sheet.baseline.active[term] and is_wave(sheet.design, term):
            add_wave(wave_of(sheet, term), phase_of(sheet, term), own, sheet.size, total)
        elif sheet.baseline.active[term]:
            fill_term(sheet, term, sheet.scratch)
            kernels().add_columns(total, own, sheet.scratch, CHUNK, 1, sheet.size, total)


cdef void copy_offsets(const Record* record, int first, int size, double* out) noexcept nogil:
    cdef int part, done = 0
    first %= record.n_offsets
    while size - done > record.n_offsets - first:
        part = record.n_offsets - first
        memcpy(out + done, record.offsets + first, part * sizeof(double))
        first, done = 0, done + part
    memcpy(out + done, record.offsets + first, (size - done) * sizeof(double))
    memset(out + size, 0, (-size & (WIDTH - 1)) * sizeof(double))


cdef void load(Sheet* sheet, int first, int stop, double level) noexcept nogil:
    """Load up to a chunk of the steps first..stop-1, with their means at the given level."""
    cdef const Record* record = sheet.record
    cdef int k, size = min(stop - first, <int>CHUNK), padded = (size + WIDTH - 1) & -WIDTH
    sheet.first, sheet.size, sheet.width = first, size, 1
    unpack(record, first, size, sheet.amounts, sheet.seen)
    if record.trials != NULL:
        copy_padded(record.trials + first, size, sheet.trials)
    if record.offsets == NULL:
        memset(sheet.predictor, 0, padded * sizeof(double))
    else:
        copy_offsets(record, first, size, sheet.predictor)
    if not is_flat(sheet):
        add_terms(sheet)
        kernels().means(record.noise, sheet.predictor, level, size, sheet.means)
        return
    kernels().means(record.noise, sheet.predictor, level, 1, sheet.means)
    level = sheet.means[0]
    for k in range(padded):
        sheet.means[k] = level


cdef void score(Sheet* sheet, double dispersion) noexcept nogil:
    kernels().scores(
        sheet.record.noise, dispersion, sheet.amounts, sheet.seen, sheet.means, sheet.size,
        sheet.slopes, sheet.weights,
    )
    if sheet.record.trials == NULL and sheet.width == 1:
        return
    cdef double* precisions = sheet.trials
    if sheet.record.noise == BINARY:  # the dispersion of shares is an excess over the binomial
        precisions = sheet.scratch
        kernels().combine(1 / (1 + dispersion), sheet.trials, 0, sheet.seen, sheet.size, precisions)
    kernels().multiply(sheet.slopes, precisions, sheet.size, sheet.slopes)
    kernels().multiply(sheet.weights, precisions, sheet.size, sheet.weights)


cdef void split_scores(Sheet* sheet, double dispersion) noexcept nogil:
    """Score the chunk, and fill in its hits and misses."""
    cdef double* hits = sheet.hits
    cdef double* misses = sheet.misses
    cdef int i, size = sheet.size
    score(sheet, dispersion)
    if sheet.record.noise != BINARY:
        kernels().combine(1, sheet.slopes, sheet.record.noise == COUNTS, sheet.weights, size, hits)
        copy_padded(sheet.weights, size, misses)
    elif sheet.record.trials == NULL and sheet.width == 1:
        kernels().multiply(sheet.slopes, sheet.amounts, size, hits)
        kernels().combine(1, hits, -1, sheet.slopes, size, misses)
    else:
        for i in range((size + WIDTH - 1) & -WIDTH):
            hits[i] = sheet.weights[i] * sheet.amounts[i] / sheet.means[i]
            misses[i] = sheet.weights[i] * (1 - sheet.amounts[i]) / (1 - sheet.means[i])
