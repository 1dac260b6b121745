"""Keeps the waves and the optional covariates that pay, given the noise at their own pace."""

from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset

from cpgen._native.kernels cimport COUNTS, NORMAL, WIDTH, kernels
from cpgen._native.order cimport scattered
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport HARMONICS, Record
from cpgen._native.regression cimport regress, score_rows
from cpgen._native.runtime cimport allocate, count_runs
from cpgen._native.terms cimport (
    ROWS, Choice, Terms, count_fixed, fill_columns, offer_all, width_of,
)

cdef enum:
    BATCHES = 64

cdef double COSTLY = 12  # nats over its cycles in a record: among few, a wave can hide a change
cdef double ROUGHLY = 20  # twice the gain of a last round, which leaves a twentieth of that or less


# of rows, whose sums show how much more a column's slope varies than it should
cdef struct Batches:
    double* slopes  # for each column, each batch's
    double* information  # each column's, over all
    int size
    double length  # in steps


cdef void add_up_batches(Regression* fit, Batches* batches) noexcept nogil:
    cdef double[ROWS] slopes, information, weighted
    cdef const double* column
    cdef double product
    cdef int a, i, piece, first, size, stop, start, each = (fit.rows.size - 1) // BATCHES + 1
    batches.size = (fit.rows.size - 1) // each + 1
    batches.length = <double>fit.terms.record.n_steps / batches.size
    for piece in range(count_runs(fit.rows.size, ROWS)):
        first = piece * ROWS
        size = min(fit.rows.size - first, <int>ROWS)
        score_rows(fit, first, size, slopes, information)
        for a in range(fit.n_columns - <int>fit.terms.curves.size):
            column, start = fit.columns + a * ROWS, 0
            kernels().multiply(column, information, size, weighted)
            kernels().dot(column, weighted, size, &product)
            batches.information[a] += product
            while start < size:
                stop, product = min(((first + start) // each + 1) * each - first, size), 0
                for i in range(start, stop):
                    product += column[i] * slopes[i]
                batches.slopes[a * BATCHES + (first + start) // each] += product
                start = stop


cdef double evidence(
    const Regression* fit, const Batches* batches, int column, int width, double length
) noexcept nogil:
    """Half the z squared of a term, from batches at least so long; less where those are few."""
    cdef double total, squares = 0, information = 1e-300, z_squared = 0
    cdef int a, k, group, first, each = <int>min(length / batches.length + 0.5, batches.size / 4.0)
    each = max(each, 1)
    for a in range(column, column + width):
        information += batches.information[a]
        z_squared += fit.coefficients[a] ** 2 / max(fit.covariance[a * fit.n_columns + a], 1e-300)
        for group in range(count_runs(batches.size, each)):
            first = group * each
            total = 0
            for k in range(first, min(first + each, batches.size)):
                total += batches.slopes[a * BATCHES + k]
            squares += total * total
    return z_squared / 2 / max(squares / information, 1.0) / (1 + 4.0 * each / batches.size)


cdef void drop_terms(
    const Regression* fit, const Batches* batches, const Choice* kept, Choice* choice
) noexcept nogil:
    cdef const Record* record = fit.terms.record
    cdef double[HARMONICS] gains
    cdef double period, top, bar
    cdef int k, cycle, width, column = fit.terms.has_trend
    for cycle in range(record.n_cycles):
        period, top = record.periods[cycle], 0
        for k in range(HARMONICS):
            width = choice.waves[cycle][k] * width_of(period, k)
            gains[k] = evidence(fit, batches, column, width, period / (2 * k + 2))
            top = max(top, gains[k] * (1 + (k == 0 and period == record.year)))
            column = column + width
        # Where there is one wave, others are likely; and so is a year's, anywhere.
        for k in range(HARMONICS):
            bar = PRIORS.harmonic_price + COSTLY * period / (k + 1) / record.n_steps
            choice.waves[cycle][k] &= (top > PRIORS.wave_price and gains[k] > bar) or (
                k == 0 and period == record.year and gains[0] > PRIORS.harmonic_price
            ) or kept.waves[cycle][k]
    for k in range(record.n_required, record.n_covariates):
        choice.covariates[k] = kept.covariates[k] or (
            evidence(fit, batches, column + k, 1, 0) > PRIORS.wave_price / 2
        )


cdef void leave_out_waves(Regression* fit, const Choice* choice) noexcept nogil:
    """Waves are so nearly orthogonal that the others keep their coefficients."""
    cdef const Record* record = fit.terms.record
    cdef int cycle, k, column = fit.terms.has_trend, kept = column
    for cycle in range(record.n_cycles):
        for k in range(HARMONICS):
            for _ in range(fit.terms.choice.waves[cycle][k] * width_of(record.periods[cycle], k)):
                fit.coefficients[kept] = fit.coefficients[column]
                column, kept = column + 1, kept + choice.waves[cycle][k]
    fit.terms.choice = choice[0]


cdef bint choose_terms(
    Regression* fit, Bins* bins, const Shapes* shapes, const Choice* kept, bint clipped,
    Control* control,
) noexcept nogil:
    """Fit all that are on offer, and keep those that pay or must. It is then good for a baseline.
    """
    cdef Batches batches
    offer_all(fit.terms.record, &fit.terms.choice)
    if not regress(fit, bins, shapes, clipped, ROUGHLY, control):
        return False
    cdef Choice choice = fit.terms.choice
    batches.slopes = <double*>allocate((BATCHES + 1) * fit.n_columns, sizeof(double), control)
    if batches.slopes == NULL:
        return False
    batches.information = batches.slopes + BATCHES * fit.n_columns
    add_up_batches(fit, &batches)
    drop_terms(fit, &batches, kept, &choice)
    free(batches.slopes)
    if fit.terms.record.n_covariates == 0:
        leave_out_waves(fit, &choice)
    if memcmp(&choice, &fit.terms.choice, sizeof(Choice)) == 0:
        return True
    fit.terms.choice = choice
    return regress(fit, bins, shapes, clipped, ROUGHLY, control)


cdef void predict_baseline(
    Regression* fit, const double* times, int size, double* out
) noexcept nogil:
    """What the waves and covariates add, as `flatten` takes it."""
    cdef Terms fixed = fit.terms
    fixed.has_trend, fixed.curves.size = False, 0
    memset(out, 0, (size + (-size & (WIDTH - 1))) * sizeof(double))
    fill_columns(&fixed, times, size, fit.columns)
    kernels().add_columns(
        out, fit.coefficients + fit.terms.has_trend, fit.columns, ROWS, count_fixed(&fixed), size,
        out,
    )
    if fit.noise != NORMAL:
        kernels().means(COUNTS, out, 0, size, out)


cdef double baseline_shift(Regression* fit, const Bins* bins) noexcept nogil:
    """The mean square by which the fit's baseline differs from the bins'."""
    cdef double[ROWS] times, baseline
    cdef double own, squares = 0
    cdef int k, size = min(bins.size, <int>ROWS)
    memset(times, 0, sizeof(times))
    for k in range(size):
        times[k] = (scattered(k, size, bins.size) + 0.5) * (1 << bins.shift)
    predict_baseline(fit, times, size, baseline)
    for k in range(size):
        own = bins.baseline[<int>times[k] >> bins.shift]
        squares += (1 - own / baseline[k] if fit.noise != NORMAL else baseline[k] - own) ** 2
    return squares / size


cdef void fill_baseline(Regression* fit, const Bins* bins, double* out) noexcept nogil:
    """For each bin."""
    cdef double[ROWS] times, baseline
    cdef double width = 1 << bins.shift
    cdef int i, piece, first, size
    for piece in range(count_runs(bins.size, ROWS)):
        first = piece * ROWS
        size = min(bins.size - first, <int>ROWS)
        for i in range(ROWS):
            times[i] = (first + i + 0.5) * width
        predict_baseline(fit, times, size, baseline)
        memcpy(out + first, baseline, size * sizeof(double))
