"""Python's handle on the engine. It turns records and shapes into the core's terms, and back."""

import numpy as np

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport exp
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from cpgen._native.analysis cimport close_analysis, find_changes, refit
from cpgen._native.calendar cimport MAX_KINDS, N_DAY_ENTRIES, Calendar
from cpgen._native.context cimport least_ratios, trend_pace
from cpgen._native.dates cimport LEVELS, N_QUANTILES, Dating
from cpgen._native.fits cimport Fit, to_array
from cpgen._native.grouping cimport A_TURN, Finding
from cpgen._native.job cimport open_job
from cpgen._native.kernels cimport LOGARITHMIC, NORMAL, Noise, Scale
from cpgen._native.noises cimport Dependence
from cpgen._native.rate cimport Rate, attach_rate, hold_baseline, release_rate
from cpgen._native.rate_priors cimport (
    FEWEST_CYCLES, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS, USUAL_FALSE_ALARMS,
)
from cpgen._native.record cimport (
    HARMONICS, MAX_COVARIATES, MAX_CYCLES, Holidays, Record, Slope, Times,
)
from cpgen._native.regression cimport Regression
from cpgen._native.rows cimport level_at
from cpgen._native.runtime cimport OK, Control, Ints, Listener, allocate, push
from cpgen._native.shapes cimport (
    EPISODE, PEAK, STEP, TREND, Kind, Shape, Shapes, add_shape, has_trend, kind_of,
    last_date, new_box, new_ramp, new_shape, release_shapes,
)
from cpgen._native.terms cimport width_of
from cpgen._native.view cimport View, close_view

MOST_COVARIATES = MAX_COVARIATES
MOST_CYCLES = MAX_CYCLES
MOST_KINDS = MAX_KINDS
FALSE_ALARMS = USUAL_FALSE_ALARMS
FALSE_ALARM_RANGE = FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
LEAST_CYCLES = FEWEST_CYCLES
SHAPES = "step", "episode", "gradual", "turn", "spike"
RATE, LEVEL, SPREAD = "rate", "level", "spread"
DATE_LEVELS = tuple(LEVELS)
DATING = np.dtype([("date", np.intc), ("quantiles", float, N_QUANTILES)], align=True)


cdef const double* floats(const double[::1] values) except? NULL:
    return NULL if values is None else &values[0]


cdef const int64_t* integers(const int64_t[::1] values) except? NULL:
    return &values[0]


cdef list listed(const Ints* ints):
    return [ints.items[k] for k in range(ints.size)]


cdef list told_shapes(const Shapes* shapes, int n_steps):
    """As the fields of Python's `Shape`, without the trend."""
    cdef const Shape* own
    cdef Kind kind
    told = []
    for j in range(shapes.size):
        own, kind = &shapes.items[j], kind_of(&shapes.items[j], n_steps)
        if kind != TREND:
            told.append((
                kind, own.start, n_steps if kind == STEP else last_date(own), own.top, own.size,
                own.log_odds, own.is_sloped, own.z_squared, own.spread_ratio,
            ))
    return told


cdef Shape given_shape(shape) except *:
    cdef int kind = shape[0], start = shape[1], end = shape[2], top = shape[3]
    cdef Shape own = new_ramp(start, start if kind == STEP else end)
    if kind == EPISODE or kind == PEAK:
        own = new_box(start, end) if kind == EPISODE else new_shape(start, top, top, end)
    own.log_odds, own.z_squared, own.spread_ratio = shape[5], shape[7], shape[8]
    return own


cdef void run_search(Search* search, bint keeps_view) noexcept nogil:
    find_changes(search.analysis, search.seed)
    cdef View* view = search.analysis.view
    search.is_done = True
    if search.analysis.control.status != OK:
        return
    search.calibration = Calibration(view.fit.terms.choice, view.dependence)
    search.shapes, search.calls = view.shapes, view.calls
    if not keeps_view:
        view.shapes = view.calls = Shapes(NULL, 0, 0)
        close_view(view)
        search.analysis.view = NULL


def search_all(list engines):
    """Without the GIL between them. Each passes its memory on, and can then only give its answer.
    """
    cdef Control control = Control(1, OK, NULL)
    cdef Py_ssize_t k, count = len(engines)
    cdef Search** searches = <Search**>allocate(count, sizeof(Search*), &control)
    if searches == NULL:
        raise MemoryError
    for k in range(count):
        searches[k] = &(<Engine?>engines[k]).search
    with nogil:
        for k in range(count):
            run_search(searches[k], False)
    free(searches)


