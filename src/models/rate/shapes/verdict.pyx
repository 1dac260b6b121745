"""How sure each shape of the best account is, and what nearly won."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from cpgen._native.contest cimport improve, likeliest_kind, log_sum, settle
from cpgen._native.kernels cimport MAX_CELLS
from cpgen._native.placements cimport Placements, scan
from cpgen._native.runtime cimport stopped
from cpgen._native.score cimport score_account
from cpgen._native.shapes cimport MAX_SHAPES, N_KINDS, add_shape, drop_shape, is_at
from cpgen._native.swings cimport wild_gain
from cpgen._native.tails cimport tail_odds
from cpgen._native.totals cimport MAX_CALLS, Claim

cdef double CLOSE = -3  # the least log odds that are worth handing on
cdef double WILD_YEAR = -1.35  # the least of a shape that won the contest: one in five


cdef struct Hearing:
    Judge* judge
    Account* account
    double shapeless  # the score of no shape at all, with a trend or without
    int n_calls
    Claim[MAX_CALLS] calls


cdef double score_either_way(Judge* judge, Account* account) noexcept nogil:
    """Summed over a trend and none. Leaves the account as the better of the two."""
    cdef Account other = account[0]
    cdef double total = score_account(judge, account)
    if judge.may_toggle_trend:
        other.sloped = not other.sloped
        total = log_sum(score_account(judge, &other), total)
        if other.score > account.score:
            account[0] = other
    return total


cdef double log_odds(Hearing* hearing, const Account* account, int j) noexcept nogil:
    """Of one shape, against the account without it and against that without any."""
    cdef Account present = account[0], absent = account[0]
    drop_shape(&absent, j)
    cdef double against = score_either_way(hearing.judge, &absent)
    cdef double odds = score_either_way(hearing.judge, &present), gain = present.fit - absent.fit
    score_account(hearing.judge, &present)
    against += gain - wild_gain(hearing.judge, &present.shapes[j], gain)
    odds -= log_sum(hearing.shapeless, against) if absent.n_shapes else against
    return min(odds, tail_odds(hearing.judge, &present, j)) if odds > CLOSE else odds


cdef void add_call(Hearing* hearing, Claim call) noexcept nogil:
    """Keep the likeliest, and each place once."""
    cdef Claim* calls = hearing.calls
    cdef int k, weakest = 0
    if call.odds < CLOSE:
        return
    for k in range(hearing.n_calls):
        if is_at(&calls[k].shape, &call.shape):
            weakest = k
            break
        weakest = k if calls[k].odds < calls[weakest].odds else weakest
    else:
        if hearing.n_calls < MAX_CALLS:
            weakest, calls[hearing.n_calls].odds = hearing.n_calls, -INFINITY
            hearing.n_calls += 1
    if call.odds > calls[weakest].odds:
        calls[weakest] = call


cdef void add_readings(
    Hearing* hearing, const Account* account, int j, const Placements* placements, double odds
) noexcept nogil:
    """Call a shape that fell short, and the other kinds that it could be."""
    cdef Account rival
    cdef int kind
    add_call(hearing, Claim(account.shapes[j], odds, account.sloped))
    for kind in range(N_KINDS if odds > CLOSE else 0):
        if kind != account.shapes[j].kind and placements.worth[kind] > -INFINITY:
            rival = account[0]
            rival.shapes[j] = placements.best[kind]
            score_account(hearing.judge, &rival)
            add_call(hearing, Claim(
                rival.shapes[j], odds + min(rival.score - account.score, 0.0), rival.sloped
            ))


cdef bint try_further(Hearing* hearing, bint sloped) noexcept nogil:
    """Call the likeliest further shape of each kind; or take one that is a finding after all."""
    cdef Judge* judge = hearing.judge
    cdef Account* account = hearing.account
    cdef Account others = account[0], rival
    cdef Placements proposed, settled
    cdef double odds, least
    cdef int kind, other, last = account.n_shapes
    if last == MAX_SHAPES:
        return False
    others.sloped = sloped
    scan(judge, &others, account, NULL, False, &proposed)
    least = max(proposed.worth[likeliest_kind(&proposed)], -1.0) + CLOSE
    for kind in range(N_KINDS):
        if proposed.worth[kind] < least:
            continue
        rival = others
        add_shape(&rival, proposed.best[kind])
        if score_account(judge, &rival) < account.score + 2 * CLOSE:
            continue
        settle(judge, &rival, last, &settled)
        odds = log_odds(hearing, &rival, last)
        if odds > 0 and rival.score > account.score - 1:
            account[0] = rival
            return True
        add_readings(hearing, &rival, last, &settled, odds)
        for other in range(N_KINDS):  # those that were heard as its readings
            if min(settled.worth[other], proposed.worth[other]) > -INFINITY and (
                is_at(&settled.best[other], &proposed.best[other])
            ):
                proposed.worth[other] = -INFINITY
    return False


cdef void try_without_trend(Hearing* hearing) noexcept nogil:
    """Several shapes may stand in for a trend together, where none does alone."""
    cdef Account rival = hearing.account[0]
    cdef int j
    rival.sloped = hearing.judge.may_toggle_trend = False
    improve(hearing.judge, &rival)
    hearing.judge.may_toggle_trend = True
    for j in range(rival.n_shapes if rival.n_shapes > 1 else 0):
        add_call(hearing, Claim(rival.shapes[j], rival.score - hearing.account.score, False))


cdef bint weigh_shapes(Hearing* hearing, Verdict* verdict) noexcept nogil:
    """Note each shape's odds and dates. False if some fall short, which then become calls."""
    cdef Account* account = hearing.account
    cdef Account kept = account[0], others
    cdef Placements placements
    cdef double odds
    cdef int j
    kept.n_shapes = 0
    for j in range(account.n_shapes):
        odds, others = log_odds(hearing, account, j), account[0]
        drop_shape(&others, j)
        scan(hearing.judge, &others, account, &account.shapes[j], True, &placements)
        if odds <= 0 and not account.shapes[j].lender:
            add_readings(hearing, account, j, &placements, max(odds, WILD_YEAR))
            continue
        verdict.claims[j] = Claim(account.shapes[j], odds, account.sloped)
        memcpy(
            verdict.profiles[j], placements.profiles[<int>account.shapes[j].kind],
            2 * (MAX_CELLS + 1) * sizeof(float),
        )
        add_shape(&kept, account.shapes[j])
    if kept.n_shapes == account.n_shapes:
        return True
    account[0] = kept
    score_either_way(hearing.judge, account)
    return False


cdef void give_verdict(Judge* judge, Account* account, Verdict* verdict) noexcept nogil:
    """Leaves a scored account with just its findings."""
    cdef Hearing hearing
    cdef Account shapeless = account[0]
    shapeless.n_shapes = 0
    hearing.judge, hearing.account, hearing.n_calls = judge, account, 0
    hearing.shapeless = score_either_way(judge, &shapeless)
    while not stopped(judge.problem.control) and (  # each turn adds a shape, so they are bounded
        try_further(&hearing, account.sloped)
        or (judge.may_toggle_trend and try_further(&hearing, not account.sloped))
    ):
        hearing.n_calls = 0
    if judge.may_toggle_trend and account.sloped and account.n_shapes == 0:
        try_without_trend(&hearing)
    while not weigh_shapes(&hearing, verdict):  # others may have leant on those that went
        pass
    verdict.sloped, verdict.n_findings = account.sloped, account.n_shapes
    verdict.n_calls, verdict.n_edges = hearing.n_calls, judge.cells.size + 1
    memcpy(verdict.claims + account.n_shapes, hearing.calls, hearing.n_calls * sizeof(Claim))
    memcpy(verdict.edges, judge.cells.edges, sizeof(verdict.edges))
