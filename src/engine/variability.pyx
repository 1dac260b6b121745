"""Changes in the spread of plain values are changes in the level of their moves."""

from libc.math cimport NAN, fabs, isnan, sqrt
from libc.stdlib cimport free

from cpgen._native.bins cimport Bins, Sum, between, raw_sum_to
from cpgen._native.datings cimport date_shapes
from cpgen._native.kernels cimport AS_GIVEN, CHUNK, COUNTS, Clipping, Scale, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport IF_IT_PAYS, Record
from cpgen._native.rounds cimport search_view
from cpgen._native.runtime cimport reserve_memory, stopped
from cpgen._native.shapes cimport (
    GRADUAL, TREND, Shape, Shapes, add_shape, is_box, kind_of, last_date, passes,
)
from cpgen._native.source cimport Source, read_chunk
from cpgen._native.view cimport close_view, open_view, read_view

cdef double LARGE = 1000  # events to a deviation, at which a Poisson's variance is nothing
cdef double LEAST_RATIO = 1.4  # of deviations; less is as often the scale's doing as the record's
# of the record: so near to a change in level, one in spread is part of it
cdef double SURE = 5  # log odds, which a level seldom gets from a spread that was misjudged
cdef double BESIDE = 0.03


cdef bint is_uneven(const Bins* bins) noexcept nogil:
    cdef double[3] extent
    if bins.precisions != NULL:
        kernels().survey(bins.precisions, bins.n_patches, extent)
    return bins.precisions != NULL and extent[1] > LEAST_RATIO ** 2 * extent[0]


cdef void fill_moves(View* view, double* out) noexcept nogil:
    """The size of each as a large count, whose own deviation is in proportion to its mean."""
    cdef const Clipping* steps = &view.chunk.steps
    cdef double own, last = NAN, unit = LARGE / sqrt(view.bins.dispersion)
    cdef int i, index
    for index in range((view.source.n_steps - 1) // CHUNK + 1):
        read_chunk(&view.source, index, &view.chunk)
        for i in range(view.chunk.size):
            own = (
                steps.rates[view.chunk.origin + i] if steps.weights[view.chunk.origin + i] else NAN
            )
            out[index * CHUNK + i], last = unit * fabs(own - last), last if isnan(own) else own


cdef bint is_near(const Shape* level, int date, int n_steps) noexcept nogil:
    cdef double apart = min(fabs(date - <double>level.start), fabs(date - <double>last_date(level)))
    return (
        apart <= BESIDE * n_steps or (not is_box(level) and level.start < date < last_date(level))
    )


cdef bint is_beside(const Shape* level, const Shape* spread, int n_steps) noexcept nogil:
    return not level.spread_ratio and kind_of(level, n_steps) != TREND and (
        is_near(level, spread.start, n_steps) or is_near(level, last_date(spread), n_steps)
    )


cdef void add_unless_explained(View* view, Shape spread) noexcept nogil:
    """A sure change in level explains one in spread beside it; a doubtful one is explained by it.
    """
    cdef Shapes* shapes = &view.shapes
    cdef int n_steps = view.record.n_steps
    cdef Py_ssize_t j, kept = 0
    for j in range(shapes.size):
        if is_beside(&shapes.items[j], &spread, n_steps) and (
            shapes.items[j].log_odds > min(SURE, spread.log_odds)
        ):
            return
    for j in range(shapes.size):
        shapes.items[kept] = shapes.items[j]
        kept += not is_beside(&shapes.items[j], &spread, n_steps)
    shapes.size = kept
    add_shape(shapes, spread, view.control)


cdef double mean_move(View* moves, int start, int stop) noexcept nogil:
    cdef Sum own = between(raw_sum_to(&moves.bins, start), raw_sum_to(&moves.bins, stop))
    return max(own.total / max(own.weight, 1e-300), 1.0)


cdef double spread_ratio(View* moves, Py_ssize_t j) noexcept nogil:
    """Once it is whole, against the time since the change before."""
    cdef const Shape* shape = &moves.shapes.items[j]
    cdef int date, low = 0, high = shape.end if passes(shape) else moves.record.n_steps
    cdef Py_ssize_t k
    for k in range(moves.shapes.size):
        date = last_date(&moves.shapes.items[k])
        low = max(low, date) if k < j and date < shape.start else low
        date = moves.shapes.items[k].start
        high = min(high, date) if date > shape.top else high
    return mean_move(moves, shape.top, high) / mean_move(moves, low, shape.start)


cdef void add_changes_in_spread(Search* search, View* view, Datings* datings) noexcept nogil:
    """Its steps, episodes and gradual changes, if the spread differs between stretches at all."""
    cdef Record record = view.record[0]
    cdef Source source = view.source
    cdef Shape shape
    cdef Py_ssize_t j
    if not is_uneven(&view.bins):
        return
    cdef double* sizes = <double*>reserve_memory(record.n_steps, sizeof(double), view.control)
    if sizes == NULL:
        return
    fill_moves(view, sizes)
    record.exposure = record.reference = NULL
    record.n_covariates, record.n_required, record.trend = 0, 0, IF_IT_PAYS
    source.amounts, source.scale = sizes, Scale(AS_GIVEN, 1, 0, 1, 0, 1)
    source.known, source.guide, source.trials, source.resolution = NULL, NULL, NULL, 0
    source.noise, source.keeps_outliers = COUNTS, False
    cdef View* moves = open_view(&record, source, False, view.control)
    read_view(moves)
    if not stopped(view.control):
        search_view(search, moves, PRIORS.spread_price, NULL)
        date_shapes(moves, datings)
    for j in range(0 if stopped(view.control) else moves.shapes.size):
        shape = moves.shapes.items[j]
        if kind_of(&shape, record.n_steps) <= GRADUAL:
            shape.spread_ratio = spread_ratio(moves, j)
            if not 1 / LEAST_RATIO < shape.spread_ratio < LEAST_RATIO:
                add_unless_explained(view, shape)
    close_view(moves)
    free(sizes)