cdef class RateFit(Fit):
    """The rate model's steps alone."""

    cdef Rate model

    def __dealloc__(self):
        release_rate(&self.model)


cdef class Engine:
    """Of one record, whose arrays must not change while this lives."""

    def __init__(
        self, int noise, amounts, limit, values, extent, bint is_scaled, trials, exposure,
        reference, stuck, int trend, double false_alarms, double min_change, int n_threads,
        Listener listener, uint64_t seed,
    ):
        """`limit` is None, or the threshold and the sign. See `Record` for the rest."""
        cdef Record* record = &self.analysis.record
        self.listener = Listener() if listener is None else listener
        self.control = Control(n_threads, OK, &self.listener.watch)
        self.analysis.control = &self.control
        self.search.analysis, self.search.seed = &self.analysis, seed
        self.owners = [amounts, values, trials, exposure, reference]
        record.noise, record.n_steps, record.amounts = <Noise>noise, len(amounts), floats(amounts)
        record.has_threshold, record.is_scaled = limit is not None, is_scaled
        record.threshold, record.sign = limit or (0, 1)
        record.lowest, record.highest = extent
        record.values, record.trials = floats(values), floats(trials)
        record.exposure, record.reference = floats(exposure), floats(reference)
        record.trend, record.false_alarms = <Slope>trend, false_alarms
        record.min_change = min_change
        for step in stuck:
            push(&self.analysis.repeats.stuck, step, &self.control)

    def __dealloc__(self):
        if self.analysis.view == NULL:
            release_shapes(&self.search.shapes)
            release_shapes(&self.search.calls)
        close_analysis(&self.analysis)

    def set_bits(self, bytes bits):
        """Of its events under the threshold, as `pack` gives them."""
        self.owners.append(bits)
        self.analysis.record.bits = <const uint64_t*><const char*>bits

    def set_pooled(self):
        self.analysis.record.is_pooled = True

    def set_terms(self, periods, double year, bint keeps_cycle, covariates, int n_required):
        """`covariates` lie end to end."""
        cdef Record* record = &self.analysis.record
        record.n_cycles, record.year = min(len(periods), MAX_CYCLES), year
        record.keeps_cycle = keeps_cycle
        for k in range(record.n_cycles):
            record.periods[k] = periods[k]
        if covariates is not None:
            self.owners.append(covariates)
            record.covariates, record.n_required = floats(covariates), n_required
            record.n_covariates = len(covariates) // record.n_steps

    def set_calendar(
        self, ticks, int64_t per_second, bint is_even, double seconds, parts, holidays
    ):
        """`parts` say whether it may hold hours, weekdays, days of the month and dates."""
        cdef Record* record = &self.analysis.record
        cdef const int64_t* own = integers(ticks)
        self.owners += ticks, holidays
        record.times = Times(own, own[0], own[1] - own[0], per_second, seconds)
        if is_even:
            record.times.ticks = NULL
        record.has_hours, record.has_weekdays, record.has_month_days, record.has_dates = parts
        if holidays is not None and len(holidays[0]):
            record.holidays = Holidays(
                integers(holidays[0]), integers(holidays[1]), len(holidays[0])
            )

    def find(self):
        """The fields of Python's `Answer`."""
        cdef Search* search = &self.search
        cdef int n_steps = self.analysis.record.n_steps
        if not search.is_done:
            with nogil:
                run_search(search, True)
        self.listener.check(self.control.status)
        return (
            self.findings(), search.calibration.dependence.freedom,
            has_trend(search.shapes.items, search.shapes.size, n_steps),
            told_shapes(&search.shapes, n_steps), told_shapes(&search.calls, n_steps),
            PyBytes_FromStringAndSize(
                <const char*>self.analysis.datings.items,
                self.analysis.datings.size * sizeof(Dating),
            ),
            (<const char*>&search.calibration)[:sizeof(Calibration)],
            listed(&self.analysis.repeats.all), listed(&self.analysis.repeats.stuck),
        )

    def refit(self, bytes calibration, bint sloped, shapes, bint joins):
        """Then read what is wanted of the fit."""
        cdef Calibration known
        cdef Shapes given = Shapes(NULL, 0, 0)
        memcpy(&known, <const char*>calibration, min(<size_t>len(calibration), sizeof(Calibration)))
        try:
            if sloped:
                add_shape(&given, new_ramp(0, self.analysis.record.n_steps), &self.control)
            for shape in shapes:
                add_shape(&given, given_shape(shape), &self.control)
            with nogil:
                refit(&self.analysis, &known, given.items, given.size, joins)
        finally:
            release_shapes(&given)
        self.listener.check(self.control.status)

    def findings(self):
        """The fields of Python's `Claim`, and then whether it is too small to be told."""
        cdef const Finding* own
        found, measure = [], LEVEL if self.analysis.record.noise == NORMAL else RATE
        for j in range(self.analysis.findings.size):
            own = &self.analysis.findings.items[j]
            size = (
                own.ratio, own.events_with, own.events_without, own.observed - own.expected,
                own.difference,
            )
            found.append((
                SHAPES[own.shape], own.start, own.end, 1 / (1 + exp(min(-own.log_odds, 700.0))),
                size, own.until, (own.paces[0], own.paces[1]) if own.shape == A_TURN else (), "",
                SPREAD if own.of_spread else measure, own.observed, own.level,
                None if own.peak < 0 else own.peak, own.is_small,
            ))
        return found

    def levels(self, starts):
        """Of the regimes that start at these steps: which level each has, and then that level, its
        information and its centres; and the covariance of the terms.
        """
        cdef const Regression* fit = &self.analysis.view.fit
        cdef Py_ssize_t n = fit.rows.n_levels, p = fit.n_columns
        own = np.array([level_at(&fit.rows, step) for step in starts])
        return (
            own, to_array(fit.levels, 8 * n, float)[own],
            to_array(fit.information, 8 * n, float)[own],
            to_array(fit.centres, 8 * n * p, float).reshape(n, p)[own],
            to_array(fit.covariance, 8 * p * p, float).reshape(p, p),
        )

    def terms(self):
        """The trend's slope or None; the waves; the covariates' coefficients; and the curves."""
        cdef const Regression* fit = &self.analysis.view.fit
        cdef const Record* record = &self.analysis.record
        cdef const double* sizes = fit.coefficients + fit.terms.has_trend
        cdef const Shape* own
        cdef int k, cycle, width
        waves, weights, curves = [], {}, []
        for cycle in range(record.n_cycles):
            for k in range(HARMONICS):
                if fit.terms.choice.waves[cycle][k]:
                    width = width_of(record.periods[cycle], k)
                    waves.append(
                        ((k + 1) / record.periods[cycle], sizes[0], sizes[1] if width > 1 else 0.0)
                    )
                    sizes += width
        for k in range(record.n_covariates):
            if fit.terms.choice.covariates[k]:
                weights[k], sizes = sizes[0], sizes + 1
        for k in range(fit.terms.curves.size):
            own = &fit.terms.curves.items[k]
            curves.append(
                (
                    own.start, own.top, min(own.fade, record.n_steps), min(own.end, record.n_steps),
                    sizes[k],
                )
            )
        return fit.coefficients[0] if fit.terms.has_trend else None, waves, weights, curves

    def calendar(self):
        """Its span, and its tables of the week, of days and of kinds of holiday."""
        cdef const Calendar* own = &self.analysis.view.calendar
        return (
            own.span, to_array(own.week, 8 * own.n_slots, float),
            to_array(own.days, 8 * N_DAY_ENTRIES * own.has_days, float),
            to_array(own.holidays, 8 * MAX_KINDS * own.has_holidays, float),
        )

    def noise(self):
        """The fields of Python's `Spread`."""
        cdef const View* view = self.analysis.view
        cdef Dependence own = view.dependence
        swings = (own.white, 0.0), *zip(own.powers, own.memories)
        return view.bins.dispersion, own.correlation, own.inflation, own.freedom, swings

    def scale(self):
        """The fields of Python's `Scale`."""
        cdef Scale own = self.analysis.view.source.scale
        return (
            own.form == LOGARITHMIC, own.sign, own.origin, own.floor, own.centre, own.unit,
            self.analysis.response.shift,
        )

    def context(self):
        """The trend's log ratio over the record, and the least fall and rise that would have shown.
        """
        cdef double[2] ratios
        least_ratios(&self.analysis.response, ratios)
        return trend_pace(&self.analysis.response), (ratios[0], ratios[1])

    def steps_alone(self):
        """A fit under the baseline and the noise that this has found."""
        cdef RateFit fit = RateFit()
        with nogil:
            hold_baseline(&fit.model, &self.analysis)
        self.listener.check(self.control.status)
        open_job(&fit.job, NULL, self.analysis.record.n_steps)
        attach_rate(&fit.job.problem, &fit.model, self.analysis.record.false_alarms)
        return fit
