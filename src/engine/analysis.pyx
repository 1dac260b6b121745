"""The engine's two entry points: from a record to its findings, and the same for given shapes."""

from libc.math cimport isnan, log
from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.bins cimport Outliers
from cpgen._native.calendar cimport DAY
from cpgen._native.calls cimport pool_calls
from cpgen._native.datings cimport date_shapes
from cpgen._native.grouping cimport A_SPIKE, Finding, group_shapes
from cpgen._native.kernels cimport AS_GIVEN, BINARY, COUNTS, EXCEEDS, NORMAL, kernels
from cpgen._native.onsets cimport date_episodes
from cpgen._native.order cimport scattered, select
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport ALWAYS
from cpgen._native.regression cimport measure_extent, regress
from cpgen._native.repeats cimport MAX_PAIRS, find_repeats
from cpgen._native.response cimport response_of
from cpgen._native.rounds cimport close_search, open_search, search_view
from cpgen._native.rows cimport Place
from cpgen._native.runtime cimport parallel_for, release, stopped
from cpgen._native.scale cimport Range, even_scale, find_heap, linear_scale, resolution_of
from cpgen._native.shapes cimport Shapes, add_shape, has_trend, is_same, new_ramp, passes
from cpgen._native.sizes cimport measure_findings
from cpgen._native.source cimport Source
from cpgen._native.spikes cimport add_spikes
from cpgen._native.variability cimport add_changes_in_spread
from cpgen._native.view cimport close_view, open_view, read_view

cdef enum:
    DROPPED = -2  # as a shape's owner
    GLANCE = 256  # values
    FEWEST_WEEKS = 8  # in which most pairs of steps a week apart have no change between them
    AROUND_TOP = 3  # steps, which a running median of seven cuts off
    MANY = 32768  # steps: 256 to a cell
    LONG = 250000  # from which reading the values alone has work for every thread

cdef double SECONDS_A_STEP = 2e-8  # that a view takes to open, and another to search
cdef double SWINGS_SHOWN = 0.55  # by events, of what the values show: a quartile's efficiency
cdef double FINELY = 1e-3  # twice the gain of a last round, which leaves a hundredth of an error


cdef Source plain_source(const Analysis* analysis, const double* amounts) noexcept nogil:
    cdef Source source
    memset(&source, 0, sizeof(Source))
    source.n_steps, source.amounts = analysis.record.n_steps, amounts
    source.stuck = &analysis.repeats.stuck
    source.noise, source.scale, source.clips = NORMAL, Scale(AS_GIVEN, 1, 0, 1, 0, 1), True
    return source


cdef Scale scale_for(const Analysis* analysis, const double* values, Range extent) noexcept nogil:
    """Moves into weekends and nights are no noise, so under a calendar they are over a week."""
    cdef const Record* record = &analysis.record
    cdef Pairs pairs = analysis.pairs
    cdef int k, step, lag = 0
    if record.has_weekdays and record.n_steps * record.times.seconds > FEWEST_WEEKS * 7 * DAY:
        pairs.size, lag = 0, <int>(7 * DAY / record.times.seconds + 0.5)
    for k in range(analysis.pairs.size if lag else 0):
        step = analysis.pairs.steps[k]
        if step + lag < record.n_steps and not isnan(values[step + lag]):
            pairs.firsts[pairs.size], pairs.seconds[pairs.size] = values[step], values[step + lag]
            pairs.size += 1
    return even_scale(values, record.n_steps, &pairs, extent)


cdef Source values_source(Analysis* analysis, const double* values) noexcept nogil:
    cdef const Record* record = &analysis.record
    cdef Range extent = Range(record.lowest, record.highest)
    cdef Source source = plain_source(analysis, values)
    source.scale = linear_scale(extent)
    source.resolution = resolution_of(values, record.n_steps, extent)
    if source.resolution == 0:
        analysis.has_heap = find_heap(&analysis.pairs, &analysis.departures)
        source.keeps_outliers = analysis.has_heap
        if not (analysis.has_heap or record.is_scaled):
            source.scale = scale_for(analysis, values, extent)
    return source


