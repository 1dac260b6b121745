"""How much totals vary at each scale, when the variation can only grow with the scale."""

from libc.math cimport log
from libc.stdlib cimport free

from cpgen._native.baseline cimport width_of
from cpgen._native.cells cimport (
    Cells, Pieces, close_pieces, cut_cells, fit_pieces, measure, open_pieces,
)
from cpgen._native.kernels cimport BINARY, NORMAL
from cpgen._native.problem cimport boundary, length
from cpgen._native.totals cimport Rate

cdef enum:
    USUAL_DEPTH = 7
    CELLS_A_CHANGE = 8
    EVENTS_A_CELL = 3
    LEAST_FREEDOM = 11  # behind the longest blocks' inflation, which are then 1/16 of the series


cdef void fit_spectrum(
    const Misfit* misfit, const double* spent, double floor, Spectrum* spectrum
) noexcept nogil:
    """Pool adjacent violators. `spent` has the degrees of freedom that the fit took, by depth."""
    cdef double[MAX_DEPTH + 1] squares, freedom
    cdef int[MAX_DEPTH + 1] ends
    cdef int depth, group, top = -1
    cdef double inflation
    for depth in range(1, misfit.depth + 1):
        top += 1
        squares[top] = 2 * (misfit.deviances[depth] - (depth > 1) * misfit.deviances[depth - 1])
        freedom[top] = 1 << (depth - 1)
        if spent != NULL:
            freedom[top] -= spent[depth] - spent[depth - 1]
        ends[top] = depth
        while top > 0 and (
            freedom[top - 1] < LEAST_FREEDOM
            or squares[top] * freedom[top - 1] > squares[top - 1] * freedom[top]
        ):
            squares[top - 1] += squares[top]
            freedom[top - 1] += freedom[top]
            ends[top - 1] = depth
            top -= 1
    spectrum.depth, spectrum.cost, depth = misfit.depth, 0, 0
    spectrum.freedom = max(freedom[0], 1.0)
    for group in range(top + 1):
        inflation = max(squares[group] / max(freedom[group], 1.0), floor)
        spectrum.cost += (freedom[group] * log(inflation) + squares[group] / inflation) / 2
        while depth <= ends[group]:
            spectrum.inflations[depth] = inflation
            depth += 1


cdef double lasting_inflation(const Spectrum* spectrum) noexcept nogil:
    """A long regime's. Variation that grows steeply at the longest blocks will grow further."""
    cdef double growth = (
        spectrum.inflations[0] / spectrum.inflations[min(spectrum.depth, <int>USUAL_DEPTH)]
    )
    return spectrum.inflations[0] * min(max(growth / 3.5, 1.0), 3.0)


cdef int depth_for(const Problem* problem, Py_ssize_t n_changes) noexcept nogil:
    """Cells finer than the regimes, but with enough in each for its deviance to be near normal."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef double steps = model.record.n_observed, events = model.record.n_events
    cdef int depth = 1
    if model.record.noise == BINARY:
        events = min(events, steps - events)
    cdef double most = max(steps / 2, min(steps, 32.0))
    if model.record.noise != NORMAL:
        most = min(most, events / EVENTS_A_CELL)
    while depth < MAX_DEPTH and 2 << depth <= most and (
        depth < USUAL_DEPTH or 1 << depth < CELLS_A_CHANGE * n_changes
    ):
        depth += 1
    return depth


cdef void count_spent(
    const Problem* problem, const Ints* changes, bint sloped, int deepest, double* spent
) noexcept nogil:
    """The degrees of freedom that levels and slow terms take from 1, 2, 4, ... blocks."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef int depth, k
    cdef Py_ssize_t j
    cdef const char* active = model.calibration.baseline.active
    cdef double blocks, taken
    spent[0] = 0
    for depth in range(1, deepest + 1):
        taken = sloped - 1.0
        for j in range(changes.size + 1):
            blocks = (1 << depth) / (<double>model.record.n_observed) * length(
                problem, boundary(problem, changes, j), boundary(problem, changes, j + 1)
            )
            taken += 1 - 1 / (3 * blocks) if blocks > 1 else blocks - blocks * blocks / 3
        taken += max(taken - 1 - sloped, 0.0)  # a chosen place takes its share too
        for k in range(model.design.n_waves):
            if 2 * model.design.frequencies[k] * problem.n_steps < 1 << depth:
                taken += active[k + 1] * width_of(&model.design, k + 1)
        spent[depth] = min(max(taken, spent[depth - 1]), spent[depth - 1] + (1 << (depth - 1)))


cdef void residual_spectrum(
    const Problem* problem, const Ints* changes, double slope, bint sloped, double floor,
    Spectrum* spectrum,
) noexcept nogil:
    """The spectrum around the changes, in cells cut so that a quiet regime does not dilute it."""
    cdef Cells cells = Cells(problem, depth_for(problem, changes.size), NULL, 0)
    cdef Pieces pieces
    cdef Misfit misfit
    cdef double[MAX_DEPTH + 1] spent
    spectrum.depth, spectrum.inflations[0], spectrum.freedom = 0, floor, 1
    if cut_cells(&cells, changes) and open_pieces(&pieces, &cells, changes):
        fit_pieces(problem, &pieces, slope, sloped)
        measure(&cells, &pieces, &misfit)
        count_spent(problem, changes, sloped, cells.depth, spent)
        fit_spectrum(&misfit, spent, floor, spectrum)
        close_pieces(&pieces)
    free(cells.marks)
