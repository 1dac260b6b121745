"""Learns the rate model's objective from the series: its baseline, and its noise."""

from libc.math cimport INFINITY, M_PI, cos, fabs, log, log2, sqrt
from libc.string cimport memcmp, memset

from cpgen._native.baseline cimport (
    ALWAYS, MAX_TERMS, TREND, Baseline, close_sheet, count_terms, is_flat, is_wave, open_sheet,
)
from cpgen._native.contest cimport Account, Contest, close_contest, hold_contest
from cpgen._native.kernels cimport BINARY, NORMAL
from cpgen._native.neighbours cimport estimate_correlation, estimate_dispersion, is_jumpy
from cpgen._native.problem cimport boundary
from cpgen._native.regression cimport (
    choose_terms, close_regression, open_regression, terms_still_pay,
)
from cpgen._native.runtime cimport assign, release, stopped
from cpgen._native.spectrum cimport Spectrum, lasting_inflation, residual_spectrum
from cpgen._native.totals cimport Calibration, offset_between, to_link, total_up

cdef enum:
    MAX_ROUNDS = 3
    SHORT_SERIES = 2000  # steps; in fewer, allowing for an unknown step lowers the first floor

cdef double SETTLED = 4  # squared standard errors that the baseline may move by


cdef bint open_levels(
    Regression* fit, Problem* problem, Sheet* sheet, const Ints* changes
) noexcept nogil:
    """Set up a regression on the regimes between some nodes, starting from their totals."""
    cdef Calibration* calibration = &(<Rate*>problem.model).calibration
    cdef int j, start, stop
    if not open_regression(
        fit, sheet, &calibration.baseline, <int>changes.size + 1, problem.control
    ):
        return False
    fit.dispersion = calibration.dispersion
    for j in range(fit.n_regimes):
        start, stop = boundary(problem, changes, j), boundary(problem, changes, j + 1)
        fit.bounds[j + 1] = problem.step[stop]
        fit.levels[j] = calibration.baseline.level + offset_between(problem, start, stop)
    return True


cdef void inflations_by_term(
    const Rate* model, const Spectrum* spectrum, double* out
) noexcept nogil:
    """How much dependence inflates each term's gain: a wave's, by the noise at its own period."""
    cdef double frequency, depth, rho = max(model.calibration.correlation, 0.0)
    cdef int term
    for term in range(count_terms(&model.design)):
        out[term] = spectrum.inflations[0]
        if is_wave(&model.design, term):
            frequency = model.design.frequencies[term - 1]
            out[term] = max(
                (1 - rho * rho) / (1 - 2 * rho * cos(2 * M_PI * frequency) + rho * rho), 1.0
            )
            depth = log2(2 * frequency * model.record.n_steps)
            if depth < spectrum.depth + 1:
                out[term] = max(out[term], spectrum.inflations[<int>max(depth, 0.0)])


cdef void refit(
    Contest* contest, Sheet* sheet, const Ints* changes, const Spectrum* spectrum
) noexcept nogil:
    """Fit the baseline around the changes, read the noise from what is left, and total up."""
    cdef Problem* problem = contest.problem
    cdef Rate* model = <Rate*>problem.model
    cdef Calibration* calibration = &model.calibration
    cdef double[MAX_TERMS] inflations
    cdef double error, rho
    cdef Regression fit
    if open_levels(&fit, problem, sheet, changes):
        if not calibration.done:
            fit.dispersion = estimate_dispersion(&fit)
            if count_terms(&model.design) > 1:
                calibration.correlation = estimate_correlation(&fit, &error)
        if count_terms(&model.design) > 1 or not is_flat(sheet):
            inflations_by_term(model, spectrum, inflations)
            choose_terms(&fit, inflations)
        calibration.dispersion = fit.dispersion = estimate_dispersion(&fit)
        calibration.correlation = rho = estimate_correlation(&fit, &error)
        contest.persistent = rho > max(2.5 * error, 0.02) and not contest.jumpy
        rho -= error / 2
        if contest.persistent and not calibration.done:  # what one unknown step could add
            rho -= 25.0 / model.record.n_observed
        rho = max(rho, 0.0)
        contest.floor = (1 + rho) / (1 - rho)
        calibration.done = True
        total_up(problem, sheet)
    close_regression(&fit)


cdef void adopt(Contest* contest, const Account* winner) noexcept nogil:
    """Give the baseline the winner's trend, and note how near its rival came."""
    cdef Calibration* calibration = &(<Rate*>contest.problem.model).calibration
    cdef const Account* rival = &contest.best[not winner.sloped]
    cdef double* slope = calibration.baseline.coefficients[TREND]
    calibration.baseline.active[TREND] = winner.sloped
    slope[0] = slope[0] + winner.slope if winner.sloped else 0
    calibration.other_slope = winner.other_slope
    calibration.other_information = winner.other_information
    calibration.lead = INFINITY
    if rival.score < INFINITY and contest.best[0].changes.size > contest.best[1].changes.size:
        calibration.lead, calibration.rival_changes = rival.score - winner.score, rival.changes.size
        if rival.changes.size:
            calibration.rival_step = contest.problem.step[rival.changes.items[0]]


cdef void read_inflation(Contest* contest, const Ints* changes, Spectrum* spectrum) noexcept nogil:
    cdef Calibration* calibration = &(<Rate*>contest.problem.model).calibration
    spectrum.depth, spectrum.inflations[0] = 0, contest.floor
    calibration.inflation, calibration.freedom = contest.floor, contest.problem.n_steps
    if contest.persistent:
        residual_spectrum(
            contest.problem, changes, 0, calibration.baseline.active[TREND], contest.floor, spectrum
        )
        calibration.inflation, calibration.freedom = lasting_inflation(spectrum), spectrum.freedom
    contest.problem.tally.inflation = calibration.inflation


