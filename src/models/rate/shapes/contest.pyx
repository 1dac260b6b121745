"""Improves an account until no single move raises its score.

A move places a shape again, as any kind; adds or drops one; joins two; splits an episode; or
turns the trend on or off, alone or in trade for a shape.
"""

from libc.math cimport INFINITY, exp, fabs, log, log1p

from cpgen._native.cells cimport Cells, next_observed
from cpgen._native.judge cimport INDEPENDENT
from cpgen._native.placements cimport scan
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.room cimport episode_over_steps
from cpgen._native.runtime cimport stopped
from cpgen._native.score cimport score_account
from cpgen._native.shapes cimport (
    EPISODE, MAX_SHAPES, N_KINDS, STEP, Shape, add_shape, drop_shape, is_at, is_ramp, new_shape,
)

# These bound the work, and are not meant to decide anything.
cdef enum:
    MAX_SWEEPS = 48
    FEW_SHAPES = 3  # among more, a trend is not traded for each
cdef double OUT_OF_REACH = 7  # nats behind, by a scan's estimate
cdef double VERY_WEAK = 6  # z squared
cdef double SURE = 40  # likewise
cdef double BETTER = 0.05  # nats


cdef double log_sum(double x, double y) noexcept nogil:
    return x if y == -INFINITY else max(x, y) + log1p(exp(-fabs(x - y)))


cdef inline bint take(Account* account, const Account* rival) noexcept nogil:
    if not rival.score > account.score + BETTER:
        return False
    account[0] = rival[0]
    return True


cdef bint is_sure(const Account* account, int j) noexcept nogil:
    return account.shapes[j].z_squared > SURE


cdef inline bint is_plain(const Account* account, int j) noexcept nogil:
    """Sure, and among steps that have no swings."""
    return is_sure(account, j) and account.setting == INDEPENDENT


cdef int likeliest_kind(const Placements* placements) noexcept nogil:
    cdef int kind, best = 0
    for kind in range(N_KINDS):
        if placements.worth[kind] > placements.worth[best]:
            best = kind
    return best


cdef void settle(Judge* judge, Account* account, int j, Placements* placements) noexcept nogil:
    """Give a shape of a scored account its likeliest kind and place, and the breadth of all."""
    cdef Account others = account[0], rival, best = account[0]
    cdef Shape shape = account.shapes[j]
    cdef double total = -INFINITY
    cdef int kind
    drop_shape(&others, j)
    scan(judge, &others, account, &shape, False, placements)
    best.score = -INFINITY
    for kind in range(N_KINDS):
        if not placements.worth[kind] > placements.worth[likeliest_kind(placements)] - OUT_OF_REACH:
            continue
        rival = account[0]
        if kind == shape.kind and is_at(&placements.best[kind], &shape):
            rival.shapes[j].breadth = placements.best[kind].breadth
            rival.score += rival.shapes[j].breadth - shape.breadth
        else:
            rival.shapes[j] = placements.best[kind]
            rival.shapes[j].size = shape.size
            score_account(judge, &rival)
        total = log_sum(rival.score, total)
        if rival.score > best.score:
            best = rival
    if total > -1e299:
        best.shapes[j].breadth += total - best.score
        best.score, best.shapes[j].is_settled = total, True
        account[0] = best
    else:  # it has no place beside the others
        account.shapes[j].breadth -= 1e6
        account.score -= 1e6


cdef bint propose(
    Judge* judge, const Account* others, const Account* noise, Account* out
) noexcept nogil:
    """The others and the likeliest further shape, scored but not settled. False for none."""
    cdef Placements placements
    if others.n_shapes == MAX_SHAPES:
        return False
    scan(judge, others, noise, NULL, False, &placements)
    cdef int kind = likeliest_kind(&placements)
    if placements.worth[kind] == -INFINITY:
        return False
    out[0] = others[0]
    add_shape(out, placements.best[kind])
    score_account(judge, out)
    return True


