"""A monitor for a caller from C, which learns when and what Python's does."""

from libc.math cimport NAN, isnan, log
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from cpgen cimport capi

from cpgen._native cimport monitor as core
from cpgen._native.analysis cimport Analysis, find_changes
from cpgen._native.arguments cimport (
    check_steps, check_times, is_event, sizes_of, take_series, take_settings,
)
from cpgen._native.clocks cimport Cycles, Months, months_of, next_length, set_cycles
from cpgen._native.grouping cimport A_SPIKE, Finding
from cpgen._native.kernels cimport COUNTS
from cpgen._native.monitor cimport Monitor, Step
from cpgen._native.outlook cimport Outlook, learn_outlook
from cpgen._native.rate_priors cimport USUAL_FALSE_ALARMS
from cpgen._native.record cimport Holidays, Record, Times, second_at
from cpgen._native.requests cimport (
    Request, close_request, error_of, new_request, read_series, set_amounts, set_sizes,
)
from cpgen._native.runtime cimport (
    OK, Control, Watch, allocate, grow, has_failed, reserve_memory, stopped,
)
from cpgen._native.schedule cimport (
    FEWEST_TO_LEARN, ONE_WHOLE_CYCLE, can_learn, next_learning, steps_to_keep,
)
from cpgen._native.shapes cimport Shape, last_date, passes


cdef struct Watcher:  # a monitor, with all that it needs to learn again. It starts as zeros
    Monitor monitor
    Outlook outlook
    Settings settings
    Cycles cycles
    Times times  # of the history, without its ticks
    Months months  # if counts follow their lengths
    Holidays holidays  # its own copy
    bint has_seconds
    bint has_exposure
    bint has_trials
    double unit_exposure
    int64_t n_steps
    int64_t since  # the start of the level that is watched
    int64_t due  # the position at which it next learns; 0 until it first has
    int n_kept  # the steps that it then learns from
    Step* ledger  # the recent ones, as a ring; an amount is NaN where one was missing
    int room
    Alarm* alarms  # of the last update
    Py_ssize_t n_alarms
    Py_ssize_t capacity


cdef inline Step* step_at(const Watcher* watcher, int64_t position) noexcept nogil:
    return &watcher.ledger[position % watcher.room]


cdef Request* new_lesson(const Watcher* watcher) noexcept nogil:
    cdef Request* request = new_request(&watcher.settings)
    if request != NULL:
        request.analysis.record.false_alarms = USUAL_FALSE_ALARMS
        request.analysis.record.min_change = 0
    return request


cdef int last_lasting(const Analysis* analysis) noexcept nogil:
    """The date of the last change that lasts; or 0."""
    cdef const Shape* own
    cdef int since = 0
    cdef Py_ssize_t k
    for k in range(analysis.view.shapes.size):
        own = &analysis.view.shapes.items[k]
        if not passes(own):
            since = max(
                since, own.start, last_date(own) * (last_date(own) < analysis.record.n_steps)
            )
    return since


cdef void mark_unusual(const Analysis* analysis, char* is_unusual) noexcept nogil:
    """The spikes, and the steps of episodes."""
    cdef const Shape* shape
    cdef const Finding* finding
    cdef Py_ssize_t k
    for k in range(analysis.view.shapes.size):
        shape = &analysis.view.shapes.items[k]
        if passes(shape):
            memset(
                is_unusual + shape.start, 1, min(shape.end, analysis.record.n_steps) - shape.start
            )
    for k in range(analysis.findings.size):
        finding = &analysis.findings.items[k]
        if finding.shape == A_SPIKE:
            memset(is_unusual + finding.start, 1, finding.end - finding.start)


cdef void remember(Watcher* watcher, int64_t first, const char* is_unusual) noexcept nogil:
    """The monitor starts again, with the usual steps since the last change as its reference."""
    cdef Monitor* monitor = &watcher.monitor
    cdef double untold = monitor.untold or 1
    cdef bint is_away = monitor.is_away
    cdef core.Alarm alarm
    cdef const Step* step
    cdef int64_t position
    memset(monitor, 0, sizeof(Monitor))
    monitor.outlook, monitor.untold = &watcher.outlook, 1
    monitor.direction, monitor.min_change = watcher.settings.direction, watcher.settings.min_change
    for position in range(max(watcher.since, first), watcher.n_steps):
        step = step_at(watcher, position)
        if not (isnan(step.amount) or is_unusual[position - first]):
            core.take_step(monitor, step[0], True, &alarm)
    if watcher.due:
        monitor.untold, monitor.is_away = untold, is_away


