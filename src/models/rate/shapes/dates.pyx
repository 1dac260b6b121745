"""An account's dates, and better ones from the steps around them."""

from libc.math cimport INFINITY, exp, log1p

from cpgen._native.baseline cimport Sheet
from cpgen._native.cell_fit cimport fit_account
from cpgen._native.cells cimport MAX_CUTS, Cells
from cpgen._native.kernels cimport BINARY, COUNTS, Tally
from cpgen._native.problem cimport Problem, weight_at
from cpgen._native.runtime cimport count_up_to, push, release, sort_unique
from cpgen._native.shapes cimport Shape, is_ramp
from cpgen._native.totals cimport Rate, read_steps


cdef void list_dates(
    const Account* account, int n_steps, bint ramps, Ints* dates, Control* control
) noexcept nogil:
    """Add where the boxes begin and end within the record, and the ramps too if asked."""
    cdef const Shape* shape
    cdef int j
    for j in range(account.n_shapes):
        shape = &account.shapes[j]
        if ramps or not is_ramp(shape.kind):
            if shape.start > 0:
                push(dates, shape.start, control)
            if shape.end < n_steps:
                push(dates, shape.end, control)
    sort_unique(dates)


cdef inline double likelihood(
    const Tally* tally, double predictor, double total, double weight
) noexcept nogil:
    predictor = min(max(predictor, -60.0), 60.0) if tally.noise <= COUNTS else predictor
    if tally.noise == BINARY:
        return total * predictor - weight * log1p(exp(predictor))
    if tally.noise == COUNTS:
        weight = total + tally.shape * weight
        return total * predictor - weight * log1p(exp(predictor) / tally.shape)
    return predictor * (total - weight * predictor / 2)


cdef int best_step(
    const Problem* problem, int first, int last, double per_total, double per_weight
) noexcept nogil:
    """Between spaced nodes, the steps themselves are read again."""
    cdef const Sheet* sheet
    cdef double fit = 0, best = 0
    cdef int i, date = first if first <= last else 0
    while first < last:
        sheet = read_steps(problem, first, last)
        for i in range(sheet.size):
            fit += per_total * sheet.hits[i] + per_weight * sheet.misses[i]
            if fit > best:
                best, date = fit, first + i + 1
        first += sheet.size
    return date


cdef int best_date(
    const Problem* problem, int first, int last, double before, double after
) noexcept nogil:
    """The step in first..last that best parts two levels; 0 if there is no place."""
    cdef const Tally* tally = &problem.tally
    cdef double per_total = likelihood(tally, before, 1, 0) - likelihood(tally, after, 1, 0)
    cdef double per_weight = likelihood(tally, before, 0, 1) - likelihood(tally, after, 0, 1)
    cdef double fit, best = -INFINITY
    if (<const Rate*>problem.model).spacing:
        return best_step(problem, first, min(last, problem.n_steps - 1), per_total, per_weight)
    cdef int date = 0, node = <int>count_up_to(problem.step, problem.last + 1, first - 1)
    while node < problem.last and problem.step[node] <= last:
        fit = per_total * tally.totals[node] + per_weight * weight_at(problem, node)
        if fit > best:
            best, date = fit, problem.step[node]
        node += 1
    return date


cdef void add_quarters(const Judge* judge, int date, Ints* cuts) noexcept nogil:
    """Cut the half cells around a date within the record in two."""
    cdef int quarters, n_steps = judge.problem.n_steps
    cdef double step
    for quarters in range(-2, 3):
        step = date + quarters * judge.cells.length / 4
        if 0 < date < n_steps and 1 <= step < n_steps and cuts.size < MAX_CUTS:
            push(cuts, <int>step, judge.problem.control)


cdef void add_sharper_dates(Judge* judge, const Account* account, Ints* cuts) noexcept nogil:
    """For each jump, the best step within the cells on either side; finer cells at ramps' ends."""
    cdef const Problem* problem = judge.problem
    cdef const Cells* cells = &judge.cells
    cdef Account fitted = account[0]
    cdef Ints dates = Ints(NULL, 0, 0)
    cdef int k, edge, date, first, last
    fit_account(judge, &fitted)
    list_dates(account, problem.n_steps, False, &dates, problem.control)
    for k in range(dates.size):
        date = dates.items[k]
        edge = <int>count_up_to(cells.edges, cells.size, date) - 1
        first = max(min(cells.edges[max(edge - 1, 0)], date - <int>cells.length), 1)
        last = <int>min(max(<double>cells.edges[edge + 1], date + cells.length), problem.n_steps)
        if k > 0:
            first = max(first, dates.items[k - 1] + 1)
        if k + 1 < dates.size:
            last = min(last, dates.items[k + 1] - 1)
        date = best_date(
            problem, first, last, judge.predictor[max(edge - 1, 0)], judge.predictor[edge]
        )
        if date > 0:
            push(cuts, date, problem.control)
    for k in range(account.n_shapes):
        if is_ramp(account.shapes[k].kind):
            add_quarters(judge, account.shapes[k].start, cuts)
            add_quarters(judge, account.shapes[k].end, cuts)
    release(&dates)
