"""Changes, a trend, or spells and good and bad years: which explains the series best?

Each account is scored by the likelihood of its residuals at every scale, with the variation at each
scale fitted, plus the price of its changes and its trend. Accounts come from pilot searches under
ever higher inflations, and one stands only if it is still worth its price under its own.
"""

from libc.math cimport INFINITY, log
from libc.stdlib cimport free
from libc.string cimport memmove

from cpgen._native.baseline cimport ALWAYS, NEVER, TREND
from cpgen._native.cells cimport (
    Misfit, Pieces, close_pieces, cut_cells, fit_pieces, flat_deviance, measure, open_pieces,
)
from cpgen._native.costs cimport price_of, split_price
from cpgen._native.problem cimport boundary
from cpgen._native.runtime cimport assign, equal, release, stopped
from cpgen._native.spectrum cimport (
    Spectrum, depth_for, fit_spectrum, lasting_inflation, residual_spectrum,
)
from cpgen._native.totals cimport Rate

cdef enum:
    MOST_PRUNED = 24  # changes that a trend may replace

cdef double USUAL_SLOPE = 4  # over the whole series, on the baseline's scale
cdef double SWING_PRICE = 0.7  # for several changes, which can soak up slow noise between them
cdef double RUNG = 1.5  # from one pilot search's inflation to the next
cdef double PERSISTENCE_PRICE = 1.6  # in changes, for slow swings that neighbours give no sign of


cdef inline Rate* model_of(const Contest* contest) noexcept nogil:
    return <Rate*>contest.problem.model


cdef inline double no_slope(const Contest* contest) noexcept nogil:
    """The slope that undoes the baseline's."""
    return -model_of(contest).calibration.baseline.coefficients[TREND][0]


cdef double trend_price(const Contest* contest, const Ints* changes, double slope) noexcept nogil:
    """Alone it costs less than a change, so that a steady drift is not cut into a step."""
    cdef double steepness = (slope - no_slope(contest)) / USUAL_SLOPE  # or it could mimic any step
    cdef double beside_changes = 2.7 + 0.3 * changes.size if changes.size else 0
    return model_of(contest).trend_price + beside_changes + steepness * steepness / 2


cdef inline double bulk_discount(Py_ssize_t n_changes) noexcept nogil:
    """A short regime's price is for its surprise, which it loses as one of very many."""
    return 0.8 * max(n_changes * (log(n_changes + 1.0) - 2.5), 0.0)


cdef double enter(
    Contest* contest, const Ints* changes, const Pieces* pieces, bint sloped
) noexcept nogil:
    """Score an account. Returns the score that it would have if the noise were persistent."""
    cdef Misfit misfit
    cdef Spectrum spectrum
    cdef Account* best = &contest.best[sloped]
    measure(&contest.cells, pieces, &misfit)
    fit_spectrum(&misfit, NULL, 1, &spectrum)
    cdef double left = misfit.deviances[misfit.depth], inflation = contest.floor
    cdef double within_cells = misfit.gain - (contest.cells.deviance - left)
    cdef double price = price_of(contest.problem, changes)
    if sloped:
        price += trend_price(contest, changes, pieces.slope)
    cdef double persistent = price + spectrum.cost - within_cells / spectrum.inflations[0]
    cdef double score = persistent + SWING_PRICE * (changes.size > 1)
    if not contest.persistent:
        score = price + (left - within_cells) / inflation
        score += ((1 << misfit.depth) - 1) / 2.0 * log(inflation) - bulk_discount(changes.size)
    if score < best.score:
        best.score, best.sloped, best.slope = score, sloped, pieces.slope
        best.other_slope, best.other_information = 0, 1
        assign(&best.changes, changes, contest.problem.control)
    return persistent


cdef double own_inflation(const Contest* contest, const Ints* changes, bint sloped) noexcept nogil:
    cdef Spectrum spectrum
    if not contest.persistent:
        return contest.floor
    residual_spectrum(
        contest.problem, changes, 0 if sloped else no_slope(contest), sloped, contest.floor,
        &spectrum,
    )
    return lasting_inflation(&spectrum)


cdef Py_ssize_t find_weakest(
    const Contest* contest, const Ints* changes, const Pieces* pieces, double inflation
) noexcept nogil:
    """The change that, beside a free slope, falls furthest short of its price; -1 if none does."""
    cdef const Problem* problem = contest.problem
    cdef Py_ssize_t j, weakest = -1
    cdef double jump, apart, variance, worth, least = 0
    for j in range(changes.size):
        jump = pieces.levels[j + 1] - pieces.levels[j]
        apart = pieces.centres[j + 1] - pieces.centres[j]
        variance = apart * apart / pieces.slope_information
        variance += min(1 / pieces.information[j], 0.5) + min(1 / pieces.information[j + 1], 0.5)
        worth = jump * jump / (2 * variance * inflation) - split_price(
            problem, boundary(problem, changes, j), changes.items[j],
            boundary(problem, changes, j + 2),
        )
        if worth < least:
            weakest, least = j, worth
    return weakest