cdef inline bint is_bare(const Record* record) noexcept nogil:
    """Whether each step has one event or none."""
    return record.has_threshold or (record.noise == BINARY and record.trials == NULL)


cdef bint has_levels(const Record* record) noexcept nogil:
    """Whether the values behind a threshold can say more than which side of it they lie on."""
    cdef int k, count = min(record.n_steps, <int>GLANCE)
    for k in range(count):
        if record.lowest < record.values[scattered(k, count, record.n_steps)] < record.highest:
            return True
    return False


cdef void prepare(Analysis* analysis) noexcept nogil:
    cdef Record* record = &analysis.record
    if record.values != NULL and not has_levels(record):
        record.values = NULL
    if record.values != NULL or not is_bare(record):
        find_repeats(
            record.amounts if record.values == NULL else record.values, record.n_steps,
            &analysis.pairs, &analysis.repeats, analysis.control,
        )


cdef void open_main_view(Analysis* analysis) noexcept nogil:
    cdef const Record* record = &analysis.record
    cdef Source source = plain_source(analysis, record.amounts)
    if record.noise == NORMAL:
        source = values_source(analysis, record.amounts)
    elif record.has_threshold:
        source.scale = Scale(EXCEEDS, record.sign, record.threshold, 1, 0, 1)
    source.noise, source.trials, source.clips = record.noise, record.trials, not is_bare(record)
    source.bits = record.bits
    analysis.view = open_view(record, source, not record.has_threshold, analysis.control)


