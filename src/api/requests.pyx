"""From a caller's series to the engine's record."""

from libc.math cimport NAN, isinf, isnan
from libc.stdlib cimport calloc, free

from cpgen cimport capi

from cpgen._native cimport kernels as noises
from cpgen._native.analysis cimport close_analysis
from cpgen._native.arguments cimport check_steps, check_times, is_event, sizes_of
from cpgen._native.clocks cimport Months, cycles_of, months_of, next_length, times_of
from cpgen._native.covariates cimport GAPS, NUMBER, Given, encode_covariates
from cpgen._native.exposure cimport counts_follow
from cpgen._native.kernels cimport kernels
from cpgen._native.record cimport MAX_COVARIATES, MAX_CYCLES, Holidays, Record, Slope
from cpgen._native.runtime cimport INTERRUPTED, OK, allocate, reserve_memory, stopped


cdef Request* new_request(const Settings* settings) noexcept nogil:
    cdef Request* request = <Request*>calloc(1, sizeof(Request))
    if request == NULL:
        return NULL
    request.watch.cancel, request.unit_exposure = settings.cancel, 1
    request.control = Control(settings.n_threads, OK, &request.watch)
    request.analysis.control = &request.control
    cdef Record* record = &request.analysis.record
    record.trend, record.false_alarms = <Slope>settings.trend, settings.false_alarms
    record.sign, record.min_change = 1, settings.min_change
    return request


cdef Error error_of(const Control* control) noexcept nogil:
    if control.status == OK:
        return capi.SUCCESS
    return capi.CANCELLED if control.status == INTERRUPTED else capi.OUT_OF_MEMORY


cdef double* new_steps(Request* request, size_t n_steps) noexcept nogil:
    return <double*>reserve_memory(n_steps, sizeof(double), &request.control)


cdef void set_amounts(
    Request* request, Noise noise, const double* amounts, int n_steps
) noexcept nogil:
    cdef Record* record = &request.analysis.record
    cdef double[3] survey
    kernels().survey(amounts, n_steps, survey)
    record.noise, record.amounts, record.n_steps = noise, amounts, n_steps
    record.lowest, record.highest, request.n_observed = survey[0], survey[1], <int>survey[2]
    record.has_threshold = noise == noises.BINARY
    record.threshold = 0.5 * record.has_threshold


cdef void set_sizes(Request* request, const double* sizes, bint are_trials) noexcept nogil:
    """Once it has its amounts. The sizes may be its own."""
    cdef Record* record = &request.analysis.record
    cdef double total = 0, count = 0
    cdef int step
    if request.sizes == NULL:
        request.sizes = new_steps(request, record.n_steps)
    if request.sizes == NULL:
        return
    if are_trials:
        for step in range(record.n_steps):
            request.sizes[step] = 0 if isnan(record.amounts[step]) else sizes[step]
        record.trials, record.has_threshold, record.threshold = request.sizes, False, 0
        return
    for step in range(record.n_steps):
        if sizes[step] > 0:
            total, count = total + sizes[step], count + 1
    request.unit_exposure, record.exposure = total / count, request.sizes
    for step in range(record.n_steps):
        request.sizes[step] = (
            max(sizes[step] / request.unit_exposure, 1e-100) if sizes[step] > 0 else 1
        )


cdef const double* exposed_values(Request* request, const Series* series) noexcept nogil:
    """Steps with no exposure, or an unknown one, tell nothing of the rate and become missing."""
    cdef const double* sizes = sizes_of(series)
    cdef size_t step
    if sizes == NULL:
        return series.values
    request.values = new_steps(request, series.n)
    for step in range(series.n if request.values != NULL else 0):
        request.values[step] = series.values[step] if sizes[step] > 0 else NAN
    return request.values


cdef const double* with_lengths(Request* request, const Series* series) noexcept nogil:
    """The exposure, times the months' lengths if the counts follow those."""
    cdef Months months = months_of(series)
    cdef size_t step, year = 12 // months.count if months.count else 0
    cdef double* lengths = new_steps(request, series.n) if months.count else NULL
    if lengths == NULL:
        return series.exposure
    request.sizes = lengths
    for step in range(series.n - 1):
        lengths[step] = next_length(&months)
    # As in Python, which knows a step's length only from the label of the next.
    lengths[series.n - 1] = lengths[series.n - 1 - year] if 1 < year < series.n else 1
    request.follows_lengths = counts_follow(
        request.analysis.record.amounts, lengths, series.exposure, series.n
    )
    for step in range(0 if series.exposure == NULL else series.n):
        lengths[step] *= series.exposure[step]
    return lengths if request.follows_lengths else series.exposure