cdef double enter_sloped(
    Contest* contest, const Ints* changes, Pieces* pieces, double inflation
) noexcept nogil:
    """Enter a fitted trend, with those of the changes that it does not make needless."""
    cdef Ints kept = Ints(NULL, 0, 0)
    cdef Py_ssize_t weakest
    cdef double persistent = INFINITY
    assign(&kept, changes, contest.problem.control)
    while not stopped(contest.problem.control):
        weakest = -1 if kept.size > MOST_PRUNED else find_weakest(contest, &kept, pieces, inflation)
        if weakest < 0:
            persistent = enter(contest, &kept, pieces, True)
            break
        kept.size -= 1
        memmove(kept.items + weakest, kept.items + weakest + 1, (kept.size - weakest) * sizeof(int))
        close_pieces(pieces)
        if open_pieces(pieces, &contest.cells, &kept):
            fit_pieces(contest.problem, pieces, 0, True)
    release(&kept)
    return persistent


cdef double enter_both(Contest* contest, const Ints* changes, double inflation) noexcept nogil:
    """Enter the changes without a trend and with one, as far as the user allows."""
    cdef Account* level = &contest.best[0]
    cdef Pieces pieces
    cdef double persistent = INFINITY
    if not open_pieces(&pieces, &contest.cells, changes):
        return persistent
    if model_of(contest).design.trend != ALWAYS:
        fit_pieces(contest.problem, &pieces, no_slope(contest), False)
        persistent = enter(contest, changes, &pieces, False)
    if model_of(contest).design.trend != NEVER:
        fit_pieces(contest.problem, &pieces, 0, True)
        if changes.size and equal(changes, &level.changes):
            level.other_slope = pieces.slope - no_slope(contest)
            level.other_information = pieces.slope_information
        persistent = min(persistent, enter_sloped(contest, changes, &pieces, inflation))
    close_pieces(&pieces)
    return persistent


cdef void search_under(
    Contest* contest, double inflation, Ints* changes, bint fresh
) noexcept nogil:
    contest.problem.tally.inflation = inflation
    contest.pilot(contest.problem, changes, fresh)


cdef void climb(Contest* contest, Ints* changes, double inflation) noexcept nogil:
    """Raise the inflation until no change is left, entering each set that bears its own."""
    cdef Ints entered = Ints(NULL, 0, 0)
    cdef bint sloped = model_of(contest).calibration.baseline.active[TREND]
    cdef double own = 0
    while changes.size > 0 and not stopped(contest.problem.control):
        if not equal(changes, &entered):
            own = own_inflation(contest, changes, sloped)
            assign(&entered, changes, contest.problem.control)
        if 0 < own <= inflation:
            enter_both(contest, changes, own)
            own = 0
        inflation = min(own, RUNG * inflation) if own > inflation else RUNG * inflation
        search_under(contest, inflation, changes, False)
    release(&entered)


cdef bint open_cells(Contest* contest, Py_ssize_t n_changes) noexcept nogil:
    cdef Ints none = Ints(NULL, 0, 0)
    cdef int deepest = depth_for(contest.problem, n_changes), depth = deepest
    free(contest.cells.marks)
    if not contest.persistent:  # then the cells only have to be finer than the regimes
        while depth > 5 and 1 << depth >= 12 * n_changes and depth > deepest - 2:
            depth -= 1
    contest.cells = Cells(contest.problem, depth, NULL, 0)
    if not cut_cells(&contest.cells, &none):
        return False
    contest.cells.deviance = flat_deviance(&contest.cells)
    return True


cdef Account* hold_contest(Contest* contest, const Ints* holder) noexcept nogil:
    """The winner, among new accounts and the holder of the last contest. NULL on failure."""
    cdef Ints changes = Ints(NULL, 0, 0), none = changes
    cdef Account* best = contest.best
    cdef double persistent
    best[0].score = best[1].score = INFINITY
    search_under(contest, contest.floor, &changes, True)
    if not contest.persistent and open_cells(contest, changes.size):
        persistent = enter_both(contest, &none, contest.floor)
        if changes.size:
            persistent = min(persistent, enter_both(contest, &changes, contest.floor))
        if holder.size and not equal(holder, &changes):
            enter_both(contest, holder, contest.floor)
        persistent += PERSISTENCE_PRICE * max(contest.problem.change_penalty, 3.0)
        contest.persistent = not contest.jumpy and persistent < min(best[0].score, best[1].score)
    if contest.persistent and open_cells(contest, changes.size):
        best[0].score = best[1].score = INFINITY
        enter_both(contest, &none, contest.floor)
        if holder.size:
            enter_both(contest, holder, contest.floor)
        climb(contest, &changes, contest.floor)
    best += best[1].score < best[0].score
    release(&changes)
    free(contest.cells.marks)
    contest.cells.marks = NULL
    return NULL if stopped(contest.problem.control) else best


cdef void close_contest(Contest* contest) noexcept nogil:
    release(&contest.best[0].changes)
    release(&contest.best[1].changes)