cdef bint try_one_more(Judge* judge, Account* account, const Account* others) noexcept nogil:
    cdef Account rival
    cdef Placements placements
    if not propose(judge, others, account, &rival) or rival.score < account.score - OUT_OF_REACH:
        return False
    settle(judge, &rival, rival.n_shapes - 1, &placements)
    return take(account, &rival)


cdef bint try_as_it_is(Judge* judge, Account* account, Account* rival) noexcept nogil:
    score_account(judge, rival)
    return take(account, rival)


cdef bint try_dropping(Judge* judge, Account* account) noexcept nogil:
    cdef Account best = account[0], rival
    cdef int j
    for j in range(account.n_shapes):
        if is_sure(account, j) and account.n_shapes > FEW_SHAPES:
            continue
        rival = account[0]
        drop_shape(&rival, j)
        try_as_it_is(judge, &best, &rival)
    return take(account, &best)


cdef bint try_trend(Judge* judge, Account* account) noexcept nogil:
    cdef Account toggled = account[0], rival
    cdef int j
    if not judge.may_toggle_trend:
        return False
    toggled.sloped = not account.sloped
    if try_as_it_is(judge, account, &toggled):
        return True
    for j in range(account.n_shapes if account.n_shapes <= FEW_SHAPES else 0):
        rival = toggled
        drop_shape(&rival, j)
        if score_account(judge, &rival) > account.score - 2 * OUT_OF_REACH:
            settle_all(judge, &rival)
        if take(account, &rival):
            return True
        if not account.shapes[j].lender and try_one_more(judge, account, &rival):
            return True
    if account.n_shapes > FEW_SHAPES:
        return False
    rival = toggled
    rival.sloped, rival.n_shapes = True, 0  # a trend with one turn can stand for many shapes
    return try_one_more(judge, account, &toggled) or (
        account.n_shapes > 1 and try_one_more(judge, account, &rival)
    )


cdef inline double middle_of(const Judge* judge, const Shape* shape) noexcept nogil:
    if shape.end == judge.cells.edges[judge.cells.size]:
        return shape.start
    if shape.start == judge.cells.edges[0]:
        return shape.end
    return (<double>shape.start + shape.end) / 2


cdef void sort_shapes(const Judge* judge, Account* account) noexcept nogil:
    cdef int j, k
    for j in range(1, account.n_shapes):
        k = j
        while k and middle_of(judge, &account.shapes[k - 1]) > middle_of(judge, &account.shapes[k]):
            account.shapes[k - 1], account.shapes[k] = account.shapes[k], account.shapes[k - 1]
            k -= 1


cdef Shape as_episode(const Judge* judge, const Shape* first, const Shape* second) noexcept nogil:
    """With the breadth that its dates have as steps, under an episode's prior."""
    cdef Shape episode = new_shape(EPISODE, first.start, second.start)
    episode.size = first.size
    episode.breadth = first.breadth + second.breadth + episode_over_steps(
        &judge.cells, second.start - first.start
    )
    return episode


cdef bint try_pair(Judge* judge, Account* account, int j) noexcept nogil:
    """One shape for two neighbours. Sure ones make either an episode, or a slope if they agree."""
    cdef Shape first = account.shapes[j], second = account.shapes[j + 1]
    cdef Account others = account[0]
    if first.lender or second.lender:
        return False
    drop_shape(&others, j)
    drop_shape(&others, j)
    if is_sure(account, j) and is_sure(account, j + 1) and not (
        is_ramp(first.kind) or is_ramp(second.kind)
    ):
        if first.kind == second.kind == STEP and first.size * second.size < 0:
            add_shape(&others, as_episode(judge, &first, &second))
            return others.shapes[others.n_shapes - 1].breadth > -INFINITY and (
                try_as_it_is(judge, account, &others)
            )
        if first.kind != second.kind or (first.kind == EPISODE and first.end < second.start):
            return False
    return try_one_more(judge, account, &others)


cdef bint try_joining(Judge* judge, Account* account) noexcept nogil:
    cdef bint joined = False
    cdef int j = 0
    while j < account.n_shapes - 1 and not stopped(judge.problem.control):
        sort_shapes(judge, account)
        if try_pair(judge, account, j):
            joined = True
        else:
            j += 1
    return joined


