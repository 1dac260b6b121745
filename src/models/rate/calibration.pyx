"""Learns the baseline, the noise and the best account of a series, each given the others."""

from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, log1p
from libc.stdlib cimport abs, free
from libc.string cimport memcmp, memset

from cpgen._native.baseline cimport (
    ALWAYS, IF_IT_PAYS, MAX_TERMS, TREND, Baseline, Design, close_sheet, count_terms, first_ramp,
    is_flat, is_wave, open_sheet,
)
from cpgen._native.cells cimport GRID_CELLS, Mark, cut_cells, mark_at
from cpgen._native.contest cimport add_steps, improve, settle_all, thin_out
from cpgen._native.dates cimport add_sharper_dates, list_dates
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL
from cpgen._native.neighbours cimport estimate_correlation, estimate_dispersion, look_between_jumps
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.regression cimport choose_terms, close_regression, open_regression, regress
from cpgen._native.runtime cimport (
    assign, extend, push, release, reserve_memory, sort_unique, stopped,
)
from cpgen._native.score cimport INDEPENDENT, Evidence, Judge, open_judge, score_account
from cpgen._native.shapes cimport EPISODE, MAX_SHAPES, TURN, Shape, is_ramp
from cpgen._native.spikes cimport find_spikes
from cpgen._native.swings cimport read_noise
from cpgen._native.totals cimport Calibration, Swings, Verdict, offset_of, to_link, total_up
from cpgen._native.verdict cimport give_verdict

cdef enum:
    MAX_ROUNDS = 3
    CELLS_A_REGIME = 12
    EXCERPT = 12  # proposed steps, whose fate tells whether a crowd of them is real

cdef double SETTLED = 4  # squared standard errors that the baseline may move by


cdef struct Study:
    Problem* problem
    Pilot pilot
    Judge* judge
    Account account
    Ints dates  # where the level jumps
    bint has_jumps  # which stand out from the steps between them, as no swing does
    bint is_crowded
    int n_cells  # before any cuts


cdef inline Rate* model_of(const Study* study) noexcept nogil:
    return <Rate*>study.problem.model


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
    if calibration.dispersion > 0:  # then it was estimated, and may be too high
        evidence.freedom = max(model.record.n_observed - <double>GRID_CELLS, 0.0)
        excess = INFINITY if model.record.noise == NORMAL else calibration.dispersion
        if model.record.noise == COUNTS:
            excess *= model.record.n_events / model.record.n_observed
        evidence.least_scale = max(1 / (1 + excess), 0.5)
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
            if model.spikes.size:
                regress(&fit, 1)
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


cdef void recut(Study* study, int first, int stop, const Ints* cuts) noexcept nogil:
    cut_cells(study.problem, first, stop, study.n_cells, cuts, &study.judge.cells)
    open_judge(study.judge)


cdef inline Account plain_account(const Study* study) noexcept nogil:
    cdef Account account
    memset(&account, 0, sizeof(Account))
    account.sloped = model_of(study).design.trend == ALWAYS
    return account


cdef Account open_excerpt(Study* study, const Ints* steps) noexcept nogil:
    """Cut the cells around a few steps from the middle of many, and give those as an account."""
    cdef Account account = plain_account(study)
    cdef Py_ssize_t first = (steps.size - EXCERPT) // 2
    cdef Ints few = Ints(steps.items + first, EXCERPT, 0)
    recut(study, steps.items[first - 1], steps.items[first + EXCERPT], &few)
    add_steps(study.judge, &few, &account)
    return account


cdef bint is_real_crowd(Study* study, const Ints* steps) noexcept nogil:
    """Whether most of them stand, where the cells are fine enough to tell them from swings."""
    cdef Account plain = plain_account(study)
    cdef int j, n_dates = 0
    study.account = open_excerpt(study, steps)
    if study.has_jumps:
        return True
    thin_out(study.judge, &study.account)
    improve(study.judge, &plain)
    for j in range(study.account.n_shapes):
        n_dates += 1 + (study.account.shapes[j].kind == EPISODE)
    return 3 * n_dates >= 2 * EXCERPT and study.account.score > plain.score


cdef void as_steps(const Problem* problem, const Ints* nodes, Ints* steps) noexcept nogil:
    cdef Py_ssize_t k
    steps.size = 0
    for k in range(nodes.size):
        push(steps, problem.step[nodes.items[k]], problem.control)


