"""One round of the contest: what enters it, and on which cells."""

from libc.stdlib cimport abs
from libc.string cimport memset

from cpgen._native.baseline cimport ALWAYS
from cpgen._native.cells cimport GRID_CELLS, cut_cells
from cpgen._native.contest cimport add_steps, improve, is_sure, settle_all, thin_out
from cpgen._native.dates cimport add_sharper_dates, list_dates
from cpgen._native.judge cimport INDEPENDENT, open_judge
from cpgen._native.runtime cimport extend, push, release, sort_unique, stopped
from cpgen._native.score cimport score_account
from cpgen._native.shapes cimport EPISODE, MAX_SHAPES, Shape, is_ramp
from cpgen._native.swings cimport read_crowd_noise
from cpgen._native.totals cimport Calibration

cdef enum:
    CELLS_A_REGIME = 12
    EXCERPT = 12  # proposed steps, whose fate tells whether a crowd of them is real
    LEVEL_CELLS = 3  # the fewest in which a stretch can be seen to be level


cdef void recut(Study* study, int first, int stop, const Ints* cuts) noexcept nogil:
    cut_cells(study.problem, first, stop, study.n_cells, cuts, &study.judge.cells)
    open_judge(study.judge)


cdef Account plain_account(const Study* study) noexcept nogil:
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


cdef bint is_staircase(Study* study) noexcept nogil:
    """Whether nearly all the excerpt's steps are sure, with level stretches between them.

    So many cost more than swings would, but swings are never level. Storms are too brief to tell.
    """
    cdef Judge* judge = study.judge
    cdef Account stairs = study.account, plain = plain_account(study)
    cdef int j, n_sure = 0, last = judge.cells.edges[0]
    stairs.sloped |= judge.may_toggle_trend  # or a steep trend would be one
    score_account(judge, &stairs)
    for j in range(stairs.n_shapes):
        n_sure += is_sure(&stairs, j) and (
            stairs.shapes[j].start - last >= LEVEL_CELLS * judge.cells.length
        )
        last = stairs.shapes[j].start
    if 6 * n_sure < 5 * EXCERPT:
        return False
    improve(judge, &plain)
    for j in range(plain.n_shapes):  # and so would a curve
        if is_ramp(plain.shapes[j].kind) and plain.score > stairs.score:
            return False
    return True


cdef bint mostly_stands(Study* study) noexcept nogil:
    """Whether most of the excerpt's steps do, on cells fine enough to tell them from swings."""
    cdef Account plain = plain_account(study)
    cdef int j, n_dates = 0
    thin_out(study.judge, &study.account)
    for j in range(study.account.n_shapes):
        n_dates += 1 + (study.account.shapes[j].kind == EPISODE)
    if 3 * n_dates < 2 * EXCERPT:
        return False
    improve(study.judge, &plain)
    return study.account.score > plain.score


cdef void as_steps(const Problem* problem, const Ints* nodes, Ints* steps) noexcept nogil:
    cdef Py_ssize_t k
    steps.size = 0
    for k in range(nodes.size):
        push(steps, problem.step[nodes.items[k]], problem.control)


cdef bint find_crowd(Study* study, Ints* nodes, Ints* steps) noexcept nogil:
    """Raise the inflation until an account can hold the steps, unless they prove real on the way.

    Real ones among many that are not may show as a staircase only once the others have gone.
    Those that were real in the last round still are.
    """
    cdef Problem* problem = study.problem
    cdef Calibration* calibration = &model_of(study).calibration
    cdef bint is_real, is_first = True
    while steps.size > MAX_SHAPES and not stopped(problem.control):
        study.account = open_excerpt(study, steps)
        is_real = study.is_crowded or study.has_jumps or is_staircase(study) or (
            is_first and mostly_stands(study)
        )
        if is_real:  # then they must outlast the noise that the excerpt shows
            read_crowd_noise(study.judge, &study.account, calibration)
            problem.tally.inflation = max(calibration.inflation, problem.tally.inflation)
        else:
            problem.tally.inflation *= 1.5
        study.pilot(problem, nodes, False)
        if is_real and nodes.size > MAX_SHAPES:
            return True
        as_steps(problem, nodes, steps)
        is_first = False
    return False


cdef void propose_steps(Study* study, Ints* steps) noexcept nogil:
    """By a quick search that allows only for the spells that neighbours show."""
    cdef Problem* problem = study.problem
    cdef Ints nodes = Ints(NULL, 0, 0)
    cdef Account holder = study.account
    problem.tally.inflation = study.inflation
    study.pilot(problem, &nodes, True)
    as_steps(problem, &nodes, steps)
    study.n_cells = GRID_CELLS
    if study.judge.evidence.spells < 0.01 and model_of(study).record.amounts == NULL:
        # Independent events have no swings to show, only their regimes.
        study.n_cells = <int>min(CELLS_A_REGIME * max(steps.size + 1, 4), <Py_ssize_t>GRID_CELLS)
    study.is_crowded = find_crowd(study, &nodes, steps)
    if not study.is_crowded:
        study.account = holder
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
        rival.n_shapes = 0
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