cdef void set_threshold(
    Request* request, const Series* series, const Settings* settings
) noexcept nogil:
    cdef Record* record = &request.analysis.record
    cdef size_t step
    record.values, record.sign = record.amounts, -1 if settings.below else 1
    record.has_threshold, record.threshold = True, settings.threshold
    if series.thresholds == NULL:
        return
    record.amounts = request.events = new_steps(request, series.n)
    record.threshold = 0.5 * record.sign
    for step in range(series.n if request.events != NULL else 0):
        request.events[step] = (
            NAN if isnan(record.values[step]) else record.sign * is_event(series, settings, step)
        )


cdef void set_events(
    Request* request, const Series* series, const Settings* settings
) noexcept nogil:
    """Exposure multiplies a rate and not its odds, so with it even 0/1 events are counts."""
    cdef Record* record = &request.analysis.record
    cdef bint is_counted = settings.kind == capi.COUNTS and series.trials == NULL
    cdef const double* exposure = with_lengths(request, series) if is_counted else series.exposure
    if exposure != NULL or (is_counted and record.highest > 1):
        record.noise, record.has_threshold, record.threshold = noises.COUNTS, False, 0
    if exposure != NULL or series.trials != NULL:
        set_sizes(request, series.trials if exposure == NULL else exposure, exposure == NULL)
    if settings.kind == capi.EXCEEDANCES:
        set_threshold(request, series, settings)


cdef Error set_covariates(Request* request, const Series* series) noexcept nogil:
    cdef Record* record = &request.analysis.record
    cdef Given[2 * MAX_COVARIATES] given
    cdef const double* values
    cdef size_t k, step, n_known
    if series.n_covariates > <size_t>MAX_COVARIATES:
        return capi.BAD_COVARIATES
    for k in range(series.n_covariates):
        values, n_known = series.covariates + k * series.n, 0
        given[2 * k], given[2 * k + 1] = Given(values, NUMBER), Given(values, GAPS)
        for step in range(series.n):
            if isinf(values[step]) and not isnan(record.amounts[step]):
                return capi.BAD_COVARIATES
            n_known += not isnan(values[step] + record.amounts[step])
        if not n_known:
            return capi.BAD_COVARIATES
    cdef int count = 2 * <int>series.n_covariates
    encode_covariates(
        record.amounts, record.n_steps, given, count, &request.encoding, &request.control
    )
    record.covariates, record.n_covariates = request.encoding.rows, request.encoding.size
    record.n_required = request.encoding.n_required
    if stopped(&request.control) or request.encoding.n_taken == count:
        return error_of(&request.control)
    return capi.BAD_COVARIATES


cdef Error read_series(
    Request* request, const Series* series, const Settings* settings
) noexcept nogil:
    """All but its cycles, which are only listed."""
    cdef Record* record = &request.analysis.record
    cdef Error error = <Error>(check_steps(series, settings) or check_times(series))
    if error:
        return error
    request.cycles, record.times = cycles_of(series, settings), times_of(series)
    if request.cycles.size > MAX_CYCLES:
        return capi.BAD_ARGUMENT
    if series.n < 2:
        return capi.TOO_SHORT
    cdef const double* values = exposed_values(request, series)
    if values == NULL:
        return capi.OUT_OF_MEMORY
    cdef bint is_plain = settings.kind == capi.VALUES
    set_amounts(request, noises.NORMAL if is_plain else noises.BINARY, values, <int>series.n)
    if request.n_observed < 2:
        return capi.TOO_SHORT
    if not is_plain:
        set_events(request, series, settings)
    record.holidays = Holidays(series.holidays, series.holiday_kinds, <int>series.n_holidays)
    if series.n_holidays and series.holiday_kinds == NULL:
        request.kinds = <int64_t*>allocate(series.n_holidays, sizeof(int64_t), &request.control)
        record.holidays.kinds = request.kinds
    if stopped(&request.control) or not series.n_covariates:
        return error_of(&request.control)
    return set_covariates(request, series)


cdef void close_request(Request* request) noexcept nogil:
    if request != NULL:
        close_analysis(&request.analysis)
        free(request.values)
        free(request.events)
        free(request.sizes)
        free(request.kinds)
        free(request.encoding.rows)
        free(request)
