"""Python's handle on the rate model."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cpgen._native.baseline cimport (
    MAX_COVARIATES, MAX_CYCLES, TREND, Choice, Design, Sheet, add_cycle, close_sheet, count_terms,
    open_sheet,
)
from cpgen._native.bits cimport words_for
from cpgen._native.calibration cimport calibrate_around, open_levels
from cpgen._native.fits cimport Fit, to_array
from cpgen._native.job cimport open_job
from cpgen._native.kernels cimport WORTH_THE_GIL, Noise
from cpgen._native.rate cimport (
    FEWEST_CYCLES, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS, USUAL_FALSE_ALARMS, attach_rate,
)
from cpgen._native.record cimport Record, pack_record
from cpgen._native.regression cimport Regression, close_regression, regress
from cpgen._native.runtime cimport Ints
from cpgen._native.totals cimport Calibration, Rate

MOST_COVARIATES = MAX_COVARIATES
MOST_CYCLES = MAX_CYCLES
FALSE_ALARMS = USUAL_FALSE_ALARMS
FALSE_ALARM_RANGE = FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS
LEAST_CYCLES = FEWEST_CYCLES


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


cdef const double* address(const double[::1] values) except? NULL:
    return NULL if values is None else &values[0]


cdef class RateFit(Fit):
    cdef Rate model
    cdef object owners  # of the memory that the model points into

    def __init__(
        self, bytes bits not None, int noise, int n_steps, int n_observed, double n_events,
        amounts, log_exposure, periods, bint keeps_cycle, int trend, covariates, int n_required,
        double false_alarms, bytes calibration,
    ):
        """`covariates` lie end to end. `calibration` is another fit's, or None to find it."""
        cdef Design* design = &self.model.design
        cdef const uint64_t* words = <const uint64_t*><const char*>bits
        self.owners = bits, amounts, log_exposure, covariates
        self.model.record = Record(
            <Noise>noise, n_steps, n_observed, n_events, words, words + words_for(n_steps),
            address(amounts), address(log_exposure),
        )
        design.trend, design.covariates = <Choice>trend, address(covariates)
        design.keeps_first_wave, design.n_required = keeps_cycle, n_required
        design.n_covariates = 0 if covariates is None else len(covariates) // n_steps
        for period in periods:
            add_cycle(design, period)
        if calibration is not None:
            memcpy(
                &self.model.calibration, <const char*>calibration,
                min(<size_t>len(calibration), sizeof(Calibration)),
            )
        open_job(&self.job, NULL, n_steps)
        attach_rate(&self.job.problem, &self.model, false_alarms)

    @property
    def calibration(self):
        cdef const Calibration* found = &self.model.calibration
        cdef const void* end = found.baseline.coefficients + count_terms(&self.model.design)
        return (<const char*>found)[:<const char*>end - <const char*>found]

    @property
    def noise(self):
        cdef const Calibration* found = &self.model.calibration
        return found.dispersion, found.correlation, found.inflation, found.freedom

    @property
    def rival(self):
        cdef const Calibration* found = &self.model.calibration
        return found.lead, found.rival_changes, found.rival_step

    @property
    def other_trend(self):
        """The slope of a trend that was not kept, and the information on it."""
        return self.model.calibration.other_slope, self.model.calibration.other_information

    @property
    def terms(self):
        """The trend's slope or None; each wave's frequency and coefficients; each covariate's."""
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
            {k - first: coefficients[k][0] for k in range(first, count_terms(design)) if active[k]},
        )

    def regress(self, const int[::1] change_points, bint calibrate=False):
        """Fit `terms` again with a level for each regime, after calibrating around them if asked.

        Returns the levels, their information, the regimes' centres and the terms' covariance.
        """
        cdef Ints nodes = Ints(NULL, change_points.shape[0], 0)
        cdef Regression fit
        cdef Sheet sheet
        if nodes.size:
            nodes.items = <int*>&change_points[0]
        self.open_every_step()
        fit.bounds, fit.levels = NULL, NULL
        try:
            with nogil:
                if open_sheet(
                    &sheet, &self.model.record, &self.model.design,
                    &self.model.calibration.baseline, &self.job.control,
                ):
                    if calibrate:
                        calibrate_around(&self.job.problem, &sheet, &nodes)
                    if open_levels(&fit, &self.job.problem, &sheet, &nodes):
                        regress(&fit, 1e-9)
            self.check()
            n, p = fit.n_regimes, fit.n_columns
            return (
                to_array(fit.levels, 8 * n, float), to_array(fit.information, 8 * n, float),
                to_array(fit.centres, 8 * n * p, float).reshape(n, p),
                to_array(fit.covariance, 8 * p * p, float).reshape(p, p),
            )
        finally:
            close_regression(&fit)
            close_sheet(&sheet)
