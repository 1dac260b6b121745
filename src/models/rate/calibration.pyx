"""Learns the baseline, the noise and the best account of a series, each given the others."""

from libc.math cimport fabs
from libc.string cimport memset

from cpgen._native.baseline cimport ALWAYS, IF_IT_PAYS, Baseline, to_link
from cpgen._native.cells cimport GRID_CELLS
from cpgen._native.dates cimport list_dates
from cpgen._native.judge cimport Judge
from cpgen._native.kernels cimport BINARY, NORMAL
from cpgen._native.problem cimport release_problem
from cpgen._native.refit cimport fit_baseline, offer_slopes
from cpgen._native.runtime cimport assign, free_lines, release, reserve_lines, stopped
from cpgen._native.score cimport score_account
from cpgen._native.shapes cimport TURN
from cpgen._native.study cimport Study, hold_contest, model_of, plain_account, propose_steps, recut
from cpgen._native.swings cimport read_noise
from cpgen._native.totals cimport Calibration, Verdict
from cpgen._native.verdict cimport give_verdict

cdef enum:
    MAX_ROUNDS = 3


cdef bint open_study(Study* study, Problem* problem, Pilot pilot) noexcept nogil:
    memset(study, 0, sizeof(Study))
    study.problem, study.pilot, study.n_cells = problem, pilot, GRID_CELLS
    study.account = plain_account(study)
    study.judge = <Judge*>reserve_lines(sizeof(Judge), problem.control)
    if study.judge != NULL:
        study.judge.problem, study.judge.change_price = problem, model_of(study).change_price
        study.judge.trend_price = model_of(study).trend_price
        study.judge.may_toggle_trend = model_of(study).design.trend == IF_IT_PAYS
    return study.judge != NULL


cdef void close_study(Study* study) noexcept nogil:
    """Leave the objective of steps with the inflation, and with the trend unless that turns."""
    cdef Rate* model = model_of(study)
    cdef int j
    for j in range(study.account.n_shapes):
        if study.account.shapes[j].kind == TURN and model.design.trend != ALWAYS:
            study.account.sloped = False
    study.account.n_shapes = 0
    offer_slopes(model, &study.account)
    if study.account.sloped or model.spacing:  # then a search needs other totals
        release_problem(study.problem)
    model.spacing = 0
    study.problem.tally.inflation = model.calibration.inflation
    release(&study.dates)
    free_lines(study.judge)


cdef bint calibrate(Problem* problem, Pilot pilot, Ints* dates) noexcept nogil:
    """Alternate between the baseline and the account, since each can pass for the other."""
    cdef Rate* model = <Rate*>problem.model
    cdef Ints steps = Ints(NULL, 0, 0)
    cdef Verdict* verdict = &model.verdict
    cdef Study study
    cdef double spells
    cdef int turn
    if not open_study(&study, problem, pilot):
        return False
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
        spells = study.judge.evidence.spells
        if study.is_crowded:
            study.account = plain_account(&study)
        if not fit_baseline(&study) and fabs(study.judge.evidence.spells - spells) <= 0.1:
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
            list_dates(&study.account, problem.n_steps, True, dates, problem.control)
    release(&steps)
    close_study(&study)
    return not verdict.is_crowded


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
