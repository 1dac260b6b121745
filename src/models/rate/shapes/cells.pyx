"""The record in a few cells, so that weighing an account costs the same at any length."""

from libc.string cimport memset

from cpgen._native.bits cimport has_bit
from cpgen._native.kernels cimport BINARY, COUNTS, NORMAL
from cpgen._native.problem cimport weight_at
from cpgen._native.runtime cimport extend, push, release, sort_unique
from cpgen._native.totals cimport Mark, Rate, mark_at

cdef enum:
    EVENTS_A_CELL = 3  # with fewer, a deviance residual is far from normal
    FEWEST_CELLS = 8


cdef double information_at(const Tally* tally, double mean) noexcept nogil:
    """What a unit of weight says of a level."""
    if tally.noise == BINARY:
        return mean * (1 - mean)
    return mean * (tally.shape + 1) / (tally.shape + mean) if tally.noise == COUNTS else 1


cdef int next_observed(const Problem* problem, int step) noexcept nogil:
    """Within a gap every place fits alike, so a change is put where the record resumes."""
    cdef const Rate* model = <const Rate*>problem.model
    while step < problem.n_steps and not has_bit(model.record.observed, step):
        step += 1
    return step


cdef int step_at(const Problem* problem, double weight) noexcept nogil:
    """The step at which the running weight is nearest to the given one."""
    cdef int low = 0, size = problem.last, half
    while size > 1:
        half = size // 2
        low += half if weight_at(problem, low + half) <= weight else 0
        size -= half
    cdef double before = weight_at(problem, low), width = weight_at(problem, low + 1) - before
    cdef double share = min(max((weight - before) / max(width, 1e-300), 0.0), 1.0)
    return problem.step[low] + <int>(share * (problem.step[low + 1] - problem.step[low]) + 0.5)


cdef int grid_size(const Problem* problem, double share, int most) noexcept nogil:
    """For this share of the record."""
    cdef const Rate* model = <const Rate*>problem.model
    cdef double steps = model.record.n_observed, events = model.record.n_events
    if model.record.noise == BINARY:
        events = min(events, model.record.n_trials - events)
    if model.record.noise != NORMAL:
        steps = min(steps, max(events / EVENTS_A_CELL, <double>FEWEST_CELLS))
    return <int>min(max(share * steps + 0.5, 1.0), <double>most)


cdef void list_edges(
    const Problem* problem, Mark start, Mark stop, int count, const Ints* cuts, Ints* edges
) noexcept nogil:
    cdef const Rate* model = <const Rate*>problem.model
    cdef double share = (stop.step - start.step) / <double>problem.n_steps
    cdef int k, step = start.step
    if count >= <int>(share * model.record.n_observed):  # then each step can be a cell
        while step < stop.step and edges.size < GRID_CELLS:
            step = next_observed(problem, step) + 1
            push(edges, step, problem.control)
    else:
        for k in range(1, count):
            step = step_at(problem, start.weight + (stop.weight - start.weight) * k / count)
            push(edges, step, problem.control)
    extend(edges, cuts.items, min(cuts.size, <Py_ssize_t>MAX_CUTS), problem.control)
    for k in range(edges.size):
        edges.items[k] = min(next_observed(problem, edges.items[k]), stop.step)
    push(edges, stop.step, problem.control)
    sort_unique(edges)


cdef void cut_cells(
    const Problem* problem, int first, int stop, int most, const Ints* cuts, Cells* cells
) noexcept nogil:
    """Cover the steps first..stop-1, so that each cell has an observed one."""
    cdef Mark start = mark_at(problem, first), end = mark_at(problem, stop), mark
    cdef int count = grid_size(problem, (stop - first) / <double>problem.n_steps, most)
    cdef int first_observed = next_observed(problem, first)
    cdef Ints edges = Ints(NULL, 0, 0)
    cdef Py_ssize_t k
    memset(cells, 0, sizeof(Cells))
    cells.edges[0], cells.length = first, (stop - first) / <double>count
    cells.mean = (end.total - start.total) / max(end.weight - start.weight, 1e-300)
    cells.information = max(
        (end.weight - start.weight) / count * information_at(&problem.tally, cells.mean), 1e-9
    )
    list_edges(problem, start, end, count, cuts, &edges)
    for k in range(edges.size):
        if edges.items[k] > first_observed:
            mark = mark_at(problem, edges.items[k])
            cells.totals[cells.size] = mark.total - start.total
            cells.weights[cells.size] = max(mark.weight - start.weight, 1e-12)
            cells.times[cells.size] = (<double>start.step + mark.step) / 2
            cells.size += 1
            cells.edges[cells.size], start = mark.step, mark
    release(&edges)