cdef void learn(Watcher* watcher, Request* request) noexcept nogil:
    """From a record of its last steps. If that fails, it stays as it was."""
    cdef Analysis* analysis = &request.analysis
    cdef Outlook* outlook = <Outlook*>allocate(1, sizeof(Outlook), &request.control)
    cdef int64_t first = watcher.n_steps - analysis.record.n_steps
    cdef char* is_unusual = <char*>allocate(analysis.record.n_steps, 1, &request.control)
    if not watcher.times.seconds:
        memset(&analysis.record.times, 0, sizeof(Times))
    set_cycles(&analysis.record, &watcher.cycles, ONE_WHOLE_CYCLE)
    if not stopped(&request.control):
        find_changes(analysis, 0)
    if not stopped(&request.control):
        learn_outlook(analysis, first, watcher.settings.steps_between_false_alarms, outlook)
    if not has_failed(&request.control):
        outlook.level -= log(request.unit_exposure)
        outlook.calendar, outlook.holidays = analysis.view.calendar, watcher.holidays
        memcpy(&watcher.outlook, outlook, sizeof(Outlook))
        watcher.since = watcher.since if watcher.due else last_lasting(analysis)
        mark_unusual(analysis, is_unusual)
        remember(watcher, first, is_unusual)
        watcher.due = next_learning(watcher.n_steps, watcher.n_kept)
    free(outlook)
    free(is_unusual)


cdef void read_ledger(
    const Watcher* watcher, Request* request, double* columns, int size
) noexcept nogil:
    """Its last steps, with room for their amounts, sizes and seconds."""
    cdef Record* record = &request.analysis.record
    cdef double* sizes = columns + size
    cdef int64_t* seconds = <int64_t*>(sizes + size)
    cdef const Step* step
    cdef bint is_sized = watcher.has_trials
    cdef int k
    for k in range(size):
        step = step_at(watcher, watcher.n_steps - size + k)
        columns[k], sizes[k], seconds[k] = step.amount, step.size, step.second
        is_sized |= step.size != 1
    set_amounts(request, watcher.outlook.noise, columns, size)
    if is_sized:
        set_sizes(request, sizes, watcher.has_trials)
    record.times = Times(seconds, seconds[0], seconds[1] - seconds[0], 1, watcher.times.seconds)
    record.holidays = watcher.holidays


cdef Error learn_again(Watcher* watcher) noexcept nogil:
    """The level stays that since the last alarm, or a change under way would go untold."""
    cdef Request* request = new_lesson(watcher)
    if request == NULL:
        return capi.OUT_OF_MEMORY
    cdef int size = <int>min(watcher.n_steps, watcher.n_kept)
    cdef double* columns = <double*>reserve_memory(size, 3 * sizeof(double), &request.control)
    if columns != NULL:
        read_ledger(watcher, request, columns, size)
        if not can_learn(request.n_observed, watcher.outlook.memory, watcher.outlook.n_waves > 0):
            watcher.due = next_learning(watcher.n_steps, watcher.n_kept)
        else:
            learn(watcher, request)
    cdef Error error = error_of(&request.control)
    close_request(request)
    free(columns)
    return error


cdef Step next_step(Watcher* watcher, const Series* series, size_t k) noexcept nogil:
    cdef const double* sizes = sizes_of(series)
    cdef Step step = Step(watcher.n_steps, 0, series.values[k], 1 if sizes == NULL else sizes[k])
    step.second = (
        series.seconds[k] if watcher.has_seconds else second_at(&watcher.times, step.position)
    )
    step.size *= next_length(&watcher.months) if watcher.months.count else 1
    step.size /= watcher.unit_exposure
    if isnan(step.amount) or not step.size > 0:
        step.amount, step.size = NAN, 1
    elif watcher.settings.kind == capi.EXCEEDANCES:
        step.amount = is_event(series, &watcher.settings, k)
    step_at(watcher, step.position)[0] = step
    watcher.n_steps += 1
    return step


cdef void keep_holidays(Watcher* watcher, const Holidays* given, Control* control) noexcept nogil:
    cdef int64_t* days = <int64_t*>reserve_memory(given.size, 2 * sizeof(int64_t), control)
    watcher.holidays.days = days
    if days != NULL and given.size:
        watcher.holidays = Holidays(days, days + given.size, given.size)
        memcpy(days, given.days, given.size * sizeof(int64_t))
        memcpy(days + given.size, given.kinds, given.size * sizeof(int64_t))


