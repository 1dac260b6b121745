"""The shape of a move, by the engine's score and search on its stations' cells."""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from cpgen._native.cells cimport Cells
from cpgen._native.climbing cimport climb
from cpgen._native.grid cimport GRID_CELLS
from cpgen._native.kernels cimport NORMAL
from cpgen._native.record cimport NEVER, Record
from cpgen._native.score cimport Model, Scorer, empty_model, open_scorer, put_shape, score_model
from cpgen._native.shapes cimport new_box, new_ramp
from cpgen._native.shifts cimport fill_heights
from cpgen._native.spells cimport Spells
from cpgen._native.terms cimport Terms

cdef double FREE = -50  # the price of a first shape, since there is known to be one
cdef double BRIEF = 4  # cells, in fewer than which no other shape shows
cdef double SAME_MOVE = 0.6  # the correlation from which a shape is a reading of the box


cdef Shape shape_of(Box box, const Grid* grid) noexcept nogil:
    """A box that reaches an end of the record is a step."""
    cdef int start = grid.edges[box.first], end = grid.edges[box.stop]
    if box.first == 0:
        return new_ramp(end, end)
    return new_ramp(start, start) if box.stop == grid.size else new_box(start, end)


cdef double likeness(const Shape* one, const Shape* other, const Grid* grid) noexcept nogil:
    """The correlation of their heights."""
    cdef double[GRID_CELLS] x, y
    cdef double sum_x = 0, sum_y = 0, xx = 0, xy = 0, yy = 0, n = grid.size
    cdef int k
    fill_heights(one, grid, x)
    fill_heights(other, grid, y)
    for k in range(grid.size):
        sum_x, sum_y = sum_x + x[k], sum_y + y[k]
        xx, xy, yy = xx + x[k] * x[k], xy + x[k] * y[k], yy + y[k] * y[k]
    return (
        (n * xy - sum_x * sum_y) / sqrt(max((n * xx - sum_x ** 2) * (n * yy - sum_y ** 2), 1e-300))
    )


cdef void fill_cells(
    const Departure* departure, const Grid* grid, const Shape* box, Cells* cells
) noexcept nogil:
    """Those in which the stations were open, and which the box does not cut.

    Their unit leaves the noise for the score to find.
    """
    cdef double[GRID_CELLS] heights
    cdef double squares = 1e-300, weight = 0
    cdef int k
    memset(cells, 0, sizeof(Cells))
    fill_heights(box, grid, heights)
    for k in range(grid.size):
        if departure.weights[k] > 0 and not 0 < heights[k] < 1:
            cells.edges[cells.size] = grid.edges[k] * (cells.size > 0)
            cells.times[cells.size] = (<double>grid.edges[k] + grid.edges[k + 1]) / 2
            cells.responses[cells.size] = departure.excess[k] / departure.weights[k]
            cells.weights[cells.size] = departure.weights[k]
            squares += departure.excess[k] * cells.responses[cells.size]
            weight, cells.size = weight + departure.weights[k], cells.size + 1
    cdef double unit = 1e-3 * sqrt(squares / max(weight, 1e-300))
    for k in range(cells.size):
        cells.responses[k] /= unit
        cells.weights[k] *= cells.size / weight
    cells.edges[cells.size], cells.length = grid.n_steps, grid.n_steps / <double>grid.size
    cells.weight, cells.freedom, cells.briefest = 1, cells.size, 1
    cells.are_steps = grid.size == grid.n_steps


cdef Shape best_shape(
    Climber* climber, const Departure* departure, const Grid* grid, Shape box, bint searches
) noexcept nogil:
    """Of those that a search makes of a box; or else that box, with its blur."""
    cdef Scorer* scorer = &climber.scorer
    cdef Spells spells = Spells(0, 1, 0)
    cdef Record record
    cdef Terms terms
    cdef Model model
    cdef double own, best = SAME_MOVE
    cdef int j
    memset(&record, 0, sizeof(Record))
    memset(&terms, 0, sizeof(Terms))
    memset(&scorer.pricing, 0, sizeof(scorer.pricing))
    record.trend, terms.record = NEVER, &record
    fill_cells(departure, grid, &box, &scorer.cells)
    scorer.pricing.cells, scorer.pricing.n_steps = &scorer.cells, grid.n_steps
    scorer.pricing.first_price, scorer.pricing.year = FREE, grid.year
    box.blur = box.blur or scorer.cells.length
    if scorer.cells.size < 4 or (searches and box.end - box.start < BRIEF * scorer.cells.length):
        return box
    open_scorer(scorer, &terms, &spells, NORMAL)
    empty_model(&model)
    put_shape(&model, box)
    score_model(scorer, &model)
    cdef Shape found = model.shapes[0]
    if not searches:
        return found
    climber.explored.score = -INFINITY
    climb(climber, &model, NULL, False)
    score_model(scorer, &model)
    for j in range(model.size):
        own = fabs(likeness(&model.shapes[j], &box, grid))
        if own > best:
            found, best = model.shapes[j], own
    return found