cdef void propose_steps(Study* study, Ints* steps) noexcept nogil:
    """By a quick search that allows only for the spells that neighbouring steps show."""
    cdef Problem* problem = study.problem
    cdef Ints nodes = Ints(NULL, 0, 0)
    cdef Account holder = study.account
    cdef double rho = max(model_of(study).calibration.correlation, 0.0)
    rho *= study.judge.evidence.spells
    problem.tally.inflation = (1 + rho) / (1 - rho)
    study.pilot(problem, &nodes, True)
    as_steps(problem, &nodes, steps)
    study.n_cells = GRID_CELLS
    if study.judge.evidence.spells < 0.01 and model_of(study).record.amounts == NULL:
        # Independent events have no swings to show, only their regimes.
        study.n_cells = <int>min(CELLS_A_REGIME * max(steps.size + 1, 4), <Py_ssize_t>GRID_CELLS)
    study.is_crowded = steps.size > MAX_SHAPES and not stopped(problem.control) and (
        is_real_crowd(study, steps)
    )
    if not study.is_crowded:
        study.account = holder
    while not study.is_crowded and steps.size > MAX_SHAPES and not stopped(problem.control):
        problem.tally.inflation *= 1.5
        study.pilot(problem, &nodes, False)
        as_steps(problem, &nodes, steps)
    release(&nodes)


cdef void unsettle(Account* account) noexcept nogil:
    cdef int j
    for j in range(account.n_shapes):
        account.shapes[j].is_settled = False


cdef void enter(Study* study, Account* rival) noexcept nogil:
    improve(study.judge, rival)
    if rival.score > study.account.score:
        study.account = rival[0]


cdef bint has_dates_of(const Study* study, const Account* steps) noexcept nogil:
    """Whether the holder jumps within a cell of each, so that they would lead back to it."""
    cdef const Shape* shape
    cdef int j, k, n_matched = 0
    for j in range(steps.n_shapes):
        for k in range(study.account.n_shapes):
            shape = &study.account.shapes[k]
            if not is_ramp(shape.kind) and study.judge.cells.length >= min(
                abs(shape.start - steps.shapes[j].start), abs(shape.end - steps.shapes[j].start)
            ):
                n_matched += 1
                break
    return n_matched == steps.n_shapes and steps.score <= study.account.score + 1


cdef void hold_contest(Study* study, const Ints* steps) noexcept nogil:
    """Improve the last winner, the proposed steps and any loan, and sharpen the best's dates."""
    cdef Problem* problem = study.problem
    cdef const Account* loan = model_of(study).loan
    cdef Ints cuts = Ints(NULL, 0, 0)
    cdef Account rival = plain_account(study)
    cdef Py_ssize_t n_dates
    list_dates(&study.account, problem.n_steps, True, &cuts, problem.control)
    if loan != NULL:
        list_dates(loan, problem.n_steps, True, &cuts, problem.control)
    extend(&cuts, steps.items, steps.size, problem.control)
    recut(study, 0, problem.n_steps, &cuts)
    unsettle(&study.account)
    add_steps(study.judge, steps, &rival)
    thin_out(study.judge, &rival)
    if rival.n_shapes and not study.account.n_shapes and rival.setting == INDEPENDENT:
        study.account = rival  # they leave nothing that a start from none could explain
    improve(study.judge, &study.account)
    if rival.n_shapes and not has_dates_of(study, &rival):
        enter(study, &rival)
    if loan != NULL and loan.n_shapes:
        rival = loan[0]
        enter(study, &rival)
    cuts.size = study.dates.size = 0
    if study.account.n_shapes:
        list_dates(&study.account, problem.n_steps, True, &cuts, problem.control)
        n_dates = cuts.size
        add_sharper_dates(study.judge, &study.account, &cuts)
        sort_unique(&cuts)
        if cuts.size > n_dates:
            recut(study, 0, problem.n_steps, &cuts)
            unsettle(&study.account)
            score_account(study.judge, &study.account)
            settle_all(study.judge, &study.account)
    list_dates(&study.account, problem.n_steps, False, &study.dates, problem.control)
    release(&cuts)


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


cdef bint open_study(Study* study, Problem* problem, Pilot pilot) noexcept nogil:
    memset(study, 0, sizeof(Study))
    study.problem, study.pilot, study.n_cells = problem, pilot, GRID_CELLS
    study.account = plain_account(study)
    study.judge = <Judge*>reserve_memory(1, sizeof(Judge), problem.control)
    if study.judge != NULL:
        study.judge.problem, study.judge.change_price = problem, model_of(study).change_price
        study.judge.trend_price = model_of(study).trend_price
        study.judge.may_toggle_trend = model_of(study).design.trend == IF_IT_PAYS
    return study.judge != NULL


