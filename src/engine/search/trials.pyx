"""Tells what a batch of shapes would add to a model's score, if its noise stayed as it is."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from cpgen._native.cells cimport Cells
from cpgen._native.cholesky cimport factorise, solve
from cpgen._native.kernels cimport MAX_COLUMNS, WIDTH, Filter, kernels
from cpgen._native.prices cimport set_noise, set_price
from cpgen._native.score cimport fill_shapes
from cpgen._native.shapes cimport (
    TREND, course_of, has_trend, is_box, is_same, kind_of, last_date, passes,
)

cdef double STEEP = 2  # log odds, over which a slope in the values is a curve in the events
cdef double OWN_SHARE = 1e-5  # of a shape that the others must leave, or they only cancel it


cdef inline const Filter* filter_of(const Trials* trials) noexcept nogil:
    return &trials.scorer.noises.filters[trials.model.noise // WIDTH % 2]


cdef void start_trials(Trials* trials, Scorer* scorer, const Model* model) noexcept nogil:
    """For a model that has been scored."""
    trials.scorer, trials.model, trials.size = scorer, model, 0
    fill_shapes(scorer, model)
    trials.basis.times, trials.basis.size = scorer.cells.times, scorer.cells.size
    trials.basis.columns, trials.basis.n_columns = scorer.fits[0].columns, scorer.fits[0].n_columns
    kernels().open_basis(filter_of(trials), model.noise % WIDTH, &trials.basis)
    trials.n_out = -1
    set_aside(trials, 0, 0)


cdef void set_aside(Trials* trials, int first, int count) noexcept nogil:
    """Shapes are then tried in place of these."""
    cdef Batch* batch = &trials.batch
    cdef const Model* model = trials.model
    cdef int* kept = batch.kept
    cdef int a, b, size = 0, n_fixed = trials.scorer.n_fixed
    if count == trials.n_out == 0:
        return
    for a in range(n_fixed + model.size + 1):
        kept[size] = a
        size += not first <= a - n_fixed < first + count
    for a in range(size):
        for b in range(a + 1):
            batch.factor[a][b] = trials.basis.products[kept[a]][kept[b]]
    factorise(batch.factor[0], size, MAX_COLUMNS)
    cdef double root = batch.factor[size - 1][size - 1], squares = 1 / (root * root) if root else 0
    batch.factor[size - 1][size - 1], batch.n_kept = 1, size
    trials.first_out, trials.n_out = first, count
    if count == 0:
        trials.squares = squares
    trials.lost = (squares - trials.squares) / (2 * model.scale)
    for a in range(first, first + count):
        trials.lost -= model.shapes[a].price


cdef void add_up_slopes(Trials* trials, double* slopes) noexcept nogil:
    """Of the log likelihood in each cell's mean, up to each edge. No shape is set aside."""
    cdef Basis* basis = &trials.basis
    cdef double[MAX_COLUMNS] sizes
    cdef int a, i, first, last = basis.n_columns - 1
    for a in range(last):
        sizes[a] = basis.products[last][a]
    solve(trials.batch.factor[0], last, MAX_COLUMNS, sizes)
    sizes[last] = -1
    memset(slopes, 0, (basis.size + 1) * sizeof(double))
    for a in range(last + 1):  # the slopes add up to 0, so those before are minus those after
        first = a // WIDTH * (basis.size + 1)
        for i in range(basis.size):
            slopes[i] += sizes[a] * basis.moments[first + i][0][a % WIDTH]


cdef inline bint is_steep(const Shape* shape) noexcept nogil:
    return shape.sign != 0 and not is_box(shape) and fabs(shape.size) > STEEP


cdef bint clashes(const Shape* one, const Shape* other) noexcept nogil:
    """Shapes that can cancel each other have no true sizes."""
    if one.start >= last_date(other) or other.start >= last_date(one):
        return is_same(one, other)
    if is_steep(one) or is_steep(other):  # more shapes would only mend that curve
        return not (one.sign and other.sign)
    if not passes(one) and not passes(other):
        return not is_box(one) and not is_box(other)
    if not passes(one) or not passes(other):
        return is_box(other if passes(one) else one) and is_box(one if passes(one) else other)
    return is_box(one) and is_box(other) and (
        one.start == other.start or one.end == other.end
        or (one.start < other.start) == (one.end < other.end)
    )


