"""What a fit of the time before a date expects of the steps after it."""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memset

from cpgen._native.bins cimport Outliers
from cpgen._native.kernels cimport BINARY, COUNTS, LOGARITHMIC, NORMAL, WIDTH, dot, kernels
from cpgen._native.noises cimport Dependence, inflation_over
from cpgen._native.order cimport scattered
from cpgen._native.regression cimport Regression
from cpgen._native.rows cimport level_at
from cpgen._native.runtime cimport count_runs, count_up_to, stopped
from cpgen._native.shapes cimport Shape, height_at, mean_height
from cpgen._native.source cimport known_at, next_observed
from cpgen._native.terms cimport ROWS, Terms, fill_columns

cdef enum:
    SAMPLED = 192  # steps, over which readings are compared and variances summed

# Faint swings are mostly the prior's. Clear ones come with slower ones, which the time before is
# too short to show. So their power counts in proportion to itself, and up to so many times. Both
# figures were fitted on bench/effect.py.
cdef double TELLING = 0.8  # of the white noise: the power that counts once
cdef double SLOWER = 2


cdef double inflation_of(const Carrying* carrying, double length) noexcept nogil:
    """Of a total so long; and no less than neighbouring steps imply."""
    cdef const Dependence* noise = &carrying.view.impartial
    cdef double times = (noise.powers[0] + noise.powers[1]) / (TELLING * noise.white)
    cdef double spells = max(noise.correlation, 0.0) * (1 - 1 / length)
    return max(
        noise.white + min(times, SLOWER) * (inflation_over(noise, length) - noise.white),
        (1 + spells) / (1 - spells),
    )


cdef void fill_curve(
    const Carrying* carrying, const Shape* curve, const double* times, int size, double* out
) noexcept nogil:
    """A slope that is under way goes on for as long again as it was seen."""
    cdef int i, n_taught = carrying.view.record.n_steps
    cdef double mean = mean_height(curve, n_taught), time
    cdef double last = 2.0 * carrying.at - curve.start
    if carrying.is_bold or curve.top < carrying.at:
        last = 1e300
    for i in range(size):
        time = min(times[i], last) * (curve.start < carrying.trusted_until)
        out[i] = height_at(curve, time) - mean
        if curve.top == n_taught and time > n_taught:
            out[i] = (time - curve.start) / (curve.top - curve.start) - mean


cdef void predict(
    const Carrying* carrying, const double* times, int size, double* out
) noexcept nogil:
    """At most ROWS times in order, padded for the kernels. Leaves their columns in the fit."""
    cdef Regression* fit = &carrying.view.fit
    cdef Terms fixed = fit.terms
    cdef double level = 0, pace = 1.0 / fit.terms.record.n_steps
    cdef int i, step, until = 0, first = fit.n_columns - <int>fit.terms.curves.size
    cdef int padded = size + (-size & (WIDTH - 1))
    cdef Py_ssize_t run
    fixed.record, fixed.has_trend, fixed.curves.size = carrying.whole, False, 0
    fill_columns(&fixed, times, size, fit.columns + ROWS * fit.terms.has_trend)
    for i in range(padded if fit.terms.has_trend else 0):
        fit.columns[i] = times[i] * pace - 0.5
    for i in range(fit.terms.curves.size):
        fill_curve(
            carrying, &fit.terms.curves.items[i], times, padded, fit.columns + ROWS * (first + i)
        )
    for i in range(size):
        if times[i] > until:
            step = min(<int>times[i], carrying.trusted_until - 1)
            run = count_up_to(fit.rows.edges.items, fit.rows.size, step) - 1
            run = count_up_to(fit.rows.run_stops.items, fit.rows.run_stops.size, run)
            level = fit.levels[fit.rows.run_levels.items[run]] + carrying.shift
            until = fit.rows.edges.items[fit.rows.run_stops.items[run]]
            until = carrying.whole.n_steps if until >= carrying.trusted_until else until
        out[i] = level
    memset(out + size, 0, (padded - size) * sizeof(double))
    kernels().add_columns(out, fit.coefficients, fit.columns, ROWS, fit.n_columns, size, out)


cdef void add_known(
    const Source* source, const double* times, int size, double* out
) noexcept nogil:
    cdef int i
    for i in range(size if source.known != NULL else 0):
        out[i] += known_at(source, <int>times[i])


cdef void set_means(
    const Carrying* carrying, const double* times, int size, double* means, double* pulls
) noexcept nogil:
    """In place of the predictor, which lacks what is known."""
    cdef const Source* source = &carrying.source
    cdef const double* trials = carrying.whole.trials
    cdef bint is_log = source.scale.form == LOGARITHMIC
    cdef int i, place = <int>times[0] % max(source.period, 1)
    cdef bint is_run = times[size - 1] - times[0] == size - 1 and source.known != NULL
    if source.noise == NORMAL or not is_run:
        add_known(source, times, size, means)
    for i in range(size if source.noise == NORMAL else 0):
        means[i] = means[i] * source.scale.unit + source.scale.centre
    if source.noise != NORMAL or is_log:
        kernels().means(COUNTS, means, 0, size, means)
    for i in range(size if is_run and source.noise != NORMAL else 0):
        means[i] *= source.known[place + i]
    for i in range(size if source.noise == NORMAL else 0):
        pulls[i] = fabs(source.scale.unit) * (means[i] if is_log else 1)
        means[i] = source.scale.origin + source.scale.sign * means[i]
    for i in range(size if source.noise == COUNTS else 0):
        pulls[i] = means[i] = min(means[i], 1.0) if carrying.whole.has_threshold else means[i]
    for i in range(size if source.noise == BINARY else 0):
        pulls[i] = 1 / (1 + means[i])
        means[i] *= pulls[i] * (1 if trials == NULL else trials[<int>times[i]])
        pulls[i] *= means[i]


