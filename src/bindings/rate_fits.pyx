"""Python's handle on the rate model."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cpgen._native.baseline cimport (
    MAX_COVARIATES, MAX_CYCLES, TREND, Baseline, Choice, Design, Sheet, add_cycle, close_sheet,
    copy_padded, count_terms, first_ramp, has_blocks,
)
from cpgen._native.bits cimport words_for
from cpgen._native.blocks cimport gather_blocks
from cpgen._native.fits cimport Fit, to_array
from cpgen._native.job cimport open_job
from cpgen._native.kernels cimport MAX_CELLS, NORMAL, WORTH_THE_GIL, Noise
from cpgen._native.parts cimport PART
from cpgen._native.rate cimport (
    FEWEST_CYCLES, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS, USUAL_FALSE_ALARMS, attach_rate,
)
from cpgen._native.record cimport Record, Spike, Spikes, pack_record
from cpgen._native.refit cimport offer_slopes
from cpgen._native.regression cimport (
    Regression, close_regression, open_regression, regress, start_levels,
)
from cpgen._native.shapes cimport GRADUAL, MAX_SHAPES, Account, Shape, add_shape, new_shape
from cpgen._native.totals cimport Calibration, Claim, Rate, Swings, Verdict, sheet_of
from cpgen._native.waves cimport CHUNK, add_wave, fill_wave

MOST_COVARIATES = MAX_COVARIATES
MOST_SHAPES = MAX_SHAPES
MOST_CYCLES = MAX_CYCLES
FALSE_ALARMS = USUAL_FALSE_ALARMS
FALSE_ALARM_RANGE = FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
LEAST_CYCLES = FEWEST_CYCLES

cdef double FINELY = 1e-3  # nats in a last step, which leaves under a hundredth of an error


def pack(const double[::1] values, double sign, double threshold):
    """The bits of the events and of the observed steps, end to end; and how many each has."""
    cdef Record record
    record.n_steps = <int>values.shape[0]
    cdef Py_ssize_t n_words = words_for(record.n_steps)
    cdef bytes bits = PyBytes_FromStringAndSize(NULL, 2 * n_words * sizeof(uint64_t))
    cdef uint64_t* words = <uint64_t*><char*>bits
    if record.n_steps < WORTH_THE_GIL:
        pack_record(&values[0], sign, threshold, words, words + n_words, &record)
    else:
        with nogil:
            pack_record(&values[0], sign, threshold, words, words + n_words, &record)
    return bits, int(record.n_events), record.n_observed


cdef void add_wave_between(
    double* total, Py_ssize_t first, Py_ssize_t stop, double frequency, const double* sizes
) noexcept:
    cdef double[2 * CHUNK] table
    cdef double[CHUNK] rest
    fill_wave(frequency, 1, table)
    while stop - first >= CHUNK:
        add_wave(table, frequency * first, sizes, CHUNK, total + first)
        first += CHUNK
    copy_padded(total + first, <int>(stop - first), rest)  # the kernels need padding
    add_wave(table, frequency * first, sizes, <int>(stop - first), rest)
    memcpy(total + first, rest, (stop - first) * sizeof(double))


def add_waves(double[::1] total, waves):
    """Add each (turns a step, cosine's size, sine's size) at the steps from 0."""
    cdef double[2] sizes
    cdef double frequency
    cdef Py_ssize_t first, n_steps = total.shape[0]
    for first in range(0, n_steps, PART):  # which stays in the cache from wave to wave
        for frequency, sizes[0], sizes[1] in waves:
            add_wave_between(&total[0], first, min(first + PART, n_steps), frequency, sizes)


cdef const double* address(const double[::1] values) except? NULL:
    return NULL if values is None else &values[0]


cdef restore(void* place, bytes saved, size_t room):
    memcpy(place, <const char*>saved, min(<size_t>len(saved), room))


cdef bytes between(const void* start, const void* end):
    return (<const char*>start)[:<const char*>end - <const char*>start]


cdef class RateFit(Fit):
    cdef Rate model
    cdef Account loan
    cdef object owners  # of the memory that the model points into

    def __init__(
        self, bytes bits not None, int noise, int n_steps, int n_observed, double n_events,
        amounts, offsets, periods, bint keeps_cycle, int trend, covariates, int n_required,
        double false_alarms, calibration, trials, double price, double year,
    ):
        """`offsets` repeat if they are too few, and `covariates` lie end to end.

        `calibration` is another fit's, or None to find it.
        """
        cdef Design* design = &self.model.design
        cdef const uint64_t* words = <const uint64_t*><const char*>bits
        self.owners = bits, amounts, offsets, covariates, trials
        n_trials = n_observed if trials is None or noise == NORMAL else trials.sum()
        self.model.record = Record(
            <Noise>noise, n_steps, n_observed, n_events, words, words + words_for(n_steps),
            address(amounts), address(offsets), 0 if offsets is None else len(offsets),
            address(trials), n_trials, NULL,
        )
        self.model.change_price, design.year = price, year
        design.trend, design.covariates = <Choice>trend, address(covariates)
        design.keeps_first_wave, design.n_required = keeps_cycle, n_required
        design.n_covariates = 0 if covariates is None else len(covariates) // n_steps
        for period in periods:
            add_cycle(design, period)
        if calibration is not None:
            restore(&self.model.calibration, calibration[0], sizeof(Calibration))
            restore(&self.model.spikes, calibration[1], sizeof(Spikes))
        open_job(&self.job, NULL, n_steps)
        attach_rate(&self.job.problem, &self.model, false_alarms)

    @property
    def calibration(self):
        cdef const Calibration* found = &self.model.calibration
        cdef const Spikes* spikes = &self.model.spikes
        return (
            between(found, found.baseline.coefficients + first_ramp(&self.model.design)),
            between(spikes, spikes.items + spikes.size),
        )

    def borrow(self, bint sloped, shapes):
        """Offer the events some (kind, start, end, size) that the values showed."""
        self.loan.sloped, self.loan.n_shapes = sloped, 0
        for kind, start, end, size in shapes[:MAX_SHAPES]:
            add_shape(&self.loan, Shape(
                kind, start, end, 0, 0, 0, self.loan.n_shapes + 1, 1 if size > 0 else -1, False
            ))
        self.model.loan = &self.loan
        if sloped:  # the values have paid for it
            self.model.trend_price = 0

    @property
    def verdict(self):
        """None for a crowd of steps; else the trend, the findings and the close calls.

        Each is (kind, start, end, size, log odds, sloped, lender). Then come the cells' edges,
        and for each finding the best z squared from each edge and to it.
        """
        cdef const Verdict* verdict = &self.model.verdict
        cdef const Claim* claim
        if verdict.is_crowded:
            return None
        claims = []
        for j in range(verdict.n_findings + verdict.n_calls):
            claim = &verdict.claims[j]
            claims.append((
                claim.shape.kind, claim.shape.start, claim.shape.end, claim.shape.size,
                claim.odds, claim.sloped, claim.shape.lender,
            ))
        n, size = verdict.n_findings, verdict.n_edges
        profiles = to_array(verdict.profiles, n * sizeof(verdict.profiles[0]), "f4")
        return (
            verdict.sloped, claims[:n], claims[n:], to_array(verdict.edges, 4 * size, "i4"),
            profiles.reshape(n, 2, MAX_CELLS + 1)[..., :size],
        )

    @property
    def spikes(self):
        """Each one's step, probability and stand-in."""
        cdef const Spike* spikes = self.model.spikes.items
        return [
            (spikes[k].step, spikes[k].probability, spikes[k].stand_in)
            for k in range(self.model.spikes.size)
        ]

    @property
    def swings(self):
        """The power and memory of each part of the inflation; the white part has no memory."""
        cdef Swings* swings = &self.model.calibration.swings
        return (swings.white, 0.0), *zip(swings.powers, swings.memories)

    @property
    def noise(self):
        cdef const Calibration* found = &self.model.calibration
        return found.dispersion, found.correlation, found.inflation, found.freedom

    @property
    def other_trend(self):
        """The slope of a trend that was not kept, and its error."""
        return self.model.calibration.other_slope, self.model.calibration.other_slope_error

    @property
    def terms(self):
        """The trend's slope or None; the waves; the covariates' coefficients; the ramps'."""
        cdef const Design* design = &self.model.design
        cdef const char* active = self.model.calibration.baseline.active
        cdef double[2]* coefficients = self.model.calibration.baseline.coefficients
        cdef int k, first = 1 + design.n_waves
        return (
            coefficients[TREND][0] if active[TREND] else None,
            [
                (design.frequencies[k - 1], coefficients[k][0], coefficients[k][1])
                for k in range(1, first) if active[k]
            ],
            {k - first: coefficients[k][0] for k in range(first, first_ramp(design)) if active[k]},
            [coefficients[k][0] for k in range(first_ramp(design), count_terms(design))],
        )

    def regress(self, const int[::1] change_points, bint sloped, ramps, twins, int n_threads):
        """Fit `terms` again with a level for each regime.

        `sloped` overrules the calibration's trend, `ramps` are (start, end), and `twins` gives for
        each regime the next that shares its level. Returns the levels, their information, the
        regimes' centres and the terms' covariance.
        """
        cdef Regression fit
        cdef Account slopes
        cdef Baseline* baseline = &self.model.calibration.baseline
        cdef Py_ssize_t j, n = change_points.shape[0] + 1
        self.listen()
        self.job.control.n_threads = n_threads
        cdef Sheet* sheet = sheet_of(&self.job.problem)
        fit.bounds, fit.levels = NULL, NULL
        try:
            slopes.sloped, slopes.n_shapes = sloped, 0
            slopes.slope = baseline.coefficients[TREND][0]
            for start, end in ramps[:MAX_SHAPES]:
                add_shape(&slopes, new_shape(GRADUAL, start, end))
            offer_slopes(&self.model, &slopes)
            if sheet != NULL and open_regression(&fit, sheet, baseline, <int>n, &self.job.control):
                fit.dispersion = self.model.calibration.dispersion
                for j in range(n):
                    fit.bounds[j + 1] = change_points[j] if j < n - 1 else sheet.record.n_steps
                for j in range(min(len(twins), n)):
                    fit.twins[j] = twins[j] if j < twins[j] < n else 0
                with nogil:
                    if has_blocks(sheet):
                        gather_blocks(sheet, fit.dispersion, fit.control)
                    start_levels(&fit)
                    regress(&fit, FINELY, NULL)
            self.check()
            p = fit.n_columns
            return (
                to_array(fit.levels, 8 * n, float), to_array(fit.information, 8 * n, float),
                to_array(fit.centres, 8 * n * p, float).reshape(n, p),
                to_array(fit.covariance, 8 * p * p, float).reshape(p, p),
            )
        finally:
            close_regression(&fit)
            close_sheet(&self.model.sheet)
