"""Fits the baseline around an account, and reads the steps' noise from what is left."""

from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, log1p, sqrt
from libc.string cimport memcmp, memset

from cpgen._native.baseline cimport (
    BLOCK, MAX_TERMS, TREND, Baseline, Design, count_terms, first_ramp, is_flat, is_long, is_wave,
)
from cpgen._native.cells cimport GRID_CELLS
from cpgen._native.judge cimport Evidence
from cpgen._native.kernels cimport COUNTS, NORMAL
from cpgen._native.neighbours cimport (
    Likeness, estimate_correlation, estimate_dispersion, estimate_inflation, look_between_jumps,
)
from cpgen._native.problem cimport EDGES, Problem
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.regression cimport Regression, close_regression, open_regression, regress
from cpgen._native.rereading cimport refresh_blocks, screen_steps
from cpgen._native.runtime cimport Ints, stopped
from cpgen._native.shapes cimport is_ramp
from cpgen._native.study cimport model_of
from cpgen._native.terms cimport choose_terms
from cpgen._native.totals cimport (
    Calibration, Mark, Swings, mark_at, offset_of, place_rate_nodes, sheet_of, total_up,
)

cdef double SETTLED = 4  # squared standard errors that the baseline may move by
cdef double SPELLS = 3  # an inflation under which each step may start a change of its own
cdef double LENIENCE = 0.75  # of the inflation: a proposal costs little, and a missed one much


cdef bint open_levels(Regression* fit, Problem* problem, const Ints* dates) noexcept nogil:
    """Set up a regression on the regimes between some steps, starting from their totals."""
    cdef Calibration* calibration = &(<Rate*>problem.model).calibration
    cdef Mark start = Mark(0, 0, 0), stop
    cdef int j
    if sheet_of(problem) == NULL or not open_regression(
        fit, sheet_of(problem), &calibration.baseline, <int>dates.size + 1, problem.control
    ):
        return False
    fit.dispersion, fit.levels[0] = calibration.dispersion, calibration.baseline.level
    fit.bounds[1] = problem.n_steps
    for j in range(fit.n_regimes if dates.size else 0):
        stop = mark_at(problem, dates.items[j] if j < dates.size else problem.n_steps)
        fit.bounds[j + 1] = stop.step
        fit.levels[j] = calibration.baseline.level + offset_of(
            &problem.tally, stop.total - start.total, stop.weight - start.weight
        )
        start = stop
    return True