cdef Calibration fill_means(const Carrying* carrying, int first, double* means) noexcept nogil:
    """From a step on; NaN where one is missing. Those before the date tell how well they do."""
    cdef const Source* source = &carrying.source
    cdef const Outliers* outliers = &carrying.view.bins.outliers
    cdef double[ROWS] times, own, pulls, scores, seen
    cdef double total = 0, fitted = 0, squares = 0, implied = 1e-300, count = 0, amount
    cdef int i, piece, size, n_before, n_seen, origin = first
    cdef Py_ssize_t spike = 0
    for piece in range(count_runs(source.n_steps - origin, ROWS)):
        first = origin + piece * ROWS
        size = min(source.n_steps - first, <int>ROWS)
        if piece % 256 == 255 and stopped(carrying.view.control):
            break
        for i in range(ROWS):
            times[i] = first + 0.5 + i * (i < size)
        predict(carrying, times, size, own)
        n_before = min(max(carrying.trusted_until - first, 0), size)
        kernels().observe(&source.scale, source.amounts + first, n_before, scores, seen, &n_seen)
        for i in range(n_before if source.noise == NORMAL else 0):
            seen[i] = scores[i] - own[i] - known_at(source, first + i)
        set_means(carrying, times, size, own, pulls)
        for i in range(size):
            means[first + i] = NAN if isnan(source.amounts[first + i]) else own[i]
        while spike < outliers.size and outliers.items[spike].step < first + n_before:
            if outliers.items[spike].probability:
                own[outliers.items[spike].step - first] = NAN
            spike += 1
        for i in range(n_before):
            if not isnan(source.amounts[first + i] + own[i]):
                amount = source.amounts[first + i] if source.noise == NORMAL else scores[i]
                total, fitted, count = total + amount, fitted + own[i], count + 1
                squares += (amount - own[i]) ** 2
                implied += (pulls[i] * seen[i]) ** 2
    return Calibration(
        total / fitted if total > 0 and fitted > 0 else 1,
        max(squares / implied, 1.0) if source.noise == NORMAL else 1, count,
    )


cdef double error_of(const Carrying* carrying, double pull, double* apart) noexcept nogil:
    """Of a total that grows so with the level, and with each coefficient."""
    cdef const View* view = carrying.view
    cdef const Regression* fit = &view.fit
    cdef int a, b, p = fit.n_columns, level = level_at(&fit.rows, carrying.trusted_until - 1)
    cdef double terms = 0, information = 0
    for a in range(p):
        apart[a] -= pull * fit.centres[level * p + a]
    for a in range(p):
        for b in range(p):
            terms += apart[a] * fit.covariance[a * p + b] * apart[b]
    for a in range(fit.rows.n_levels):
        information += fit.information[a]
    cdef double length = max(view.record.n_steps * fit.information[level] / information, 1.0)
    return (
        inflation_of(carrying, length) * pull * pull / fit.information[level]
        + inflation_of(carrying, view.record.n_steps / 2.0) * terms
    )


cdef Sums add_up_sample(const Carrying* carrying, int start, int stop) noexcept nogil:
    """There must be an observed step."""
    cdef Regression* fit = &carrying.view.fit
    cdef double[ROWS] times, means, pulls
    cdef double dispersion = carrying.view.bins.dispersion
    cdef Sums sums = Sums(0, 0, 0, 0, 0, 0)
    cdef int k, step = start - 1, first = next_observed(&carrying.source, start)
    cdef int count = min(stop - first, <int>SAMPLED)
    memset(times, 0, sizeof(times))
    memset(pulls, 0, sizeof(pulls))
    for k in range(count):
        step = max(first + <int>scattered(k, count, stop - first) * (k > 0), step + 1)
        step = next_observed(&carrying.source, step)
        if step >= stop:
            break
        times[k], sums.size = step + 0.5, k + 1
    predict(carrying, times, sums.size, means)
    set_means(carrying, times, sums.size, means, pulls)
    for k in range(sums.size):
        sums.mean, sums.pull = sums.mean + means[k], sums.pull + pulls[k]
    sums.extra_noise = dispersion * dot(pulls, pulls, sums.size)
    sums.noise = sums.extra_noise if fit.noise == NORMAL else sums.pull
    if fit.noise == BINARY:
        sums.noise *= 1 + dispersion
    sums.extra_noise *= fit.noise == COUNTS
    cdef double* apart = fit.slopes  # which the fit is done with
    kernels().dots(pulls, fit.columns, ROWS, fit.n_columns, sums.size, apart)
    sums.error = error_of(carrying, sums.pull, apart)
    return sums