cdef bint try_splitting(Judge* judge, Account* account) noexcept nogil:
    """An episode into two steps, in case the level did not come back."""
    cdef Account rival
    cdef Placements placements
    cdef Shape shape
    cdef int j, stop = judge.cells.edges[judge.cells.size]
    for j in range(account.n_shapes if account.n_shapes < MAX_SHAPES else 0):
        shape, rival = account.shapes[j], account[0]
        if shape.kind != EPISODE or shape.lender:
            continue
        rival.shapes[j] = new_shape(STEP, shape.start, stop)
        add_shape(&rival, new_shape(STEP, shape.end, stop))
        rival.shapes[j].breadth = shape.breadth - episode_over_steps(
            &judge.cells, shape.end - shape.start
        )
        if score_account(judge, &rival) > account.score - 1:
            settle(judge, &rival, j, &placements)
            settle(judge, &rival, rival.n_shapes - 1, &placements)
            if take(account, &rival):
                return True
    return False


cdef void settle_all(Judge* judge, Account* account) noexcept nogil:
    cdef Placements placements
    cdef int j
    for j in range(account.n_shapes):
        if account.shapes[j].lender or stopped(judge.problem.control) or (
            account.shapes[j].is_settled and is_plain(account, j)
            and not is_ramp(account.shapes[j].kind)
        ):
            continue
        settle(judge, account, j, &placements)


cdef void improve(Judge* judge, Account* account) noexcept nogil:
    cdef Account others = account[0]
    others.score = -INFINITY
    score_account(judge, account)
    for _ in range(MAX_SWEEPS):
        settle_all(judge, account)
        if not account.score > others.score:  # settling undid the last move's gain
            account[0] = others
            break
        others = account[0]
        if stopped(judge.problem.control) or not (
            try_joining(judge, account) or try_dropping(judge, account)
            or try_one_more(judge, account, &others) or try_trend(judge, account)
            or try_splitting(judge, account)
        ):
            break
    sort_shapes(judge, account)


cdef void add_steps(const Judge* judge, const Ints* steps, Account* account) noexcept nogil:
    """Each is taken to be placed within a cell, until it is settled."""
    cdef const Cells* cells = &judge.cells
    cdef int step, first = cells.edges[0], stop = cells.edges[cells.size], last = first
    cdef Py_ssize_t k
    for k in range(steps.size):
        step = next_observed(judge.problem, steps.items[k])
        if last < step < stop and account.n_shapes < min(<int>MAX_SHAPES, cells.size // 2 - 1):
            add_shape(account, new_shape(STEP, step, stop))
            account.shapes[account.n_shapes - 1].breadth = log(
                PRIORS.step_share * cells.length / (stop - first)
            )
            last = step


cdef int weakest_of(const Account* account) noexcept nogil:
    cdef int j, weakest = 0
    for j in range(account.n_shapes):
        if account.shapes[j].z_squared < account.shapes[weakest].z_squared:
            weakest = j
    return weakest


cdef void thin_out(Judge* judge, Account* account) noexcept nogil:
    """Drop the weakest shape until none is left, and keep the best account on the way."""
    cdef Account fewer
    cdef int turn, weakest
    score_account(judge, account)
    if account.setting == INDEPENDENT:  # then pairs are plain to see, and cost less as episodes
        try_joining(judge, account)
    fewer = account[0]
    if fewer.n_shapes > FEW_SHAPES and is_plain(&fewer, weakest_of(&fewer)):
        fewer.n_shapes = 0  # they can fall only together, as swings
        if score_account(judge, &fewer) < account.score - 2 * OUT_OF_REACH:
            return
        fewer = account[0]
    while fewer.n_shapes and not stopped(judge.problem.control):
        for turn in range(1 + fewer.n_shapes // 4):  # the very weak go several at a time
            weakest = weakest_of(&fewer)
            if turn == 0 or fewer.shapes[weakest].z_squared < VERY_WEAK:
                drop_shape(&fewer, weakest)
        try_as_it_is(judge, account, &fewer)