cdef void inflations_by_term(const Study* study, double* out) noexcept nogil:
    """How much dependence inflates each term's gain: a wave's, by the noise at its own period.

    One over an AR(1) spectrum is a line in the cosine. Blocks may know better where it starts.
    """
    cdef const Rate* model = model_of(study)
    cdef const Swings* swings = &model.calibration.swings
    cdef double angle, slow, rho = max(model.calibration.correlation, 0.0)
    # A dispersion comes from differences, which correlation shrinks.
    cdef double shocks = 1 + rho if model.calibration.dispersion > 0 else 1 - rho * rho
    cdef double start = min((1 - rho) ** 2 / shocks, 1 / max(study.block_inflation, 1.0))
    cdef int term, k
    for term in range(count_terms(&model.design)):
        out[term] = model.calibration.inflation
        if is_wave(&model.design, term):
            angle, slow = 2 * M_PI * model.design.frequencies[term - 1], swings.white
            for k in range(3):
                slow += swings.powers[k] / (1 + (angle * swings.memories[k]) ** 2)
            out[term] = max(
                1 / (start + 2 * rho * (1 - cos(angle)) / shocks), 1.0,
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
    cdef double excess, n_sampled, variance = max(error * error, 1e-12), spread = usual * usual / 16
    cdef double odds = (
        rho * rho / variance - min(rho - usual, 0.0) ** 2 / (variance + spread)
        - log1p(spread / variance)
    ) / 2
    odds *= max(1 - GRID_CELLS / <double>model.record.n_observed, 0.0)  # cells show the rest
    cdef Evidence evidence = Evidence(1 / (1 + exp(-odds)), (1 + rho) / (1 - rho), 1e9, 1)
    if calibration.dispersion > 0:  # it came from differences, which correlation shrinks
        evidence.inflation /= 1 - rho
        # It was also estimated, and may be two errors too high.
        n_sampled = model.record.n_observed / <double>model.sheet.stride
        evidence.freedom = max(n_sampled - GRID_CELLS, 0.0)
        excess = INFINITY if model.record.noise == NORMAL else calibration.dispersion
        if model.record.noise == COUNTS:
            excess *= model.record.n_events / model.record.n_observed
        evidence.least_scale = max(1 / (1 + excess), 1 - 4 / sqrt(n_sampled), 0.5)
    return evidence


cdef void ask_blocks(Study* study, const Regression* fit, double variance) noexcept nogil:
    """How long spells last, where steps show some.

    That is at most the square of what they show, or a crowd of changes would pass for spells.
    """
    cdef double rho = max(model_of(study).calibration.correlation, 0.0)
    cdef double spell = (1 + rho) / (1 - rho)
    study.block_inflation = 0
    if spell >= SPELLS and refresh_blocks(study, fit):
        study.block_inflation = min(estimate_inflation(fit), variance * spell * spell)


cdef void start_fit(Study* study, Regression* fit) noexcept nogil:
    """Read the noise under a flat baseline, to choose the first terms by."""
    cdef Rate* model = model_of(study)
    cdef Calibration* calibration = &model.calibration
    cdef Likeness likeness
    study.screened_roughness = study.gathered_roughness = INFINITY
    study.lacks_totals = True
    calibration.dispersion = fit.dispersion = estimate_dispersion(fit)
    screen_steps(study, fit)
    if model.spikes.size:  # which have swollen the level and the dispersion
        fit.dispersion = model.record.noise == NORMAL
        refresh_blocks(study, fit)
        regress(fit, 0.01, NULL)
        calibration.dispersion = fit.dispersion = estimate_dispersion(fit)
        study.screened_roughness = INFINITY
    if count_terms(&model.design) > 1:
        likeness = estimate_correlation(fit)
        calibration.correlation = likeness.correlation
        ask_blocks(study, fit, likeness.variance)


cdef void read_steps(Study* study, Regression* fit) noexcept nogil:
    """Their noise around the fit, and the inflation that steps are then proposed under."""
    cdef Rate* model = model_of(study)
    cdef Calibration* calibration = &model.calibration
    cdef Likeness likeness
    screen_steps(study, fit)
    fit.dispersion = estimate_dispersion(fit)
    likeness = estimate_correlation(fit)
    calibration.correlation = likeness.correlation
    if not calibration.done:
        study.has_jumps = look_between_jumps(fit, &calibration.correlation)
    calibration.dispersion = fit.dispersion
    study.judge.evidence = weigh_neighbours(model, likeness.error)
    cdef double rho = max(calibration.correlation, 0.0) * study.judge.evidence.spells
    cdef double spell = (1 + rho) / (1 - rho)
    ask_blocks(study, fit, likeness.variance)
    study.inflation = max(spell, LENIENCE * study.block_inflation)
    if not calibration.done and is_long(fit.sheet) and spell >= SPELLS:
        model.spacing = 2
        while model.spacing < min(spell, <double>BLOCK):
            model.spacing *= 2


cdef bint fit_baseline(Study* study) noexcept nogil:
    """Fit it around the account, read the steps' noise from what is left, and total up.

    Returns whether it has moved. If not, a long record keeps the baseline that it has totals for.
    """
    cdef Problem* problem = study.problem
    cdef Rate* model = model_of(study)
    cdef Calibration* calibration = &model.calibration
    cdef Calibration before = calibration[0]
    cdef double[MAX_TERMS] inflations
    cdef bint moved = False
    cdef Regression fit
    memset(&fit, 0, sizeof(Regression))
    offer_slopes(model, &study.account)
    if open_levels(&fit, problem, &study.dates):
        if not calibration.done:
            start_fit(study, &fit)
        if count_terms(&model.design) > 1 or not is_flat(fit.sheet):
            inflations_by_term(study, inflations)
            refresh_blocks(study, &fit)
            choose_terms(&fit, inflations)
        read_steps(study, &fit)
        offer_slopes(model, NULL)
        moved, calibration.done = has_moved(model, &before), True
        if problem.step == NULL and not stopped(problem.control):
            place_rate_nodes(problem, EDGES)
        if is_long(fit.sheet) and not (moved or study.lacks_totals):
            calibration.baseline, calibration.dispersion = before.baseline, before.dispersion
        elif not stopped(problem.control):
            total_up(problem)
        study.lacks_totals = False
    close_regression(&fit)
    return moved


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