cdef void close_study(Study* study) noexcept nogil:
    """Leave the objective of steps with the inflation, and with the trend unless that turns."""
    cdef Rate* model = model_of(study)
    cdef Sheet sheet
    cdef int j
    for j in range(study.account.n_shapes):
        if study.account.shapes[j].kind == TURN and model.design.trend != ALWAYS:
            study.account.sloped = False
    study.account.n_shapes = 0
    offer_slopes(model, &study.account)
    if study.account.sloped and open_sheet(
        &sheet, &model.record, &model.design, &model.calibration.baseline, study.problem.control
    ):
        total_up(study.problem, &sheet)
        close_sheet(&sheet)
    study.problem.tally.inflation = model.calibration.inflation
    release(&study.dates)
    free(study.judge)


cdef void calibrate(Problem* problem, Pilot pilot) noexcept nogil:
    """Alternate between the baseline and the account, since each can pass for the other."""
    cdef Rate* model = <Rate*>problem.model
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef Calibration before
    cdef Verdict* verdict = &model.verdict
    cdef Study study
    cdef double spells
    cdef int turn
    if not open_study(&study, problem, pilot):
        return
    fit_baseline(&study)
    for turn in range(MAX_ROUNDS):
        if not stopped(problem.control):
            propose_steps(&study, &steps)
        if stopped(problem.control):
            break
        if study.is_crowded:
            assign(&study.dates, &steps, problem.control)
        else:
            hold_contest(&study, &steps)
        read_noise(study.judge, &study.account, &model.calibration)
        if turn == MAX_ROUNDS - 1:
            break
        before, spells = model.calibration, study.judge.evidence.spells
        if study.is_crowded:
            study.account = plain_account(&study)
        fit_baseline(&study)
        if stopped(problem.control) or not (
            has_moved(model, &before) or fabs(study.judge.evidence.spells - spells) > 0.1
        ):
            break
    if not stopped(problem.control):
        verdict.is_crowded = study.is_crowded
        if not study.is_crowded:
            steps.size = 0
            list_dates(&study.account, problem.n_steps, True, &steps, problem.control)
            recut(&study, 0, problem.n_steps, &steps)
            score_account(study.judge, &study.account)
            give_verdict(study.judge, &study.account, verdict)
            read_noise(study.judge, &study.account, &model.calibration)
    release(&steps)
    close_study(&study)


cdef void start_calibration(Rate* model) noexcept nogil:
    cdef Calibration* calibration = &model.calibration
    cdef Baseline* baseline = &calibration.baseline
    cdef double events = model.record.n_events, steps = model.record.n_trials
    cdef bint binary = model.record.noise == BINARY
    cdef int k
    calibration.inflation, calibration.freedom = 1, model.record.n_observed
    calibration.swings.white, calibration.swings.cell = 1, 1
    for k in range(3):
        calibration.swings.memories[k] = 1
    if model.record.noise == NORMAL:
        calibration.dispersion = 1
    else:
        calibration.done = events == 0 or (binary and events == steps)  # nothing to learn from
        events = max(min(events, steps - 0.5) if binary else events, 0.5)
        baseline.level = to_link(model.record.noise, events / steps)
    if not calibration.done:
        baseline.active[1] = model.design.keeps_first_wave and model.design.n_waves > 0
        for k in range(model.design.n_required):
            baseline.active[1 + model.design.n_waves + k] = True


cdef void calibrate_around(Problem* problem, const Ints* dates) noexcept nogil:
    """The same for steps that are known, with a trend only if the design always has one."""
    cdef Calibration* calibration = &(<Rate*>problem.model).calibration
    cdef Account account
    cdef Study study
    if not open_study(&study, problem, NULL):
        return
    assign(&study.dates, dates, problem.control)
    for _ in range(2):
        if not stopped(problem.control):
            fit_baseline(&study)
        if stopped(problem.control):
            break
        if dates.size > MAX_SHAPES:
            account = open_excerpt(&study, dates)
        else:
            recut(&study, 0, problem.n_steps, dates)
            account = plain_account(&study)
            add_steps(study.judge, dates, &account)
        read_noise(study.judge, &account, calibration)
        study.account.slope = account.slope
    close_study(&study)