cdef bint is_allowed(
    const Scorer* scorer, const Shape* shape, const Shape* others, int count
) noexcept nogil:
    cdef const Cells* cells = &scorer.cells
    cdef int j, n_steps = scorer.pricing.n_steps, last = last_date(shape)
    if kind_of(shape, n_steps) == TREND:
        return scorer.pricing.may_slope and not has_trend(others, count, n_steps)
    if not (shape.start <= shape.top <= shape.fade <= shape.end and shape.top < shape.end):
        return False
    if shape.sign:  # the values' cells have placed it
        return True
    # A slope needs a few cells to show in.
    if not is_box(shape) and last - <double>shape.start < 2 * cells.length:
        return False
    # A peak dies no faster than it came, and leaves most of the record as it was.
    if not is_box(shape) and passes(shape) and (
        shape.top - shape.start > last - shape.top
        or 2.0 * (last - shape.start) > cells.edges[cells.size] - cells.edges[0]
    ):
        return False
    # Clipping lets a few outliers through. Were they no box, two steps would stand for them.
    if (
        last - cells.edges[0] < cells.briefest
        or cells.edges[cells.size] - shape.start < cells.briefest
        or (not is_box(shape) and shape.end - shape.start < cells.briefest)
    ):
        return False
    if (
        shape.start < cells.edges[1]
        and not (shape.start == 0 == cells.edges[0] and last > 0 and not passes(shape))
    ):
        return False
    if last > cells.edges[cells.size - 1] and not (
        last == n_steps == cells.edges[cells.size] and shape.start < last and not passes(shape)
    ):
        return False
    for j in range(has_trend(others, count, n_steps) and not is_steep(others), count):
        if others[j].start <= last and clashes(shape, &others[j]):
            return False
    return True


cdef void propose(Trials* trials, Shape shape) noexcept nogil:
    cdef const Model* model = trials.model
    cdef int later = trials.first_out + trials.n_out
    if (
        trials.size < BATCH
        and is_allowed(trials.scorer, &shape, model.shapes + later, model.size - later)
        and (
            trials.first_out == 0
            or is_allowed(trials.scorer, &shape, model.shapes, trials.first_out)
        )
    ):
        trials.shapes[trials.size] = shape
        trials.size += 1


cdef void run_trials(Trials* trials, double least) noexcept nogil:
    """Of the shapes that were proposed. Those with a z squared under the least are not priced."""
    cdef Scorer* scorer = trials.scorer
    cdef const Model* model = trials.model
    cdef Batch* batch = &trials.batch
    cdef Shape* shape
    cdef double product
    cdef int k
    cdef bint is_sloped = has_trend(model.shapes, model.size, scorer.pricing.n_steps) and (
        trials.first_out > 0 or trials.n_out == 0
    )
    if trials.size == 0:
        return
    batch.size = trials.size
    for k in range(trials.size):
        batch.courses[k] = course_of(&trials.shapes[k])
    kernels().try_courses(filter_of(trials), model.noise % WIDTH, &trials.basis, batch)
    set_noise(&scorer.pricing, &scorer.noises, model.noise, model.scale)
    for k in range(trials.size):
        shape, product = &trials.shapes[k], batch.products[k]
        shape.size = (
            product / batch.norms[k] if batch.norms[k] > OWN_SHARE * batch.squares[k] else 0
        )
        shape.z_squared = shape.size * product / model.scale
        shape.log_odds = -INFINITY
        if shape.z_squared > max(least, 0.0):
            set_price(&scorer.pricing, shape, is_sloped, model.size - trials.n_out - is_sloped)
            shape.log_odds = shape.z_squared / 2 - shape.price - trials.lost
