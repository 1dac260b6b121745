"""The fit at a sample of steps, in events or in the values' own unit."""

from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt

from cpgen._native.kernels cimport BINARY, LOGARITHMIC, NORMAL, kernels
from cpgen._native.order cimport median, scattered
from cpgen._native.regression cimport Regression
from cpgen._native.rows cimport level_at
from cpgen._native.scale cimport plain_value
from cpgen._native.source cimport Source, from_link, known_at, next_observed
from cpgen._native.terms cimport ROWS, fill_columns

cdef enum:
    FLAT_SAMPLE = 8  # is enough for the levels of a stretch

NOTHING = 1e-4  # of one level of values: another is then as good as 0


cdef void sample_steps(View* view, int start, int stop, Sample* sample) noexcept nogil:
    cdef const Source* source = &view.source
    cdef Regression* fit = &view.fit
    cdef bint is_flat = fit.n_columns == 0 and source.known == NULL and source.trials == NULL
    cdef int k, step = start - 1, count = min(stop - start, <int>SAMPLE)
    if (
        is_flat and source.noise != NORMAL
        and level_at(&fit.rows, start) == level_at(&fit.rows, stop - 1)
    ):
        count = min(count, FLAT_SAMPLE * (1 + <int>view.shapes.size // 4))
    sample.size = 0
    for k in range(count):
        step = next_observed(source, max(start + <int>scattered(k, count, stop - start), step + 1))
        if step >= stop:
            break
        sample.times[k], sample.size = step + 0.5, k + 1
        sample.predictor[k] = fit.levels[level_at(&fit.rows, step)] + known_at(source, step)
        sample.trials[k] = (
            1 if source.trials == NULL or source.noise == NORMAL else source.trials[step]
        )
    for k in range(sample.size, sample.size + 8):
        sample.times[k] = sample.predictor[k] = 0
    fill_columns(&fit.terms, sample.times, sample.size, fit.columns)
    kernels().add_columns(
        sample.predictor, fit.coefficients, fit.columns, ROWS, fit.n_columns, sample.size,
        sample.predictor,
    )


cdef Response response_of(View* view) noexcept nogil:
    """Values that a logarithm has evened have a mean beyond their usual: Duan's smearing."""
    cdef Response response = Response(view, 0, False, 0, 1)
    cdef const Source* source = &view.source
    cdef double[SAMPLE + 8] values, scores, seen
    cdef double residual, total = 0
    cdef Sample sample
    cdef int k
    response.is_signed = source.noise == NORMAL and view.record.lowest < 0
    if source.noise != NORMAL or not (response.is_signed or source.scale.form == LOGARITHMIC):
        return response
    sample_steps(view, 0, source.n_steps, &sample)
    for k in range(sample.size):
        values[k] = source.amounts[<int>sample.times[k]]
    kernels().observe(&source.scale, values, sample.size, scores, seen, &k)
    for k in range(sample.size):
        seen[k] = fabs(scores[k] - sample.predictor[k])
    response.deviation = max(median(seen, sample.size) / 0.6745, sqrt(view.bins.dispersion))
    for k in range(sample.size):
        residual = min(
            max(scores[k] - sample.predictor[k], -4 * response.deviation), 4 * response.deviation
        )
        residual *= source.scale.unit
        total += exp(min(residual, 50.0)) - residual  # whose own mean is known to be 0
    if source.scale.form == LOGARITHMIC and sample.size:
        response.shift = log(total / sample.size) / source.scale.unit
    response.median = median(scores, sample.size)
    return response


cdef Mean mean_at(const Response* response, double predictor) noexcept nogil:
    cdef const Source* source = &response.view.source
    cdef double amount, z
    if source.noise != NORMAL:
        amount = from_link(source.noise, predictor)
        return Mean(amount, amount, amount * (1 - amount) if source.noise == BINARY else amount)
    amount = plain_value(&source.scale, predictor + response.shift)
    if response.is_signed:
        z = min(max((predictor - response.median) / response.deviation, -4.0), 4.0)
        return Mean(
            amount, erfc(-z * M_SQRT1_2) / 2, exp(-z * z / 2) / sqrt(2 * M_PI) / response.deviation
        )
    z = (
        fabs(amount - source.scale.origin)
        if source.scale.form == LOGARITHMIC else source.scale.unit
    )
    amount = max(amount, 0.0)
    return Mean(amount, amount, z)
