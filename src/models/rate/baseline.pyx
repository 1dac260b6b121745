"""The baseline's columns, made a chunk at a time so that memory does not grow with the series."""

from libc.math cimport M_PI, cos, fabs, floor, sin
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from cpgen._native.kernels cimport BINARY, WIDTH, kernels
from cpgen._native.record cimport unpack
from cpgen._native.runtime cimport reserve_memory
from cpgen._native.shapes cimport height_at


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
    return sheet.record.log_exposure == sheet.record.trials == NULL and (
        count_columns(sheet.design, sheet.baseline) == 0
    )


cdef inline void turn(double turns, double* cosine, double* sine) noexcept nogil:
    cdef double angle = 2 * M_PI * (turns - floor(turns))
    cosine[0], sine[0] = cos(angle), sin(angle)


cdef inline void rotate(
    const double* wave, double turns, int size, double* cosines, double* sines
) noexcept nogil:
    cdef double cosine, sine
    turn(turns, &cosine, &sine)
    kernels().combine(cosine, wave, -sine, wave + CHUNK, size, cosines)
    if sines != NULL:
        kernels().combine(sine, wave, cosine, wave + CHUNK, size, sines)


cdef bint open_sheet(
    Sheet* sheet, const Record* record, const Design* design, const Baseline* baseline,
    Control* control,
) noexcept nogil:
    cdef int k, t, n_columns = count_terms(design) + design.n_waves
    cdef double* wave
    sheet.record, sheet.design, sheet.baseline = record, design, baseline
    sheet.memory = reserve_memory(
        9 + 2 * design.n_waves + n_columns, CHUNK * sizeof(double), control
    )
    if sheet.memory == NULL:
        return False
    sheet.amounts = <double*>((<uintptr_t>sheet.memory | 63) + 1)  # on a cache line
    sheet.seen, sheet.predictor = sheet.amounts + CHUNK, sheet.amounts + 2 * CHUNK
    sheet.means, sheet.slopes = sheet.amounts + 3 * CHUNK, sheet.amounts + 4 * CHUNK
    sheet.weights, sheet.scratch = sheet.amounts + 5 * CHUNK, sheet.amounts + 6 * CHUNK
    sheet.precisions, sheet.waves = sheet.amounts + 7 * CHUNK, sheet.amounts + 8 * CHUNK
    sheet.columns = sheet.waves + 2 * design.n_waves * CHUNK
    for k in range(design.n_waves):
        wave = sheet.waves + 2 * k * CHUNK
        for t in range(WIDTH):
            turn(design.frequencies[k] * t, wave + t, wave + CHUNK + t)
        t = WIDTH
        while t < CHUNK:
            rotate(wave, design.frequencies[k] * t, min(t, CHUNK - t), wave + t, wave + CHUNK + t)
            t *= 2
    return True


cdef void close_sheet(Sheet* sheet) noexcept nogil:
    free(sheet.memory)


cdef inline void copy_padded(const double* source, int size, double* out) noexcept nogil:
    memcpy(out, source, size * sizeof(double))
    memset(out + size, 0, (-size & (WIDTH - 1)) * sizeof(double))


cdef void add_products(const Sheet* sheet, int term, const double* x, double* sums) noexcept nogil:
    """Add the products of x with a term's columns over the loaded chunk, without making them."""
    cdef double cosine, sine, first, second
    if not is_wave(sheet.design, term):
        fill_term(sheet, term, sheet.scratch)
        kernels().dot(x, sheet.scratch, sheet.size, &first)
        sums[0] += first
        return
    cdef const double* wave = sheet.waves + 2 * (term - 1) * CHUNK
    kernels().dot(x, wave, sheet.size, &first)
    kernels().dot(x, wave + CHUNK, sheet.size, &second)
    turn(sheet.design.frequencies[term - 1] * sheet.first, &cosine, &sine)
    sums[0] += cosine * first - sine * second
    sums[1] += (sine * first + cosine * second) * (width_of(sheet.design, term) - 1)


cdef void fill_term(const Sheet* sheet, int term, double* columns) noexcept nogil:
    """Write a term's columns over the loaded chunk."""
    cdef const Design* design = sheet.design
    cdef const Shape* ramp
    cdef int i, n_steps = sheet.record.n_steps
    cdef double pace = 1.0 / n_steps, start = trend_at(sheet.first + 0.5, pace)
    cdef Py_ssize_t covariate = term - 1 - design.n_waves
    if term == TREND:
        for i in range(CHUNK):
            columns[i] = start + pace * i
    elif is_wave(design, term):
        rotate(
            sheet.waves + 2 * (term - 1) * CHUNK, design.frequencies[term - 1] * sheet.first,
            sheet.size, columns, columns + CHUNK if width_of(design, term) == 2 else NULL,
        )
    elif term >= first_ramp(design):  # centred, so that the levels stay near the record's mean
        ramp = &design.ramps[term - first_ramp(design)]
        start = 1 - (<double>ramp.start + ramp.end) / (2.0 * n_steps)
        for i in range(CHUNK):
            columns[i] = height_at(ramp, sheet.first + 0.5 + i) - start
    else:
        copy_padded(design.covariates + covariate * n_steps + sheet.first, sheet.size, columns)


cdef void load(Sheet* sheet, int first, int stop, double level) noexcept nogil:
    """Load up to a chunk of the steps first..stop-1, with their means at the given level."""
    cdef const Record* record = sheet.record
    cdef double* column = sheet.columns
    cdef int term, k, size = min(stop - first, <int>CHUNK)
    sheet.first, sheet.size = first, size
    unpack(record, first, size, sheet.amounts, sheet.seen)
    if record.log_exposure == NULL:
        memset(sheet.predictor, 0, CHUNK * sizeof(double))
    else:
        copy_padded(record.log_exposure + first, size, sheet.predictor)
    for term in range(count_terms(sheet.design)):
        if sheet.baseline.active[term]:
            fill_term(sheet, term, column)
            for k in range(width_of(sheet.design, term)):
                kernels().combine(
                    sheet.baseline.coefficients[term][k], column, 1, sheet.predictor, size,
                    sheet.predictor,
                )
                column += CHUNK
    if not is_flat(sheet):
        kernels().means(record.noise, sheet.predictor, level, size, sheet.means)
        return
    kernels().means(record.noise, sheet.predictor, level, 1, sheet.means)
    level = sheet.means[0]
    for k in range(CHUNK):
        sheet.means[k] = level


cdef void score(Sheet* sheet, double dispersion) noexcept nogil:
    kernels().scores(
        sheet.record.noise, dispersion, sheet.amounts, sheet.seen, sheet.means, sheet.size,
        sheet.slopes, sheet.weights,
    )
    if sheet.record.trials == NULL:
        return
    copy_padded(sheet.record.trials + sheet.first, sheet.size, sheet.precisions)
    if sheet.record.noise == BINARY:  # the dispersion of shares is an excess over the binomial
        kernels().combine(
            1 / (1 + dispersion), sheet.precisions, 0, sheet.seen, sheet.size, sheet.precisions
        )
    kernels().multiply(sheet.slopes, sheet.precisions, sheet.size, sheet.slopes)
    kernels().multiply(sheet.weights, sheet.precisions, sheet.size, sheet.weights)
