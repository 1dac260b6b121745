"""Fits the baseline around an account, and reads the steps' noise from what is left."""

from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, log1p, sqrt
from libc.string cimport memcmp, memset

from cpgen._native.baseline cimport (
    MAX_TERMS, TREND, Baseline, Design, close_sheet, count_terms, first_ramp, is_flat, is_wave,
    open_sheet,
)
from cpgen._native.cells cimport GRID_CELLS, Mark, mark_at
from cpgen._native.judge cimport Evidence
from cpgen._native.kernels cimport COUNTS, NORMAL
from cpgen._native.neighbours cimport estimate_correlation, estimate_dispersion, look_between_jumps
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.regression cimport choose_terms, close_regression, open_regression, regress
from cpgen._native.shapes cimport is_ramp
from cpgen._native.spikes cimport find_spikes
from cpgen._native.study cimport model_of
from cpgen._native.totals cimport Swings, offset_of, total_up

cdef double SETTLED = 4  # squared standard errors that the baseline may move by


cdef bint open_levels(
    Regression* fit, Problem* problem, Sheet* sheet, const Ints* dates
) noexcept nogil:
    """Set up a regression on the regimes between some steps, starting from their totals."""
    cdef Calibration* calibration = &(<Rate*>problem.model).calibration
    cdef Mark start = Mark(0, 0, 0), stop
    cdef int j
    if not open_regression(fit, sheet, &calibration.baseline, <int>dates.size + 1, problem.control):
        return False
    fit.dispersion = calibration.dispersion
    for j in range(fit.n_regimes):
        stop = mark_at(problem, dates.items[j] if j < dates.size else problem.n_steps)
        fit.bounds[j + 1] = stop.step
        fit.levels[j] = calibration.baseline.level + offset_of(
            &problem.tally, stop.total - start.total, stop.weight - start.weight
        )
        start = stop
    return True


cdef void inflations_by_term(const Rate* model, double* out) noexcept nogil:
    """How much dependence inflates each term's gain: a wave's, by the noise at its own period."""
    cdef const Swings* swings = &model.calibration.swings
    cdef double angle, slow, rho = max(model.calibration.correlation, 0.0)
    cdef int term, k
    for term in range(count_terms(&model.design)):
        out[term] = model.calibration.inflation
        if is_wave(&model.design, term):
            angle, slow = 2 * M_PI * model.design.frequencies[term - 1], swings.white
            for k in range(3):
                slow += swings.powers[k] / (1 + (angle * swings.memories[k]) ** 2)
            out[term] = max(
                (1 - rho * rho) / (1 - 2 * rho * cos(angle) + rho * rho), 1.0,
                slow if angle * swings.cell <= M_PI else 0.0,
            )


cdef void offer_slopes(Rate* model, const Account* account) noexcept nogil:
    """Put an account's trend and ramps in the baseline; with NULL, take them out again."""
    cdef Design* design = &model.design
    cdef Baseline* baseline = &model.calibration.baseline
    cdef int j
    baseline.active[TREND] = account != NULL and account.sloped
    baseline.coefficients[TREND][0] = account.slope if baseline.active[TREND] else 0
    design.n_ramps = 0
    for j in range(0 if account == NULL else account.n_shapes):
        if is_ramp(account.shapes[j].kind):
            design.ramps[design.n_ramps] = account.shapes[j]
            baseline.active[first_ramp(design) + design.n_ramps] = True
            baseline.coefficients[first_ramp(design) + design.n_ramps][0] = 0
            design.n_ramps += 1


cdef Evidence weigh_neighbours(const Rate* model, double error) noexcept nogil:
    """Spells against independent steps, at even prior odds."""
    cdef const Calibration* calibration = &model.calibration
    cdef double rho = max(calibration.correlation, 0.0), usual = PRIORS.spell_correlation
    cdef double excess, variance = max(error * error, 1e-12), spread = usual * usual / 16
    cdef double odds = (
        rho * rho / variance - min(rho - usual, 0.0) ** 2 / (variance + spread)
        - log1p(spread / variance)
    ) / 2
    odds *= max(1 - GRID_CELLS / <double>model.record.n_observed, 0.0)  # cells show the rest
    cdef Evidence evidence = Evidence(1 / (1 + exp(-odds)), (1 + rho) / (1 - rho), 1e9, 1)
    if calibration.dispersion > 0:  # it came from differences, which correlation shrinks
        evidence.inflation /= 1 - rho
    if calibration.dispersion > 0:  # then it was estimated, and may be two errors too high
        evidence.freedom = max(model.record.n_observed - <double>GRID_CELLS, 0.0)
        excess = INFINITY if model.record.noise == NORMAL else calibration.dispersion
        if model.record.noise == COUNTS:
            excess *= model.record.n_events / model.record.n_observed
        evidence.least_scale = max(1 / (1 + excess), 1 - 4 / sqrt(model.record.n_observed), 0.5)
    return evidence


cdef void fit_baseline(Study* study) noexcept nogil:
    """Fit it around the account, read the steps' noise from what is left, and total up."""
    cdef Problem* problem = study.problem
    cdef Rate* model = model_of(study)
    cdef Calibration* calibration = &model.calibration
    cdef double[MAX_TERMS] inflations
    cdef double error = 1
    cdef Regression fit
    cdef Sheet sheet
    memset(&fit, 0, sizeof(Regression))
    offer_slopes(model, &study.account)
    if open_sheet(
        &sheet, &model.record, &model.design, &calibration.baseline, problem.control
    ) and open_levels(&fit, problem, &sheet, &study.dates):
        if not calibration.done:
            fit.dispersion = estimate_dispersion(&fit)
            find_spikes(&fit, &model.spikes)
            if model.spikes.size:  # which have swollen the level and the dispersion
                fit.dispersion = model.record.noise == NORMAL
                regress(&fit, 0.01)
                fit.dispersion = estimate_dispersion(&fit)
            if count_terms(&model.design) > 1:
                calibration.correlation = estimate_correlation(&fit, &error)
        if count_terms(&model.design) > 1 or not is_flat(&sheet):
            inflations_by_term(model, inflations)
            choose_terms(&fit, inflations)
        find_spikes(&fit, &model.spikes)
        fit.dispersion = estimate_dispersion(&fit)
        calibration.correlation = estimate_correlation(&fit, &error)
        if not calibration.done:
            study.has_jumps = look_between_jumps(&fit, &calibration.correlation)
        calibration.dispersion = fit.dispersion
        study.judge.evidence, calibration.done = weigh_neighbours(model, error), True
        offer_slopes(model, NULL)
        total_up(problem, &sheet)
    close_regression(&fit)
    close_sheet(&sheet)


cdef bint has_moved(const Rate* model, const Calibration* before) noexcept nogil:
    """Whether a refit changed enough for another contest to end differently."""
    cdef const Calibration* now = &model.calibration
    cdef double moves = 0, move, poisson = model.record.n_observed / max(model.record.n_events, 1.0)
    cdef int term, k
    for term in range(1, count_terms(&model.design)):
        for k in range(2):
            move = now.baseline.coefficients[term][k] - before.baseline.coefficients[term][k]
            moves += move * move
    if model.record.noise == NORMAL:
        poisson = 0
    cdef double variance = now.dispersion + poisson  # of a step, on the baseline's scale
    return (
        moves * model.record.n_observed / (variance * now.inflation) > SETTLED
        or memcmp(before.baseline.active, now.baseline.active, count_terms(&model.design)) != 0
        or fabs(log((before.dispersion + poisson) / variance)) > 0.1
    )