cdef void confine(Source* source, const Pairs* pairs) noexcept nogil:
    """To the range of most values, and a quarter of that on either side: 3.5 deviations if normal.

    Clipping each against its neighbours would double the time, for values that only propose.
    """
    cdef double[MAX_PAIRS] scores, weights
    cdef int count
    kernels().observe(&source.scale, pairs.firsts, pairs.size, scores, weights, &count)
    if count < MAX_PAIRS // 2:
        return
    cdef double low = select(scores, count, count // 100)
    cdef double high = select(scores, count, count - 1 - count // 100)
    source.is_confined = high > low
    source.lowest, source.highest = low - (high - low) / 4, high + (high - low) / 4


cdef void open_guide(Analysis* analysis) noexcept nogil:
    """A view that says more of the changes than that in which they are measured, if there is one.

    That is the values behind a threshold, or how far values lie from the one that most have.
    """
    cdef const Record* record = &analysis.record
    cdef Record* own = &analysis.guides_record
    cdef Source source = plain_source(analysis, record.amounts)
    if record.noise == NORMAL and analysis.has_heap and analysis.departures.unit:
        source.noise, source.scale = COUNTS, analysis.departures
    elif record.noise != NORMAL and record.values != NULL:
        source = values_source(analysis, record.values)
        if analysis.has_heap:
            return
        if record.n_steps >= MANY:
            confine(&source, &analysis.pairs)
    else:
        return
    own[0] = record[0]
    own.trials = own.exposure = own.reference = NULL
    analysis.guide = open_view(own, source, record.noise == NORMAL, analysis.control)


cdef void credit_guide(View* view, const View* guide) noexcept nogil:
    """The shapes that it showed are as sure as it made them, and its close calls stand.

    It also has half the say in the swings, which show more clearly in it.
    """
    cdef Py_ssize_t j, k = 0
    cdef double share = SWINGS_SHOWN * view.impartial.white / guide.impartial.white
    for j in range(2):
        view.impartial.powers[j] += share * guide.impartial.powers[j]
        view.impartial.powers[j] /= 2
    for j in range(view.shapes.size):
        while view.shapes.items[j].sign and k < guide.shapes.size - 1 and not is_same(
            &view.shapes.items[j], &guide.shapes.items[k]
        ):
            k += 1
        if view.shapes.items[j].sign:
            view.shapes.items[j].log_odds = guide.shapes.items[k].log_odds
    for k in range(guide.calls.size):
        add_shape(&view.calls, guide.calls.items[k], view.control)


cdef void search_guide(Analysis* analysis) noexcept nogil:
    cdef double extra_price = -log(1 - PRIORS.tail_alone) * (analysis.record.noise != NORMAL)
    if analysis.guide != NULL and not stopped(analysis.control):
        search_view(analysis.search, analysis.guide, extra_price, NULL)
        date_shapes(analysis.guide, &analysis.datings)


cdef void open_either(void* context, Py_ssize_t is_main) noexcept nogil:
    if is_main:
        open_main_view(<Analysis*>context)
    else:
        open_guide(<Analysis*>context)


cdef void read_or_search(void* context, Py_ssize_t is_main) noexcept nogil:
    cdef Analysis* analysis = <Analysis*>context
    if analysis.record.n_steps < LONG:
        open_either(analysis, is_main)
    if is_main or analysis.record.n_steps < LONG:
        read_view(analysis.view if is_main else analysis.guide)
    if not is_main:
        search_guide(analysis)


cdef void search_events(Analysis* analysis) noexcept nogil:
    """The values behind them are searched first, while the events are read."""
    cdef double seconds = SECONDS_A_STEP * analysis.record.n_steps
    if analysis.record.values == NULL:
        open_main_view(analysis)
        read_view(analysis.view)
    else:
        if analysis.record.n_steps >= LONG:
            parallel_for(open_either, analysis, 2, seconds, analysis.control)
            read_view(analysis.guide)
        parallel_for(read_or_search, analysis, 2, seconds, analysis.control)
    cdef View* guide = analysis.guide
    cdef View* view = analysis.view
    if stopped(analysis.control) or view.is_blank:
        return
    if guide != NULL:
        view.kept.waves[0][0] |= guide.fit.terms.choice.waves[0][0]
        view.kept.covariates = guide.fit.terms.choice.covariates
    search_view(analysis.search, view, 0 if guide == NULL else -log(PRIORS.tail_alone), guide)
    date_shapes(view, &analysis.datings)
    if guide != NULL:
        credit_guide(view, guide)


cdef void search_values(Analysis* analysis) noexcept nogil:
    open_main_view(analysis)
    read_view(analysis.view)
    open_guide(analysis)
    read_view(analysis.guide)
    search_guide(analysis)
    cdef View* view = analysis.view
    cdef View* guide = analysis.guide
    if stopped(analysis.control):
        return
    if guide == NULL:
        search_view(analysis.search, view, 0, NULL)
        date_shapes(view, &analysis.datings)
    else:
        view.shapes, guide.shapes = guide.shapes, view.shapes
        view.calls, guide.calls = guide.calls, view.calls
        view.dependence, view.fit.terms.choice = guide.dependence, guide.fit.terms.choice
        view.impartial = guide.impartial
    if not analysis.record.is_scaled and not stopped(analysis.control):
        add_changes_in_spread(analysis.search, view, &analysis.datings)


cdef bint fit_shapes(View* view) noexcept nogil:
    """Give each its size on the predictor's scale. Only values are fitted as they were clipped."""
    cdef Place place
    cdef Py_ssize_t j
    cdef bint clipped = view.source.noise == NORMAL
    if not regress(&view.fit, &view.bins, &view.shapes, clipped, FINELY, view.control):
        return False
    for j in range(view.shapes.size):
        place = view.fit.rows.places[j]
        if place.column >= 0:
            view.shapes.items[j].size = view.fit.coefficients[place.column]
        else:
            view.shapes.items[j].size = view.fit.levels[place.level] - view.fit.levels[place.parent]
    return True


cdef void keep_tops(View* view) noexcept nogil:
    """The top of a peak stands out from its neighbours, and is no spike."""
    cdef Outliers* outliers = &view.bins.outliers
    cdef const Shape* shape
    cdef Py_ssize_t j, k, first = 0
    for j in range(view.shapes.size):
        shape = &view.shapes.items[j]
        while first < outliers.size and outliers.items[first].step < shape.start:
            first += 1
        for k in range(first, outliers.size if passes(shape) else 0):
            if outliers.items[k].step >= min(shape.top + AROUND_TOP, shape.end):
                break
            if outliers.items[k].step >= shape.top - AROUND_TOP:
                outliers.items[k].probability = 0


cdef void tell_findings(Analysis* analysis, bint joins) noexcept nogil:
    cdef View* view = analysis.view
    cdef int n_steps = analysis.record.n_steps
    if (
        analysis.record.trend == ALWAYS and not view.is_blank
        and not has_trend(view.shapes.items, view.shapes.size, n_steps)
    ):
        add_shape(&view.shapes, new_ramp(0, n_steps), analysis.control)
    keep_tops(view)
    if not fit_shapes(view):
        return
    if group_shapes(&view.shapes, n_steps, joins, &analysis.findings, analysis.control):
        fit_shapes(view)
    if not stopped(analysis.control):
        if analysis.findings.size:
            measure_extent(&view.fit)
        analysis.response = response_of(view)
        date_episodes(&analysis.response, &analysis.findings, &analysis.datings)
        add_spikes(&analysis.response, &analysis.findings)
        measure_findings(&analysis.response, &analysis.findings)


cdef bint drop_small_shapes(Analysis* analysis) noexcept nogil:
    """Those of the findings that moved by less than was asked for. True if there were any."""
    cdef Shapes* shapes = &analysis.view.shapes
    cdef const Finding* own
    cdef int* owners = analysis.findings.owners.items
    cdef Py_ssize_t j, k, kept = 0
    for k in range(analysis.findings.size if analysis.record.min_change else 0):
        own = &analysis.findings.items[k]
        if own.shape != A_SPIKE and own.is_small:
            for j in range(own.first, own.last + 1):
                owners[j] = DROPPED if owners[j] == own.first else owners[j]
    for j in range(shapes.size):
        shapes.items[kept] = shapes.items[j]
        kept += owners[j] != DROPPED
    j, shapes.size = shapes.size, kept
    return kept < j


cdef void find_changes(Analysis* analysis, uint64_t seed) noexcept nogil:
    """The outcome is in the control's status."""
    prepare(analysis)
    analysis.search = open_search(seed, analysis.control)
    if not stopped(analysis.control):
        if analysis.record.noise == NORMAL:
            search_values(analysis)
        else:
            search_events(analysis)
    close_search(analysis.search)
    close_view(analysis.guide)
    analysis.search, analysis.guide = NULL, NULL
    if not stopped(analysis.control):
        pool_calls(&analysis.view.calls, &analysis.view.shapes, analysis.record.n_steps)
        tell_findings(analysis, True)
    while not stopped(analysis.control) and drop_small_shapes(analysis):
        tell_findings(analysis, True)


cdef void refit(
    Analysis* analysis, const Calibration* calibration, const Shape* shapes, Py_ssize_t count,
    bint joins,
) noexcept nogil:
    """Under what a search learnt. Unless it `joins` them, each shape is a finding of its own."""
    cdef Py_ssize_t j
    if analysis.view == NULL:
        prepare(analysis)
        open_main_view(analysis)
        read_view(analysis.view)
    if stopped(analysis.control):
        return
    cdef View* view = analysis.view
    view.fit.terms.choice, view.dependence = calibration.choice, calibration.dependence
    view.shapes.size = 0
    for j in range(count):
        add_shape(&view.shapes, shapes[j], analysis.control)
    tell_findings(analysis, joins)


cdef void close_analysis(Analysis* analysis) noexcept nogil:
    close_view(analysis.view)
    release(&analysis.repeats.all)
    release(&analysis.repeats.stuck)
    release(&analysis.findings.owners)
    free(analysis.findings.items)
    free(analysis.datings.items)