cdef bint has_moved(const Rate* model, const Calibration* before) noexcept nogil:
    """Whether a refit changed enough for another contest to end differently."""
    cdef const Calibration* now = &model.calibration
    cdef double moves = 0, move, poisson = model.record.n_observed / max(model.record.n_events, 1.0)
    cdef int term, k
    for term in range(count_terms(&model.design)):
        for k in range(2):
            move = now.baseline.coefficients[term][k] - before.baseline.coefficients[term][k]
            moves += move * move / (12 if term == TREND else 1)
    if model.record.noise == NORMAL:
        poisson = 0
    cdef double variance = now.dispersion + poisson  # of a step, on the baseline's scale
    return (
        moves * model.record.n_observed / (variance * now.inflation) > SETTLED
        or memcmp(before.baseline.active, now.baseline.active, MAX_TERMS) != 0
        or fabs(log((before.dispersion + poisson) / variance)) > 0.1
    )


cdef bint needs_refit(
    const Contest* contest, const Ints* changes, const Spectrum* spectrum
) noexcept nogil:
    """Whether the first contest's winner leaves anything that was fitted without it in doubt."""
    cdef const Rate* model = <const Rate*>contest.problem.model
    cdef double[MAX_TERMS] inflations
    if model.calibration.baseline.active[TREND] or contest.jumpy:
        return True
    if changes.size:
        return contest.persistent or model.record.noise != BINARY or count_terms(&model.design) > 1
    inflations_by_term(model, spectrum, inflations)
    return (contest.persistent and model.record.n_observed < SHORT_SERIES) or not terms_still_pay(
        &model.design, &model.calibration.baseline, inflations
    )


cdef void calibrate(Problem* problem, Pilot pilot) noexcept nogil:
    """Alternate between the baseline and the changes, since each can pass for the other."""
    cdef Rate* model = <Rate*>problem.model
    cdef Calibration* calibration = &model.calibration
    cdef Calibration before
    cdef Ints changes = Ints(NULL, 0, 0)
    cdef Contest contest
    cdef Spectrum spectrum
    cdef Sheet sheet
    cdef Account* winner
    cdef bint was_persistent
    cdef int turn
    memset(&contest, 0, sizeof(Contest))
    contest.problem, contest.pilot, contest.floor = problem, pilot, 1
    if not open_sheet(&sheet, &model.record, &model.design, &calibration.baseline, problem.control):
        return
    read_inflation(&contest, &changes, &spectrum)
    refit(&contest, &sheet, &changes, &spectrum)
    if calibration.correlation > 0.3 and model.record.noise != BINARY and (
        not stopped(problem.control) and is_jumpy(&sheet)
    ):
        problem.tally.inflation, contest.jumpy = 1, True
        pilot(problem, &changes, True)
        refit(&contest, &sheet, &changes, &spectrum)
    for turn in range(MAX_ROUNDS):
        winner = NULL if stopped(problem.control) else hold_contest(&contest, &changes)
        if winner == NULL:
            break
        assign(&changes, &winner.changes, problem.control)
        read_inflation(&contest, &changes, &spectrum)
        before, was_persistent = calibration[0], contest.persistent
        adopt(&contest, winner)
        if turn == 0 and not needs_refit(&contest, &changes, &spectrum):
            break
        refit(&contest, &sheet, &changes, &spectrum)
        if turn == MAX_ROUNDS - 1 or not has_moved(model, &before):
            contest.persistent = was_persistent
            read_inflation(&contest, &changes, &spectrum)
            break
    release(&changes)
    close_contest(&contest)
    close_sheet(&sheet)


cdef void start_calibration(Rate* model) noexcept nogil:
    cdef Calibration* calibration = &model.calibration
    cdef Baseline* baseline = &calibration.baseline
    cdef double events = model.record.n_events, steps = model.record.n_observed
    cdef bint binary = model.record.noise == BINARY
    cdef int k
    calibration.inflation, calibration.freedom, calibration.lead = 1, steps, INFINITY
    if model.record.noise == NORMAL:
        calibration.dispersion = 1
    else:
        calibration.done = events == 0 or (binary and events == steps)  # nothing to learn from
        events = max(min(events, steps - 0.5) if binary else events, 0.5)
        baseline.level = to_link(model.record.noise, events / steps)
    if not calibration.done:
        baseline.active[TREND] = model.design.trend == ALWAYS
        baseline.active[1] = model.design.keeps_first_wave and model.design.n_waves > 0
        for k in range(model.design.n_required):
            baseline.active[1 + model.design.n_waves + k] = True


cdef void calibrate_around(Problem* problem, Sheet* sheet, const Ints* changes) noexcept nogil:
    """The same for changes that are known, with a trend only if the design always has one."""
    cdef Rate* model = <Rate*>problem.model
    cdef Contest contest
    cdef Spectrum spectrum
    cdef bint spells
    memset(&contest, 0, sizeof(Contest))
    contest.problem, contest.floor = problem, 1
    read_inflation(&contest, changes, &spectrum)
    for _ in range(2):
        refit(&contest, sheet, changes, &spectrum)
        if stopped(problem.control):
            return
        spells, contest.persistent = contest.persistent, True
        read_inflation(&contest, changes, &spectrum)
        if not spells and model.calibration.inflation < 1 + 2.5 * sqrt(2 / spectrum.freedom):
            contest.persistent = False
            read_inflation(&contest, changes, &spectrum)
