"""Changes in the spread of plain values are changes in the level of their moves."""

from libc.math cimport NAN, exp, fabs, isnan, sqrt
from libc.stdlib cimport free

from cpgen._native.bins cimport Bins
from cpgen._native.datings cimport date_shapes
from cpgen._native.kernels cimport AS_GIVEN, CHUNK, COUNTS, Clipping, Scale, kernels
from cpgen._native.rate_priors cimport PRIORS
from cpgen._native.record cimport IF_IT_PAYS, Record
from cpgen._native.rounds cimport search_view
from cpgen._native.runtime cimport reserve_memory, stopped
from cpgen._native.shapes cimport GRADUAL, Shape, add_shape, is_box, kind_of, last_date
from cpgen._native.source cimport Source, read_chunk
from cpgen._native.view cimport close_view, open_view

cdef double LARGE = 1000  # events to a deviation, at which a Poisson's variance is nothing
cdef double LEAST_RATIO = 1.4  # of deviations; less is as often the scale's doing as the record's
# of the record: so near to a change in level, one in spread is part of it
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


cdef bint is_beside_another(const View* view, int date) noexcept nogil:
    cdef const Shape* shape
    cdef double apart, reach = BESIDE * view.record.n_steps
    cdef Py_ssize_t j
    for j in range(view.shapes.size):
        shape = &view.shapes.items[j]
        if shape.spread_ratio or (shape.start == 0 and shape.top == view.record.n_steps):
            continue
        apart = min(fabs(date - <double>shape.start), fabs(date - <double>last_date(shape)))
        if apart <= reach or (not is_box(shape) and shape.start < date < last_date(shape)):
            return True
    return False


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
    if not stopped(view.control):
        search_view(search, moves, PRIORS.spread_price, NULL)
        date_shapes(moves, datings)
    for j in range(0 if stopped(view.control) else moves.shapes.size):
        shape = moves.shapes.items[j]
        if (
            kind_of(&shape, record.n_steps) <= GRADUAL
            and not (
                is_beside_another(view, shape.start) or is_beside_another(view, last_date(&shape))
            )
        ):
            shape.spread_ratio = exp(shape.size)
            if not 1 / LEAST_RATIO < shape.spread_ratio < LEAST_RATIO:
                add_shape(&view.shapes, shape, view.control)
    close_view(moves)
    free(sizes)