cdef void take_history(Watcher* watcher, Request* request, const Series* history) noexcept nogil:
    cdef Record* record = &request.analysis.record
    cdef Step* step
    cdef size_t k
    watcher.cycles, watcher.times = request.cycles, record.times
    watcher.times.ticks, watcher.has_seconds = NULL, history.seconds != NULL
    watcher.has_exposure, watcher.has_trials = history.exposure != NULL, history.trials != NULL
    watcher.months = months_of(history)
    watcher.times.seconds *= not watcher.months.count  # which have no calendar
    watcher.months.count *= request.follows_lengths
    watcher.unit_exposure, request.unit_exposure = request.unit_exposure, 1
    watcher.n_kept = steps_to_keep(
        watcher.cycles.periods, watcher.cycles.size, history.n, watcher.settings.kind == capi.VALUES
    )
    watcher.room = max(watcher.n_kept, record.n_steps)
    watcher.ledger = <Step*>reserve_memory(watcher.room, sizeof(Step), &request.control)
    keep_holidays(watcher, &record.holidays, &request.control)
    if watcher.settings.kind == capi.COUNTS and not watcher.has_trials:  # later ones may be several
        record.noise, record.has_threshold, record.threshold = COUNTS, False, 0
    for k in range(0 if stopped(&request.control) else history.n):
        step = step_at(watcher, next_step(watcher, history, k).position)
        step.size = step.size if record.exposure == NULL else record.exposure[k]


cdef Error start_watching(
    Watcher* watcher, const Series* given, const Settings* asked
) noexcept nogil:
    cdef Series history
    cdef Error error = (
        <Error>(take_series(given, &history) or take_settings(asked, &watcher.settings))
    )
    if error or history.n_covariates or history.thresholds != NULL:
        return capi.BAD_ARGUMENT
    cdef Request* request = new_lesson(watcher)
    if request == NULL:
        return capi.OUT_OF_MEMORY
    error = read_series(request, &history, &watcher.settings)
    if not error and request.n_observed < FEWEST_TO_LEARN:
        error = capi.TOO_SHORT
    if not error:
        take_history(watcher, request, &history)
        learn(watcher, request)
        error = error_of(&request.control)
    close_request(request)
    return error


cdef Error open_watcher(const Series* given, const Settings* asked, void** opened) noexcept nogil:
    cdef Watcher* watcher = <Watcher*>calloc(1, sizeof(Watcher))
    cdef Error error = (
        capi.OUT_OF_MEMORY if watcher == NULL else start_watching(watcher, given, asked)
    )
    if error:
        close_watcher(watcher)
    opened[0] = NULL if error else watcher
    return error


cdef Error check_update(const Watcher* watcher, Series* steps) noexcept nogil:
    if (
        (steps.exposure != NULL) != watcher.has_exposure
        or (steps.trials != NULL) != watcher.has_trials
        or (steps.seconds != NULL) != watcher.has_seconds
        or steps.n_covariates or steps.thresholds != NULL
    ):
        return capi.BAD_ARGUMENT
    steps.first_second, steps.step_seconds, steps.n_holidays = 0, 1, 0  # the history's hold
    return <Error>(check_steps(steps, &watcher.settings) or check_times(steps))


cdef Error update_watcher(
    void* opened, const Series* given, const Alarm** alarms, size_t* n_alarms
) noexcept nogil:
    cdef Watcher* watcher = <Watcher*>opened
    cdef Watch watch = Watch(NULL, watcher.settings.cancel, 0, 0, False)
    cdef Control control = Control(1, OK, &watch)
    cdef Series steps
    cdef Step step
    cdef core.Alarm alarm
    cdef size_t k
    cdef Error error = <Error>(take_series(given, &steps) or check_update(watcher, &steps))
    watcher.n_alarms = 0
    for k in range(0 if error else steps.n):
        error = learn_again(watcher) if watcher.n_steps == watcher.due else capi.SUCCESS
        if error or stopped(&control) or not grow(
            <void**>&watcher.alarms, &watcher.capacity, watcher.n_alarms + 1, sizeof(Alarm),
            &control,
        ):
            break
        step = next_step(watcher, &steps, k)
        if not isnan(step.amount) and core.take_step(&watcher.monitor, step, False, &alarm):
            watcher.alarms[watcher.n_alarms] = Alarm(alarm.step, alarm.started, alarm.rate_ratio)
            watcher.n_alarms, watcher.since = watcher.n_alarms + alarm.is_told, alarm.started
    alarms[0], n_alarms[0] = watcher.alarms, watcher.n_alarms
    return <Error>(error or error_of(&control))


cdef int64_t steps_watched(const void* opened) noexcept nogil:
    return (<const Watcher*>opened).n_steps


cdef void close_watcher(void* opened) noexcept nogil:
    cdef Watcher* watcher = <Watcher*>opened
    if watcher != NULL:
        free(<void*>watcher.holidays.days)
        free(watcher.ledger)
        free(watcher.alarms)
        free(watcher)
