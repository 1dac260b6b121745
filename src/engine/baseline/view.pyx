"""Takes a view's steps to its bins, and its baseline out of them."""

from libc.stdlib cimport free
from libc.string cimport memset

from cpgen._native.bins cimport fill_bins, level_bins, release_bins, weigh_bins
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL
from cpgen._native.known cimport set_known
from cpgen._native.record cimport ALWAYS
from cpgen._native.regression cimport release_regression
from cpgen._native.runtime cimport free_lines, reserve_lines, reserve_memory, stopped
from cpgen._native.selection cimport baseline_shift, choose_terms, fill_baseline
from cpgen._native.shapes cimport add_shape, has_trend, new_ramp, release_shapes
from cpgen._native.source cimport jumps_often, measure_moves
from cpgen._native.spread cimport mark_spikes, measure_spread
from cpgen._native.terms cimport count_fixed

cdef enum:
    FEWEST_BINS = 512  # four to a cell
    WIDEST_BIN = 5  # as a shift. In 32 steps a burst of four keeps a third of its z
    HUGE_RECORD = 500000  # steps, from which values that only propose have bins twice as wide
    FINE_BIN = 3  # for regimes of a few dozen steps
    BINS_A_CYCLE = 24
    QUICK_CYCLE = 96  # steps, in which a running median of seven cuts the top off a sixth harmonic

cdef double NOTICED = 2  # such squares are worth one nat


cdef double shortest_period(const Record* record) noexcept nogil:
    """A covariate may change at every step."""
    cdef double shortest = 1 if record.n_covariates else 1e300
    cdef int k
    for k in range(record.n_cycles):
        shortest = min(shortest, record.periods[k])
    return shortest


cdef bint read_bins(View* view) noexcept nogil:
    cdef const Record* record = view.record
    cdef double widest = min(
        record.n_steps / <double>FEWEST_BINS, shortest_period(record) / BINS_A_CYCLE
    )
    cdef int shift = 0
    cdef int most = WIDEST_BIN + (view.source.is_confined and record.n_steps > HUGE_RECORD)
    while shift < most and 2 << shift <= widest and shortest_period(record) >= QUICK_CYCLE:
        shift += 1
    if shift > FINE_BIN and view.source.clips and jumps_often(&view.source, &view.chunk):
        shift = FINE_BIN
    view.chunk.index = -1
    if not fill_bins(&view.bins, shift, view.control):
        return False
    measure_spread(&view.bins, view.control)
    mark_spikes(&view.bins)
    return weigh_bins(&view.bins, view.control)


cdef double* flat_baseline(View* view) noexcept nogil:
    cdef double* baseline = <double*>reserve_memory(view.bins.size, sizeof(double), view.control)
    cdef int k
    for k in range(view.bins.size if baseline != NULL else 0):
        baseline[k] = view.source.noise != NORMAL
    return baseline


cdef void learn_calendar(View* view) noexcept nogil:
    set_known(view.record, view.seeks_days, &view.source, &view.chunk, &view.calendar, view.control)


cdef void clip_past_quick_terms(View* view) noexcept nogil:
    """Weather or a short cycle makes steps differ from their neighbours, so read them again.

    Without the weather, the calendar too is clearer.
    """
    cdef Shapes none = Shapes(NULL, 0, 0)
    cdef double share = view.source.share  # which the bins and the guide were weighed by
    if not choose_terms(&view.fit, &view.bins, &none, &view.kept, False, view.control):
        return
    if count_fixed(&view.fit.terms):
        view.source.guide = flat_baseline(view)
    if view.source.guide != NULL:
        fill_baseline(&view.fit, &view.bins, view.source.guide)
        if view.record.n_covariates and view.record.times.seconds:
            learn_calendar(view)
        else:
            measure_moves(&view.source, &view.chunk)
        view.source.share = share
        read_bins(view)


cdef View* open_view(
    const Record* record, Source source, bint seeks_days, Control* control
) noexcept nogil:
    """With its calendar, but not yet read. NULL if it could not be had."""
    cdef View* view = <View*>reserve_lines(sizeof(View), control)
    if view == NULL:
        return NULL
    memset(&view.bins, 0, sizeof(View) - (<char*>&view.bins - <char*>view))
    view.record = view.fit.terms.record = record
    view.control, view.source, view.kept.waves[0][0] = control, source, record.keeps_cycle
    view.bins.source, view.bins.chunk = &view.source, &view.chunk
    view.dependence = view.impartial = Dependence(0, 1, [0, 0], [1, 1], 1, record.n_steps)
    view.seeks_days = seeks_days
    learn_calendar(view)
    return view


cdef void read_view(View* view) noexcept nogil:
    """Its bins are then full, unless the control has stopped."""
    if view == NULL or stopped(view.control) or not read_bins(view):
        return
    cdef const Source* source = &view.source
    view.is_blank = source.noise != NORMAL and not (
        0 < view.bins.mean and (source.noise == COUNTS or view.bins.mean < 1 - 1e-12)
    )
    if (
        source.clips and not source.is_confined and shortest_period(view.record) < QUICK_CYCLE
        and not view.is_blank
    ):
        clip_past_quick_terms(view)


cdef bint choose_around_shapes(View* view, const Choice* kept) noexcept nogil:
    """A trend that was asked for is none of a search's shapes, but would drown a cycle too."""
    cdef Shapes sloped = Shapes(NULL, 0, 0)
    cdef const Shapes* shapes = &view.shapes
    cdef Py_ssize_t j
    cdef int n_steps = view.record.n_steps
    if view.record.trend == ALWAYS and not has_trend(shapes.items, shapes.size, n_steps):
        add_shape(&sloped, new_ramp(0, n_steps), view.control)
        for j in range(shapes.size):
            add_shape(&sloped, shapes.items[j], view.control)
        shapes = &sloped
    cdef bint is_fitted = choose_terms(&view.fit, &view.bins, shapes, kept, True, view.control)
    release_shapes(&sloped)
    return is_fitted


cdef double fit_baseline(View* view, bint is_first) noexcept nogil:
    """Around its shapes. Returns the squares by which that moved it, in the noise's variance; or 0
    if that is too little to notice.

    A first one keeps the longest cycle and every covariate, whose evidence any change that is not
    yet known would drown.
    """
    cdef Bins* bins = &view.bins
    cdef int k
    cdef Choice kept = view.kept
    kept.waves[0][0] |= is_first
    for k in range(view.record.n_covariates):
        kept.covariates[k] |= is_first
    if view.record.n_cycles == view.record.n_covariates == 0:
        return 0
    if not choose_around_shapes(view, &kept):
        return 0
    if bins.baseline == NULL and count_fixed(&view.fit.terms):
        bins.baseline = flat_baseline(view)
        bins.share = (
            bins.mean if view.source.noise == BINARY else 1 - 1 / (1 + bins.dispersion * bins.mean)
        )
    if bins.baseline == NULL:
        return 0
    cdef double moved = baseline_shift(&view.fit, bins) * bins.weights[bins.size]
    moved *= 1 / bins.dispersion if view.source.noise == NORMAL else bins.mean * (1 - bins.share)
    if is_first or moved > NOTICED * view.dependence.white:
        fill_baseline(&view.fit, bins, bins.baseline)
        level_bins(bins, view.control)
        return moved / view.dependence.white
    return 0


cdef void close_view(View* view) noexcept nogil:
    if view != NULL:
        release_bins(&view.bins)
        release_regression(&view.fit)
        release_shapes(&view.shapes)
        release_shapes(&view.calls)
        free(view.source.known)
        free(view.source.guide)
        free_lines(view)
